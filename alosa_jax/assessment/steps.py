"""The steps of an assessment: the river's fit, then recruitment, reference points, status and checks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..advice.advising import Advising
from ..advice.analysis import Analysis
from ..advice.curve_fitting import fit_curves
from ..advice.from_curve import advise, priors_for
from ..advice.posterior_yield import Sampling
from ..advice.status import biomass_zone, chance_columns, exploitation_zone, zone_probabilities
from ..diagnostics.options import NO_CHECKS, Checks
from ..diagnostics.suite import best_of_jitters, run_checks
from ..engine.fit import fit
from ..engine.result import Fit
from ..inference.profile import Profile, profile
from ..river import warnings as warn
from ..river.api import River
from ..river.estimates import Estimates
from ..river.inputs.settings import AdviceSettings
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
    checked: Mapping[str, Any]

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([self.series, self.status], axis=1)


def run(
    river: River, advice: AdviceSettings, sampling: Sampling | None, checks: Checks = NO_CHECKS, carrying: bool = False
) -> Findings:
    """Without `sampling` there is no posterior, and so no chances of the zones."""
    fitted, life = fit(river.model, river.data), river._input.settings.life_history
    checked: dict[str, Any] = {"asked": checks.names}
    if "jitter" in checks.names:
        fitted, checked["jitter"] = best_of_jitters(fitted, checks.jitters, checks.seed)
    by_year, converged, warnings = Estimates.of(river, fitted)
    series = pd.DataFrame(by_year, pd.Index(river.years, name="year"))
    m_profiles, recruitment, status, priors = {}, None, None, None
    if life.m_adult.estimate and converged:
        m_profiles = {name: profile(fitted, name) for name in fitted.to_frame().index if name.startswith("m_adult")}
        warnings = [*warn.of_mortality(m_profiles), *warnings]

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
        advising = Advising.of(life, advice, fitted.estimates)
        recruitment, priors = advise(curves, advising, sampling, fitted), priors_for(curves, advising)
        status = _status(series, recruitment, river._input.u_is_assumed)
        warnings += recruitment.warnings

    seed, draws, carried = sampling.seed if sampling else checks.seed, None, None
    if converged and (carrying or "residuals" in checks.names) and river._input.settings.model.method != "vpa":
        with surviving("Sampling the catch-at-age model", warnings):
            posterior = sample_model(fitted, priors, sampling or Sampling(400, 1, seed, False))
            draws = flat_draws(posterior)
            if carrying and recruitment and recruitment.sampled and priors:
                carried = carry(posterior, fitted, series, recruitment, priors, seed)
                warnings += carried.warnings
    if converged and carrying and not carried:
        warnings.append("No uncertainty was carried: that needs a sampled catch-at-age model and a recruitment curve.")
    if converged and checks.names:
        with surviving("The diagnostics", warnings):
            for found in run_checks(river, fitted, series, draws, checks):
                checked |= found
    parts = m_profiles, recruitment, status, seed, tuple(warnings), carried, checked
    return Findings(river, fitted, converged, series, *parts)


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
