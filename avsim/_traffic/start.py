"""The vehicles at time 0: from a table, a profile or the generator."""

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avsim import _limits
from avsim._controllers import CONTROLLERS, SIMULATED
from avsim._errors import InputError, suggestion
from avsim._input import units
from avsim._input.table.reader import Column, read_table
from avsim._progress import notices
from avsim._scenario.schema import Scenario
from avsim._traffic.admissible import check_fleet, check_vehicles
from avsim._traffic.fleet import Fleet
from avsim._traffic.profile import Profile, human_speed, profile_of
from avsim._traffic.routes import choose_exits
from avsim._traffic.rules import Describe, rules_of
from avsim._traffic.traits import Stream, generator, starting_traits

_COLUMNS = (
    Column("x", units.LENGTH, headings=("x", "position")),
    Column("speed", units.SPEED),
    Column("vehicle", None, required=False),
    Column("y", units.LENGTH, required=False),
    Column("heading", units.ANGLE, required=False),
    Column("set_speed", units.SPEED, required=False),
    Column("length", units.LENGTH, required=False),
    Column("width", units.LENGTH, required=False),
    Column("controller", None, required=False),
)


# The start that was tried last, until it is used or its scenario is gone.
_tried: dict[int, Fleet] = {}


def try_start(scenario: Scenario) -> Fleet:
    """`initial_fleet`, which is kept so that a run of this scenario need not make it again."""
    fleet = initial_fleet(scenario)
    _tried.clear()
    _tried[id(scenario)] = fleet
    weakref.finalize(scenario, _tried.pop, id(scenario), None)
    return fleet


def initial_fleet(scenario: Scenario) -> Fleet:
    """The vehicles at the start, front first. An inadmissible start is an `InputError`."""
    if (tried := _tried.pop(id(scenario), None)) is not None:
        return tried
    profile = profile_of(scenario)
    needs_y = True
    if scenario.vehicles.file:
        fleet, describe, needs_y = _from_table(scenario, scenario.vehicles.file)
    elif profile is not None:
        fleet = _from_profile(scenario, profile)
        describe = lambda row: f"the profile's vehicle {row + 1}"  # noqa: E731
    else:
        fleet = _generated(scenario)
        describe = lambda row: f"[vehicles]: generated vehicle {row + 1}"  # noqa: E731
    if not len(fleet) and not scenario.has_arrivals:
        raise InputError("vehicles: there are none. Give at least one, or add an [inflow].")
    if needs_y and len(fleet):
        check_vehicles(scenario, fleet, describe)
        rules_of(scenario).place(scenario, fleet, profile is None and not scenario.vehicles.file)
        fleet.entry_x[:] = fleet.x
    check_fleet(scenario, fleet, describe)
    choose_exits(scenario, fleet, np.arange(len(fleet)))
    return fleet


def _check_count(count: float, what: str) -> int:
    _limits.check_limit(count, _limits.VEHICLES, what, "Use fewer vehicles.")
    return round(count)


def _generated(scenario: Scenario) -> Fleet:
    given, length = scenario.vehicles, scenario.road.length
    spacing = given.spacing or (1 / given.density if given.density else None)
    count = given.count
    if count is None:
        if length is None or spacing is None:
            raise InputError(
                "vehicles.count: it is missing. Add it, or give a road.length to fill."
            )
        count, spacing = _check_count(length / spacing, "The vehicles at vehicles.density"), None
    if spacing is None:
        if length is None and count > 1:
            raise InputError('vehicles.spacing: it is missing. Add, for example, spacing = "30 m".')
        spacing = (length or 1e3) / max(count, 1)
    traits = starting_traits(scenario, count)
    speed = traits["set_speed"] if given.speed is None else given.speed
    if isinstance(speed, str):
        speed = human_speed(scenario, 1 / spacing)
    x = spacing * np.arange(count, dtype=float)[::-1]
    speed = speed + given.speed_spread * generator(scenario, Stream.SPEEDS).uniform(-1, 1, count)
    return Fleet.create(x, 1.0, 0.0, speed=speed, **traits)


