"""One posterior of many models that share a few parameters, by Gibbs sampling.

Given what they share, the models are independent. So each moves its own chain with that held, and then what
they share is drawn given them all. The cost grows only as their number does, and one that is hard to sample does not
shorten the steps of the rest.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..runtime.batches import Batch, batches
from ..runtime.devices import device_put, using
from ..runtime.parallel import parallel_map, raise_if_cancelled
from .chains import Run, Samples, empty_rows, first_arguments, moved_on, start
from .kernels import Sampler

Held = Mapping[str, np.ndarray]
_DIVERGING = Samples._fields.index("diverging") - len(Samples._fields)  # its place in a row


class Shared(Protocol):
    """One chain of the shared parameters."""

    def moved(self, quantities: Sequence[np.ndarray]) -> tuple["Shared", Sequence[Held]]:
        """Draw the next state from each model's quantities, end to end. Give it, and what each model is to hold."""


class Replay(NamedTuple):
    """Earlier draws of what one model held, to give it again in turn. `draw` is negative during the warm-up."""

    held: Held
    draw: int

    def moved(self, quantities: Sequence[np.ndarray]) -> tuple["Replay", Sequence[Held]]:
        now = {name: each[(self.draw + 1) % len(each)] for name, each in self.held.items()}
        return self._replace(draw=self.draw + 1), [now]


def run_together(
    runs: Sequence[Run], firsts: Sequence[Shared], warmup: int, draws: int, sweeps: int, advance: Callable[[int], None]
) -> tuple[list[Samples], list[list[Any]]]:
    """Run a chain from each of the first `Shared` states. Give each model's samples, and the states by chain.

    There are that many `sweeps` for each draw, in each of which a model makes as many moves as its `thin`.
    """
    kept = [empty_rows(run, len(firsts), draws) for run in runs]
    groups = batches([(run.potential, np.empty((run.thin, 0))) for run in runs])

    def chain(number: int) -> tuple[list[Shared], np.ndarray]:
        shared, saved = firsts[number], []
        held: Sequence[Held] = [{}] * len(runs)
        moves = [_mover(batch, Sampler(warmup), [runs[i] for i in places], number) for batch, places in groups]
        diverging = np.zeros((len(runs), draws), bool)
        for sweep in range(-warmup, draws * sweeps):
            raise_if_cancelled()
            moving = [move([held[i] for i in places]) for move, (_, places) in zip(moves, groups, strict=True)]
            rows: dict[int, np.ndarray] = {}
            for found, (batch, places) in zip(moving, groups, strict=True):
                rows.update(zip(places, batch.unstacked(found), strict=False))
            if sweep >= 0:
                diverging[:, sweep // sweeps] |= [rows[i][_DIVERGING] > 0 for i in range(len(runs))]
            if sweep >= 0 and (sweep + 1) % sweeps == 0:
                saved.append(shared)
                for place, row in rows.items():
                    kept[place][number, sweep // sweeps] = row
            shared, held = shared.moved([rows[i] for i in range(len(runs))])
            advance(1)
        return saved, diverging

    states, diverging = zip(*parallel_map(chain, range(len(firsts))), strict=True)
    by_model = zip(kept, np.stack(diverging, axis=1), strict=True)
    return [Samples.of(own)._replace(diverging=flags) for own, flags in by_model], list(states)


def _mover(batch: Batch, sampler: Sampler, runs: Sequence[Run], number: int) -> Callable[[Sequence[Held]], Any]:
    """Start a batch of chains, and give the function that sets them moving with other values held."""
    with using(batch.device):
        potential, target, *first = batch.stacked([first_arguments(run, number) for run in runs])
        state, moves = start(batch, sampler, potential, target, *first), device_put(np.array(runs[0].thin))
        program = moved_on.like(batch, sampler, moves, potential, target, state)

    def move(held: Sequence[Held]) -> Any:
        nonlocal state
        objective = replace(potential.objective, held=potential.objective.held | batch.joined(held))
        state, found = program(batch, sampler, moves, replace(potential, objective=objective), target, state)
        return found

    return move
