"""The assessed stock, from which next year's catch, the projections and the strategies all go on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from ..advice.analysis import Analysis
from ..advice.by_draw import schedules_by_draw
from ..biology.curves import BevertonHolt
from ..biology.life_history import LifeHistory, schedules_of
from ..biology.population import Stock, as_one_draw, draws_at
from ..biology.recruitment import mean_factor
from ..engine.result import Fit, solution_of
from ..river.api import River, assembly_of
from ..river.equations import Bound
from ..river.fitted import evaluate_draws
from ..river.onward import onward
from ..river.outputs import as_used
from ..runtime.compiling import brief
from .schema import NextRun

_DRAWS = 1000  # of the whole model
_CURVES = 4096  # draws of the curve alone


class Stocks(NamedTuple):
    """A stock at the estimates, and by draw: of the whole model if that was carried, or else of the curve alone."""

    estimate: Stock
    draws: Stock | None
    is_carried: bool = False

    @property
    def mean_start_kg(self) -> float | None:
        """Give the mean of the last spawner biomass over the carried draws."""
        last_year = self.draws.last_year if self.is_carried and self.draws else None
        return last_year and float(last_year.ssb_kg[:, -1].mean())


def stocks_of(
    river: River, fit: Fit, series: pd.DataFrame, analysis: Analysis, carried: Mapping[str, np.ndarray] | None
) -> Stocks | None:
    """Run the fitted model to its end, at the estimates and for some `carried` draws. It needs a recruitment curve."""
    life, curve, sigma = analysis.life_history, analysis.advice_curve, analysis.spawner_recruit.sigma
    if not (life and curve and curve.alpha and curve.r0 and np.isfinite(sigma)):
        return None
    solution, model = solution_of(fit), Bound(onward, assembly_of(river).equations)
    estimates = as_one_draw(dict(solution.parameters()))
    fields, ssb_kg = evaluate_draws(model, solution.objective.joint, estimates)
    if not np.allclose(ssb_kg[0], fit.estimates["ssb_kg"]):  # the quantities were set by hand, and not by its parts
        return None
    for part, (values, step, lasting) in (each for parts in fields["futures"].values() for each in parts.items()):
        if not (np.all(values >= 0) and step >= 0 and abs(lasting) <= 1):
            raise ValueError(
                f"The Future of {part} needs values and a sigma of 0 or more, and a correlation within ±1."
            )
    stated = stated_stock(life, river.data.first_age, BevertonHolt(curve.alpha, curve.r0), sigma, analysis.curve)
    estimate = with_errors(stated._replace(**fields), *series[["u", "ssb_kg", "ssb_kg_se"]].to_numpy().T)
    if carried is None:
        drawn = analysis.sampled and analysis.sampled.posterior.flat
        return Stocks(estimate, with_curve_draws(estimate, drawn, analysis.curve, analysis.inside) if drawn else None)

    rows = np.unique(np.linspace(0, len(carried["ssb_kg"]) - 1, _DRAWS).astype(int))
    draws = {name: values[rows] for name, values in carried.items()}
    parameters = {name: draws.get(name, draws_at(each, rows)) for name, each in estimates.items()}
    schedules = schedules_by_draw(life, as_used(draws), len(rows))
    fields = {"median_maturity": schedules.maturity} | evaluate_draws(model, solution.objective.joint, parameters)[0]
    stock = estimate._replace(life=schedules, **fields | ({} if estimate.last_year else {"last_year": None}))
    curves = (draws[f"curve_{name}"] for name in ("alpha", "r0", "sigma", "factor"))
    return Stocks(estimate, with_curves(stock, *curves), is_carried=True)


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
    """Draw the weight that the fishery will meet in the year after the data."""
    stock = stocks.draws if stocks.is_carried and stocks.draws else stocks.estimate
    if stock.last_year is None:
        return None
    count, rng = len(stock.sigma) if stocks.is_carried else _DRAWS, np.random.default_rng(0)
    noise = (rng.normal(size=(count, n)) for n in (stock.last_year.ssb_kg.shape[1] + 1, stock.maturity_sd.shape[1]))
    exposed_kg = _exposed_kg(draws_at(stock, np.arange(count)), *noise)
    return NextRun.of(year=year, exposed_kg=np.quantile(exposed_kg, [0.5, 0.025, 0.975]))


@brief
@jax.vmap
def _exposed_kg(stock: Stock, noise: jax.Array, maturity_noise: jax.Array) -> jax.Array:
    return stock.totals(stock.carried_on(noise, maturity_noise), 1.0)["catch_kg"]
