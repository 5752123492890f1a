"""The stock of a folder in format version 1, which stored the runs and the draws from which it is made."""

from functools import partial
from pathlib import Path

import h5netcdf
import jax
import numpy as np

from ..biology.curves import BevertonHolt
from ..biology.per_recruit import Schedules
from ..biology.population import LastYear, draws_at
from ..biology.year_classes import NOTHING_KNOWN, YearClasses
from ..files.errors import InputError
from ..report.schema import present
from ..runtime.compiling import brief
from .schema import Results
from .stock import Stocks, stated_stock, with_curve_draws, with_curves, with_errors
from .stored import life_history_in

_CURVE = "alpha", "r0", "sigma"
_REMEDY = "Run `alosa assess` again, or leave the posterior out with --no-posterior."
_NOT_THESE = f"from another assessment than the results beside it. {_REMEDY}"


def stocks_of_version_1(folder: Path, results: Results, with_draws: bool) -> Stocks:
    """Make the stock from results that have a recruitment curve. Every rate holds its last year's value."""
    (alpha, r0, _), fit, series = present(results.advice_curve), present(results.spawner_recruit), results.series
    kind, first_age = present(results.reference_points).curve, results.settings.life_history.first_age
    life = life_history_in(results)
    stock = stated_stock(life, first_age, BevertonHolt(alpha, r0), present(fit.sigma), kind)
    last_years = partial(last_years_of, first_age, draws_at(stock.life, np.array(0)))
    if results.runs:
        runs, u, ssb_kg, error = (
            np.array(each, float) for each in (results.runs, series.u, series.ssb_kg, series.ssb_kg_se)
        )
        if runs.shape[2:] != (stock.life.maturity.shape[-1], stock.life.m_adult.shape[-1]):
            raise InputError(f"{folder}: life_history has other ages than runs, so it was edited. Assess again.")
        last_year = last_years(runs[None, ..., 0], runs[-1:], u[-1:], ssb_kg[None])
        stock = with_errors(stock._replace(last_year=jax.device_get(last_year)), u, ssb_kg, error)

    if with_draws and results.carried and results.carried.mean_start_kg:
        names = *_CURVE, "factor", "first_spawners", "last_run", "u", "ssb_kg"
        path = folder / "carried.nc"
        drawn = [each[0] for each in _read(path, "predictions", names)]
        if not np.isclose(drawn[-1][:, -1].mean(), results.carried.mean_start_kg, rtol=1e-9):
            raise InputError(f"{path}: {_NOT_THESE}")
        draws = stock._replace(last_year=stock.last_year and jax.device_get(last_years(*drawn[4:])))
        return Stocks(stock, with_curves(draws, *drawn[:4]), is_carried=True)
    if with_draws and results.expected_yield and (stored := results.expected_yield.percentiles):
        path = folder / "posterior.nc"
        drawn = [each.ravel() for each in _read(path, "posterior", _CURVE)]
        if not np.allclose(np.percentile(drawn, stored.percent, axis=1).T, [getattr(stored, name) for name in _CURVE]):
            raise InputError(f"{path}: {_NOT_THESE}")
        return Stocks(stock, with_curve_draws(stock, dict(zip(_CURVE, drawn, strict=True)), kind, fit.is_inside))
    return Stocks(stock, None)


def _read(path: Path, group: str, names: tuple[str, ...]) -> list[np.ndarray]:
    try:
        with h5netcdf.File(path, "r") as file:
            return [file[group][name][...] for name in names]
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path}: missing, or not an assessment's draws. {_REMEDY}") from None


@partial(brief, static=(0,))
def last_years_of(first_age: int, life: Schedules, *by_draw: jax.Array) -> LastYear:
    """Make the last year from each draw's first-time spawners by year, last run, last rate and yearly biomass."""

    def one(first_spawners: jax.Array, run: jax.Array, u: jax.Array, ssb_kg: jax.Array) -> LastYear:
        ages, every_year = life.maturity.shape[1], np.ones(len(ssb_kg))
        seen = YearClasses.seen_in(
            first_spawners, life.maturity, life.sex_share, life.m_juvenile, first_age, every_year
        )
        by_class = ssb_kg, 0 * every_year, 0 * every_year, *seen[:2], 0 * every_year, NOTHING_KNOWN * every_year
        survival = jax.numpy.exp(-life.m_juvenile * np.arange(ages))
        return LastYear(run, life.z_adult(u), survival, *(each[-first_age - ages :] for each in by_class))

    return jax.vmap(one)(*by_draw)
