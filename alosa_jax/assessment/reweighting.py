"""Each prior beside its posterior, and how far it moves the advice, by reweighting the draws."""

from collections.abc import Iterator

import numpy as np

from ..advice.from_draws import Posterior
from ..advice.posterior_schema import SCORES, PriorAndPosterior
from ..biology.life_history import SEXES
from ..diagnostics.predictive import conflict
from ..notices import Notice, Severity
from ..river.api import River, assembly_of, input_of
from ..river.catch_at_age import prior_scores
from ..river.equations import Bound
from ..river.fitted import evaluate_draws
from ..river.from_input import sourced_priors
from ..river.posterior import Sampled


def priors_and_posteriors(
    river: River, sampled: Sampled, posterior: Posterior, notes: list[Notice]
) -> Iterator[PriorAndPosterior]:
    """Go through every quantity that has a prior and was not held. A stated prior that is on nothing gets a note.

    Moving a normal prior by one standard deviation weights each draw by exp(±score), which keeps over a third of their
    effective number.
    """
    scores = evaluate_draws(Bound(prior_scores, assembly_of(river).equations), sampled.joint, sampled.parameters())
    for key in (key for key, stated in input_of(river).settings.priors if stated and key not in scores):
        text = f"priors.{key} has no effect, since this river's model does not estimate that. Take it out."
        notes.append(Notice("prior-unused", Severity.NOTE, text))
    for key, (prior, meaning, source) in sourced_priors(input_of(river)).items():
        for name, by_element in scores.get(key, {}).items():
            shape = by_element.shape[1:]
            medians = np.exp(np.broadcast_to(prior.log_median, shape) if shape else np.mean(prior.log_median))
            for element in (each for each in np.ndindex(shape) if np.ptp(by_element[:, *each]) > 0):
                score, median = by_element[:, *element], np.asarray(medians)[element]
                subscript = [*(SEXES[sex] for sex in element[:-1]), *(str(river.data.ages[i]) for i in element[-1:])]
                lower, higher = (posterior.ruling(np.exp(side * (score - score.mean()))) for side in (-1, 1))
                yield PriorAndPosterior.of(
                    name=f"{name}[{', '.join(subscript)}]" if element else name,
                    meaning=meaning,
                    source=source,
                    median=median,
                    log_sd=prior.log_sd,
                    posterior=median * np.exp(prior.log_sd * np.quantile(score, [0.5, 0.025, 0.975])),
                    conflict=conflict(score),
                    density=_density(score).round(4),
                    lower=lower,
                    higher=higher,
                )


def _density(score: np.ndarray) -> np.ndarray:
    """Smooth the draws with a normal kernel, no narrower than the grid can show."""
    width = max(0.25 * score.std(), (SCORES[1] - SCORES[0]) / 2)
    return np.exp(-((np.subtract.outer(SCORES, score) / width) ** 2) / 2).mean(axis=1) / (width * np.sqrt(2 * np.pi))
