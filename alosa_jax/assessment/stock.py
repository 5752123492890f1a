"""The assessed stock, from which next year's catch, the projections and the strategies all go on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from ..advice.analysis import Analysis
from ..advice.from_draws import Posterior
from ..biology.curves import BevertonHolt
from ..biology.life_history import LifeHistory, schedules_of
from ..biology.noise import shuffled, starting_noise
from ..biology.population import Stock, as_one_draw, draws_at
from ..biology.recruitment import mean_factor
from ..engine.objective import Joint
from ..engine.result import Fit, solution_of
from ..files.options import RUNS
from ..river.api import River, assembly_of
from ..river.equations import Bound
from ..river.fitted import evaluate_draws
from ..river.onward import onward
from ..river.posterior import Sampled
from ..runtime.compiling import brief
from .schema import NextRun

_CURVES = 4096  # draws of the curve alone


class Stocks(NamedTuple):
    """A stock at the estimates, and by draw: of the whole model, or in the papers' form of the curve alone."""

    estimate: Stock
    draws: Stock | None
    is_carried: bool = False

    @property
    def mean_start_kg(self) -> float | None:
        """Give the mean of the last spawner biomass over the carried draws."""
        last_year = self.draws.last_year if self.is_carried and self.draws else None
        return last_year and float(last_year.ssb_kg[:, -1].mean())


def stocks_of_fit(river: River, fit: Fit, series: pd.DataFrame, analysis: Analysis) -> Stocks | None:
    """Run the fitted model to its end. It needs a recruitment curve, whose draws are then all that varies."""
    if not (analysis.advice_curve and analysis.advice_curve.alpha):
        return None
    solution = solution_of(fit)
    fields = _onward(river, solution.objective.joint, as_one_draw(dict(solution.parameters())), fit.estimates["ssb_kg"])
    if not (estimate := fields and _at_the_estimates(river, fields, series, analysis)):
        return None
    drawn = analysis.sampled and analysis.sampled.posterior.flat
    return Stocks(estimate, with_curve_draws(estimate, drawn, analysis.curve, analysis.inside) if drawn else None)


def stocks_of_posterior(
    river: River, sampled: Sampled, posterior: Posterior, analysis: Analysis, series: pd.DataFrame
) -> Stocks | None:
    """Run the model to its end for each of some draws. The stock at the estimates has the median of each number."""
    rows, draws = np.unique(sampled.rows(RUNS)), posterior.draws
    if not (fields := _onward(river, sampled.joint, sampled.parameters(rows), draws["ssb_kg"][rows])):
        return None
    medians = jax.tree.map(lambda each: np.median(each, axis=0, keepdims=True), fields)
    if not (estimate := _at_the_estimates(river, medians, series, analysis)):
        return None
    stock = estimate._replace(life=draws_at(posterior.schedules, rows), **fields)
    curves = draws["alpha"], draws["r0"], draws["recruitment_sigma"], posterior.factor
    stock = with_curves(stock if estimate.last_year else stock._replace(last_year=None), *draws_at(curves, rows))
    return Stocks(estimate, stock, is_carried=True)


def _onward(river: River, joint: Joint, parameters: Mapping[str, Any], ssb_kg: np.ndarray) -> dict[str, Any] | None:
    """Give the fields of a stock by draw; or None if `ssb_kg` was set by hand, and so is not what the parts give."""
    fields, from_parts = evaluate_draws(Bound(onward, assembly_of(river).equations), joint, parameters)
    for part, (values, step, lasting) in (each for parts in fields["futures"].values() for each in parts.items()):
        if not (np.all(values >= 0) and np.all(step >= 0) and np.all(np.abs(lasting) <= 1)):
            raise ValueError(
                f"The Future of {part} needs values and a sigma of 0 or more, and a correlation within ±1."
            )
    return fields if np.allclose(from_parts, ssb_kg) else None


def _at_the_estimates(river: River, fields: dict[str, Any], series: pd.DataFrame, analysis: Analysis) -> Stock | None:
    life, curve, sigma = analysis.life_history, analysis.advice_curve, analysis.spawner_recruit.sigma
    if not (life and curve and curve.alpha and curve.r0 and np.isfinite(sigma)):
        return None
    stated = stated_stock(life, river.data.first_age, BevertonHolt(curve.alpha, curve.r0), sigma, analysis.curve)
    return with_errors(stated._replace(**fields), *series[["u", "ssb_kg", "ssb_kg_se"]].to_numpy().T)


def stated_stock(life: LifeHistory, first_age: int, curve: BevertonHolt, sigma: float, kind: str) -> Stock:
    """Make a stock with no past, from the curve used for advice, whose `kind` is "mean" or "median"."""
    to_mean = mean_factor(sigma) if kind == "median" else 1.0
    mean = BevertonHolt(to_mean * curve.alpha, to_mean * curve.r0)
    return Stock.of(schedules_of(life), first_age, mean, sigma, 1 / to_mean)


def with_errors(stock: Stock, u: np.ndarray, ssb_kg: np.ndarray, ssb_kg_se: np.ndarray) -> Stock:
    """Give the last year the errors of the yearly estimates, or drop it if a recent one is not known."""
    assert stock.last_year is not None
    classes = stock.nursery.shape[-1] + stock.maturity_sd.shape[-1] + 1
    u, ssb_kg, ssb_kg_se = np.array([u, ssb_kg, ssb_kg_se], float)[:, -classes:]
    if len(u) < classes or np.isnan([u, ssb_kg, ssb_kg_se]).any() or not ssb_kg.all():
        return stock._replace(last_year=None)
    log_sd = np.sqrt(np.log1p((ssb_kg_se / ssb_kg) ** 2))
    return stock._replace(last_year=stock.last_year._replace(ssb_log_sd=log_sd[None]))


def with_curves(stock: Stock, alpha: Any, r0: Any, sigma: Any, factor: Any) -> Stock:
    """Give a stock draws of the median curve, which `factor` turns into the one used for advice."""
    to_mean = mean_factor(sigma)
    curve = BevertonHolt(to_mean * alpha, to_mean * r0)
    return stock._replace(curve=curve, sigma=sigma, advice_scale=factor / to_mean)


def with_curve_draws(stock: Stock, draws: Mapping[str, np.ndarray], kind: str, is_inside: bool) -> Stock:
    """Give a stock evenly spaced draws of the curve alone. As in the advice, its limits take sigma as known."""
    rows = np.unique(np.linspace(0, len(draws["sigma"]) - 1, _CURVES).astype(int))
    factor = mean_factor(np.median(draws["sigma"]) if is_inside else stock.sigma) if kind == "mean" else 1.0
    return with_curves(stock, draws["alpha"][rows], draws["r0"][rows], draws["sigma"][rows], factor)


def next_run(stocks: Stocks, year: int) -> NextRun | None:
    """Draw the weight that the fishery will meet in the year after the data, as a projection does by default."""
    if (stock := shuffled(stocks.draws or stocks.estimate, 0)).last_year is None:
        return None
    runs = np.arange(RUNS)
    exposed_kg = np.asarray(_exposed_kg(draws_at(stock, runs), *starting_noise(stock, 0, runs)))
    return NextRun.of(year=year, exposed_kg=[exposed_kg.mean(), *np.quantile(exposed_kg, [0.025, 0.975])])


@brief
@jax.vmap
def _exposed_kg(stock: Stock, noise: jax.Array, maturity_noise: jax.Array) -> jax.Array:
    return stock.totals(stock.carried_on(noise, maturity_noise), 1.0)["catch_kg"]
