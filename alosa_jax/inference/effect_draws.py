"""One draw of the random effects, with the other parameters held.

The draw starts from the Laplace approximation's normal distribution, and a short Hamiltonian chain corrects it
for the true one. The chain follows the normal part exactly (Beskos et al. 2011), so little is left to correct.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.laplace.effects import Effects
from ..runtime.compiling import compiled

_TUNING, _MOVES, _STEPS = 20, 40, 8
_WIDEST_ANGLE = np.pi / 2 / _STEPS  # a quarter turn gives an independent draw from a normal distribution


@compiled
def parameters_at_a_draw(effects: Effects, seed: int, number: int) -> dict[str, jax.Array]:
    """Draw the effects, and give all the model's parameters by name."""

    @jax.value_and_grad
    def excess(z: jax.Array) -> jax.Array:
        return effects.joint(effects.order.parts(effects.x, effects.moved(z))) - z @ z / 2

    def move(i: jax.Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
        z, height, slope, angle = state
        push, luck = jax.random.split(jax.random.fold_in(key, i))

        def step(_: int, at: tuple[Any, ...]) -> tuple[Any, ...]:
            z, speed, _, slope = at
            speed = speed - angle / 2 * slope
            z, speed = z * jnp.cos(angle) + speed * jnp.sin(angle), speed * jnp.cos(angle) - z * jnp.sin(angle)
            height, slope = excess(z)
            return z, speed - angle / 2 * slope, height, slope

        speed = jax.random.normal(push, z.shape)
        far, far_speed, *there = jax.lax.fori_loop(0, _STEPS, step, (z, speed, height, slope))
        rise = there[0] - height + (far @ far + far_speed @ far_speed - z @ z - speed @ speed) / 2
        accepted = rise < jax.random.exponential(luck)
        tuned = jnp.minimum(angle * jnp.where(accepted, 1.1, 0.6), _WIDEST_ANGLE)
        chosen = jax.tree.map(lambda new, old: jnp.where(accepted, new, old), (far, *there), (z, height, slope))
        return *chosen, jnp.where(i < _TUNING, tuned, angle)

    key = jax.random.fold_in(jax.random.fold_in(jax.random.key(seed), number), 2**31)
    origin = jnp.zeros_like(effects.mode)
    # An infinite height makes sure that the first move, away from the mode, is taken.
    z = jax.lax.fori_loop(0, _MOVES, move, (origin, jnp.inf, origin, _WIDEST_ANGLE))[0]
    return effects.joint.parameters(effects.joint_x(effects.moved(z)))
