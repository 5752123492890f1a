"""The catch-at-age model's uncertainty, carried through the recruitment curve into the advice.

Each NUTS draw of the model gives a series of spawners and recruits, and a life history. Curves are drawn from that
series' own posterior. Nothing flows back from the curve to the series, so this is a cut posterior (Plummer 2015).
A curve inside the model needs no such step, since it is drawn with the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..advice.analysis import Analysis, sampler_of
from ..advice.by_draw import per_recruit_by_draw, points_by_draw, schedules_by_draw
from ..advice.decision_table import Priors
from ..advice.expected_yield import over_draws
from ..advice.limits import Adopted, Limits
from ..advice.schema import CarriedAdvice
from ..advice.status import chance_columns
from ..biology.curves import BevertonHolt
from ..biology.equilibrium import RATES
from ..biology.life_history import per_recruit_of
from ..biology.population import draws_at
from ..biology.recruitment import mean_factor
from ..engine.fit import fit_within
from ..engine.result import Fit
from ..inference.draws import Draws
from ..inference.sample import Sampling, draw
from ..inference.verdicts import FAIL, judge_sampling
from ..notices import Notice
from ..recruitment.beverton_holt import Pairs, fit_pairs
from ..recruitment.draws import curve_draws
from ..recruitment.posterior import posterior_grid
from ..river.outputs import as_used
from ..runtime.immutable import Immutable, as_held

POINTS = "spr0", "u_msy", "u_90_msy", "u_col", "msy", "ssb_msy", "ssb0", "k"
_CURVES = 5  # for each draw of the model
_THINNER = 2  # the model's draws cost more than the curve's, so there are this many times fewer
_PADDING = 8  # pairs, so that few lengths are compiled
_QUANTILES = {"lower_95": 0.025, "median": 0.5, "upper_95": 0.975}


@dataclass(frozen=True, eq=False, repr=False)
class Carried(Immutable):
    """Advice with the assessment's own uncertainty in it.

    Attributes:
        u_max_ey: The exploitation rate with the greatest expected yield. None if no rate gives any.
        monte_carlo_error: The standard error that it has from the number of draws.
        reference_points: The median and 95% interval of each, beside the same with the series taken as exact.
        status: By year: the chance of each zone, and the median and 95% interval of ssb_kg, u and escapement_fish.
        posterior: ArviZ's object: the model's draws, each with one median curve as `curve_alpha`, `curve_r0` and
            `curve_sigma`, and the `curve_factor` that turns it into the one used for advice.
        warnings: What a reader of this result must know.
    """

    u_max_ey: float | None
    monte_carlo_error: float
    reference_points: pd.DataFrame
    status: pd.DataFrame
    posterior: Any
    warnings: tuple[Notice, ...]
    _yield_kg: np.ndarray

    def to_frame(self) -> pd.DataFrame:
        """Give the table `reference_points`."""
        return self.reference_points

    def __repr__(self) -> str:
        rate = "undefined" if self.u_max_ey is None else f"{self.u_max_ey:.3f}"
        table = self.reference_points.to_string(index_names=False, float_format="{:.4g}".format)
        return "\n".join([f"Carried uncertainty: u_max_ey {rate}", table, *(f"Warning: {w}" for w in self.warnings)])


def draws_in(carried: Carried) -> Draws:
    return as_held(carried, "posterior")


def sound_draws(carried: Carried | None) -> Mapping[str, np.ndarray] | None:
    """Give the carried draws, unless their chains failed their check."""
    return draws_in(carried).flat if carried and judge_sampling(sampler_of(draws_in(carried)))[0] != FAIL else None


def stored_carried(carried: Carried, mean_start_kg: float | None) -> CarriedAdvice:
    return CarriedAdvice.of(
        u_max_ey=carried.u_max_ey,
        monte_carlo_error=carried.monte_carlo_error,
        reference_points=carried.reference_points.reset_index().to_dict("list"),
        status=carried.status.reset_index().to_dict("list"),
        curves={"u": RATES, "expected_yield_kg": carried._yield_kg},
        sampler=sampler_of(draws_in(carried)),
        mean_start_kg=mean_start_kg,
    )


def sample_model(fitted: Fit, priors: Priors | None, sampling: Sampling) -> Draws:
    """Sample the catch-at-age model. A curve inside it has no proper posterior without the bounds of `priors`."""
    if priors is not None:
        region, parameters = priors.region, dict(fitted.model.parameters)
        r0_max = region.size_max * (region.alpha_max if region.size == "k" else 1)
        for name, most in (("alpha", region.alpha_max), ("r0", r0_max)):
            if not (each := parameters[name]).fixed:
                parameters[name] = replace(each, start=np.minimum(each.start, most / 2), upper=most)
        fitted = fit_within(replace(fitted.model, parameters=parameters), fitted.data)
    return draw(fitted, sampling._replace(draws=max(10, sampling.draws // _THINNER)), target_accept=0.95)


def carry(
    posterior: Draws,
    fitted: Fit,
    series: pd.DataFrame,
    recruitment: Analysis,
    priors: Priors,
    seed: int,
    adopted: Adopted,
) -> Carried:
    """Work out the advice from the model's draws, leaving out the years for which `series` has NaN."""
    draws, life_history, plug_in = as_used(posterior.flat), recruitment.life_history, recruitment.curve_draws
    assert life_history is not None and plug_in is not None
    per_recruit = per_recruit_by_draw(schedules_by_draw(life_history, draws, count := len(draws["ssb_kg"])))
    curves = (
        _inside_curves(draws, recruitment)
        if recruitment.inside
        else _curves_of_series(draws, recruitment, priors, per_recruit, np.random.default_rng(seed))
    )
    advised = BevertonHolt(*(np.ravel(curves.factor * each) for each in curves[:2]))
    per_recruit = draws_at(per_recruit, np.arange(count).repeat(curves.alpha.shape[1]))
    drawn, (expected, error) = points_by_draw(per_recruit, advised), over_draws(per_recruit, advised)
    plugged = points_by_draw(per_recruit_of(life_history), BevertonHolt(plug_in.alpha, plug_in.r0))
    points = [_quantiles(drawn, ""), _quantiles(plugged, "plug_in_")]

    # Each draw's biomass, escapement and rate meet its own limits.
    u = np.broadcast_to(draws.get("u", fitted.estimates["u"]), draws["ssb_kg"].shape)
    ssb_kg, fish, rates = (each.T[..., None] for each in (draws["ssb_kg"], draws["escapement_fish"], u))
    limits = adopted.over(Limits(*(each.reshape(count, -1) for each in Limits.of_draws(drawn))), ssb_kg / fish)
    chances = limits.chances(lambda kg: np.mean(ssb_kg <= kg, (1, 2)), lambda rate: np.mean(rates <= rate, (1, 2)))
    status = pd.DataFrame(chance_columns(chances), index=series.index)
    for name, zones in {"ssb_kg": [*status.columns[:3]], "u": [*status.columns[3:6]], "escapement_fish": []}.items():
        values = u if name == "u" else draws[name]
        bands = {f"{name}_{label}": np.quantile(values, share, axis=0) for label, share in _QUANTILES.items()}
        status = status.assign(**bands)
        status.loc[series[name].isna(), [*zones, *bands]] = np.nan

    return Carried(
        expected.u_max_ey,
        error,
        pd.concat(points, axis=1).rename_axis("name"),
        status,
        posterior.with_variables({f"curve_{name}": each[:, -1] for name, each in curves._asdict().items()}),
        tuple(each.after("In sampling the catch-at-age model: ") for each in posterior.warnings),
        expected.yield_kg,
    )


