"""Chains that are run in compiled blocks of iterations. Every chain is a row of a batch."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.batches import Batch, map_batches
from ..runtime.compiling import brief, compiled
from ..runtime.devices import using
from ..runtime.parallel import raise_if_cancelled
from .coordinates import Whitened
from .kernels import Chain, Kernel, Sampler

_BLOCK = 100  # iterations between returns to Python, for the progress bar and for interrupts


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


def prepare_for(run: Run, chains: int, sampler: Sampler) -> None:
    """Make ready the programs for a run like this. To compile `_block` beside other work would take 300 MB more."""
    with using((batch := Batch.for_rows(chains)).device):
        potential, target, *first = batch.stacked([first_arguments(run, 0)])
        _block.preload(batch, sampler, potential, target, start(batch, sampler, potential, target, *first))


def first_arguments(run: Run, number: int) -> tuple[Any, ...]:
    """Give what `start` takes for that chain."""
    rng = np.random.default_rng([run.seed, number])
    return run.potential, run.target_accept, rng.normal(size=len(run.potential.centre)), rng.integers(2**63)


@partial(brief, static=(0, 1))
def start(batch: Batch, sampler: Sampler, *rows: Any) -> list[jax.Array]:
    """Start each chain from its `first_arguments`."""

    def one(potential: Whitened, target_accept: float, z: jax.Array, seed: int) -> list[jax.Array]:
        return Kernel(sampler, potential, target_accept).started(z, seed).as_arrays()

    return batch.mapped(one)(*rows)


@partial(compiled, static=(0, 1))
def _block(batch: Batch, sampler: Sampler, *rows: Any) -> tuple[list[Any], jax.Array]:
    def one(potential: Whitened, target_accept: float, arrays: list[Any]) -> tuple[list[Any], jax.Array]:
        kernel = Kernel(sampler, potential, target_accept)

        def move(before: Chain, _: None) -> tuple[Chain, jax.Array]:
            return (after := kernel.moved(before)), _row(potential, after.state)

        chain, found = jax.lax.scan(move, kernel.resumed(arrays), length=_BLOCK)
        return chain.as_arrays(), found

    return batch.mapped(one)(*rows)


@partial(compiled, static=(0, 1))
def moved_on(batch: Batch, sampler: Sampler, moves: int, *rows: Any) -> tuple[list[Any], jax.Array]:
    """Take a few iterations of chains whose densities have changed since their last. Give one row for each chain."""

    def one(potential: Whitened, target_accept: float, arrays: list[Any]) -> tuple[list[Any], jax.Array]:
        kernel = Kernel(sampler, potential, target_accept)
        state, averaging = kernel.resumed(arrays)
        height, slopes = jax.value_and_grad(potential)(state.z)

        def move(_: int, before: tuple[Chain, Any]) -> tuple[Chain, Any]:
            return (after := kernel.moved(before[0])), before[1] | after.state.diverging

        first = Chain(state._replace(potential_energy=height, z_grad=slopes), averaging)
        chain, diverging = jax.lax.fori_loop(0, moves, move, (first, jnp.zeros((), bool)))
        return chain.as_arrays(), _row(potential, chain.state._replace(diverging=diverging))

    return batch.mapped(one)(*rows)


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
