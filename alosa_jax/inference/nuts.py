"""NumPyro's No-U-Turn sampler (Hoffman and Gelman 2014), run on a whitened density in compiled stretches."""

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

_STRETCH = 100  # iterations between returns to Python, for the progress bar and for interrupts
MAX_TREE_DEPTH = 10
_GENERATOR = "philox4x32"  # of random numbers (Salmon et al. 2011). JAX's usual one doubles a small model's time


class Trace(NamedTuple):
    """What is kept of each iteration, under ArviZ's names."""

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
    target_accept: float,
    seed: int,
    advance: Callable[[int], None],
    thin: int = 1,
) -> Trace:
    """Draws of that many `quantities`, by chain and iteration. A chain depends only on the seed and its own number.

    Of every `thin` iterations the last is kept, and it is marked as diverging if any of them was.
    """
    total = warmup + draws * thin
    kept = np.empty((chains, draws, quantities + len(Trace._fields) - 1))
    diverging = np.empty((chains, total + _STRETCH), bool)

    def chain(number: int) -> None:
        rng = np.random.default_rng([seed, number])
        state = _start(potential, rng.normal(size=len(potential.centre)), rng.integers(2**63), warmup, target_accept)
        for done in range(0, total, _STRETCH):
            raise_if_cancelled()
            state, rows = _stretch(potential, state, warmup, target_accept)
            rows, after = np.asarray(rows), np.arange(done, done + _STRETCH) + 1 - warmup
            is_kept = (after > 0) & (after <= draws * thin) & (after % thin == 0)
            kept[number, after[is_kept] // thin - 1] = rows[is_kept]
            diverging[number, done : done + _STRETCH] = _trace_in(rows).diverging
            advance(min(_STRETCH, total - done))

    parallel_map(chain, range(chains))
    return _trace_in(kept)._replace(diverging=diverging[:, warmup:total].reshape(chains, -1, thin).any(axis=2))


def _trace_in(rows: np.ndarray) -> Trace:
    """A trace leaves its program as one array, since a thread must wait for the interpreter to fetch each."""
    first = 1 - len(Trace._fields)
    trace = Trace(rows[..., :first], *np.moveaxis(rows[..., first:], -1, 0))
    return trace._replace(diverging=trace.diverging > 0, n_steps=trace.n_steps.astype(int))


def _kernels(potential: Whitened, warmup: int, target_accept: Any) -> tuple[Any, Any]:
    with importing:
        from numpyro.infer.hmc import hmc

    init, step = hmc(potential, algo="NUTS")
    options = {"target_accept_prob": target_accept, "max_tree_depth": MAX_TREE_DEPTH}
    dense = len(potential.centre) <= FEW
    return partial(init, num_warmup=warmup, step_size=0.3, dense_mass=dense, trajectory_length=None, **options), step


@partial(brief, static=(3,))
def _start(potential: Whitened, z: jax.Array, seed: int, warmup: int, target_accept: float) -> list[jax.Array]:
    """At z, a draw from the normal approximation, but pulled towards the mode if the density is far lower there.

    A state is passed as its arrays alone, so that a program from the cache needs nothing of NumPyro's.
    """
    with importing:
        from numpyro.infer.util import ParamInfo

    candidates = z * jnp.array([0.0, 0.03, 0.1, 0.3, 1.0])[:, None]
    height, slopes = jax.lax.map(jax.value_and_grad(potential), candidates)
    furthest = jnp.max(jnp.where(height - height[0] <= z @ z + 5, jnp.arange(len(height)), 0))
    first, key = (
        ParamInfo(candidates[furthest], height[furthest], slopes[furthest]),
        jax.random.key(seed, impl=_GENERATOR),
    )
    state = _kernels(potential, warmup, target_accept)[0](first)
    # The random numbers that NumPyro drew there are never used, and would be most of this program.
    adapting = state.adapt_state._replace(rng_key=key)
    return jax.tree.leaves(state._replace(energy=first.potential_energy, adapt_state=adapting, rng_key=key))


@partial(compiled, static=(2,))
def _stretch(potential: Whitened, arrays: list[Any], warmup: int, target_accept: float) -> tuple[list[Any], jax.Array]:
    init, step = _kernels(potential, warmup, target_accept)
    shape = jax.tree.structure(init(potential.centre))  # NumPyro's step takes its settings from this call

    def iterate(state: Any, _: None) -> tuple[Any, jax.Array]:
        state = step(state)
        (x, log_jacobian), objective = potential.placed(state.z), potential.objective
        trace = Trace(
            objective.flat_quantities(x),
            -state.potential_energy - log_jacobian - objective.log_jacobian(x),
            state.diverging,
            state.energy,
            state.accept_prob,
            state.num_steps,
            state.adapt_state.step_size,
        )
        return state, jnp.hstack(trace)

    state, rows = jax.lax.scan(iterate, jax.tree.unflatten(shape, arrays), length=_STRETCH)
    return jax.tree.leaves(state), rows
