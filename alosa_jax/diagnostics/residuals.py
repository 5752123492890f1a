"""Residuals of the age samples, the indices and recruitment."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..advice.analysis import Analysis
from ..biology.curves import BevertonHolt
from ..biology.life_history import SEXES
from ..engine.result import Fit, solution_of
from ..inference.composition import Composition
from ..inference.patterns import FEWEST
from ..river.api import River, input_of
from ..river.data import Data
from ..river.fitted import Fitted, composition_law
from .refusal import CannotCheck
from .schema import SampleResiduals, WorstCell

LEAST_EXPECTED = 0.5  # fish in a cell, below which its residual is nearly all randomization
DRAWS = 20


def index_residuals(river: River, series: Mapping[str, Fitted], recruitment: Analysis | None) -> dict[str, np.ndarray]:
    """Give residuals by year, for each index and for recruits about their curve, if enough to show a pattern."""
    indices = input_of(river).indices
    residuals = {name: series[name].residual for name in series if name in indices or name not in river.data.series}
    if recruitment and recruitment.alternatives:
        pairs, curve = recruitment.pairs, recruitment.spawner_recruit
        misses = pairs.misses(BevertonHolt(curve.alpha, curve.r0))
        residuals["recruits"] = np.resize(np.where(pairs.seen, misses / curve.sigma, np.nan), len(river.years))
    return {name: values for name, values in residuals.items() if np.isfinite(values).sum() >= FEWEST}


def marked_samples(fit: Fit) -> None:
    solution = solution_of(fit)
    if composition_law(solution.objective.joint, solution.parameters()) is None:
        raise CannotCheck("The changed likelihood does not return the term composition as an aj.Observed.")


def laws_of_samples(fit: Fit, draws: Mapping[str, np.ndarray] | None) -> list[Any]:
    """Give the distribution of the age samples at several draws, or as often at the estimates."""
    marked_samples(fit)
    solution = solution_of(fit)
    estimates, drawn = solution.parameters(), draws or {}
    return [
        composition_law(
            solution.objective.joint,
            estimates | {name: each[int(row * len(each))] for name, each in drawn.items() if name in estimates},
        )
        for row in np.linspace(-1, 0, DRAWS, endpoint=False)
    ]


def composition_residuals(laws: Sequence[Any], data: Data, seed: int, at: str = "posterior draws") -> SampleResiduals:
    """Take the age samples' residuals under each of those distributions.

    At the estimates they are too small, since several parameters are fitted to each sample. At a draw from
    the posterior they are standard normal (Waagepetersen 2006). One draw's are stored; the moments are over several.
    """
    seen, rng, chosen = data.composition.seen, np.random.default_rng(seed), []
    for law in laws:
        residual = law.residuals(rng).reshape(seen.shape)
        telling = law.expected_in_turn().reshape(seen.shape) >= LEAST_EXPECTED if isinstance(law, Composition) else seen
        chosen.append(residual[telling])
    pooled = np.concatenate(chosen)
    return SampleResiduals.of(
        at=at,
        count=round(len(pooled) / len(laws)),
        mean=pooled.mean() if pooled.size else None,
        sd=np.sqrt(np.mean(pooled**2)) if pooled.size else None,
        residual=residual[seen],
        telling=telling[seen],
        worst_cell=_worst_cell(np.where(telling, residual, 0.0), telling.sum(axis=0), data),
    )


def _worst_cell(residual: np.ndarray, years: np.ndarray, data: Data) -> WorstCell | None:
    """Find the cell most out in one direction over the years, which pooling would hide. Its p allows for that."""
    if not (tested := years >= FEWEST).any():
        return None
    z = tested * residual.sum(axis=0) / np.sqrt(np.maximum(years, 1))
    record, cell = data.input.records[np.abs(z).argmax()], np.unravel_index(np.abs(z).argmax(), z.shape)
    return WorstCell.of(
        sex=f"{SEXES[record.sex]}s" if data.shape[1] == 2 and record.kind[0] else "fish",
        age=record.age,
        previous_spawnings=record.spawnings if record.kind[1] else None,
        mean=z[cell] / np.sqrt(years[cell]),
        p=min(1.0, 2 * ndtr(-abs(z[cell])) * tested.sum()),
    )
