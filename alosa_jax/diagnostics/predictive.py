"""Posterior predictive checks (Gelman et al. 1996), which need only the draws and so are part of every assessment.

At a draw from the posterior the residuals of a right model are independent and standard normal. So each draw gives each
test a p value with no data simulated, and the check takes the median of those.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..inference.composition import Composition
from ..inference.patterns import FEWEST, Pattern, pattern
from ..notices import Notice, Severity
from ..report.words import figure
from ..river.api import River, input_of
from ..river.fitted import Fitted, fitted_series
from ..river.inputs.indices import label
from ..river.posterior import Sampled
from .residuals import DRAWS, composition_residuals
from .schema import Deaths, ResidualPattern, SampleResiduals

_RECENT = 10  # sampled years
_WILD = 3.3  # a normal score, which is about six times the stated sigma


def patterns(river: River, sampled: Sampled) -> dict[str, ResidualPattern]:
    """Test the residuals of each index, and of recruits about the curve, if there are enough to show a pattern."""
    years, indices = len(river.years), input_of(river).indices
    by_draw = [fitted_series(each, years) for each in sampled.laws]
    names = [name for name in by_draw[0] if name in indices or name not in river.data.series]
    residuals = {name: np.array([each[name].residual for each in by_draw]) for name in names}
    deviates, sigma = (
        sampled.used[name][sampled.predictive_rows] for name in ("recruit_deviates", "recruitment_sigma")
    )
    born_since = deviates[:, river.data.ages[-1] :] / sigma[:, None]
    residuals["recruits"] = np.pad(born_since, [(0, 0), (0, years - born_since.shape[1])], constant_values=np.nan)
    tested = {}
    for name, values in residuals.items():
        if np.isfinite(values[0]).sum() >= FEWEST:
            typical = Pattern(*np.median(list(map(pattern, values)), axis=0))
            typical = typical._replace(years=int(typical.years), runs=round(typical.runs))
            tested[name] = ResidualPattern.of(**typical._asdict(), residuals=np.median(values, axis=0))
    return tested


def of_samples(river: River, sampled: Sampled, seed: int) -> SampleResiduals | None:
    laws = _sample_laws(river, sampled)
    return composition_residuals(laws[:: len(laws) // DRAWS], river.data, seed) if laws else None


def deaths(river: River, sampled: Sampled) -> Deaths:
    """See whether adults die faster or more slowly than the fishery and the stated M allow.

    M may leave its prior, or the model may predict too many repeat spawners of late, or it may do a little of both.
    """
    scores, m_adult = {}, sampled.quantities.get("m_adult")
    if (prior := river.data.priors.get("m_adult")) and m_adult is not None and m_adult.shape[1:] == np.shape(prior[0]):
        moved = np.log(m_adult / np.exp(prior.log_median), where=m_adult > 0, out=np.zeros(m_adult.shape))
        scores["m_adult"] = conflict(moved.reshape(len(moved), -1).sum(axis=1) / np.sum(m_adult[0] > 0) / prior.log_sd)
    if laws := _sample_laws(river, sampled):
        runs = np.array([each.spawnings if each.kind[1] else each.age for each in input_of(river).records], float)
        recent = np.array([_missing_runs(law, runs)[-_RECENT:] for law in laws])
        scores["repeat_spawners"] = np.median(recent.sum(axis=1)) / np.sqrt(recent.shape[1])
    if len(scores) > 1:
        scores["both"] = sum(scores.values()) / np.sqrt(len(scores))
    worst = max(scores.values(), key=abs, default=0.0)
    return Deaths.of(scores=scores, score=worst, p=min(1.0, 2 * max(len(scores), 1) * ndtr(-abs(worst))))


def conflict(scores: np.ndarray) -> float:
    """Give how far the data moved a quantity from its prior, from its draws in the prior's standard deviations.

    If the prior is right this is standard normal, since the posterior mean then varies by what the data took off the
    variance. Data that take off little are treated as taking a quarter.
    """
    return float(scores.mean() / np.sqrt(max(1 - scores.var(), 0.25)))


def of_wild_values(river: River, series: Mapping[str, Fitted]) -> Iterator[Notice]:
    for name, (observed, predicted, residual) in series.items():
        for row in np.flatnonzero(np.abs(np.nan_to_num(residual)) > _WILD):
            yield Notice(
                "wild-value",
                Severity.DATA,
                f"The {label(name)} for {river.years[row]} is {figure(observed[row])}, where the other data give about "
                f"{figure(predicted[row], 2)}. It is so far out that it has almost no weight. Check it.",
            )


def _sample_laws(river: River, sampled: Sampled) -> list[Any]:
    """Give the distribution of the age samples by draw, or nothing if a changed model has some other one."""
    laws = [each["composition"].law for each in sampled.laws if "composition" in each]
    is_usual = laws and isinstance(laws[0], Composition) and laws[0].counts.size == river.data.composition.seen.size
    return laws if is_usual and input_of(river).has_ages else []


def _missing_runs(law: Composition, runs: np.ndarray) -> np.ndarray:
    """Give how far each sample's mean number of earlier runs is below its prediction, in standard errors."""
    shares, counts = law.shares[law.seen], law.counts[law.seen]
    variance = np.maximum(shares @ runs**2 - (shares @ runs) ** 2, 1e-12) / law.effective_size()[law.seen]
    return (shares @ runs - counts @ runs / counts.sum(axis=1)) / np.sqrt(variance)
