"""How the joint x is made of the parameters that are not random, and the effects."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..layout import Block


@jax.tree_util.register_static
@dataclass(frozen=True)
class Order:
    """The places of the effects in the joint x. It is compiled in, since a gather's derivatives are costly."""

    runs: tuple[tuple[bool, int], ...]  # for each parameter: whether it is random, and how much of the joint x is its

    @classmethod
    def of(cls, blocks: tuple[Block, ...], random: np.ndarray) -> "Order":
        return cls(tuple((bool(random[block.span].any()), len(block.free)) for block in blocks))

    @property
    def random(self) -> np.ndarray:
        return np.concatenate([np.full(length, random) for random, length in self.runs])

    def parts(self, x: Any, effects: Any, xp: Any = jnp) -> tuple[Any, ...]:
        """Cut x and the effects into each parameter's own part, which a `Joint` takes in place of the whole.

        A derivative along the effects then leaves out all that x alone decides, where joined it would carry zeros.
        """

        def cut(whole: Any, are_random: bool) -> Any:
            lengths = [length for random, length in self.runs if random == are_random]
            return iter(xp.split(whole, list(accumulate(lengths[:-1]))))

        supply = {False: cut(x, False), True: cut(effects, True)}
        return tuple(next(supply[random]) for random, _ in self.runs)
