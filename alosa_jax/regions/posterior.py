"""Draws from the one posterior of a region's rivers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..inference.chains import Run, Sampler, Samples
from ..inference.convergence import Mixing, Tuning
from ..inference.gibbs import run_together
from ..inference.sample import Sampling, Start, as_draws
from ..river.api import River, assembly_of, built, input_of
from ..river.parts.recruitment import birth_years
from ..river.parts.regional import SHARED
from ..river.posterior import Case, Sampled, starts_of
from ..runtime.cores import blas_threads_for
from ..runtime.progress import progress_bar
from .shared import Member, State

_SAMPLER, _TUNING = Sampler(190, True), Tuning(0.9, 1)


class Joined(NamedTuple):
    """A river with the part that ties it to a region, and where its chains begin."""

    river: River
    case: Case
    start: Start

    @classmethod
    def of(cls, alone: River, seed: int) -> "Joined":
        river = built(input_of(alone)._replace(in_region=True), assembly_of(alone).equations.own)
        case = Case(river.model, river.data, seed)
        return cls(river, case, *starts_of([case], [case.joint()]))

    def sampled(self, samples: Samples, seed: int) -> Sampled:
        """Name and judge its samples, which are from the region's `seed`."""
        own = samples.quantities[..., self.start.layout.element]
        mixed = Mixing.of(own, samples.diverging, samples.n_steps)
        return Sampled(self.case.joint(), as_draws(self.start._replace(seed=seed), samples, mixed, _TUNING, SHARED))


class SharedDraws(NamedTuple):
    """The year `classes`, and what the rivers share by chain and draw."""

    classes: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    year_effect: np.ndarray


def sample_region(rivers: Sequence[Joined], sampling: Sampling) -> tuple[list[Samples], SharedDraws]:
    """Give each river's samples, and those of what they share."""
    (draws, chains, seed, progress), starts = sampling, [each.start for each in rivers]
    first_class = min(birth_years(each.river.data)[0] for each in rivers)
    members = [Member.of(each.river.data, each.start.names, first_class) for each in rivers]
    firsts = [State.first(members, np.random.default_rng([seed, number, 1])) for number in range(chains)]
    runs = [Run(each.potential, len(each.names.labels), each.seed, *_TUNING) for each in starts]
    label, total = f"Sampling {len(rivers)} rivers together", chains * (_SAMPLER.warmup + draws)
    with progress_bar(label, total, progress) as advance, blas_threads_for(len(firsts[0].year_effect)):
        samples, states = run_together(runs, firsts, _SAMPLER, draws, advance)
    shared = (
        np.array([[getattr(each, name) for each in chain] for chain in states]) for name in SharedDraws._fields[1:]
    )
    return samples, SharedDraws(first_class + np.arange(len(firsts[0].year_effect)), *shared)
