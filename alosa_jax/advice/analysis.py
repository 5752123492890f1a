"""A spawner-recruit analysis as it is built up, from the fitted curve to the advice."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..biology.life_history import LifeHistory
from ..files.output import plain
from ..inference.draws import Draws
from ..inference.limits import Limits
from ..inference.profile import Profile
from ..recruitment import beverton_holt as sr
from ..recruitment.prior import Region
from ..recruitment.profiles import profile_alpha, profile_r0
from .advising import Decisions
from .curve_comparison import CurveComparison, comparison_rows
from .passage import PassageEffects
from .posterior_yield import PosteriorYield
from .reference_points import ReferencePoints


class AdviceCurve(NamedTuple):
    """The curve behind the reference points. `basis` is "likelihood", "posterior" or "prior"."""

    alpha: float | None
    r0: float | None
    basis: str


class CurveDraws(NamedTuple):
    """On the curve used for advice, with the rate that gives the most yield over them."""

    alpha: np.ndarray
    r0: np.ndarray
    u_max_ey: float | None


class GridCase(NamedTuple):
    """u_max_ey by quadrature, on the "mean" or "median" curve and within the bounds of the flat priors."""

    curve: str
    region: Region
    u_max_ey: float | None

    def to_json(self) -> dict[str, Any]:
        return {"curve": self.curve, "k_max": None, **self.region.bounds(), "u_max_ey": self.u_max_ey}


@dataclass(frozen=True, eq=False)
class Profiles:
    """Those of alpha and r0 are traced only when they are asked for, which in a batch of stocks is seldom."""

    ready: Mapping[str, Profile] = field(default_factory=dict)
    to_trace: tuple[sr.Pairs, sr.SpawnerRecruitFit] | None = None

    @cached_property
    def traced(self) -> Mapping[str, Profile]:
        if self.to_trace is None:
            return self.ready
        return {"alpha": profile_alpha(*self.to_trace), "r0": profile_r0(*self.to_trace), **self.ready}


@dataclass(frozen=True, eq=False)
class Analysis:
    """The first fields are as in `Recruitment`.

    Attributes:
        profiles: Of the curve's parameters and the reference points.
        inside: Whether the curve was fitted within the catch-at-age model.
        grid_cases: For each curve within the stated bounds, and then within wider ones.
        inside_draws: Of a curve within the model, from the standard errors of its logarithms.
    """

    spawner_recruit: sr.SpawnerRecruitFit
    curve: str
    pairs: sr.Pairs
    life_history: LifeHistory | None = None
    warnings: tuple[str, ...] = ()
    alternatives: CurveComparison | None = None
    reference_points: ReferencePoints | None = None
    profiles: Profiles = field(default_factory=Profiles)
    limits: Mapping[str, Limits] = field(default_factory=dict)
    std_errors: Mapping[str, float] = field(default_factory=dict)
    inside: bool = False
    advice_curve: AdviceCurve | None = None
    decisions: Decisions | None = None
    sampled: PosteriorYield | None = None
    grid_cases: tuple[GridCase, ...] = ()
    passage: PassageEffects | None = None
    inside_draws: CurveDraws | None = None

    @property
    def curve_draws(self) -> CurveDraws | None:
        """Of the very curve on which the reference points rest."""
        if self.inside or not self.sampled:
            return self.inside_draws if self.sampled else None
        return CurveDraws(self.sampled.alpha, self.sampled.r0, self.sampled.expected.u_max_ey)

    @property
    def stated_and_wider(self) -> list[GridCase]:
        """The two cases on the curve that is used for advice."""
        return [case for case in self.grid_cases if case.curve == self.curve]

    def to_json(self) -> dict[str, Any]:
        estimates = {name: getattr(self.spawner_recruit, name) for name in sr.COLUMNS}
        if estimates["status"] == sr.ALPHA_UNBOUNDED:
            estimates["k"] = None
        estimates |= {
            "fitted_in": "assessment" if self.inside else "series",
            "intervals": self._intervals("alpha", "r0"),
            "std_errors": {name: self.std_errors.get(name) for name in ("alpha", "k", "r0", "sigma")},
        }
        points = self.reference_points
        return plain(
            {
                "spawner_recruit": estimates,
                "alternatives": self.alternatives and comparison_rows(self.alternatives, self.life_history, self.curve),
                "reference_points": points and describe_points(points, self.curve, self._intervals("u_msy", "ssb_msy")),
                "advice_curve": self.advice_curve,
                "decision_table": self.decisions and self.decisions.to_json(),
                "expected_yield": self._expected_yield(),
                "passage": self.passage,
                "warnings": self.warnings,
            }
        )

    def _intervals(self, *names: str) -> dict[str, Limits]:
        return {name: self.limits.get(name, [None, None]) for name in names}

    def _expected_yield(self) -> dict[str, Any] | None:
        if not (self.grid_cases and self.decisions):
            return None
        stated, wider = self.stated_and_wider
        return {
            **stated.to_json(),
            "u_max_ey_grid": stated.u_max_ey,
            "u_max_ey_wider_bounds": wider.u_max_ey,
            "prior": self.decisions.advising.advice.prior,
            "sensitivity": [case.to_json() for case in self.grid_cases],
            **(_describe(self.sampled) if self.sampled else {}),
        }


def describe_points(points: ReferencePoints, curve: str, intervals: Mapping[str, Any]) -> dict[str, Any]:
    return {"curve": curve, **points, "intervals": intervals, "std_errors": points.std_errors}


def sampler_figures(drawn: Draws) -> dict[str, Any]:
    chains, draws = drawn.sample_stats["lp"].shape
    figures = {name: drawn.checks[name] for name in ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences")}
    return {"chains": chains, "draws": draws} | figures


def _describe(sampled: PosteriorYield) -> dict[str, Any]:
    draws, percents = sampled.posterior.posterior, [2.5, 10, 50, 90, 97.5]
    return {
        "u_max_ey": sampled.expected.u_max_ey,
        "monte_carlo_error": sampled.monte_carlo_error,
        "max_yield_kg": sampled.expected.max_yield_kg,
        "percentiles": {"percent": percents}
        | {name: np.percentile(draws[name], percents) for name in ("alpha", "k", "r0", "sigma")},
        "sampler": sampler_figures(sampled.posterior),
    }
