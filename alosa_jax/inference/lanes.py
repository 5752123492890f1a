"""The compiled searches of a profile: several points side by side, each in a lane of its own."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..engine.descent import Point, descend
from ..engine.function import Function
from ..engine.objective import Objective
from ..engine.transforms import unconstrain
from ..runtime.compiling import compiled

_STEPS = 300
TOLERANCE = 1e-5


class Held(NamedTuple):
    """Which quantities are held, and the bounds that set their scales."""

    rows: Any
    lower: Any
    upper: Any

    def position(self, objective: Objective, x: jax.Array) -> jax.Array:
        return unconstrain(objective.flat_quantities(x)[self.rows], self.lower, self.upper, jnp)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Pulled(Function):
    """An objective with a quadratic penalty that pulls the held quantities towards `aim`."""

    objective: Objective
    held: Held
    aim: Any
    weight: Any

    def __call__(self, x: jax.Array) -> jax.Array:
        return self.objective(x) + self.weight @ (self.held.position(self.objective, x) - self.aim) ** 2 / 2


def lane(objective: Objective, held: Held, pull: tuple[Any, ...]) -> Any:
    return _Pulled(objective, held, *pull) if pull else objective


@compiled
def descend_all(objective: Objective, held: Held, basis: Any, reach: Any, box: Any, x: Any, *pull: Any) -> Point:
    """`box` is None, or the least and the greatest x, past which the function is taken to be level."""

    def one(x: jax.Array, *pull: jax.Array) -> Point:
        f = lane(objective, held, pull)
        if box is None:
            return descend.__wrapped__(f, x, basis, reach, _STEPS, TOLERANCE)
        end = descend.__wrapped__(lambda x: f(jnp.clip(x, *box)), x, basis, reach, _STEPS, TOLERANCE)
        return end._replace(x=jnp.clip(end.x, *box))

    return _across(objective, one, x, *pull)


@compiled
def positions(objective: Objective, held: Held, x: jax.Array) -> jax.Array:
    return _across(objective, partial(held.position, objective), x)


def _across(objective: Objective, work: Any, *lanes: Any) -> Any:
    return jax.vmap(work)(*lanes) if objective.can_be_batched else jax.lax.map(lambda each: work(*each), lanes)
