"""Makes x the distance of a body's centre along the road, and y its distance to the left."""

import numpy as np
import pandas as pd

from avsim._arrays import Floats
from avsim._errors import InputError
from avsim._storage.importers.conventions import FARTHEST
from avsim._storage.importers.course import Chords, bearing, chords_of, find_bend
from avsim._storage.importers.selection import carriageways, way_to
from avsim._storage.importers.tracks import NOISE, Tracks

POSITIONS = {
    "front": "the middle of the front bumper",
    "centre": "the centre of the body",
    "rear": "the middle of the rear bumper",
    "corner": "the corner of the bounding box that has the least x and y",
}
_SHORTEST_RING, _MOST_LAPS = 5.0, 100
_ACROSS = np.radians(50)  # No change of lane is this steep for long.
_WIDEST_ROAD = 60.0  # m
_MOST_STRETCH = 0.01  # By this share, a lane in a bend may be longer than the road's middle.


def lay_along_x(tracks: Tracks) -> None:
    """Turn and unbend the road. The samples must be in order, and of one direction."""
    tracks.is_along_road |= bool(tracks.samples["y"].isna().all())
    chords = chords_of(tracks)
    forward = bearing(tracks, chords)
    _check_headings(tracks, forward)
    if tracks.leaders is None:
        _check_one_road(tracks, chords, forward)
    _locate_centres(tracks, forward)
    _turn(tracks, forward)
    if not tracks.is_along_road:
        _unbend(tracks)


def unwrap(tracks: Tracks, ring: float) -> None:
    """Let x go on rising from lap to lap of a ring. The samples must be in order."""
    tracks.is_along_road = True
    samples, moves = tracks.samples, tracks.changes("x")
    if ring < _SHORTEST_RING or ring > FARTHEST:
        raise InputError(
            f"--ring: give a length from {_SHORTEST_RING:g} m to 10⁹ m, with its unit."
        )
    for row in np.flatnonzero(moves.abs() > _MOST_LAPS * ring)[:1]:
        raise InputError(
            f"{tracks.where(row)} drives over {_MOST_LAPS} laps between two samples. Check the "
            "position and --ring."
        )
    laps = (moves < -ring / 2).astype(int)
    if np.ptp(samples["x"]) <= ring:  # Noise may carry a vehicle back over the seam.
        laps -= (moves > ring - min(NOISE, ring / 10)).astype(int)
    samples["x"] += ring * laps.groupby(samples["track"]).cumsum()


def _check_headings(tracks: Tracks, forward: complex) -> None:
    """Hold the headings against the motion, which shows their unit and where they count from."""
    given = tracks.samples["heading"].to_numpy()
    moves = np.where(tracks.continues(), np.diff(tracks.places(), prepend=0), 0)
    rows = np.flatnonzero((moves != 0) & np.isfinite(given + np.roll(given, 1)))
    is_too_large = np.abs(np.nan_to_num(given)).max() > 2 * np.pi + 0.01
    if not rows.size:
        return
    moves = moves[rows]

    def misfit(heading: Floats) -> float:
        """About the RMS angle between heading and motion."""
        pointing = np.exp(
            1j * np.angle(np.exp(1j * heading[rows]) + np.exp(1j * heading[rows - 1]))
        )
        return float(np.linalg.norm(moves - np.abs(moves) * pointing) / np.linalg.norm(moves))

    readings = {
        "degrees from the x axis (`--unit heading=deg`)": np.radians(given),
        "degrees clockwise from the y axis, as on a compass": np.radians(90 - given),
        "clockwise from the y axis, as on a compass": np.pi / 2 - given,
        "angles from the road's direction": given + np.angle(forward),
    }
    best = min(readings, key=lambda name: round(misfit(readings[name]), 6))
    tolerated = max(0.1, 2 * misfit(np.full(given.size, np.angle(forward))))
    if misfit(given) <= max(0.1, 2 * misfit(readings[best])) and not is_too_large:
        if misfit(given) <= max(0.5, tolerated):
            return
    elif is_too_large and misfit(given) < min(tolerated, misfit(readings[best]) / 2):
        return  # Radians that have been counted on past a full turn.
    if misfit(readings[best]) <= tolerated:
        tracks.samples["heading"] = readings[best]
        outcome = f"They fit it as {best}, and were read so"
    else:
        tracks.samples["heading"] = np.nan
        outcome = "They were not used"
    tracks.doubts.append(f"As radians, the headings do not fit the vehicles' motion. {outcome}.")