def _from_profile(scenario: Scenario, profile: Profile) -> Fleet:
    vehicles = max(1, _check_count(profile.mass, "The vehicles in the profile"))
    count = vehicles if scenario.vehicles.count is None else scenario.vehicles.count
    is_fluid = scenario.is_fluid and not scenario.has_arrivals
    if count != vehicles and not (is_fluid and count):
        raise InputError(
            f"vehicles.count: the profile holds {vehicles} vehicles. Remove the count. Cutting "
            f"traffic into another number of particles needs the bidirectional controller alone, "
            f"no inflow, and a count of 1 or more."
        )
    mass = profile.mass / count if is_fluid else 1.0
    x, traits = profile.positions(count), starting_traits(scenario, count)
    traits["length"] *= mass
    return Fleet.create(x, mass, 0.0, speed=np.interp(x, profile.x, profile.speed), **traits)


def _from_table(scenario: Scenario, name: str) -> tuple[Fleet, Describe, bool]:
    """The fleet, the names of its rows, and whether the table leaves y open."""
    table = read_table(scenario.file(name), name, _COLUMNS, scenario.scales)
    x = table.columns["x"]
    _check_count(x.size, f"The rows of {name}")
    order = np.lexsort((table.columns.get("y", x), -x))
    given = {key: column[order] for key, column in table.columns.items()}
    lines = np.asarray(table.lines)[order]

    def describe(row: int) -> str:
        vehicle = f" (vehicle {given['vehicle'][row]})" if "vehicle" in given else ""
        return f"{name}, line {lines[row]}{vehicle}"

    columns = starting_traits(scenario, x.size) | {"heading": np.zeros(x.size)}
    for key in given.keys() & columns.keys() - {"controller"}:
        columns[key] = np.where(np.isnan(given[key]), columns[key], given[key])
    if "controller" in given:
        _name_controllers(scenario, given["controller"], columns["controller"], describe)
    if "vehicle" in given:
        _check_ids(given["vehicle"], name, lines)
    if not scenario.road.layout.has_width:
        if any(np.nan_to_num(given.get(key, 0)).any() for key in ("y", "heading")):
            notices.info(
                "%s: y and heading are left at 0, as this controller is single file.", name
            )
        given.pop("y", None)
        del columns["heading"]
    for row in np.flatnonzero(np.isnan(given.get("y", 0.0))).tolist():
        raise InputError(f"{describe(row)}: y is empty. Fill it in, or remove the whole column.")
    fleet = Fleet.create(given.pop("x"), 1.0, 0.0, **(given | columns))
    return fleet, describe, "y" not in given


def _check_ids(ids: NDArray[Any], name: str, lines: NDArray[Any]) -> None:
    first: dict[Any, int] = {}
    for vehicle, line in zip(ids.tolist(), lines.tolist(), strict=True):
        if vehicle == "":
            raise InputError(f"{name}, line {line}: vehicle is empty. Give every vehicle an id.")
        if first.setdefault(vehicle, line) != line:
            raise InputError(
                f"{name}, lines {first[vehicle]} and {line}: both are vehicle {vehicle}. "
                "Give every vehicle one row and its own id."
            )


def _name_controllers(
    scenario: Scenario, names: NDArray[Any], codes: NDArray[Any], describe: Describe
) -> None:
    here = (spec for spec in SIMULATED.values() if scenario.road.layout in spec.layouts)
    known = [spec.name for spec in here if scenario.has_gains(spec)]
    for row, cell in enumerate(names.tolist()):
        name = str(cell).lower().replace("_", "-")
        if name in known:
            codes[row] = CONTROLLERS.index(name)
        elif name:
            raise InputError(
                f"{describe(row)}: the controller '{cell}' cannot drive here. "
                f"{suggestion(name, known)}"
            )
