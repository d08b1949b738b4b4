"""Small scenarios on the plane, and the few controllers that all these tests share."""

import avsim
from micro.plane.equations import dotted, scenario_of

LIMITS = {"max_acceleration": 2.6, "max_deceleration": 4.5, "max_lateral_acceleration": 2.0}


def keep_line(me, others, road, memory, speed_gain=1.0, line_gain=0.3, along=0.0, across=0.0):
    """Keeps its set speed and the line on which it began, and looks at nobody. Or is constant."""
    if memory.samples == 0:
        memory.line = me.y
    memory.samples += 1
    line = min(max(memory.line, road.right + 0.6 * me.width), road.left - 0.6 * me.width)
    steering = line_gain * (line - me.y - 3.0 * me.vy)
    return along + speed_gain * (me.set_speed - me.vx), across + steering


KEEP_LINE = {"function": keep_line, "memory": {"line": 0, "samples": 0}, "sight": 1}


def constant(along, across):
    gains = {"speed_gain": 0, "line_gain": 0, "along": along, "across": across}
    return KEEP_LINE | {"parameters": gains}


def plane(start, custom=KEEP_LINE, **settings):
    """Vehicles from the columns of `start`, under a user's controller."""
    control = {"kind": "custom", "set_speed": 30}
    return scenario_of(start, controller=control, custom=custom, road__layout="plane", **settings)


def generated(vehicles, **settings):
    document = {"duration": 60, "controller": {"kind": "custom", "set_speed": 30}}
    document |= {"custom": KEEP_LINE, "vehicles": vehicles, "road": {"layout": "plane"}}
    return avsim.load_scenario(document, dotted(settings))


def last_frame(run):
    return run.frame(len(run.times) - 1)
