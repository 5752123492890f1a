"""The general self-test, scored year by year on what a river's advice rests on."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..engine.result import Fit, solution_of
from ..engine.uncertainty import Status
from ..inference.checks import covers, refit_simulated
from ..inference.observations import Simulator, observed_names
from ..inference.refit import Problem
from ..river.api import River, assembly_of, has_own_likelihood, input_of
from ..river.outputs import as_used
from ..river.processes.first_spawners import LOG_NO_FISH
from .refusal import CannotCheck


class RiverSelfTest(NamedTuple):
    """`summary` has each quantity's relative bias and its coverage, and `series` has them by year."""

    replicates: int
    converged: int
    summary: dict[str, dict[str, float]]
    series: dict[str, np.ndarray]


def self_test(river: River, problem: Problem, series: pd.DataFrame, replicates: int, seed: int) -> RiverSelfTest:
    """Only the observations are drawn again. The intervals are the report's: on the log scale, or for u the logit."""
    fit, solution = problem.fit, solution_of(problem.fit)
    stated = ("composition", *river.data.series)
    names = observed_names(solution) if has_own_likelihood(river) or assembly_of(river).equations.own else stated
    if unmarked := [name for name in stated if name in (*fit.components, "composition") and name not in names]:
        raise CannotCheck(
            f"The changed likelihood does not return {', '.join(unmarked)} as an aj.Observed to simulate."
        )
    truth = {name: series[name].where(series[f"{name}_se"] > 0).to_numpy() for name in ("ssb_kg", "u")}
    is_estimated = as_used(fit.status)["m_adult"] == Status.ESTIMATED
    truth["m_adult"] = np.ravel(np.where(is_estimated, as_used(fit.estimates)["m_adult"], np.nan))

    def score(refitted: Fit) -> dict[str, np.ndarray]:
        estimates, errors = as_used(refitted.estimates), as_used(refitted.std_errors)
        return {name: _score(estimates[name], errors[name], true, name) for name, true in truth.items()}

    simulator = Simulator(solution.objective.joint, solution.parameters(), names, None)
    scores = refit_simulated(problem, simulator, replicates, seed, score, refitter(river, problem))
    summary, by_year = {}, {"year": river.years}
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
    return RiverSelfTest(replicates, len(scores), summary, by_year)


def refitter(river: River, problem: Problem) -> Callable[[Mapping[str, np.ndarray]], Problem]:
    """The problem for a simulated data set, with the values that a fresh fit to it would hold.

    Known rates follow the new catch and count. And no fish mature at an age at which no sampled fish did, since
    their number would fall for ever.
    """
    data, read, own = river.data, input_of(river), assembly_of(river).equations.own

    @cache
    def without(absent: tuple[bool, ...]) -> Problem:
        held = np.where(absent, LOG_NO_FISH, np.nan).reshape(np.shape(problem.fit.estimates["log_seed_spawners"]))
        return problem.holding({"log_seed_spawners": held, "log_first_spawners": held})

    def given(drawn: Mapping[str, np.ndarray]) -> Problem:
        again = problem
        if data.is_multinomial and "composition" in drawn and "log_seed_spawners" in river.model.parameters:
            again = without(tuple(drawn["composition"].reshape(data.shape).sum(axis=(0, 3)).ravel() == 0))
        series = {
            name: np.append(drawn[name], old[len(drawn[name]) :]) for name, old in read.series.items() if name in drawn
        }
        if read.settings.model.exploitation == "known" and "exploitation" not in own:
            seen = {
                name: np.where(data.series[name].seen, values, read.series[name]) for name, values in series.items()
            }
            again = again.holding({"u": read._replace(series=read.series | seen).measured_u})
        if own or has_own_likelihood(river):
            return again.with_observed(drawn)
        # The built-in model observes its data as they are, so the draws can go there with nothing compiled again.
        in_data = {name: data.series[name]._replace(observed=values) for name, values in series.items()}
        return again.with_data(
            data._replace(series=in_data, composition=data.composition._replace(observed=drawn["composition"]))
        )

    return given


def _score(estimate: np.ndarray, error: np.ndarray, true: np.ndarray, name: str) -> np.ndarray:
    """The relative error, and whether the interval covers the truth. An estimate with no interval does not."""
    estimate, error = np.ravel(estimate), np.ravel(error)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.stack([estimate / true - 1, covers(estimate, error, true, 0.0, 1.0 if name == "u" else np.inf)])
