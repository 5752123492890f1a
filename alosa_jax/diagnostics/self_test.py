"""The general self-test, scored year by year on what a river's advice rests on."""

import numpy as np
import pandas as pd

from ..engine.objective import derived_at
from ..engine.result import Fit
from ..engine.uncertainty import Status
from ..inference.checks import covers, refit_simulated
from ..inference.refit import Problem
from ..river.api import River
from ..river.outputs import as_used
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
    summary, by_year = {}, {"year": river.years}
    for name, true in truth.items():
        if scores and (known := np.isfinite(true)).any():
            error, covered = _score(name, *np.stack([each[name] for each in scores], axis=1))
            bias, coverage = np.median(error, axis=0), np.where(known, covered.mean(axis=0), np.nan)
            summary[name] = {"bias": np.median(error[:, known]), "coverage": coverage[known].mean()}
            if name != "m_adult":
                summary[name] |= {"last_bias": bias[known][-1], "last_coverage": coverage[known][-1]}
                low, high = np.quantile(error, [0.1, 0.9], axis=0)
                columns = {"bias": bias, "error_10": low, "error_90": high, "coverage": coverage}
                by_year |= {f"{name}_{label}": values for label, values in columns.items()}
    return RiverSelfTest.of(replicates=replicates, converged=len(scores), summary=summary, series=by_year)


def _score(name: str, estimate: np.ndarray, error: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Give the relative error, and whether the interval covers the truth. An estimate with no interval does not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.stack([estimate / true - 1, covers(estimate, error, true, 0.0, 1.0 if name == "u" else np.inf)])
