"""Finds the course of the road from the way that the vehicles move. Places are x + iy."""

from dataclasses import dataclass

import numpy as np

from avsim._arrays import Floats, Ints
from avsim._storage.importers.tracks import Tracks

_CHORD = 10.0  # m. Over this distance, errors of position hardly turn a vehicle's direction.
_SHORTEST_CHORD = 2.0  # m
_SECTION, _MOST_SECTIONS = 50.0, 400  # m. The road's direction is found in each section.
_LANE_CHANGE = 4.0  # m. Traffic that shifts sideways by less may only be changing lanes.
_AXES = np.array([1, 1j, -1, -1j])


@dataclass(frozen=True)
class Chords:
    """Moves of about ten metres, each by one vehicle, that end at the samples in `rows`."""

    rows: Ints
    starts: Ints
    moves: np.ndarray


def chords_of(tracks: Tracks) -> Chords:
    """Cut each vehicle's path into chords."""
    place, continues = tracks.places(), tracks.continues()
    driven = np.cumsum(np.where(continues, np.abs(np.diff(place, prepend=0)), 0.0))
    is_end = ~continues | np.append(~continues[1:], True)
    marks = np.flatnonzero(is_end | (np.diff(driven // _CHORD, prepend=0) > 0))
    is_placed = tracks.samples["y"].notna().to_numpy()
    marks = marks[is_placed[marks]] if is_placed.any() else marks
    moves = np.diff(place[marks])
    is_chord = (np.diff(np.cumsum(~continues)[marks]) == 0) & (np.abs(moves) >= _SHORTEST_CHORD)
    return Chords(marks[1:][is_chord], marks[:-1][is_chord], moves[is_chord])


def bearing(tracks: Tracks, chords: Chords) -> complex:
    """The direction in which most vehicles drive, as a complex number of size 1.

    It is exactly that of an axis, unless the traffic shows clearly that the road is slanted.
    """
    if not chords.moves.size:
        return 1.0
    # Squares of directions are the same for both carriageways.
    directions = chords.moves / np.abs(chords.moves)
    line = np.exp(0.5j * np.angle((directions**2).sum()))
    line *= 1 if np.sign((directions / line).real).sum() >= 0 else -1
    moves = chords.moves * np.where((directions / line).real < 0, -1, 1)
    # The median is not bent by changes of lane, and a sum of the chords near it cancels rounding.
    angles = np.angle(moves / line)
    strays = np.abs(angles - np.quantile(angles, 0.5, method="lower"))
    scatter = np.median(strays)
    slanted = np.exp(1j * np.angle(moves[strays <= 3 * scatter + 1e-12].sum()))
    axis = _AXES[(_AXES / slanted).real.argmax()]
    if tracks.is_along_road or tracks.samples["y"].isna().all():
        return 1.0 if slanted.real >= 0 else -1.0
    place = tracks.places()[tracks.samples["y"].notna()]
    slant = abs(np.angle(slanted / axis))
    is_narrower = np.ptp((place / slanted).imag) < 0.7 * np.ptp((place / axis).imag)
    is_clear = slant > min(3 * scatter, 0.1) or is_narrower
    return complex(slanted if is_clear and slant > 1e-12 else axis)


@dataclass(frozen=True)
class Bend:
    """A line along the middle of the traffic, by distance."""

    distance: Floats
    place: np.ndarray
    angle: Floats

    @property
    def curvature(self) -> float:
        """The greatest, in rad/m."""
        return float(np.abs(np.diff(self.angle) / np.diff(self.distance)).max())

    def unbent(self, place: np.ndarray) -> tuple[np.ndarray, Floats]:
        """Distance along the line + i times distance to its left, and the line's angle there."""
        along = np.interp(place.real, self.place.real, self.distance)
        for _ in range(6):
            angle = np.interp(along, self.distance, self.angle)
            offset = (place - np.interp(along, self.distance, self.place)) * np.exp(-1j * angle)
            along, foot = np.clip(along + offset.real, *self.distance[[0, -1]]), along
        return foot + offset, angle


def find_bend(tracks: Tracks, chords: Chords) -> Bend | None:
    """The line of a road that runs roughly along x, or None if it is straight."""
    place = tracks.places()
    middles = (place[chords.rows] + place[chords.starts]).real / 2
    low, high = place.real.min(), place.real.max()
    if not middles.size or high - low < _SECTION:
        return None
    count = int(np.clip((high - low) / _SECTION, 3, _MOST_SECTIONS))
    sections = (
        tracks.samples.iloc[chords.rows][["track"]]
        .assign(x=middles, angle=np.angle(chords.moves))
        .groupby(((middles - low) / (high - low) * count).astype(int))
        .agg(x=("x", "median"), angle=("angle", "median"), vehicles=("track", "nunique"))
    )
    if len(sections) < 2:
        return None
    known, angles = sections["x"].to_numpy(), sections["angle"].to_numpy()
    x = np.linspace(low - _CHORD, high + _CHORD, 25 * count)
    angle = np.interp(x, known, angles)
    for end, inner, beyond in ((0, 1, x < known[0]), (-1, -2, x > known[-1])):
        rate = (angles[inner] - angles[end]) / (known[inner] - known[end])
        angle[beyond] += rate * np.clip(x[beyond] - known[end], -_SECTION, _SECTION)
    angle = np.clip(angle, -1.2, 1.2)
    steps = np.diff(x) * (1 + 1j * np.tan((angle[1:] + angle[:-1]) / 2))
    line = x[0] + np.append(0, np.cumsum(steps))
    # Among few vehicles, one that crosses several lanes looks like a bend.
    if np.ptp(line.imag) < _LANE_CHANGE * (1 if sections["vehicles"].median() >= 3 else 3):
        return None
    sideways = place.imag - np.interp(place.real, x, line.imag)
    line += 1j * np.quantile(sideways[chords.rows], [0.01, 0.99]).mean()
    return Bend(x[0] + np.append(0, np.cumsum(np.abs(steps))), line, angle)
