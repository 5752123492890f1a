"""An assessment in the life-cycle form: one run of NUTS, from whose draws everything else follows."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..advice.advising import Advising
from ..advice.analysis import Analysis, Profiles, sampler_of
from ..advice.from_draws import Posterior
from ..advice.limits import Adopted
from ..advice.posterior_analysis import analyse
from ..advice.posterior_schema import CarriedAdvice, PriorAndPosterior
from ..advice.status import chance_columns, zones_by_year
from ..biology.equilibrium import RATES
from ..biology.life_history import by_sex
from ..biology.run import at_every_age
from ..diagnostics import predictive
from ..diagnostics.options import Checks
from ..diagnostics.schema import Deaths, Outcomes
from ..diagnostics.suite import check_posterior
from ..diagnostics.text import UNEXPLAINED
from ..engine.names import Names
from ..engine.uncertainty import Status
from ..inference.profile import Profile, profile
from ..inference.sample import Sampling
from ..inference.verdicts import FAIL, judge_sampling
from ..notices import Notice, surviving
from ..recruitment.beverton_holt import Pairs
from ..report.schema import present
from ..report.words import Z_95
from ..river import warnings as warn
from ..river.api import River, assembly_of, has_own_likelihood, input_of
from ..river.fitted import evaluate_draws, fitted, fitted_series, pooled
from ..river.inputs.settings import AdviceSettings
from ..river.posterior import Sampled
from ..runtime.parallel import ThreadPool
from .carried import Carried
from .declared import what_is_held
from .findings import Estimated, Findings, LazyFit
from .reweighting import priors_and_posteriors
from .stock import next_run, stocks_of_posterior

_QUANTILES = {"median": 0.5, "lower_95": 0.025, "upper_95": 0.975}
_SERIES = "u", "ssb_kg", "run_kg", "escapement_fish", "recruits"
_HARDLY_NARROWED = 0.75  # a posterior's width on the log scale, as a share of its prior's
_WIDEST_SCALE = 10.0  # the ratio of the ends of the last run's 95% interval, past which no catch is advised


def from_posterior(
    river: River,
    sampled: Sampled,
    advice: AdviceSettings,
    sampling: Sampling,
    checks: Checks,
    while_checking: Callable[[Findings], None] | None = None,
) -> Findings:
    """Assess a river from its draws. The slow `checks` change nothing in the headline, so they run beside the rest.

    `while_checking` is given all the rest, so that it can use the wait for them.
    """
    fit, notes = LazyFit(river), list[Notice]()
    converged = judge_sampling(sampler_of(sampled.draws))[0] != FAIL
    with ThreadPool(1) as pool:
        checking = converged and pool.submit(check_posterior, river, sampled, fit, checks, notes, sampling.progress)
        findings = _unchecked(river, fit, sampled, advice, sampling.seed, converged)
        if while_checking and checks.names:
            while_checking(findings)
        checked = checking.result() if checking else Outcomes.of(asked=checks.names)
    return replace(findings, checked=checked, warnings=(*findings.warnings, *notes))


def _unchecked(
    river: River, fit: LazyFit, sampled: Sampled, advice: AdviceSettings, seed: int, converged: bool
) -> Findings:
    read = input_of(river)
    estimated, series = _estimated(river, sampled, seed), _series(river, sampled.used)
    posterior = posterior_of(river, sampled, advice)
    pairs = Pairs.of(series["ssb_kg"], series.get("recruits_held", series["recruits"]))
    analysis = analyse(posterior, sampled.draws, read.life_history, pairs)
    analysis = replace(analysis, profiles=Profiles(on_request=partial(_curve_profiles, fit)))
    warnings = [
        *sampled.draws.warnings,
        *read.warnings,
        *predictive.of_wild_values(river, estimated.series),
        *warn.of_posterior(read, estimated.values, sampled.laws[0]),
        *analysis.warnings,
        *what_is_held(read, estimated.values),
    ]

    priors, stocks, ahead = list[PriorAndPosterior](), None, None
    with surviving("Reweighting the priors", warnings):
        priors = list(priors_and_posteriors(river, sampled, posterior, warnings))
    with surviving("Running the model on", warnings):
        stocks = stocks_of_posterior(river, sampled, posterior, analysis, series)
        ahead = stocks and next_run(stocks, river.years[-1] + 1)

    stored = _stored(river, posterior, analysis, priors, estimated.checks["deaths"], converged)
    stored = stored.replaced(mean_start_kg=stocks and stocks.mean_start_kg)
    curve = {"alpha": posterior.draws["alpha"], "r0": posterior.draws["r0"], "factor": posterior.factor}
    curve["sigma"] = posterior.draws["recruitment_sigma"]
    draws = sampled.draws.with_variables(posterior.points | {f"curve_{name}": each for name, each in curve.items()})
    chances = stored.status.to_frame().set_index("year").filter(regex="^p_")
    status = zones_by_year(series, analysis.reference_points, Adopted.of(advice.model_dump())).join(chances)
    parts = converged, series, analysis, status, seed, tuple(warnings), Outcomes.of(asked=()), stocks, ahead
    carried = Carried(draws, sampled.draws.warnings, stored)
    return Findings(river, fit, estimated, *parts, carried=carried, devices=sampled.devices)


def posterior_of(river: River, sampled: Sampled, advice: AdviceSettings) -> Posterior:
    """Give the draws as the advice takes them."""
    stated, medians = input_of(river).life_history, {name: np.median(x, axis=0) for name, x in sampled.used.items()}
    stated_m = at_every_age(by_sex(stated.arguments()["m_adult"], "m_adult"), len(river.data.ages))
    return Posterior(sampled.used, Advising.of(stated, advice, medians).life_history, advice, stated_m)


def reasons_to_withhold(posterior: Posterior, deaths: Deaths | None, converged: bool) -> list[str]:
    """Name each reason why the posterior cannot bear an advised rate."""
    reasons = {
        "chains": not converged,
        "scale": converged and _scale_ratio(posterior) > _WIDEST_SCALE,
        "deaths": converged and deaths is not None and deaths.score > 0 and deaths.p <= UNEXPLAINED,
    }
    return [name for name, applies in reasons.items() if applies]


def _scale_ratio(posterior: Posterior) -> float:
    return np.divide(*np.quantile(posterior.draws["run_kg"][:, -1], [0.975, 0.025]))


def _curve_profiles(fit: LazyFit) -> dict[str, Profile]:
    return {name: profile(fit(), name) for name in ("alpha", "r0")}


def _estimated(river: River, sampled: Sampled, seed: int) -> Estimated:
    draws, years = sampled.quantities, len(river.years)
    names = Names({name: each.shape[1:] for name, each in draws.items()}, sampled.draws.dims, sampled.draws.coords)
    flat = np.hstack([each.reshape(len(each), -1) for each in draws.values()])
    (median, lower, upper), varies = np.quantile(flat, list(_QUANTILES.values()), axis=0), np.ptp(flat, axis=0) > 0
    table = pd.DataFrame(
        {
            "estimate": median,
            "std_error": varies * flat.std(axis=0),
            "status": np.where(varies, Status.ESTIMATED, Status.FIXED),
        }
        | {"lower_95": lower, "upper_95": upper},
        index=pd.Index(names.labels, name="name"),
    )
    by_draw = [fitted_series(each, years) for each in sampled.laws]
    samples = [
        fitted(each["composition"]) for each in sampled.laws if "composition" in each and each["composition"].law
    ]
    values, runs = names.unflatten(median), None
    if not has_own_likelihood(river):  # the mean shares of the cells, in a run of the median weight
        runs = evaluate_draws(assembly_of(river).cells, sampled.joint, sampled.parameters(sampled.predictive_rows))
        runs = np.mean(runs / draws["run_kg"][sampled.predictive_rows, :, None, None, None], axis=0)
        runs *= values["run_kg"][:, None, None, None]
    return Estimated(
        values,
        table,
        {"objective": None, "max_gradient": None, "components": {}},
        partial(_ranges, draws),
        {name: pooled([each[name] for each in by_draw]) for name in by_draw[0]},
        pooled(samples) if samples and input_of(river).has_ages else None,
        runs,
        {
            "patterns": predictive.patterns(river, sampled),
            "composition_residuals": predictive.of_samples(river, sampled, seed),
            "deaths": predictive.deaths(river, sampled) if input_of(river).has_ages else None,
        },
    )


def _ranges(draws: Mapping[str, np.ndarray], name: str, is_positive: bool = False) -> np.ndarray:
    return np.moveaxis(np.quantile(draws[name], list(_QUANTILES.values()), axis=0), 0, -1)


def _by_year(river: River, values: np.ndarray) -> np.ndarray:
    """Give a value for each year, with NaN for the year classes that have not been seen whole."""
    return np.pad(values, (0, len(river.years) - len(values)), constant_values=np.nan)


def _series(river: River, draws: Mapping[str, np.ndarray]) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    for name in (*_SERIES, *draws.keys() & {"recruits_held"}):
        values = draws.get(name, np.zeros((1, 0)))
        columns |= {name: _by_year(river, np.median(values, axis=0)), f"{name}_se": _by_year(river, values.std(axis=0))}
    return pd.DataFrame(columns, pd.Index(river.years, name="year"))


def _stored(
    river: River,
    posterior: Posterior,
    analysis: Analysis,
    priors: list[PriorAndPosterior],
    deaths: Deaths | None,
    converged: bool,
) -> CarriedAdvice:
    """Give the advice, without any rate if the posterior cannot bear one."""
    draws, sampled, points = posterior.draws, present(analysis.sampled), present(analysis.reference_points)
    ruling = posterior.ruling()
    if withheld := reasons_to_withhold(posterior, deaths, converged):
        ruling = ruling.without_rates()
        priors = [
            each.replaced(lower=each.lower.without_rates(), higher=each.higher.without_rates()) for each in priors
        ]
    bands = {
        f"{name}_{label}": _by_year(river, values)
        for name in _SERIES
        if name in draws and name != "run_kg"
        for label, values in zip(_QUANTILES, _ranges(draws, name).T, strict=True)
    }
    chances = chance_columns({zone: each.mean(axis=1) for zone, each in posterior.in_zones.items()})
    names = [name for name in points if name in posterior.points and points[name] is not None]
    lower, upper = np.quantile([posterior.points[name] for name in names], [0.025, 0.975], axis=1)
    z, limit, read = posterior.z, posterior.z_limit, input_of(river)
    mortality = {"z": _ranges({"z": z}, "z"), "limit": np.median(limit), "p_above": np.mean(z > limit)}
    is_closed, years = read.catch[-1] == 0, river.years.tolist()
    year = posterior.advice.reference_year or (years[0] if is_closed else None)
    then = draws["run_kg"][:, years.index(year)] if year in years[:-1] else None
    widths = {each.name: np.log(each.posterior[2] / each.posterior[1]) / (2 * Z_95 * each.log_sd) for each in priors}
    return CarriedAdvice.of(
        u_max_ey=sampled.expected.u_max_ey,
        monte_carlo_error=sampled.monte_carlo_error,
        reference_points={"name": names, "lower_95": lower, "median": list(map(points.get, names)), "upper_95": upper},
        status={"year": river.years, **chances, **bands},
        curves={"u": RATES, "expected_yield_kg": sampled.expected.yield_kg},
        sampler=sampler_of(sampled.posterior),
        mean_start_kg=None,
        ruling=ruling,
        withheld=withheld,
        scale_ratio=_scale_ratio(posterior),
        total_mortality=None if is_closed and not read.has_ages else mortality,  # which would only be M's prior
        priors=priors,
        reference_year=None if then is None else year,
        p_above_reference_year=None if then is None else np.mean(draws["run_kg"][:, -1] > then),
        only_the_priors=[name for name, width in widths.items() if width > _HARDLY_NARROWED and not read.has_ages],
    )
