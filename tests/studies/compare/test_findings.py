"""Each finding is made where the data bear it out, and not where they do not."""

import copy
import functools

import numpy as np
import pytest

import avsim
from avsim_viz._reports.compare import remarks
from avsim_viz._reports.compare.report import build
from avsim_viz._reports.compare.subject import Subject

ZONE = {"start": 600, "end": 800, "speed_limit": "30 km/h"}
ROAD = {"duration": 300, "road": {"length": 1000, "zones": [ZONE]}, "vehicles": {"count": 0}}
IDM = ROAD | {"controller.kind": "idm", "detectors": None}
OWN = "particle,lwr-measured"
CASES = {
    "belt": ("belt", {"duration": 20}, "particle,nm1,lwr", 1),
    "queue": ("speed-zone", IDM | {"inflow": {"demand": "1600 veh/h"}}, OWN, 1),
    "sluggish": (
        "speed-zone",
        IDM | {"inflow": {"demand": "1600 veh/h"}, "idm.acceleration": 0.2},
        OWN,
        1,
    ),
    "light": (
        "speed-zone",
        IDM | {"duration": 150, "inflow": {"demand": "400 veh/h", "arrivals": "random"}},
        OWN,
        3,
    ),
    "random": (
        "speed-zone",
        IDM | {"duration": 60, "inflow": {"demand": 0.1, "arrivals": "random"}},
        OWN,
        1,
    ),
    "waves": ("stop-and-go", {"record_every": 10}, OWN, 1),
    "calm": ("stop-and-go", {"duration": 60, "idm.acceleration": 2}, OWN, 1),
    "unlike": ("nudging", {"duration": 10}, OWN, 1),
    "crash": ("braking", {"imperfections.delay": 1.5, "duration": 30}, OWN, 1),
    "harsh": (
        "ring",
        {"duration": 2, "vehicles.speed_spread": 4, "controller.viscosity": 2e6},
        "particle",
        1,
    ),
    "twin": ("ring", {"duration": 2}, "particle,nm2", 1),
    "no model": (
        "stop-and-go",
        {"duration": 2, "events": [{"kind": "set-speed", "set_speed": 9}]},
        OWN,
        1,
    ),
}


@functools.cache
def compared(case):
    name, overrides, methods, repeats = CASES[case]
    return avsim.compare(name, overrides=overrides, methods=methods, repeats=repeats)


def found(result):
    return " ".join(build(result).found).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("words", "true", "false"),
    [
        ("predicts the density of the vehicles to within", "belt", "waves"),
        ("misses the density", "waves", "belt"),
        ("the model does no better", "waves", "belt"),
        ("Assuming that the start never changes", "belt", "queue"),
        ("unrelated to these vehicles", "belt", "queue"),
        ("a queue of up to", "queue", "light"),
        ("no queue on the road", "light", "queue"),
        ("There is a capacity drop", "sluggish", "light"),
        ("smaller than the spread", "light", "belt"),
        ("Its mean speed is", "calm", "belt"),
        ("only carries traffic along", "unlike", "calm"),
        ("Part of that is chance", "random", "light"),
        ("Waves grow", "waves", "calm"),
        ("set speeds range from 86.4 km/h to 115 km/h", "unlike", "calm"),
        ("collide at", "crash", "calm"),
        ("no tyres can give", "harsh", "calm"),
        ("is no check of the continuum model", "twin", "belt"),
        ("No macroscopic model of these vehicles could run", "no model", "harsh"),
    ],
)
def test_a_finding_is_made_only_where_it_is_true(words, true, false):
    assert words in found(compared(true))
    assert words not in found(compared(false))


@pytest.mark.parametrize(
    ("case", "answer"),
    [
        ("belt", "NM1 predicts the density"),
        ("queue", "For the vehicles, the throughput is"),
        ("crash", "Vehicles 1 and 2 collide"),
    ],
)
def test_the_answer_comes_first_among_at_most_five(case, answer):
    findings = build(compared(case)).found
    assert findings[0].startswith(answer)
    assert all(len(build(compared(each)).found) <= 5 for each in CASES)


@pytest.mark.parametrize(("deviations", "is_said"), [(0.5, True), (2, False)])
def test_a_throughput_within_the_spread_of_the_seeds_is_called_so(deviations, is_said):
    result = copy.copy(compared("light"))
    model, seeds = copy.copy(result.solutions["lwr-measured"]), result.repeats["throughput"]
    model.service = model.service | {"throughput": seeds.mean() + deviations * seeds.std()}
    result.solutions = result.solutions | {"lwr-measured": model}
    assert ("between seeds" in found(result)) == is_said


def test_the_capacity_drop_is_what_a_detector_counts():
    result = compared("sluggish")
    counted = avsim.cumulative_counts(result.run, [800])["time"]
    rate = 3600 / np.diff(counted[counted > 150]).mean()
    said = float(found(result).split("the vehicles pass it at ")[1].split()[0])
    assert said == pytest.approx(rate, rel=0.03)


def test_a_queue_that_drains_at_capacity_is_no_drop():
    result = copy.copy(compared("queue"))
    model = result.solutions["lwr-measured"]
    result.solutions = result.solutions | {"particle": model}
    assert max(map(len, model.queued)) > 5
    assert "capacity drop" not in found(result)
    assert "wait to enter" not in found(result)


def test_a_queue_behind_a_vehicle_that_the_model_passes_is_reported():
    result = copy.copy(compared("unlike"))
    assert "narrow obstacle" not in found(result)
    vehicles = copy.deepcopy(result.solutions["particle"])
    vehicles.series["queue"] += 100
    result.solutions = result.solutions | {"particle": vehicles}
    assert "narrow obstacle" in found(result)


def test_vehicles_that_wait_more_than_their_model_are_reported():
    result = copy.deepcopy(compared("queue").solutions["particle"])
    result.series["waiting"] += 40
    changed = copy.copy(compared("queue"))
    changed.solutions = changed.solutions | {"particle": result}
    assert "vehicles wait to enter the road, against" in found(changed)


@pytest.mark.parametrize(
    ("remark", "true", "false"),
    [
        (remarks.no_curve, "belt", "queue"),
        (remarks.scatter, "light", "belt"),
        (remarks.energy, "belt", "waves"),
        (remarks.decay, "belt", "unlike"),
    ],
)
def test_a_caveat_is_made_only_where_it_applies(remark, true, false):
    assert remark(Subject(compared(true)))
    assert not remark(Subject(compared(false)))
