"""Users' Python functions: sending them to workers, and telling whether one has changed."""

import contextlib
import functools
import hashlib
import io
import pickle
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

from avsim._errors import InputError

_INSTALLED = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))


def functions_in(value: Any) -> Iterator[Any]:
    """The functions and classes among nested dictionaries and lists."""
    if callable(value):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from functions_in(item)


class Packer:
    """Pickles jobs so that a worker rebuilds, and so compiles, each user's function only once."""

    def __init__(self, functions: list[Any]) -> None:
        self._functions = functions  # Held, so that their ids stay theirs.
        self._pickles = {id(function): _pickled(function) for function in functions}

    def pack(self, job: Any) -> bytes:
        """The bytes that `unpack` turns back into the job."""
        stream = io.BytesIO()
        pickler = _Pickler(stream)
        pickler.pickles = self._pickles
        pickler.dump(job)
        return stream.getvalue()


def unpack(packed: bytes) -> Any:
    """A job that the process which started this sweep has packed."""
    return _Unpickler(io.BytesIO(packed)).load()


class _Pickler(cloudpickle.Pickler):
    pickles: dict[int, bytes]

    def persistent_id(self, item: Any) -> bytes | None:
        return self.pickles.get(id(item))


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, pickled: bytes) -> Any:
        return _function_from(pickled)


_function_from = functools.lru_cache(maxsize=64)(pickle.loads)


def _pickled(function: Any) -> bytes:
    with contextlib.suppress(Exception), _own_modules_by_value():
        return cloudpickle.dumps(function)
    try:  # By name: a worker may be able to import what cannot be copied.
        return cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(
            f"{getattr(function, '__name__', 'A function')} cannot be sent to a worker: {error}. "
            "Keep open files and locks out of it, or set workers to 1."
        ) from None


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """Send the code of modules that are not installed, which a worker may not find."""
    taken = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is types.ModuleType
        and (file := vars(module).get("__file__") or "").endswith(".py")
        and not file.startswith(_INSTALLED)
        and name.partition(".")[0] not in ("avsim", "avsim_viz")
        and name == module.__name__
        and name not in taken
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def function_digest(function: Any) -> str:
    """A hash of a function's or class's code, and of the values and functions that it refers to.

    Unlike its pickle, this is the same in every process.
    """
    return hashlib.sha256(repr(_essence(function, set())).encode()).hexdigest()


def _essence(item: Any, seen: set[int]) -> Any:
    if item is None or isinstance(item, int | float | str | bytes | np.generic):
        return item
    if isinstance(item, np.ndarray):
        return item.tolist()
    if isinstance(item, list | tuple):
        return [_essence(part, seen) for part in item]
    if isinstance(item, set | frozenset):  # Their order differs between processes.
        return sorted(repr(_essence(part, seen)) for part in item)
    if isinstance(item, dict):
        return [(_essence(key, seen), _essence(part, seen)) for key, part in item.items()]
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_names, _essence(item.co_consts, seen)
    if isinstance(item, functools.partial):
        return _essence((item.func, item.args, item.keywords), seen)
    item = getattr(item, "py_func", item)  # What numba has wrapped.
    if isinstance(item, types.ModuleType) or id(item) in seen:
        return None
    seen.add(id(item))
    if isinstance(item, type):
        members = {name: part for name, part in vars(item).items() if not name.startswith("_")}
        return _essence((members, vars(item).get("__init__"), vars(item).get("__call__")), seen)
    if isinstance(item, property):
        return _essence(item.fget, seen)
    if isinstance(item, types.MethodType):
        return _essence((item.__func__, item.__self__), seen)
    if not isinstance(item, types.FunctionType):
        is_own = callable(item) and not _is_library(type(item))
        parts = (type(item), getattr(item, "__dict__", None))
        return _essence(parts, seen) if is_own else type(item).__name__
    names = sorted(set(_names(item.__code__)) & item.__globals__.keys())
    cells = [cell.cell_contents for cell in item.__closure__ or ()]
    used = [item.__globals__[name] for name in names]
    # Following a library's functions would reach its caches, which change.
    used = [part for part in used if not _is_library(part)]
    return _essence((item.__code__, item.__defaults__, item.__kwdefaults__, cells, used), seen)


def _is_library(item: Any) -> bool:
    name = str(item.__module__) if isinstance(item, types.FunctionType | type) else ""
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return file.startswith(_INSTALLED) or name.startswith("avsim.")


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
