"""The compiled searches of a profile, which solve a batch of points with some quantities held."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..engine.descent import Control, Point, descend
from ..engine.function import Function
from ..engine.objective import Objective
from ..engine.transforms import unconstrain
from ..runtime.compiling import compiled

_STEPS = 300
TOLERANCE = 1e-5


class Held(NamedTuple):
    """The quantities that are held, and the bounds that set their scales."""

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


def pulled(objective: Objective, held: Held, pull: tuple[Any, ...]) -> Any:
    return _Pulled(objective, held, *pull) if pull else objective


@compiled
def descend_all(objective: Objective, held: Held, basis: Any, max_step: Any, box: Any, x: Any, *pull: Any) -> Point:
    """Minimize from each row of x. Past any `box` of least and greatest x, the function is taken to be level."""

    def one(x: jax.Array, *pull: jax.Array) -> Point:
        f, control = pulled(objective, held, pull), Control(max_step, _STEPS, TOLERANCE)
        if box is None:
            return descend.__wrapped__(f, x, basis, control)
        end = descend.__wrapped__(lambda x: f(jnp.clip(x, *box)), x, basis, control)
        return end._replace(x=jnp.clip(end.x, *box))

    return _batched(objective, one, x, *pull)


@compiled
def positions(objective: Objective, held: Held, x: jax.Array) -> jax.Array:
    return _batched(objective, partial(held.position, objective), x)


def _batched(objective: Objective, work: Any, *batches: Any) -> Any:
    return jax.vmap(work)(*batches) if objective.can_be_batched else jax.lax.map(lambda each: work(*each), batches)
