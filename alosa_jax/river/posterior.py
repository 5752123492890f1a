"""Draws from the posterior of a river in the life-cycle form."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..engine.data import split
from ..engine.model import Model, joint_objective
from ..engine.objective import Joint
from ..inference.draws import Draws
from ..inference.laws import Marked, laws_by_draw
from ..inference.sample import Sampling, draw_from
from ..inference.start import start_without_fit
from ..runtime.progress import if_slow
from .data import Data
from .outputs import as_used

_WARMUP, _TARGET_ACCEPT = 100, 0.9
_LOOSE = 0.5  # a sigma, under which no ordinary value is wild at the start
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
    "theta": "the weight of the age samples",
}


@dataclass(frozen=True, eq=False)
class Sampled:
    """A model bound to its data, and its posterior."""

    joint: Joint
    draws: Draws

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


def sample_river(model: Model, data: Data, sampling: Sampling, observed: Mapping[str, np.ndarray] = {}) -> Sampled:
    """Sample the model, with any values in `observed` in place of the data's.

    Errors with heavy tails would let a poor start write a sound value off as wild, so the search begins with wide ones.
    """
    joint = replace(joint_objective(model, data), other_values=dict(observed))
    loose = {
        name: each if each.sigma is None else each._replace(sigma=np.hypot(each.sigma, _LOOSE))
        for name, each in data.series.items()
    }
    stages = replace(joint, arrays=split(data._replace(series=loose))[1]), joint
    spreads = [name for name in model.parameters if name.endswith(("sigma", "f_correlation", "theta"))]
    with if_slow("Finding a start for the sampler"):
        start = start_without_fit(model, stages, spreads, ("log_f", "log_recruits"), sampling.seed)
    return Sampled(joint, draw_from(start._replace(words=_WORDS), sampling, _WARMUP, _TARGET_ACCEPT))