def _check_one_road(tracks: Tracks, chords: Chords, forward: complex) -> None:
    samples, along = tracks.samples, chords.moves / forward

    def first_to_go_far(is_astray: np.ndarray) -> np.ndarray:
        distance = pd.Series(np.abs(along) * is_astray)
        so_far = distance.groupby(samples["track"].to_numpy()[chords.rows]).cumsum()
        return chords.rows[so_far > 1.5 * NOISE][:1]

    if not tracks.is_along_road:
        for row in first_to_go_far(np.abs(np.sin(np.angle(along))) > np.sin(_ACROSS)):
            raise InputError(
                f"{tracks.where(row)} drives across the usual direction: the road bends sharply, "
                f"or the vehicles are not on one straight road. {tracks.if_not_straight}"
            )
    moves = pd.Series((np.diff(tracks.places(), prepend=0) / forward).real).where(
        tracks.continues()
    )
    for row in np.flatnonzero((moves < -NOISE) & (moves.shift() >= 0))[:1]:
        raise InputError(
            f"{tracks.where(row)} jumps back by {-moves[row]:.4g} m. On a ring, give its length "
            "with --ring; if two vehicles share an id, give each its own."
        )
    advance = moves.groupby(samples["track"]).transform("sum")
    for row in np.flatnonzero(advance < -min(NOISE, max(NOISE / 4, advance.max() / 4)))[:1]:
        is_forward = carriageways(tracks)[0]
        raise InputError(
            f"{tracks.where(row)} drives against the others. Choose one carriageway: the usual one "
            f"with {way_to(tracks, is_forward, forward)}, or this one with "
            f"{way_to(tracks, ~is_forward, -forward)}. On a ring, give its length with --ring."
        )
    for row in first_to_go_far((along.real < 0) & (not tracks.is_along_road)):
        raise InputError(f"{tracks.where(row)} turns round. {tracks.if_not_straight}")


def _locate_centres(tracks: Tracks, forward: complex) -> None:
    if tracks.position == "centre":
        return
    samples = tracks.samples
    length, width = (samples[key].fillna(0).to_numpy() for key in ("length", "width"))
    if tracks.position == "corner":
        along, across = abs(forward.real), abs(forward.imag)
        shift = (length * along + width * across + 1j * (length * across + width * along)) / 2
    else:
        pointing = np.exp(1j * samples["heading"].fillna(np.angle(forward)).to_numpy())
        shift = pointing * length / (2 if tracks.position == "rear" else -2)
    samples["x"] += shift.real
    samples["y"] += shift.imag
    if length.any():
        tracks.notes.append(
            f"The file locates {POSITIONS[tracks.position]} (`--position {tracks.position}`). "
            "Positions were moved to the centre of the body."
        )


def _turn(tracks: Tracks, forward: complex) -> None:
    if forward.imag:
        _keep_those_with_y(tracks)
        tracks.notes.append(
            f"The road runs at {np.angle(forward, deg=True):.4g}° to the file's x axis, so it was "
            "turned about the origin: x lies along it, and y counts from the traffic's middle."
        )
    elif forward.real < 0:
        tracks.notes.append("Traffic moves towards lower x in the file, so x and y were negated.")
    samples = tracks.samples
    if forward != 1 and samples["speed"].sum() < 0:  # They are components along an axis.
        samples[["speed", "acceleration"]] *= -1
    _move_to(tracks, tracks.places() * forward.conjugate(), np.angle(forward))
    if forward.imag:
        samples["y"] -= (samples["y"].min() + samples["y"].max()) / 2
    samples[["y", "heading"]] *= tracks.y_sign


def _keep_those_with_y(tracks: Tracks) -> None:
    if dropped := tracks.samples["y"].isna().sum():
        tracks.keep(tracks.samples["y"].notna())
        tracks.notes.append(f"Samples without a y were left out: {dropped:,}.")


def _move_to(tracks: Tracks, place: np.ndarray, turned: Floats | float) -> None:
    samples = tracks.samples
    samples["x"], samples["y"] = place.real, np.where(samples["y"].isna(), np.nan, place.imag)
    heading = samples["heading"] - turned
    samples["heading"] = heading - 2 * np.pi * (heading / (2 * np.pi)).round()


def _unbend(tracks: Tracks) -> None:
    if bend := find_bend(tracks, chords_of(tracks)):
        _keep_those_with_y(tracks)
        place, angle = bend.unbent(tracks.places())
        # The reach of a body is counted too, as its bumpers leave a tight line.
        stretch = bend.curvature * (np.quantile(np.abs(place.imag), 0.99) + 1)
        shape = f"The road bends by {np.degrees(np.ptp(angle)):.2g}°"
        if stretch > _MOST_STRETCH:
            raise InputError(
                f"{tracks.name}: {shape}, with a radius down to {1 / bend.curvature:.0f} m. That "
                "is too far from one straight road: gaps along its lanes would be wrong by up to "
                f"{stretch:.1%}. {tracks.if_not_straight}"
            )
        _move_to(tracks, place, angle)
        tracks.notes.append(
            f"{shape}, so x is measured along the middle of the traffic, and y across it. In the "
            f"outer lanes, distances may be wrong by up to {stretch:.1%}."
        )
    if (width := tracks.samples["y"].max() - tracks.samples["y"].min()) > _WIDEST_ROAD:
        tracks.doubts.append(
            f"The traffic spreads over {width:,.0f} m across the road, and is measured as one. If "
            "it is on several roads, keep the rows of one."
        )
