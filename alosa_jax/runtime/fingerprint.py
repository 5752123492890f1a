"""A digest of all that a jaxpr computes, by which two traces are known to be the same."""

import hashlib
import re
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from .jaxprs import WITH_RULES, opened

_ADDRESS = re.compile(r" at 0x\w+")


class Fingerprint:
    """A digest of jaxprs, arrays and plain values, in lists or tuples of any depth.

    Attributes:
        is_whole: False if they call back into Python, or hold anything else whose content cannot be read.
            Rules for derivatives do not count, since they play no part until a derivative is traced.
    """

    def __init__(self, *values: Any) -> None:
        self.is_whole = True
        self._hash = hashlib.sha256()
        self._add(values)
        self.digest = self._hash.digest()

    def _add(self, value: Any) -> None:
        if hasattr(value, "eqns"):
            self._add_jaxpr(value)
        elif isinstance(value, list | tuple):
            self._write(f"{type(value).__name__} of {len(value)}")
            for item in value:
                self._add(item)
        elif hasattr(value, "__array__") and not isinstance(value, type):
            is_key = isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
            array = np.asarray(jax.random.key_data(value) if is_key else value)
            self._write(f"{array.dtype}{array.shape}")
            self._hash.update(array.tobytes())
        else:
            text, addresses = _ADDRESS.subn("", repr(value))
            self.is_whole &= not addresses
            self._write(text)

    def _add_jaxpr(self, jaxpr: Any) -> None:
        """Number the variables in order, so that their identities do not count."""
        self._add(list(getattr(jaxpr, "consts", ())))
        body = opened(jaxpr)
        numbers = {var: number for number, var in enumerate([*body.constvars, *body.invars])}
        self._write(str([(var.aval.shape, str(var.aval.dtype)) for var in numbers]))

        def operands(atoms: Any) -> None:
            self._write(str([each.aval if isinstance(each, Literal) else numbers[each] for each in atoms]))
            for each in atoms:
                if isinstance(each, Literal):
                    self._add(np.asarray(each.val))

        for operation in body.eqns:
            name, settings = operation.primitive.name, operation.params
            self.is_whole &= "callback" not in name
            self._write(name)
            operands(operation.invars)
            for key in sorted(settings):
                if not (name in WITH_RULES and _is_a_rule(settings[key])):
                    self._write(key)
                    self._add(settings[key])
            numbers.update({var: len(numbers) + place for place, var in enumerate(operation.outvars)})
        operands(body.outvars)

    def _write(self, text: str) -> None:
        self._hash.update(text.encode() + b"\0")


def _is_a_rule(setting: Any) -> bool:
    return not isinstance(setting, int) and not hasattr(setting, "eqns")
