"""All that a user's function calls or closes over, so that an edit to any of it can be noticed without running it."""

import dis
import hashlib
import pickle
import sys
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType, MappingProxyType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from .immutable import Immutable

_LIBRARIES = {"alosa_jax", "jax", "jaxlib", "numpy", "numpyro", "pandas", "scipy", "xarray", *sys.stdlib_module_names}


class Reach(NamedTuple):
    """Attributes:
    code: Of the user's own functions.
    state: A digest of every value, or None if one of them cannot be read.
    """

    code: tuple[CodeType, ...]
    state: bytes | None

    @classmethod
    def of(cls, root: Any) -> "Reach":
        digest = hashlib.sha256()
        walker = _Walker(SimpleNamespace(write=digest.update))
        try:
            walker.dump(root)
        except Exception:  # of any kind, from an object that cannot be pickled
            return cls(tuple(walker.code), None)
        return cls(tuple(walker.code), digest.digest())


class _Walker(pickle.Pickler):
    """Pickles a function or class as what it refers to, rather than as its name. The result is never unpickled."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self.code: list[CodeType] = []

    def reducer_override(self, value: Any) -> Any:
        parts = self._parts(value)
        return NotImplemented if parts is None else (list, (), None, iter(parts))

    def _parts(self, value: Any) -> list[Any] | None:
        if isinstance(value, FunctionType):
            parts = [value.__module__, value.__qualname__, value.__defaults__, value.__kwdefaults__]
            for cell in value.__closure__ or ():
                with suppress(ValueError):  # not yet assigned
                    parts.append(cell.cell_contents)
            if _is_own(value.__globals__.get("__name__")):
                self.code.append(value.__code__)
                parts += [vars(value), *(_found(path, value.__globals__) for path in _paths(value.__code__))]
            return parts
        if isinstance(value, type) and _is_own(value.__module__):
            members = {name: each for name, each in vars(value).items() if name[:2] != "__" or callable(each)}
            return [value.__name__, value.__bases__, members]
        if isinstance(value, type) and value.__module__ != "builtins":
            return [value.__module__, value.__qualname__]
        if isinstance(value, ModuleType) and not _is_own(value.__name__):  # a whole one of the user's cannot be read
            return [value.__name__]
        if isinstance(value, MappingProxyType):
            return [dict(value)]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, Immutable):
            return [type(value), vars(value)]
        if callable(value) and "__wrapped__" in getattr(value, "__dict__", ()):  # as by `jax.jit` or `jax.custom_jvp`
            return [value.__wrapped__, *(each for each in vars(value).values() if isinstance(each, FunctionType))]
        return None


def _is_own(module: str | None) -> bool:
    return str(module).partition(".")[0] not in _LIBRARIES


def _found(path: list[str], known: dict[str, Any]) -> Any:
    """Of a user's module, only the part that is named."""
    value = known.get(path[0], sys.modules.get(path[0]))
    for name in path[1:]:
        if isinstance(value, ModuleType) and _is_own(value.__name__):
            value = vars(value).get(name, value)
    return value


@lru_cache(maxsize=1024)
def _paths(code: CodeType) -> list[list[str]]:
    """Each global that it reads or module that it imports, with the attributes that it then takes, as in `np.pi`."""
    paths, path = list[list[str]](), list[str]()
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "IMPORT_NAME"):
            paths.append(path := [step.argval])
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path.append(step.argval)
        else:
            path = []
    return paths + [path for inner in code.co_consts if isinstance(inner, CodeType) for path in _paths(inner)]
