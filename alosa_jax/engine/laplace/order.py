"""How the joint x is made of the parameters that are not random, and the effects."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


@jax.tree_util.register_static
@dataclass(frozen=True)
class Order:
    """The compiler knows it, so that joining takes only slices, whose derivatives are far cheaper than a gather's."""

    runs: tuple[tuple[bool, int], ...]  # along the joint x: whether each stretch is random, and its length

    @classmethod
    def of(cls, random: np.ndarray) -> "Order":
        return cls(tuple((bool(run[0]), len(run)) for run in np.split(random, np.flatnonzero(np.diff(random)) + 1)))

    @property
    def random(self) -> np.ndarray:
        return np.concatenate([np.full(length, random) for random, length in self.runs])

    def join(self, x: Any, effects: Any, xp: Any = jnp) -> Any:
        parts, left = [], {False: x, True: effects}
        for random, length in self.runs:
            parts.append(left[random][:length])
            left[random] = left[random][length:]
        return xp.concatenate(parts)
