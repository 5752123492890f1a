"""Where the river goes on from: draws of its last year for the projections, and the size of the next run."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from ..advice.analysis import Analysis
from ..biology.last_year import LastYear
from ..biology.population import Curve, Stock
from ..engine.result import Fit, solution_of
from ..river.api import River, assembly_of, changes_of
from ..river.fitted import evaluate, evaluate_draws
from ..river.outputs import as_used
from ..runtime.compiling import brief
from .carrying import Carried, draws_in
from .stored_draws import Starts

_DRAWS = 1000


class Outlook(NamedTuple):
    """`exposed_kg` is what a rate of 1 would catch: its median and the ends of its 95% interval."""

    year: int
    exposed_kg: np.ndarray


def starts_of(river: River, fit: Fit, carried: Carried) -> Starts | None:
    """Evenly spaced draws. None for a model whose life cycle is not the built-in one."""
    if any(change.in_dynamics for change in changes_of(river)):
        return None
    draws, solution = draws_in(carried).flat, solution_of(fit)
    rows = np.unique(np.linspace(0, len(draws["ssb_kg"]) - 1, _DRAWS).astype(int))
    draws, estimates = {name: values[rows] for name, values in draws.items()}, solution.parameters()
    drawn = {
        name: np.broadcast_to(draws.get(name, each), (len(rows), *np.shape(each))) for name, each in estimates.items()
    }
    runs = evaluate_draws(assembly_of(river).cells, solution.objective.joint, drawn)
    u = np.broadcast_to(as_used(draws).get("u", fit.estimates["u"]), draws["ssb_kg"].shape)[:, -1]
    curves = (draws[f"curve_{name}"] for name in Starts._fields[:4])
    return Starts(*curves, runs[..., 0], runs[:, -1], u, draws["ssb_kg"])  # type: ignore[call-arg]


def last_years(stock: Stock, starts: Starts) -> LastYear:
    """With a first axis of draws. Each is taken as exact, since they differ by the assessment's error already."""
    recent = starts.ssb_kg[:, -len(stock.waiting) - 2 :]
    return LastYear.of(stock, starts.first_spawners, starts.last_run, starts.u, recent, 0.0)


def outlook(river: River, fit: Fit, series: Any, analysis: Analysis, starts: Starts | None) -> Outlook | None:
    """None without a recruitment curve, or without estimates for the years that spawned the next run."""
    life, curve, sigma = analysis.life_history, analysis.advice_curve, analysis.spawner_recruit.sigma
    if not (life and curve and curve.alpha and curve.r0 and np.isfinite(sigma)):
        return None
    stock = Stock.of(life, river.data.first_age)
    recent = series[["u", "ssb_kg", "ssb_kg_se"]].to_numpy()[-(classes := len(stock.waiting) + 2) :]
    if len(recent) < classes or np.isnan(recent).any() or any(change.in_dynamics for change in changes_of(river)):
        return None
    if starts:
        last, curves = last_years(stock, starts), Curve(*starts.mean_curve())
    else:
        solution, scale = solution_of(fit), np.exp(sigma**2 / 2 * (analysis.curve == "median"))
        runs = evaluate(assembly_of(river).cells, solution.objective.joint, solution.parameters())
        one = LastYear.of(stock, runs[..., 0], runs[-1], recent[-1, 0], *recent.T[1:])
        pair = one, Curve(scale * curve.alpha, scale * curve.r0, sigma)
        last, curves = jax.tree.map(lambda part: np.broadcast_to(part, (_DRAWS, *np.shape(part))), pair)
    noise = np.random.default_rng(0).normal(size=(len(curves.alpha), classes + 1))
    return Outlook(int(river.years[-1]) + 1, np.quantile(_exposed(stock, last, curves, noise), [0.5, 0.025, 0.975]))


@brief
@partial(jax.vmap, in_axes=(None, 0, 0, 0))
def _exposed(stock: Stock, last: LastYear, curve: Curve, noise: jax.Array) -> jax.Array:
    return stock.totals(last.state(stock, curve, noise).run, 1.0)["catch_kg"]
