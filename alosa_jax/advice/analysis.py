"""A spawner-recruit analysis as it is built up, from the fitted curve to the advice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..biology.life_history import LifeHistory
from ..inference.draws import Draws
from ..inference.limits import Limits
from ..inference.profile import Profile
from ..inference.schema import Sampler
from ..notices import Notice
from ..recruitment import beverton_holt as sr
from ..recruitment.prior import Region
from ..recruitment.profiles import profile_alpha, profile_r0
from ..report.schema import stored
from .advising import Decisions
from .curve_comparison import CurveComparison, comparison_rows
from .posterior_yield import PosteriorYield
from .reference_points import ReferencePoints
from .schema import Advice, AdviceCurve, BoundedPeak, PassageEffects, Points, YieldPeak

if TYPE_CHECKING:
    import pandas as pd


class CurveDraws(NamedTuple):
    """Draws of the curve used for advice, with the rate that gives the most yield over them."""

    alpha: np.ndarray
    r0: np.ndarray
    u_max_ey: float | None


class GridCase(NamedTuple):
    """The rate u_max_ey by quadrature, on the "mean" or "median" curve and within the bounds of the flat priors."""

    curve: str
    region: Region
    u_max_ey: float | None

    def peak(self) -> BoundedPeak:
        return BoundedPeak.of(curve=self.curve, u_max_ey=self.u_max_ey, **{"k_max": None, **self.region.bounds()})


@dataclass(frozen=True, eq=False)
class Profiles:
    """Likelihood profiles. Those of alpha and r0 are traced only when asked for, which in a batch is seldom.

    Those of the whole model are `on_request`: they need its fit, and no report or stored result has them.
    """

    ready: Mapping[str, Profile] = field(default_factory=dict)
    to_trace: tuple[sr.Pairs, sr.SpawnerRecruitFit] | None = None
    on_request: Callable[[], Mapping[str, Profile]] | None = None

    @cached_property
    def for_users(self) -> Mapping[str, Profile]:
        return self.on_request() if self.on_request else self.traced

    @cached_property
    def traced(self) -> Mapping[str, Profile]:
        if self.to_trace is None:
            return self.ready
        return {"alpha": profile_alpha(*self.to_trace), "r0": profile_r0(*self.to_trace), **self.ready}


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that has been worked out from one series of spawners and recruits. The first fields are as in `Recruitment`.

    Attributes:
        profiles: Of the curve's parameters and the reference points.
        inside: Whether the curve was fitted within the catch-at-age model.
        grid_cases: For each curve within the stated bounds, and then within wider ones.
        inside_draws: Of a curve within the model, from the standard errors of its logarithms.
        equilibria: The medians at each exploitation rate, if every figure here is of the whole model's posterior.
    """

    spawner_recruit: sr.SpawnerRecruitFit
    curve: str
    pairs: sr.Pairs
    life_history: LifeHistory | None = None
    warnings: tuple[Notice, ...] = ()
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
    equilibria: "pd.DataFrame | None" = None

    @property
    def curve_draws(self) -> CurveDraws | None:
        """Give the draws of the very curve on which the reference points rest."""
        if self.inside or not self.sampled:
            return self.inside_draws if self.sampled else None
        return CurveDraws(self.sampled.alpha, self.sampled.r0, self.sampled.expected.u_max_ey)

    @property
    def stated_and_wider(self) -> list[GridCase]:
        """Give the two cases on the curve that is used for advice."""
        return [case for case in self.grid_cases if case.curve == self.curve]

    @cached_property
    def advice(self) -> Advice:
        """Give the analysis as it is stored."""
        estimates = {name: getattr(self.spawner_recruit, name) for name in sr.COLUMNS} | {
            "fitted_in": "assessment" if self.inside else "series",
            "intervals": self._intervals("alpha", "r0", *filter(self.limits.__contains__, ("k", "sigma"))),
            "std_errors": {name: self.std_errors.get(name) for name in ("alpha", "k", "r0", "sigma")},
        }
        points = self.reference_points
        return Advice.of(
            spawner_recruit=estimates | ({"k": None} if self.spawner_recruit.status == sr.ALPHA_UNBOUNDED else {}),
            alternatives=self.alternatives and comparison_rows(self.alternatives, self.life_history, self.curve),
            reference_points=points
            and stored_points(
                points, self.curve, self._intervals("u_msy", "ssb_msy", *filter(self.limits.__contains__, points))
            ),
            advice_curve=self.advice_curve,
            decision_table=self.decisions and self.decisions.table(),
            expected_yield=self._yield_peak(),
            passage=self.passage,
            notices=stored(self.warnings),
        )

    def _intervals(self, *names: str) -> dict[str, Limits]:
        return {name: self.limits.get(name, [None, None]) for name in names}

    def _yield_peak(self) -> YieldPeak | None:
        if self.grid_cases and self.decisions:
            stated, wider = self.stated_and_wider
            peak = YieldPeak.of(
                **stated.peak().to_dict(),
                u_max_ey_grid=stated.u_max_ey,
                u_max_ey_wider_bounds=wider.u_max_ey,
                prior=self.decisions.advising.advice.prior,
                sensitivity=[case.peak() for case in self.grid_cases],
            )
        elif self.equilibria is not None:
            unbounded = dict.fromkeys(("u_max_ey", "u_max_ey_grid", "u_max_ey_wider_bounds", "alpha_max", "k_max"))
            peak = YieldPeak.of(**unbounded, curve=self.curve, prior="lognormal", sensitivity=[])
        else:
            return None
        if not (sampled := self.sampled):
            return peak
        draws, percents = sampled.posterior.posterior, [2.5, 10, 50, 90, 97.5]
        percentiles = {name: np.percentile(draws[name], percents) for name in ("alpha", "k", "r0", "sigma")}
        return YieldPeak.of(
            **peak.to_dict() | {"u_max_ey": sampled.expected.u_max_ey},
            monte_carlo_error=sampled.monte_carlo_error,
            max_yield_kg=sampled.expected.max_yield_kg,
            percentiles={"percent": percents, **percentiles},
            sampler=sampler_of(sampled.posterior),
        )


def stored_points(points: ReferencePoints, curve: str, intervals: Mapping[str, Limits]) -> Points:
    return Points.of(curve=curve, **points, intervals=intervals, std_errors=points.std_errors)


def sampler_of(drawn: Draws) -> Sampler:
    """Give the size of a sample and the worst of its checks."""
    chains, draws = drawn.sample_stats["lp"].shape
    worst = {name: drawn.checks[name] for name in ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences")}
    return Sampler.of(chains=chains, draws=draws, **worst)
