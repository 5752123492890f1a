"""NumPyro's samplers, run on whitened densities in compiled blocks of iterations. Every chain is a row of a batch.

One is the No-U-Turn sampler, NUTS (Hoffman and Gelman 2014). In a wide batch every row of it would wait for the deepest
tree among them. So in the other the rows share one number of steps, which changes at each iteration so that no path
keeps returning to its start. Its range can be fixed, since the densities are already close to standard normal.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.batches import Batch, map_batches
from ..runtime.compiling import brief, compiled
from ..runtime.cores import importing
from ..runtime.devices import using
from ..runtime.parallel import raise_if_cancelled
from .convergence import MAX_TREE_DEPTH
from .coordinates import FEW, Whitened

_BLOCK = 100  # iterations between returns to Python, for the progress bar and for interrupts
_LONG_WARMUP = 200  # iterations. Fewer would measure the scales less well than a warp has learnt them
_GENERATOR = "philox4x32"  # of random numbers (Salmon et al. 2011). JAX's usual one doubles a small model's time
_FEWEST_STEPS, _MOST_STEPS = 8, 32
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples spread evenly between whole numbers


class Sampler(NamedTuple):
    """The iterations of warm-up, and whether the chains share their numbers of steps or take NUTS."""

    warmup: int
    shares_steps: bool = False


class Run(NamedTuple):
    """A posterior to sample, with its number of `quantities`. Of every `thin` iterations the last is saved."""

    potential: Whitened
    quantities: int
    seed: int
    target_accept: float
    thin: int


class Samples(NamedTuple):
    """What is saved of each iteration, under ArviZ's names."""

    quantities: Any
    lp: Any
    diverging: Any
    energy: Any
    acceptance_rate: Any
    n_steps: Any
    step_size: Any

    @classmethod
    def of(cls, rows: np.ndarray) -> "Samples":
        """Cut rows into fields. A program gives one array, since a thread waits for the interpreter to fetch each."""
        first = 1 - len(cls._fields)
        sample = cls(rows[..., :first], *np.moveaxis(rows[..., first:], -1, 0))
        return sample._replace(diverging=sample.diverging > 0, n_steps=sample.n_steps.astype(int))


def empty_rows(run: Run, chains: int, draws: int) -> np.ndarray:
    return np.empty((chains, draws, run.quantities + len(Samples._fields) - 1))


