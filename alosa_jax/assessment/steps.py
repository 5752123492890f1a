"""The steps of an assessment: the river's fit, then recruitment, reference points, status and checks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..advice.advising import Advising
from ..advice.analysis import Analysis
from ..advice.curve_fitting import fit_curves
from ..advice.from_curve import advise, priors_for
from ..advice.posterior_yield import Sampling
from ..advice.status import biomass_zone, chance_columns, exploitation_zone, zone_probabilities
from ..diagnostics.options import NO_CHECKS, Checks
from ..diagnostics.suite import Outcomes, check_river
from ..engine.fit import fit
from ..engine.result import Fit, solution_of
from ..engine.uncertainty import Status
from ..inference.checks import SPREAD, best_of_jitters
from ..inference.profile import Profile, profile
from ..river import warnings as warn
from ..river.api import River, has_inside_curve, input_of
from ..river.estimates import Estimates
from ..river.inputs.settings import AdviceSettings
from ..river.outputs import as_used, elements_of
from ..runtime.notices import surviving
from .carrying import Carried, carry, flat_draws, sample_model


@dataclass(frozen=True, eq=False)
class Findings:
    """All that an assessment worked out. The fields that `Assessment` has too are described there."""

    river: River
    fit: Fit
    converged: bool
    series: pd.DataFrame
    m_adult_profiles: Mapping[str, Profile]
    analysis: Analysis | None
    status: pd.DataFrame | None
    seed: int
    warnings: tuple[str, ...]
    carried: Carried | None
    checked: Outcomes

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([self.series, self.status], axis=1)


def run(
    river: River, advice: AdviceSettings, sampling: Sampling | None, checks: Checks = NO_CHECKS, carrying: bool = False
) -> Findings:
    """Without `sampling` there is no posterior, and so no chances of the zones."""
    fitted, read, jitter = fit(river), input_of(river), None
    if "jitter" in checks.names:  # whose starts are nearly all logarithms and logits
        fitted, jitter = best_of_jitters(fitted, checks.jitters, checks.seed, SPREAD)
    by_year, converged, warnings = Estimates.of(river, fitted)
    series, life = pd.DataFrame(by_year, pd.Index(river.years, name="year")), read.settings.life_history
    m_profiles = _profiles_of_m(fitted) if converged else {}
    warnings = [*warn.of_mortality(m_profiles), *warnings]

    analysis, status, priors = None, None, None
    if not converged:
        warnings.insert(0, "The fit did not converge, so no advice is given.")
    elif "maturity" not in fitted.estimates and life.maturity is None:
        warnings.append(
            "No year class is seen through its last age of maturity, so there are no recruits and no reference "
            "points. Add years, or give life_history.maturity for the per-recruit points."
        )
    else:
        ssb, recruits = series[["ssb_kg", "recruits"]].where(lambda values: values > 0).to_numpy().T
        (curves,) = fit_curves([(ssb, recruits)], advice.curve)
        advising = Advising.of(life, advice, as_used(fitted.estimates))
        analysis = advise(curves, advising, sampling, fitted, has_inside_curve(river))
        priors, status = priors_for(curves, advising), _status(series, analysis, read.u_is_assumed)
        warnings += analysis.warnings

    seed, draws, carried = sampling.seed if sampling else checks.seed, None, None
    if converged and (carrying or "residuals" in checks.names) and read.settings.model.method != "vpa":
        with surviving("Sampling the catch-at-age model", warnings):
            bounds = priors if has_inside_curve(river) else None
            posterior = sample_model(fitted, bounds, sampling or Sampling(400, 1, seed, False))
            draws = flat_draws(posterior)
            if carrying and analysis and analysis.sampled and priors:
                carried = carry(posterior, fitted, series, analysis, priors, seed)
                warnings += carried.warnings
    if converged and carrying and not carried:
        warnings.append("No uncertainty was carried: that needs a sampled catch-at-age model and a recruitment curve.")

    checked = Outcomes(checks.names)
    if converged and checks.names:
        checked = check_river(river, fitted, series, draws, checks, warnings)
        warnings += [f"The check {name} was not run. {reason}" for name, reason in checked.refused.items()]
    parts = m_profiles, analysis, status, seed, tuple(warnings), carried, replace(checked, jitter=jitter)
    return Findings(river, fitted, converged, series, *parts)


def _profiles_of_m(fitted: Fit) -> dict[str, Profile]:
    """Of each estimated element of the M that the advice uses."""
    status = dict(zip(solution_of(fitted).names.labels, solution_of(fitted).flat.status, strict=True))
    free = [label for label, each in elements_of("m_adult", status).items() if each != Status.FIXED]
    derived = free and free[0].partition("[")[0] not in fitted.model.parameters
    return {label: profile(fitted, label, bounds=(0, np.inf) if derived else None) for label in free}


def _status(series: pd.DataFrame, recruitment: Analysis, u_assumed: np.ndarray) -> pd.DataFrame:
    points, life_history, draws = recruitment.reference_points, recruitment.life_history, recruitment.sampled
    assert points is not None and life_history is not None
    status, series = pd.DataFrame(index=series.index), series.assign(u=series["u"].mask(u_assumed))
    status["biomass"] = [biomass_zone(ssb_kg, points) for ssb_kg in series["ssb_kg"]]
    status["exploitation"] = [exploitation_zone(u, points) for u in series["u"]]
    # With no estimate of the limits, the chances would only reflect the priors' bounds.
    if draws is not None and points.ssb_msy is not None:
        estimates = (series[name].to_numpy() for name in ("ssb_kg", "ssb_kg_se", "u", "u_se"))
        status = status.assign(**chance_columns(zone_probabilities(life_history, draws.alpha, draws.r0, *estimates)))
    return status
