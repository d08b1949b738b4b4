"""The registry of controllers: each file here without a leading underscore defines one `SPEC`."""

import functools
import importlib
import pkgutil

import numpy as np

from avsim._arrays import Bools
from avsim._controllers._spec import Spec as Spec
from avsim._frame import FIXED_CODES


def _discovered() -> dict[str, Spec]:
    files = [file.name for file in pkgutil.iter_modules(__path__) if file.name[0] != "_"]
    specs = [importlib.import_module(f"{__name__}.{file}").SPEC for file in files]
    found = {spec.name: spec for spec in specs}
    if len(found) < len(specs):
        raise ImportError(f"Two files in {__path__[0]} give a controller the same name.")
    return {name: found[name] for name in FIXED_CODES} | found


SPECS = _discovered()
CONTROLLERS = tuple(SPECS)  # A vehicle's `controller` is the index of its name here: its code.
SIMULATED = {name: spec for name, spec in SPECS.items() if spec.layouts}


def spec_of(code: int) -> Spec:
    """The controller that a vehicle's code stands for."""
    return SPECS[CONTROLLERS[code]]


@functools.cache
def flags(capability: str) -> Bools:
    """Whether each code's `Spec` has a capability, as in `flags("is_bounded")[codes]`."""
    return np.array([bool(getattr(spec, capability)) for spec in SPECS.values()])
