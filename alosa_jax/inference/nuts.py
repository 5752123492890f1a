"""NumPyro's No-U-Turn sampler (Hoffman and Gelman 2014), run on a whitened density in compiled blocks of iterations."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.compiling import brief, compiled
from ..runtime.cores import importing
from ..runtime.parallel import parallel_map, raise_if_cancelled
from .coordinates import FEW, Whitened

_BLOCK = 100  # iterations between returns to Python, for the progress bar and for interrupts
_LONG_WARMUP = 200  # iterations. Fewer would measure the scales less well than a warp has learnt them
MAX_TREE_DEPTH = 10
_GENERATOR = "philox4x32"  # of random numbers (Salmon et al. 2011). JAX's usual one doubles a small model's time


class Samples(NamedTuple):
    """What is saved of each iteration, under ArviZ's names."""

    quantities: Any
    lp: Any
    diverging: Any
    energy: Any
    acceptance_rate: Any
    n_steps: Any
    step_size: Any


def run_chains(
    potential: Whitened,
    quantities: int,
    chains: int,
    warmup: int,
    draws: int,
    seed: int,
    advance: Callable[[int], None],
    target_accept: float,
    thin: int,
) -> Samples:
    """Draw that many `quantities` by chain and iteration. A chain depends only on the seed and its own number.

    Of every `thin` iterations the last is saved, and it is marked as diverging if any of them was.
    """
    total = warmup + draws * thin
    samples = np.empty((chains, draws, quantities + len(Samples._fields) - 1))
    diverging = np.empty((chains, total + _BLOCK), bool)

    def chain(number: int) -> None:
        rng = np.random.default_rng([seed, number])
        state = _start(potential, rng.normal(size=len(potential.centre)), rng.integers(2**63), warmup, target_accept)
        for done in range(0, total, _BLOCK):
            raise_if_cancelled()
            state, rows = _block(potential, state, warmup, target_accept)
            rows, after = np.asarray(rows), np.arange(done, done + _BLOCK) + 1 - warmup
            is_saved = (after > 0) & (after <= draws * thin) & (after % thin == 0)
            samples[number, after[is_saved] // thin - 1] = rows[is_saved]
            diverging[number, done : done + _BLOCK] = _unpacked(rows).diverging
            advance(min(_BLOCK, total - done))

    parallel_map(chain, range(chains))
    return _unpacked(samples)._replace(diverging=diverging[:, warmup:total].reshape(chains, -1, thin).any(axis=2))


def _unpacked(rows: np.ndarray) -> Samples:
    """Cut rows into their fields. A program gives one array, since a thread waits for the interpreter to fetch each."""
    first = 1 - len(Samples._fields)
    sample = Samples(rows[..., :first], *np.moveaxis(rows[..., first:], -1, 0))
    return sample._replace(diverging=sample.diverging > 0, n_steps=sample.n_steps.astype(int))


def _kernels(potential: Whitened, warmup: int, target_accept: Any) -> tuple[Any, Any]:
    with importing:
        from numpyro.infer.hmc import hmc

    init, step = hmc(potential, algo="NUTS")
    options = {"target_accept_prob": target_accept, "max_tree_depth": MAX_TREE_DEPTH}
    options["adapt_mass_matrix"] = potential.warp is None or warmup >= _LONG_WARMUP
    dense = len(potential.centre) <= FEW
    return partial(init, num_warmup=warmup, step_size=0.3, dense_mass=dense, trajectory_length=None, **options), step


@partial(brief, static=(3,))
def _start(potential: Whitened, z: jax.Array, seed: int, warmup: int, target_accept: float) -> list[jax.Array]:
    """Start a chain at z, a normal draw, or nearer the mode if the density is far lower there.

    A state is passed as its arrays alone, so that a program from the cache needs nothing of NumPyro's.
    """
    with importing:
        from numpyro.infer.util import ParamInfo

    candidates = z * jnp.array([0.0, 0.03, 0.1, 0.3, 1.0])[:, None]
    height, slopes = jax.lax.map(jax.value_and_grad(potential), candidates)
    furthest = jnp.max(jnp.where(height - height[0] <= z @ z + 5, jnp.arange(len(height)), 0))
    first = ParamInfo(candidates[furthest], height[furthest], slopes[furthest])
    key = jax.random.key(seed, impl=_GENERATOR)
    state = _kernels(potential, warmup, target_accept)[0](first)
    # The random numbers that NumPyro drew there are never used, and would be most of this program.
    adapting = state.adapt_state._replace(rng_key=key)
    return jax.tree.leaves(state._replace(energy=first.potential_energy, adapt_state=adapting, rng_key=key))


@partial(compiled, static=(2,))
def _block(potential: Whitened, arrays: list[Any], warmup: int, target_accept: float) -> tuple[list[Any], jax.Array]:
    init, step = _kernels(potential, warmup, target_accept)
    shape = jax.tree.structure(init(potential.centre))  # NumPyro's step takes its settings from this call

    def iterate(state: Any, _: None) -> tuple[Any, jax.Array]:
        state = step(state)
        (x, log_jacobian), objective = potential.placed(state.z), potential.objective
        sample = Samples(
            objective.flat_quantities(x),
            -state.potential_energy - log_jacobian - objective.log_jacobian(x),
            state.diverging,
            state.energy,
            state.accept_prob,
            state.num_steps,
            state.adapt_state.step_size,
        )
        return state, jnp.hstack(sample)

    state, rows = jax.lax.scan(iterate, jax.tree.unflatten(shape, arrays), length=_BLOCK)
    return jax.tree.leaves(state), rows
