"""One chain of NumPyro's samplers on a whitened density: how it starts, tunes itself and moves.

One is the No-U-Turn sampler, NUTS (Hoffman and Gelman 2014). In a wide batch every row of it would wait for the deepest
tree among them. So in the other the rows share one number of steps, which changes at each iteration so that no path
keeps returning to its start. Its range can be fixed, since the densities are already close to standard normal.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..runtime.cores import importing
from .convergence import MAX_TREE_DEPTH
from .coordinates import FEW, Whitened

_LONG_WARMUP = 200  # iterations. Fewer would measure the scales less well than a warp has learnt them
_GENERATOR = "philox4x32"  # of random numbers (Salmon et al. 2011). JAX's usual one doubles a small model's time
_FEWEST_STEPS, _MOST_STEPS = 8, 32
_FIRST_STEP_SIZE, _JITTER = 0.3, 0.25  # the second on the log scale
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples spread evenly between whole numbers


class Sampler(NamedTuple):
    """The iterations of warm-up, and whether the chains share their numbers of steps or take NUTS."""

    warmup: int
    shares_steps: bool = False


class Chain(NamedTuple):
    """NumPyro's state of a chain, and that of the dual averaging which tunes its step size."""

    state: Any
    averaging: Any

    def as_arrays(self) -> list[jax.Array]:
        """Give plain arrays, which a call takes quickly, and a program from the cache without NumPyro."""
        return jax.tree.leaves(self._with_keys(jax.random.key_data))

    def _with_keys(self, changed: Callable[[Any], Any]) -> "Chain":
        state = _adapted(self.state, rng_key=changed(self.state.adapt_state.rng_key))
        return self._replace(state=state._replace(rng_key=changed(state.rng_key)))


class Kernel:
    """A sampler for one density, which is made while a program is traced.

    NumPyro tunes the step size afresh after each window in which it measures the scales, and does so even if it
    measures none. A short warm-up would then leave ten iterations to choose the step size, which would differ by half
    between chains. So with no scales to measure, one run of its dual averaging spans the whole warm-up.
    """

    def __init__(self, sampler: Sampler, potential: Whitened, target_accept: Any) -> None:
        with importing:
            from numpyro.infer.hmc import hmc
            from numpyro.infer.hmc_util import dual_averaging

        self._sampler, self._potential, self._target_accept = sampler, potential, target_accept
        self._has_windows = potential.warp is None or sampler.warmup >= _LONG_WARMUP
        self._init, self._step = hmc(potential, algo="HMC" if sampler.shares_steps else "NUTS")
        self._first_averaging, self._averaged = dual_averaging()

    def started(self, z: jax.Array, seed: int) -> Chain:
        """Start at z, a normal draw, or nearer the mode if the density is far lower there."""
        from numpyro.infer.util import ParamInfo

        candidates = z * jnp.array([0.0, 0.03, 0.1, 0.3, 1.0])[:, None]
        height, slopes = jax.lax.map(jax.value_and_grad(self._potential), candidates)
        furthest = jnp.max(jnp.where(height - height[0] <= z @ z + 5, jnp.arange(len(height)), 0))
        chain = self._first(ParamInfo(candidates[furthest], height[furthest], slopes[furthest]))
        # The random numbers that NumPyro drew there are never used, and would be most of this program.
        chain = chain._with_keys(lambda _: jax.random.key(seed, impl=_GENERATOR))
        return chain._replace(state=chain.state._replace(energy=height[furthest]))

    def resumed(self, arrays: list[Any]) -> Chain:
        """Undo `Chain.as_arrays`."""
        shape = jax.tree.structure(self._first(self._potential.centre))  # NumPyro's step takes its settings from this
        return jax.tree.unflatten(shape, arrays)._with_keys(partial(jax.random.wrap_key_data, impl=_GENERATOR))

    def moved(self, chain: Chain) -> Chain:
        """Take one iteration."""
        state, phase = chain.state, chain.state.i * _GOLDEN % 1
        is_warming = state.i < self._sampler.warmup
        if not self._has_windows:
            # With one step size, NUTS would take paths of one length, which mix some quantities badly (Neal 2011).
            jitter = 0.0 if self._sampler.shares_steps else _JITTER * (2 * phase - 1)
            latest, mean = chain.averaging[:2]
            state = _adapted(state, step_size=jnp.exp(jnp.where(is_warming, latest, mean + jitter)))
        if self._sampler.shares_steps:
            steps = _FEWEST_STEPS + jnp.floor(phase * (_MOST_STEPS - _FEWEST_STEPS + 1))
            state = state._replace(trajectory_length=(steps - 1e-6) * state.adapt_state.step_size)
        state = self._step(state)
        averaging = self._averaged(self._target_accept - state.accept_prob, chain.averaging)
        return Chain(state, jax.tree.map(partial(jnp.where, is_warming), averaging, chain.averaging))

    def _first(self, z: Any) -> Chain:
        state = self._init(
            z,
            num_warmup=self._sampler.warmup * self._has_windows,
            step_size=_FIRST_STEP_SIZE,
            adapt_step_size=self._has_windows,
            adapt_mass_matrix=self._has_windows,
            dense_mass=len(self._potential.centre) <= FEW,
            target_accept_prob=self._target_accept,
            trajectory_length=1.0 if self._sampler.shares_steps else None,
            max_tree_depth=MAX_TREE_DEPTH,
        )
        log_size = jnp.log(jnp.asarray(_FIRST_STEP_SIZE, float))
        return Chain(state, (log_size, log_size, *self._first_averaging(log_size + jnp.log(10))[2:]))


def _adapted(state: Any, **changes: Any) -> Any:
    return state._replace(adapt_state=state.adapt_state._replace(**changes))
