"""The whole assessment: the catch-at-age fit, then recruitment, reference points and status."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..advice.posterior_yield import Sampling
from ..advice.reference_points import ReferencePoints
from ..advice.status import biomass_zone, exploitation_zone, zone_probabilities
from ..biology.life_history import LifeHistory
from ..engine.fit import Fit, fit
from ..engine.notices import listing
from ..engine.profile import Profile, profile
from ..engine.uncertainty import Status
from ..files.output import plain
from ..files.settings import AdviceSettings
from ..report.text import assessment_lines, m_is_determined, vague_year_classes
from .recruitment import Recruitment, analyse, limits
from .results import describe, save
from .river import River


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """The result of `assess`.

    Attributes:
        fit: The catch-at-age fit.
        converged: Whether advice can rest on it. If not, `recruitment` and `status` are None.
        series: By year: u, ssb_kg, run_kg, escapement_fish and recruits, each with its standard error.
        m_adult_profile: None where M is fixed.
        recruitment: The spawner-recruit analysis, or None if no year class is seen whole.
        status: By year: the two zones, and the chance of each.
    """

    river: River
    fit: Fit
    converged: bool
    series: pd.DataFrame
    m_adult_profile: Profile | None
    recruitment: Recruitment | None
    status: pd.DataFrame | None
    seed: int
    warnings: tuple[str, ...]

    @property
    def reference_points(self) -> ReferencePoints | None:
        return self.recruitment.reference_points if self.recruitment else None

    @property
    def posterior(self) -> Any:
        return self.recruitment.posterior if self.recruitment else None

    def to_frame(self) -> pd.DataFrame:
        """`series` and `status`, side by side."""
        return pd.concat([self.series, self.status], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """What `results.json` holds."""
        return describe(self)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `report.html`, `results.json`, `posterior.nc` and `tables/`, replacing only earlier results."""
        save(self, Path(directory))

    def __repr__(self) -> str:
        return "\n".join([*assessment_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def run(river: River, advice: AdviceSettings, sampling: Sampling) -> Assessment:
    fitted = fit(river.model, river.data)
    series, converged = _series(river, fitted), _can_advise(river, fitted)
    warnings = [*fitted.warnings, *_data_warnings(river, series)]
    m_profile = recruitment = status = None
    life = river._input.settings.life_history
    if life.m_adult.estimate and converged:
        m_profile = profile(fitted, "m_adult")
        warnings = [*_m_warnings(m_profile), *warnings]

    if not converged:
        warnings.insert(0, "The catch-at-age fit did not converge, so no advice is given.")
    elif "maturity" not in fitted.estimates and life.maturity is None:
        warnings.append(
            "No year class is seen through its last age of maturity, so there are no recruits and no reference "
            "points. Add years, or give life_history.maturity for the per-recruit points."
        )
    else:
        life_history = LifeHistory(
            weight_kg=life.weight_kg,
            maturity=fitted.estimates.get("maturity", life.maturity),
            m_adult=fitted.estimates["m_adult"],
            m_juvenile=life.m_juvenile,
        )
        recruitment = analyse(
            series["ssb_kg"].to_numpy(), series["recruits"].to_numpy(), life_history, advice, sampling
        )
        status = _status(series, recruitment)
        warnings += recruitment.warnings
    return Assessment(river, fitted, converged, series, m_profile, recruitment, status, sampling.seed, tuple(warnings))


def _can_advise(river: River, fitted: Fit) -> bool:
    """Nothing may be able to tell u in a year with no catch, such as the last. That leaves the others sound."""
    caught = ~np.isnan(river._input.series["catch_kg"])
    status = {name: fitted.status[name] for name in river.model.parameters} | {"u": fitted.status["u"][caught]}
    return all(np.isin(each, [Status.ESTIMATED, Status.FIXED, Status.AT_BOUND]).all() for each in status.values())


def _series(river: River, fitted: Fit) -> pd.DataFrame:
    series = pd.DataFrame(index=pd.Index(river.years, name="year"))
    for name in ("u", "ssb_kg", "run_kg", "escapement_fish", "recruits"):
        estimate, error = (np.asarray(found.get(name, [])) for found in (fitted.estimates, fitted.std_errors))
        for column, values in ((name, estimate), (f"{name}_se", error)):
            series[column] = pd.Series(np.where(np.isinf(error), np.nan, values), river.years[: len(values)])
    # A run that nobody fished, or that nothing escaped, is a sign of too few data and not an estimate.
    after_fishing = ["u", "u_se", "ssb_kg", "ssb_kg_se", "escapement_fish", "escapement_fish_se"]
    series.loc[fitted.status["u"] == Status.AT_BOUND, after_fishing] = np.nan
    return series


def _status(series: pd.DataFrame, recruitment: Recruitment) -> pd.DataFrame:
    points, life_history, draws = recruitment.reference_points, recruitment.life_history, recruitment._yield
    assert points is not None and life_history is not None
    status = pd.DataFrame(index=series.index)
    status["biomass"] = [biomass_zone(ssb_kg, points) for ssb_kg in series["ssb_kg"]]
    status["exploitation"] = [exploitation_zone(u, points) for u in series["u"]]
    # With no estimate of the limits, the chances would only reflect the priors' bounds.
    if draws is not None and points.ssb_msy is not None:
        estimates = (series[name].to_numpy() for name in ("ssb_kg", "ssb_kg_se", "u", "u_se"))
        for zone, chance in zone_probabilities(life_history, draws.alpha, draws.r0, *estimates).items():
            status[f"p_{zone.replace('-', '_').replace(' ', '_')}"] = chance
    return status


def _m_warnings(m_profile: Profile) -> list[str]:
    lower, upper = interval = m_profile.interval()
    if m_is_determined(limits(interval)):
        return list(m_profile.warnings)
    return [
        f"Adult M is not determined: its 95% interval runs from {lower:.2g} to {upper:.2g}, because these data "
        f"barely tell natural mortality from fishing. Every figure here assumes M = {m_profile.estimate:.2g} and "
        "would move with it. Fix m_adult from outside evidence before setting limits.",
        *m_profile.warnings,
    ]


def _data_warnings(river: River, series: pd.DataFrame) -> list[str]:
    read, warnings = river._input, []
    life = read.settings.life_history
    if unknown := series.index[series["u"].isna()].astype(str).tolist():
        warnings.append(
            f"The data give no exploitation rate or spawner biomass for {listing(unknown)}, so the status and the "
            "recruitment curve leave that out. Look for missing catches or age samples in and after those years."
        )
    last = series.iloc[-1]
    if last["ssb_kg_se"] > 0.5 * last["ssb_kg"]:
        warnings.append(
            f"Spawner biomass in {river.years[-1]} is poorly known: its standard error is "
            f"{last['ssb_kg_se'] / last['ssb_kg']:.0%} of the estimate, as those fish have not yet had the chance "
            "to return. Read that year's status with the years before it."
        )
    vague, pairs = vague_year_classes(plain(series.to_dict("list")))
    if vague > pairs / 10:
        warnings.append(
            f"For {vague} of {pairs} year classes, the recruits or their spawners have a standard error "
            "above half the estimate. The recruitment curve takes them as exact, so the reference points are less "
            "certain than their intervals say."
        )
    if (absent := life.first_age + np.flatnonzero(~read.sampled.any(axis=(0, 2)))).size:
        ages = " or ".join(map(str, absent))
        warnings.append(f"No sampled fish matured at age {ages}, so the model has none maturing then.")
    if life.maturity is not None and river.data.cohorts:
        warnings.append("life_history.maturity sets only the last age of maturity here; the fit estimates the rest.")
    return warnings
