"""The result of a spawner-recruit analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..biology.life_history import LifeHistory
from ..files.output import plain
from ..inference.limits import Limits
from ..inference.profile import Profile
from ..recruitment import beverton_holt as sr
from .curve_comparison import CurveComparison
from .posterior_yield import PosteriorYield
from .reference_points import ReferencePoints
from .text import recruitment_lines

if TYPE_CHECKING:
    import pandas as pd


_NOT_VALUES = "intervals", "std_errors", "curve", "status", "fitted_in"


@dataclass(frozen=True, eq=False, repr=False)
class Recruitment:
    """A spawner-recruit analysis.

    Attributes:
        spawner_recruit: The Beverton-Holt fit.
        alternatives: The four forms of curve, as from `compare_curves`. None where none could be fitted.
        profiles: Of alpha and r0 on the median curve; with a life history, also of u_msy and ssb_msy.
        curve: "mean" or "median": the curve behind the reference points.
        reference_points: None without a life history.
        decision_table: The reference rates under each density. None without a life history.
        posterior: ArviZ's object with the draws of the median curve, or None.
    """

    spawner_recruit: sr.SpawnerRecruitFit
    curve: str
    life_history: LifeHistory | None
    warnings: tuple[str, ...]
    _pairs: sr.Pairs
    alternatives: CurveComparison | None = None
    reference_points: ReferencePoints | None = None
    _trace: Callable[[], Mapping[str, Profile]] = dict
    _limits: Mapping[str, Limits] = field(default_factory=dict)
    _std_errors: Mapping[str, float] = field(default_factory=dict)
    _inside: bool = False  # the curve was fitted within the catch-at-age model
    _decisions: Mapping[str, Any] | None = None
    _yield: PosteriorYield | None = None
    _on_grid: Mapping[str, Any] = field(default_factory=dict)
    _curve: Mapping[str, Any] | None = None  # the one behind the reference points
    _passage: Mapping[str, Any] | None = None

    @property
    def profiles(self) -> Mapping[str, Profile]:
        return self._trace()

    @property
    def posterior(self) -> Any:
        return self._yield and self._yield.posterior

    @property
    def decision_table(self) -> "pd.DataFrame | None":
        return decision_frame(self._decisions) if self._decisions else None

    def to_dict(self) -> dict[str, Any]:
        """As `alosa sr --json` prints it, with None for what is unbounded or undefined."""
        estimates = {name: getattr(self.spawner_recruit, name) for name in sr.COLUMNS}
        if estimates["status"] == sr.ALPHA_UNBOUNDED:
            estimates["k"] = None
        estimates |= {
            "fitted_in": "assessment" if self._inside else "series",
            "intervals": self._intervals("alpha", "r0"),
            "std_errors": {name: self._std_errors.get(name) for name in ("alpha", "k", "r0", "sigma")},
        }
        points = self.reference_points
        return plain(
            {
                "spawner_recruit": estimates,
                "alternatives": self.alternatives and self.alternatives._rows(self.life_history, self.curve),
                "reference_points": points and describe_points(points, self.curve, self._intervals("u_msy", "ssb_msy")),
                "advice_curve": self._curve,
                "decision_table": self._decisions,
                "expected_yield": {**self._on_grid, **(_describe(self._yield) if self._yield else {})} or None,
                "passage": self._passage,
                "warnings": self.warnings,
            }
        )

    def to_frame(self) -> "pd.DataFrame":
        """The estimates and reference points, with standard errors, and 95% profile limits where those are reached."""
        import pandas as pd

        found = self.to_dict()
        rows = [
            (name, value, *part["intervals"].get(name, (None, None)), part.get("curve"), part["std_errors"].get(name))
            for part in (found["spawner_recruit"], found["reference_points"] or {})
            for name, value in part.items()
            if name not in _NOT_VALUES and (name != "k" or "curve" not in part)
        ]
        columns = ["name", "value", "lower_95", "upper_95", "curve", "std_error"]
        return pd.DataFrame(rows, columns=columns).set_index("name")

    def __repr__(self) -> str:
        return "\n".join([*recruitment_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])

    def _intervals(self, *names: str) -> dict[str, Limits]:
        return {name: self._limits.get(name, [None, None]) for name in names}


def describe_points(points: ReferencePoints, curve: str, intervals: Mapping[str, Any]) -> dict[str, Any]:
    return {"curve": curve, **points, "intervals": intervals, "std_errors": points.std_errors}


def decision_frame(decisions: Mapping[str, Any]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(decisions["rows"]).set_index("density")


def sampler_figures(posterior: Any) -> dict[str, Any]:
    sizes, stats = posterior.posterior.sizes, posterior.sample_stats.attrs
    figures = {name: stats[name] for name in ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences")}
    return {"chains": sizes["chain"], "draws": sizes["draw"]} | figures


def _describe(found: PosteriorYield) -> dict[str, Any]:
    draws, percents = found.posterior.posterior, [2.5, 10, 50, 90, 97.5]
    return {
        "u_max_ey": found.expected.u_max_ey,
        "monte_carlo_error": found.monte_carlo_error,
        "max_yield_kg": found.expected.max_yield_kg,
        "percentiles": {"percent": percents}
        | {name: np.percentile(draws[name].values, percents) for name in ("alpha", "k", "r0", "sigma")},
        "sampler": sampler_figures(found.posterior),
    }