class _Curves(NamedTuple):
    """Median curves, by draw of the model and then of the curve. `factor` turns them into those used for advice."""

    alpha: np.ndarray
    r0: np.ndarray
    sigma: np.ndarray
    factor: np.ndarray


def _curves_of_series(
    draws: Mapping[str, np.ndarray], recruitment: Analysis, priors: Priors, per_recruit: Any, rng: np.random.Generator
) -> _Curves:
    assert recruitment.life_history is not None
    recruits = draws.get("recruits_held", draws["recruits"])
    used = recruitment.pairs.seen[: recruits.shape[1]]
    length = used.sum() + -used.sum() % _PADDING
    pairs = Pairs.of(draws["ssb_kg"][:, : len(used)][:, used], recruits[:, used], length)
    # What other rivers say is of alpha and r0 times spr0, so it moves with each draw's life history.
    prior = priors.for_advice.scaled(per_recruit_of(recruitment.life_history).spr0 / per_recruit.spr0)
    alpha, r0 = curve_draws(pairs, prior, posterior_grid(recruitment.pairs, priors.for_advice), _CURVES, rng)
    misses = pairs.misses(BevertonHolt(alpha[:, -1:], r0[:, -1:]))
    sigma = np.sqrt(np.sum(misses**2, axis=1, where=pairs.seen) / rng.chisquare(used.sum(), len(alpha)))
    factor = mean_factor(fit_pairs(pairs).sigma) if recruitment.curve == "mean" else np.ones(len(alpha))
    return _Curves(alpha, r0, sigma[:, None], factor[:, None])


def _inside_curves(draws: Mapping[str, np.ndarray], recruitment: Analysis) -> _Curves:
    """Give the curves that the model drew itself. What it held fixed is the same in them all."""
    fit, shape = recruitment.spawner_recruit, len(draws["ssb_kg"])
    stated = {"alpha": fit.alpha, "r0": fit.r0, "recruitment_sigma": fit.sigma}
    alpha, r0, sigma = (np.broadcast_to(draws.get(name, value), shape)[:, None] for name, value in stated.items())
    return _Curves(alpha, r0, sigma, mean_factor(sigma * (recruitment.curve == "mean")))


def _quantiles(points: Mapping[str, np.ndarray], prefix: str) -> pd.DataFrame:
    rows = [np.quantile(points[name], list(_QUANTILES.values())) for name in POINTS]
    return pd.DataFrame(rows, index=POINTS, columns=[prefix + label for label in _QUANTILES])
