"""The equations of docs/lane-free.md, written literally, with the law in closed form."""

import numpy as np
from scipy.integrate import solve_ivp

import avsim

GAINS = {
    "kind": "lane-free",
    "set_speed": 29,
    "max_speed": 36,
    "interaction_density": 1 / 25,
    "max_density": 1 / 7.6,
    "friction": 0.5,
    "viscosity": 3000,
}


def scenario_of(columns, **settings):
    """A lane-free scenario that starts from these columns. `__` in a key stands for a dot."""
    rows = zip(*(np.asarray(column, float).tolist() for column in columns.values()), strict=True)
    table = "\n".join([",".join(columns), *(",".join(map(repr, row)) for row in rows)])
    document = {"duration": 10, "controller": GAINS, "vehicles": {"file": "start.csv"}}
    return avsim.load_scenario(document, dotted(settings), files={"start.csv": table.encode()})


def bundled(name, **settings):
    return avsim.load_scenario(name, dotted(settings))


def dotted(settings):
    return {key.replace("__", "."): value for key, value in settings.items()}


def frame_at(scenario, time):
    model = avsim.TrafficModel(scenario)
    model.advance_to(time)
    return model.frame()


def random_start(seed, count=10):
    """Two staggered files, disturbed so that all the forces act."""
    rng = np.random.default_rng(seed)
    return {
        "x": 11.0 * np.arange(count)[::-1] + rng.uniform(-1.5, 1.5, count),
        "y": (-1) ** np.arange(count) * rng.uniform(1, 3.6, count),
        "speed": rng.uniform(24, 33, count),
        "heading": rng.uniform(-0.02, 0.02, count),
    }


def state_of(frame):
    return np.array([frame.x, frame.y, frame.speed, frame.heading])


def along_road(parts, key, outside, x):
    """A set speed or a width. It takes complex x, for a derivative without cancellation."""
    for part in parts:
        t = np.where(x.real < part.start, part.start - x, x - part.end) / part.ramp
        t = np.where(t.real < 0, 0, np.where(t.real > 1, 1, t))
        value = getattr(part, key)
        outside = value + (outside - value) * (10 * t**3 - 15 * t**4 + 6 * t**5)
    return outside + 0 * x


class Equations:
    """For cars of one size. Zones and narrowings are for an open road, one of each."""

    def __init__(self, scenario, state, set_speed):
        c, road = scenario.controller, scenario.road
        x, y, v, theta = state
        u, w, top = v * np.cos(theta), v * np.sin(theta), c.max_speed
        star = along_road(road.zones, "speed_limit", set_speed, x)
        beta = top**2 * (u - star) / (2 * u * (top - u))
        beta += top / 2 * np.log(u * (top - star) / (star * (top - u)))

        dx, dy = x[:, None] - x, y[:, None] - y
        if road.kind == "ring":
            dx -= road.length * np.round(dx / road.length)
        d = np.sqrt(dx**2 + c.lateral_stretch * dy**2) + 1e9 * np.eye(x.size)
        R, r = c.max_density / c.interaction_density, np.maximum(1 / d / c.interaction_density, 1)
        G = np.log(r) / R**2 + (1 - 1 / R**2) * np.log((R - r) / (R - 1))
        G += (R - 1) ** 2 / R * (1 / (R - r) - 1 / (R - 1))
        gain = c.friction * c.viscosity if c.pressure is None else c.pressure
        behind = np.clip(dx * c.max_density, 0, 1)
        weight = 1 + (c.rear_weight - 1) * (3 * behind**2 - 2 * behind**3)
        P = weight * gain * c.interaction_density * G
        damping = weight * c.viscosity * (r - 1) ** 2 / (r * (R - r) ** 2) / d**2
        du, dw = u - u[:, None], w - w[:, None]

        def edges(x, y):
            room = (along_road(road.narrowings, "width", road.width, x) - 1.8) / 2
            g, e = np.array([room - y, room + y]), c.edge_range
            return np.where(g.real < e, c.edge_strength * (e - g) ** 3 / (g * e**2), 0).sum(axis=0)

        U_x, U_y = edges(x + 1e-30j, y).imag * 1e30, edges(x, y + 1e-30j).imag * 1e30
        X = -c.friction * beta - U_x + (P * dx / d + damping * du).sum(axis=1)
        Y = -c.lateral_friction * w - U_y
        Y += (c.lateral_stretch * P * dy / d + damping * dw).sum(axis=1)
        Q = top**2 * (top * u + star * top - 2 * star * v) / (2 * (top - v) ** 2 * v**2)
        a = top**3 * c.lateral_weight * np.sin(theta) / (2 * (top - v) ** 2 * v)
        M = c.heading_weight / (np.cos(theta) - np.cos(c.max_heading)) ** 2
        M += top**2 * ((c.lateral_weight - 1) * u + star) / (top - v)

        self.rates = np.array([u, w, X / Q, v * (Y - a * X / Q) / M])
        own = c.friction * (u - star) * beta + c.lateral_friction * w**2 - star * U_x
        self.energy_rate = -own.sum() - (damping * (du**2 + dw**2)).sum() / 2


def solved(scenario, time):
    """The state at `time` by SciPy. Lag and limits on the acceleration are left out."""
    start = avsim.TrafficModel(scenario).frame()

    def rates(_, state):
        with np.errstate(invalid="ignore"):
            return Equations(scenario, state.reshape(4, -1), start.set_speed).rates.ravel()

    solution = solve_ivp(
        rates, (0, time), state_of(start).ravel(), "DOP853", rtol=3e-14, atol=1e-13
    )
    return solution.y[:, -1].reshape(4, -1)
