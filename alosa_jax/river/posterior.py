"""Draws from the posterior of a river in the life-cycle form."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..engine.model import Model, joint_objective
from ..engine.objective import Joint
from ..inference.chains import Run, prepare_for
from ..inference.coordinates import preload_learning
from ..inference.draws import Draws
from ..inference.kernels import Sampler
from ..inference.laws import Marked, laws_by_draw
from ..inference.sample import Sampling, Start, draw_from
from ..inference.start import Unfitted, starts_without_fit
from ..runtime.batches import Batch, map_groups
from ..runtime.cores import blas_threads_for
from ..runtime.parallel import ThreadPool, parallel_map
from ..runtime.progress import if_slow
from .data import Data
from .outputs import as_used

Kept = TypeVar("Kept")
_WARMUP, _TARGET_ACCEPT = 100, 0.9
BULK = 20  # posteriors, from which their chains share their numbers of steps, on any device
_LOOSE = 0.5  # a sigma, under which no ordinary value is wild at the start
_SPREADS, _RIDGE = ("sigma", "f_correlation", "theta", "common_share"), ("log_f", "log_recruits")
_PREDICTIVE = 200  # draws, at which the data are set against their predictions
_WORDS = {
    "log_recruits": "recruits",
    "mean_log_recruits": "the early recruits",
    "recruitment_sigma": "the scatter of recruits",
    "alpha": "productivity",
    "r0": "the greatest recruitment",
    "m_adult": "adult M",
    "log_f": "fishing",
    "log_f_before": "fishing before the data",
    "mean_log_f": "long-run fishing",
    "f_sigma": "the size of changes in fishing",
    "f_correlation": "how long changes in fishing last",
    "median_maturity": "maturity at age",
    "maturity_effects": "a year class's maturity",
    "maturity_sigma": "the scatter of maturity",
    "catchability_walk": "the drift in catchability",
    "catchability_sigma": "the size of the drift in catchability",
    "mortality_walk": "the drift in M",
    "mortality_sigma": "the size of the drift in M",
    "g": "catchability",
    "h": "the power of the CPUE",
    "common_share": "the share of recruitment in common with the region",
    "theta": "the weight of the age samples",
}


@dataclass(frozen=True, eq=False)
class Sampled:
    """A model bound to its data, its posterior, and the devices that drew it."""

    joint: Joint
    draws: Draws
    devices: str

    @cached_property
    def quantities(self) -> dict[str, np.ndarray]:
        """Give every quantity by draw, with the chains end to end. A parameter that is held is the same in them all."""
        count = self.draws.sample_stats["lp"].size
        held = {name: np.broadcast_to(value, (count, *np.shape(value))) for name, value in self.joint.held.items()}
        return {block.name: held[block.name] for block in self.joint.blocks} | self.draws.flat

    @property
    def used(self) -> dict[str, np.ndarray]:
        return as_used(self.quantities)

    def rows(self, count: int) -> np.ndarray:
        """Pick that many draws, evenly spaced."""
        return np.linspace(0, self.draws.sample_stats["lp"].size - 1, count).astype(int)

    def parameters(self, rows: Any = slice(None)) -> dict[str, np.ndarray]:
        return {block.name: self.quantities[block.name][rows] for block in self.joint.blocks}

    @property
    def predictive_rows(self) -> np.ndarray:
        return self.rows(_PREDICTIVE)

    @cached_property
    def laws(self) -> list[dict[str, Marked]]:
        """Give the distribution of each kind of data, at each of the `predictive_rows`."""
        return laws_by_draw(self.joint, self.parameters(self.predictive_rows))


class Case(NamedTuple):
    """A posterior to sample: a model, its data, a seed, and any `observed` values in place of the data's."""

    model: Model
    data: Data
    seed: int
    observed: Mapping[str, np.ndarray] = {}

    def joint(self) -> Joint:
        return replace(joint_objective(self.model, self.data), other_values=dict(self.observed))

    def unfitted(self) -> Unfitted:
        """Begin with wide errors, since heavy tails would let a poor start write a sound value off as wild."""
        joint = self.joint()
        sigmas = [each.sigma for each in joint.skeleton.fill(range(len(joint.arrays))).series.values()]  # their places
        loose = [np.hypot(each, _LOOSE) if place in sigmas else each for place, each in enumerate(joint.arrays)]
        spreads = [name for name in self.model.parameters if name.endswith(_SPREADS)]
        return Unfitted(self.model, (replace(joint, arrays=loose), joint), spreads, _RIDGE, self.seed)


def sample_river(model: Model, data: Data, sampling: Sampling) -> Sampled:
    return sample_rivers([Case(model, data, sampling.seed)], sampling, lambda _, sampled: sampled)[0]


def sample_rivers(
    cases: Sequence[Case],
    sampling: Sampling,
    keep: Callable[[int, Sampled], Kept],
    on_failure: Callable[[int, Exception], Kept] | None = None,
    is_bulk: bool | None = None,
) -> list[Kept]:
    """Sample the cases in batches, and give what `keep` makes of each one's number and posterior.

    The rest of a posterior is then let go, so that the memory does not grow with the number of cases.

    Args:
        on_failure: Takes the place of `keep` for a case that raises an error, so that the others go on.
        is_bulk: Whether these are, or are a part of, at least `BULK` cases.
    """
    models, is_bulk = [case.unfitted() for case in cases], len(cases) >= BULK if is_bulk is None else is_bulk
    joints = [each.stages[-1] for each in models]

    def together(places: list[int]) -> list[Kept]:
        try:
            starts = starts_of([models[i] for i in places], sampling)
            drawn = zip(places, draw_from(starts, sampling, _WARMUP, _TARGET_ACCEPT, is_bulk), strict=True)
        except Exception as error:
            if on_failure is None or isinstance(error, CancelledError):
                raise
            half = len(places) // 2
            return [*together(places[:half]), *together(places[half:])] if half else [on_failure(places[0], error)]
        devices = Batch.for_rows(len(places) * sampling.chains).devices
        return parallel_map(lambda each: keep(each[0], Sampled(joints[each[0]], each[1], devices)), list(drawn))

    with blas_threads_for(max((len(each.lower) for each in joints), default=0)), ThreadPool(1) as pool:
        if len(cases) == 1:  # whose search for a start leaves a core free
            pool.submit(_prepare, models[0], sampling.chains, Sampler(_WARMUP, is_bulk))
        return map_groups(together, joints, sampling.chains)


def starts_of(models: Sequence[Unfitted], sampling: Sampling) -> list[Start]:
    """Find where to begin each model's chains."""
    with if_slow("Finding a start for the sampler"):
        starts = starts_without_fit(models, sampling.chains * sampling.draws)
    # A user's own part may have a parameter with no prior.
    return [each._replace(words=_WORDS, is_proper=each.potential.objective.functions.are_built_in) for each in starts]


def _prepare(model: Unfitted, chains: int, sampler: Sampler) -> None:
    preload_learning(potential := model.stand_in())
    prepare_for(Run(potential, len(model.held), model.seed, _TARGET_ACCEPT, 1), chains, sampler)
