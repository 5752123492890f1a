"""One posterior of many models that share a few parameters, by Gibbs sampling.

Given what they share, the models are independent. So each makes one move of its own chain with that held, and then what
they share is drawn given them all. The cost grows only as their number does, and one that is hard to sample does not
shorten the steps of the rest.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ..runtime.batches import batches
from ..runtime.devices import using
from ..runtime.parallel import parallel_map, raise_if_cancelled
from .chains import Run, Sampler, Samples, empty_rows, first_arguments, one_iteration, start

Held = Mapping[str, np.ndarray]


class Shared(Protocol):
    """One chain of the shared parameters."""

    def moved(self, quantities: Sequence[np.ndarray]) -> tuple["Shared", Sequence[Held]]:
        """Draw the next state from each model's quantities, end to end. Give it, and what each model is to hold."""


def run_together(
    runs: Sequence[Run], firsts: Sequence[Any], sampler: Sampler, draws: int, advance: Callable[[int], None]
) -> tuple[list[Samples], list[list[Any]]]:
    """Run a chain from each of the first `Shared` states. Give each model's samples, and the states by chain."""
    kept = [empty_rows(run, len(firsts), draws) for run in runs]
    groups = batches([run.potential for run in runs])

    def chain(number: int) -> list[Shared]:
        shared, saved, held = firsts[number], [], [run.potential.objective.held for run in runs]
        moves = [_mover(batch, sampler, [runs[i] for i in places], number) for batch, places in groups]
        for done in range(-sampler.warmup, draws):
            raise_if_cancelled()
            rows: dict[int, np.ndarray] = {}
            for move, (_, places) in zip(moves, groups, strict=True):
                rows.update(zip(places, move([held[i] for i in places]), strict=False))
            if done >= 0:
                saved.append(shared)
                for place, row in rows.items():
                    kept[place][number, done] = row
            shared, changed = shared.moved([rows[i] for i in range(len(runs))])
            held = [{**before, **now} for before, now in zip(held, changed, strict=True)]
            advance(1)
        return saved

    states = parallel_map(chain, range(len(firsts)), extra_threads=2)
    return list(map(Samples.of, kept)), states


def _mover(batch: Any, sampler: Sampler, runs: Sequence[Run], number: int) -> Callable[[Sequence[Held]], list[Any]]:
    """Start a batch of chains, and give the function that moves them on with other values held."""
    with using(batch.device):
        potential, target, *first = batch.stacked([first_arguments(run, number) for run in runs])
        state = start(batch, sampler, potential, target, *first)

    def move(held: Sequence[Held]) -> list[np.ndarray]:
        nonlocal state
        with using(batch.device):
            now = replace(potential, objective=replace(potential.objective, held=batch.joined(held)))
            state, found = one_iteration(batch, sampler, now, target, state)
        return batch.unstacked(found)

    return move
