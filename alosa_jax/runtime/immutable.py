"""The base of every result: nothing in it can be changed, and it can be copied or sent to another process."""

import copy
import pickle
import sys
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .. import __version__

_SOFTWARE = f"alosa-jax {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}"


def _refuse(self: object, *_: object, **__: object) -> NoReturn:
    raise TypeError("A result cannot be changed. Work on a copy, such as dict(...) of it.")


class _ReadOnly(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _protected, (dict(self),)


class Wrapped:
    """What a result holds in a form of its own, and turns into another library's when a user asks for it."""

    def for_users(self) -> Any:
        raise NotImplementedError


class Immutable:
    """A base that guards a result's contents, where a frozen dataclass only stops an attribute from being set.

    A public attribute gives arrays and dictionaries as read-only views, and tables and posteriors as copies.
    `data` is the exception, since it is the caller's own object.
    """

    if not TYPE_CHECKING:  # a type checker would take this to mean that every attribute exists

        def __getattribute__(self, name: str) -> Any:
            value = super().__getattribute__(name)
            return value if name.startswith("_") or name == "data" else _protected(value)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed.")

    def __getstate__(self) -> tuple[str, bytes]:
        import cloudpickle  # which, unlike pickle, can store a model written as a lambda or in a notebook

        return _SOFTWARE, cloudpickle.dumps(self.__dict__)

    def __setstate__(self, state: Any) -> None:
        """Refuse another Python's pickle, whose bytecode would load and then do something else."""
        if (written_by := state[0] if isinstance(state, tuple) else "an earlier release") != _SOFTWARE:
            raise pickle.UnpicklingError(
                f"This {type(self).__name__} was pickled by {written_by}, and this is {_SOFTWARE}. Load it there, and "
                "use its `save`, whose files open in any later version. Or work it out again here."
            )
        self.__dict__.update(pickle.loads(state[1]))


def as_held(result: Immutable, name: str) -> Any:
    """Give an attribute itself, rather than a user's view or copy of it."""
    return vars(result)[name]


def _protected(value: Any) -> Any:
    if isinstance(value, Wrapped):
        return value.for_users()
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if isinstance(value, dict):
        return _ReadOnly({name: _protected(item) for name, item in value.items()})
    if isinstance(value, list) or type(value).__module__.startswith(("pandas", "arviz", "xarray")):
        return copy.deepcopy(value)
    return value
