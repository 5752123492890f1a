"""Draws from the one posterior of a region's rivers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..inference.chains import Run, Samples
from ..inference.convergence import Mixing, Tuning
from ..inference.gibbs import Replay, run_together
from ..inference.sample import Sampling, Start, as_draws
from ..river.api import River, assembly_of, built, input_of
from ..river.parts.recruitment import birth_years
from ..river.parts.regional import SHARED
from ..river.posterior import Case, Sampled, starts_of
from ..runtime.cores import blas_threads_for
from ..runtime.progress import progress_bar
from .shared import Member, State

_WARMUP, _SWEEPS, _TUNING = 150, 2, Tuning(0.9, 1)
_FEWEST_MOVES, _MOST_MOVES = 6, 20  # of a river that is run again, for each draw of the region


class Joined(NamedTuple):
    """A river with the part that ties it to a region, and where its chains begin."""

    river: River
    case: Case
    start: Start

    @classmethod
    def of(cls, alone: River, sampling: Sampling) -> "Joined":
        river = built(input_of(alone)._replace(in_region=True), assembly_of(alone).equations.own)
        case = Case(river.model, river.data, sampling.seed)
        return cls(river, case, *starts_of([case.unfitted()], sampling))

    def run(self, tuning: Tuning) -> Run:
        return Run(self.start.potential, len(self.start.names.labels), self.start.seed, *tuning)

    def sampled(self, samples: Samples, seed: int, devices: str) -> Sampled:
        """Name and judge its samples, which are from the region's `seed`.

        If its chains fall short, they alone are run again, with enough moves at each of the region's draws to forget
        the last. That draws the river given the region, and so from the same posterior.
        """
        tuning, mixed = _TUNING, self._mixing(samples)
        if (wanted := mixed.remedy(tuning, self.start.is_proper)) != tuning:
            tuning, (chains, draws) = (
                wanted._replace(thin=min(max(_SWEEPS * wanted.thin, _FEWEST_MOVES), _MOST_MOVES)),
                samples.lp.shape,
            )
            before = self.start.names.unflatten(samples.quantities)
            replays = [Replay({name: before[name][number] for name in SHARED}, -_WARMUP) for number in range(chains)]
            (samples,), _ = run_together([self.run(tuning)], replays, _WARMUP, draws, 1, lambda _: None)
            mixed = self._mixing(samples)
        drawn = as_draws(self.start._replace(seed=seed), samples, mixed, tuning, SHARED)
        return Sampled(self.case.joint(), drawn, devices)

    def _mixing(self, samples: Samples) -> Mixing:
        return Mixing.of([samples], [self.start.layout.element])[0]


class SharedDraws(NamedTuple):
    """The year `classes`, and what the rivers share by chain and draw."""

    classes: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    year_effect: np.ndarray


def sample_region(rivers: Sequence[Joined], sampling: Sampling) -> tuple[list[Samples], SharedDraws]:
    """Give each river's samples, and those of what they share."""
    draws, chains, seed, progress = sampling
    first_class = min(birth_years(each.river.data)[0] for each in rivers)
    members = [Member.of(each.river.data, each.start.names, first_class) for each in rivers]
    firsts = [State.first(members, np.random.default_rng([seed, number, 1])) for number in range(chains)]
    runs = [each.run(_TUNING) for each in rivers]
    label, total = f"Sampling {len(rivers)} rivers together", chains * (_WARMUP + _SWEEPS * draws)
    with progress_bar(label, total, progress) as advance, blas_threads_for(len(firsts[0].year_effect)):
        samples, states = run_together(runs, firsts, _WARMUP, draws, _SWEEPS, advance)
    shared = (
        np.array([[getattr(each, name) for each in chain] for chain in states]) for name in SharedDraws._fields[1:]
    )
    return samples, SharedDraws(first_class + np.arange(len(firsts[0].year_effect)), *shared)
