"""The self-test of a fit or of a posterior, scored year by year on what a river's advice rests on."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..engine.objective import derived_at
from ..engine.result import Fit
from ..engine.uncertainty import Status
from ..inference.checks import covers, refit_simulated
from ..inference.observations import Simulator
from ..inference.refit import Problem
from ..river.api import River
from ..river.outputs import as_used
from ..river.posterior import Case, Sampled, sample_rivers
from .peels import MOST_RHAT, ONE_CHAIN
from .refusal import CannotCheck
from .replicates import refitter, simulator_of
from .schema import RiverSelfTest


def self_test(river: River, problem: Problem, series: pd.DataFrame, replicates: int, seed: int) -> RiverSelfTest:
    """Refit simulated data, and score the estimates. The intervals are on the log scale, or for u the logit."""
    fit, simulator = problem.fit, simulator_of(river, problem.fit)
    truth = {name: series[name].where(series[f"{name}_se"] > 0).to_numpy() for name in ("ssb_kg", "u")}
    is_estimated = as_used(fit.status)["m_adult"] == Status.ESTIMATED
    truth["m_adult"] = np.ravel(np.where(is_estimated, as_used(fit.estimates)["m_adult"], np.nan))

    def score(refitted: Fit, number: int) -> dict[str, tuple[np.ndarray, ...]]:
        """Give the arguments of `_score`, which is quicker for all the replicates at once."""
        estimates, errors, own = as_used(refitted.estimates), as_used(refitted.std_errors), truth
        if simulator.effects:
            p = dict(simulator.truth(seed, number))
            drawn = as_used(p | derived_at(simulator.joint, p))
            own = {name: np.ravel(drawn[name]) + 0 * known for name, known in truth.items()}
        return {name: (np.ravel(estimates[name]), np.ravel(errors[name]), true) for name, true in own.items()}

    scores = refit_simulated(problem, simulator, replicates, seed, score, refitter(river, problem))
    scored = {name: _score(name, *np.stack([each[name] for each in scores], axis=1)) for name in truth if scores}
    return _summary(river, scored, {name: np.isfinite(true) for name, true in truth.items()}, replicates, len(scores))


def posterior_self_test(river: River, sampled: Sampled, replicates: int, seed: int) -> RiverSelfTest:
    """Take draws of the posterior as truths, simulate data from each, sample those, and score the intervals."""
    rows, names = sampled.rows(replicates), ("ssb_kg", "u", "m_adult")
    truths = {name: sampled.used[name][rows].reshape(replicates, -1) for name in names}
    if unmarked := [name for name in ("composition", *river.data.series) if name not in sampled.laws[0]]:
        raise CannotCheck(
            f"The changed likelihood does not return {', '.join(unmarked)} as an aj.Observed to simulate."
        )

    def simulated(number: int) -> Case:
        terms = "composition", *river.data.series
        simulator = Simulator(sampled.joint, sampled.parameters(rows[number]), terms, None)
        return Case(river.model, river.data, number, simulator.draw(seed, number))

    def one(number: int, again: Sampled) -> dict[str, np.ndarray] | None:
        scores = {}
        for name, true in ((name, each[number]) for name, each in truths.items()):
            lower, median, upper = np.quantile(again.used[name].reshape(-1, len(true)), [0.025, 0.5, 0.975], axis=0)
            scores[name] = np.stack([median / np.where(true > 0, true, np.nan) - 1, (lower < true) & (true < upper)])
        return scores if again.draws.checks["max_rhat"] < MOST_RHAT else None

    scores = list(filter(None, sample_rivers(list(map(simulated, range(replicates))), ONE_CHAIN, one)))
    scored = {name: np.stack([each[name] for each in scores], axis=1) for name in names if scores}
    return _summary(
        river, scored, {name: np.ptp(each, axis=0) > 0 for name, each in truths.items()}, replicates, len(scores)
    )


def _summary(
    river: River, scored: Mapping[str, np.ndarray], estimated: Mapping[str, np.ndarray], replicates: int, converged: int
) -> RiverSelfTest:
    """Sum up each quantity's relative errors, and whether it was covered, by replicate and by `estimated` element."""
    summary, by_year = {}, {"year": river.years}
    for name, (error, covered) in scored.items():
        if (known := estimated[name]).any():
            bias, coverage = np.median(error, axis=0), np.where(known, covered.mean(axis=0), np.nan)
            summary[name] = {"bias": np.median(error[:, known]), "coverage": coverage[known].mean()}
            if name != "m_adult":
                summary[name] |= {"last_bias": bias[known][-1], "last_coverage": coverage[known][-1]}
                low, high = np.quantile(error, [0.1, 0.9], axis=0)
                columns = {"bias": bias, "error_10": low, "error_90": high, "coverage": coverage}
                by_year |= {f"{name}_{label}": values for label, values in columns.items()}
    return RiverSelfTest.of(replicates=replicates, converged=converged, summary=summary, series=by_year)


def _score(name: str, estimate: np.ndarray, error: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Give the relative error, and whether the interval covers the truth. An estimate with no interval does not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.stack([estimate / true - 1, covers(estimate, error, true, 0.0, 1.0 if name == "u" else np.inf)])