def run_chains(
    runs: Sequence[Run], chains: int, sampler: Sampler, draws: int, advance: Callable[[int], None]
) -> list[Samples]:
    """Draw each posterior by chain and iteration. A chain depends only on its seed, its number and its sampler.

    A draw is marked as diverging if any of the iterations since the last one was.
    """
    warmup, kept = sampler.warmup, [empty_rows(run, chains, draws) for run in runs]
    rows = [(run, number, own[number]) for run, own in zip(runs, kept, strict=True) for number in range(chains)]

    def together(batch: Batch, places: list[int]) -> list[np.ndarray]:
        own = [rows[place] for place in places]
        potential, target, *first = batch.stacked([first_arguments(run, number) for run, number, _ in own])
        state, total = (
            start(batch, sampler, potential, target, *first),
            warmup + draws * max(run.thin for run, *_ in own),
        )
        diverging = np.empty((len(own), total + _BLOCK), bool)
        for done in range(0, total, _BLOCK):
            raise_if_cancelled()
            state, found = _block(batch, sampler, potential, target, state)
            after = np.arange(done, done + _BLOCK) + 1 - warmup
            for (run, _, saved), block, flags in zip(own, batch.unstacked(found), diverging, strict=False):
                is_saved = (after > 0) & (after <= draws * run.thin) & (after % run.thin == 0)
                saved[after[is_saved] // run.thin - 1] = block[is_saved]
                flags[done : done + _BLOCK] = Samples.of(block).diverging
                advance(int(np.sum(after <= draws * run.thin)))
        by_row = zip(own, diverging[:, warmup:], strict=True)
        return [flags[: draws * run.thin].reshape(draws, -1).any(axis=1) for (run, *_), flags in by_row]

    diverging = np.reshape(map_batches(together, [run.potential for run, *_ in rows]), (len(runs), chains, draws))
    return [Samples.of(own)._replace(diverging=flags) for own, flags in zip(kept, diverging, strict=True)]


def compile_for(potential: Whitened, chains: int, sampler: Sampler) -> None:
    """Make `start` ready for a density like this one. To compile `_block` too, beside other work, would take 300 MB."""
    with using((batch := Batch.for_rows(chains)).device):
        start.like(batch, sampler, *batch.stacked([first_arguments(Run(potential, 0, 0, 0.9, 1), 0)]))


def first_arguments(run: Run, number: int) -> tuple[Any, ...]:
    """Give what `start` takes for that chain."""
    rng = np.random.default_rng([run.seed, number])
    return run.potential, run.target_accept, rng.normal(size=len(run.potential.centre)), rng.integers(2**63)


def _kernels(sampler: Sampler, potential: Whitened, target_accept: Any) -> tuple[Any, Any]:
    """Give the function that starts a chain, and the one that moves it."""
    with importing:
        from numpyro.infer.hmc import hmc

    warmup, is_shared = sampler
    init, step = hmc(potential, algo="HMC" if is_shared else "NUTS")
    options = {"target_accept_prob": target_accept, "max_tree_depth": MAX_TREE_DEPTH}
    options["adapt_mass_matrix"] = potential.warp is None or warmup >= _LONG_WARMUP
    options |= {"dense_mass": len(potential.centre) <= FEW, "trajectory_length": 1.0 if is_shared else None}

    def shared_step(state: Any) -> Any:
        steps = _FEWEST_STEPS + jnp.floor(state.i * _GOLDEN % 1 * (_MOST_STEPS - _FEWEST_STEPS + 1))
        return step(state._replace(trajectory_length=(steps - 1e-6) * state.adapt_state.step_size))

    return partial(init, num_warmup=warmup, step_size=0.3, **options), shared_step if is_shared else step


@partial(brief, static=(0, 1))
def start(batch: Batch, sampler: Sampler, *rows: Any) -> list[jax.Array]:
    """Start each chain at z, a normal draw, or nearer the mode if the density is far lower there."""
    with importing:
        from numpyro.infer.util import ParamInfo

    def one(potential: Whitened, target_accept: float, z: jax.Array, seed: int) -> list[jax.Array]:
        candidates = z * jnp.array([0.0, 0.03, 0.1, 0.3, 1.0])[:, None]
        height, slopes = jax.lax.map(jax.value_and_grad(potential), candidates)
        furthest = jnp.max(jnp.where(height - height[0] <= z @ z + 5, jnp.arange(len(height)), 0))
        first = ParamInfo(candidates[furthest], height[furthest], slopes[furthest])
        key = jax.random.key(seed, impl=_GENERATOR)
        state = _kernels(sampler, potential, target_accept)[0](first)
        # The random numbers that NumPyro drew there are never used, and would be most of this program.
        adapting = state.adapt_state._replace(rng_key=key)
        state = state._replace(energy=first.potential_energy, adapt_state=adapting, rng_key=key)
        return _as_arrays(state)

    return batch.mapped(one)(*rows)


@partial(compiled, static=(0, 1))
def _block(batch: Batch, sampler: Sampler, *rows: Any) -> tuple[list[Any], jax.Array]:
    def one(potential: Whitened, target_accept: float, arrays: list[Any]) -> tuple[list[Any], jax.Array]:
        state, step = _resumed(sampler, potential, target_accept, arrays)
        state, found = jax.lax.scan(lambda now, _: (now := step(now), _row(potential, now)), state, length=_BLOCK)
        return _as_arrays(state), found

    return batch.mapped(one)(*rows)


@partial(compiled, static=(0, 1))
def moved_on(batch: Batch, sampler: Sampler, moves: int, *rows: Any) -> tuple[list[Any], jax.Array]:
    """Take a few iterations of chains whose densities have changed since their last. Give one row for each chain."""

    def one(potential: Whitened, target_accept: float, arrays: list[Any]) -> tuple[list[Any], jax.Array]:
        state, step = _resumed(sampler, potential, target_accept, arrays)
        height, slopes = jax.value_and_grad(potential)(state.z)
        state = state._replace(potential_energy=height, z_grad=slopes, diverging=jnp.zeros((), bool))

        def move(_: int, before: Any) -> Any:
            return (after := step(before))._replace(diverging=before.diverging | after.diverging)

        return _as_arrays(state := jax.lax.fori_loop(0, moves, move, state)), _row(potential, state)

    return batch.mapped(one)(*rows)


def _resumed(sampler: Sampler, potential: Whitened, target_accept: float, arrays: list[Any]) -> tuple[Any, Any]:
    """Give a chain's state, and the function that gives the next one."""
    init, step = _kernels(sampler, potential, target_accept)
    shape = jax.tree.structure(init(potential.centre))  # NumPyro's step takes its settings from this call
    state = jax.tree.unflatten(shape, arrays)
    return _with_keys(state, partial(jax.random.wrap_key_data, impl=_GENERATOR)), step


def _as_arrays(state: Any) -> list[jax.Array]:
    """Give a state as plain arrays, which a call takes quickly, and a program from the cache without NumPyro."""
    return jax.tree.leaves(_with_keys(state, jax.random.key_data))


def _with_keys(state: Any, changed: Callable[[Any], Any]) -> Any:
    adapting = state.adapt_state._replace(rng_key=changed(state.adapt_state.rng_key))
    return state._replace(adapt_state=adapting, rng_key=changed(state.rng_key))


def _row(potential: Whitened, state: Any) -> jax.Array:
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
    return jnp.hstack(sample)
