"""Data simulated from the fit and fitted again: the bias and coverage to expect if the model is right."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..engine.uncertainty import Status
from ..inference.refit import Problem
from ..report.words import Z_95
from ..river.api import River
from ..river.data import Data
from ..river.model import fitted_values
from ..river.observations import Multinomial
from ..river.processes.first_spawners import LOG_NO_FISH


def self_test(river: River, problem: Problem, series: pd.DataFrame, replicates: int, seed: int) -> dict[str, Any]:
    """Only the observations are drawn again. The intervals are the report's: on the log scale, or for u the logit."""
    fit, data, read = problem.fit, problem.data, river._input
    fitted = fitted_values(read, {name: fit.estimates[name] for name in fit.model.parameters}, data)
    truth = {name: series[name].where(series[f"{name}_se"] > 0).to_numpy() for name in ("ssb_kg", "u")}
    truth["m_adult"] = np.ravel(np.where(fit.status["m_adult"] == Status.ESTIMATED, fit.estimates["m_adult"], np.nan))

    refit = refitter(problem)

    def one(number: int) -> dict[str, np.ndarray] | None:
        again = refit(simulated(data, fitted, seed, number))
        if read.settings.model.exploitation == "known":
            drawn = {
                name: np.where(data.series[name].seen, again.data.series[name].observed, values)
                for name, values in read.series.items()
            }
            again = again.holding({"u": read._replace(series=drawn).measured_u})
        found = again.solve_with_errors()
        if Status.NOT_CONVERGED in found.status["ssb_kg"]:
            return None
        return {name: _score(name, found.estimates[name], found.std_errors[name], true) for name, true in truth.items()}

    scores = [each for each in problem.each(one, range(replicates)) if each is not None]
    summary, by_year = {}, {"year": read.years}
    for name, true in truth.items():
        if scores and (known := np.isfinite(true)).any():
            error, covered = np.stack([each[name] for each in scores], axis=1)
            bias, coverage = np.median(error, axis=0), np.where(known, covered.mean(axis=0), np.nan)
            summary[name] = {"bias": np.median(error[:, known]), "coverage": coverage[known].mean()}
            if name != "m_adult":
                summary[name] |= {"last_bias": bias[known][-1], "last_coverage": coverage[known][-1]}
                low, high = np.quantile(error, [0.1, 0.9], axis=0)
                columns = {"bias": bias, "error_10": low, "error_90": high, "coverage": coverage}
                by_year |= {f"{name}_{label}": values for label, values in columns.items()}
    return {"replicates": replicates, "converged": len(scores), "summary": summary, "series": by_year}


def simulated(data: Data, fitted: dict[str, Any], seed: int, number: int) -> Data:
    rng = np.random.default_rng([seed, number])
    series = {name: each.simulated(fitted[name][0], rng) for name, each in data.series.items()}
    return data._replace(series=series, composition=data.composition.simulated(fitted["sample"], rng))


def refitter(problem: Problem) -> Callable[[Data], Problem]:
    """As in a fresh fit, no fish mature at an age at which no sampled fish did. Their number would fall for ever."""

    @cache
    def without(absent: tuple[bool, ...]) -> Problem:
        held = np.where(absent, LOG_NO_FISH, np.nan).reshape(np.shape(problem.fit.estimates["log_seed_spawners"]))
        return problem.holding({"log_seed_spawners": held, "log_first_spawners": held})

    def refit(data: Data) -> Problem:
        free = data.first_spawners == "free" and isinstance(data.composition, Multinomial)
        absent = data.composition.observed.sum(axis=(0, 3)).ravel() == 0
        return (without(tuple(absent)) if free else problem).with_data(data)

    return refit


def _score(name: str, estimate: np.ndarray, error: np.ndarray, true: np.ndarray) -> np.ndarray:
    """The relative error, and whether the interval covers the truth. An estimate with no interval does not."""
    estimate, error = np.ravel(estimate), np.ravel(error)
    with np.errstate(divide="ignore", invalid="ignore"):
        miss, spread = np.log(estimate / true), error / estimate
        if name == "u":
            miss, spread = miss - np.log((1 - estimate) / (1 - true)), spread / (1 - estimate)
        return np.stack([estimate / true - 1, (np.abs(miss) < Z_95 * spread) & np.isfinite(spread)])
