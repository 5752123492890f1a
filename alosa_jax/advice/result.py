"""The result of a spawner-recruit analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from ..biology.life_history import LifeHistory
from ..inference.profile import Profile
from ..notices import Notice
from ..recruitment import beverton_holt as sr
from ..report.result import Result
from ..report.schema import present
from .analysis import Analysis
from .curve_comparison import CurveComparison
from .reference_points import ReferencePoints
from .schema import Advice
from .text import recruitment_lines

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Recruitment(Result):
    """A spawner-recruit analysis: the result of `sr`, and part of an assessment.

    Attributes:
        spawner_recruit: The Beverton-Holt fit.
        alternatives: The four forms of curve, as from `compare_curves`. None where none could be fitted.
        curve: "mean" or "median": the curve behind the reference points.
        reference_points: None without a life history.
        life_history: The one behind the reference points, or None.
        warnings: What a reader of this result must know.
    """

    spawner_recruit: sr.SpawnerRecruitFit
    curve: str
    life_history: LifeHistory | None
    warnings: tuple[Notice, ...]
    alternatives: CurveComparison | None
    reference_points: ReferencePoints | None
    _analysis: Analysis

    @property
    def profiles(self) -> Mapping[str, Profile]:
        """Give the profiles of alpha and r0 on the median curve; and of u_msy and ssb_msy, if fitted to a series.

        In the life-cycle form they are of the whole model, with its priors, and are traced when first asked for.
        """
        return self._analysis.profiles.for_users

    @property
    def posterior(self) -> Any:
        """Give ArviZ's object with the draws of the median curve, or None."""
        return self._analysis.sampled and self._analysis.sampled.posterior.for_users()

    @property
    def decision_table(self) -> "pd.DataFrame | None":
        """Give the reference rates under each density, or None without a life history."""
        return self._analysis.decisions.to_frame() if self._analysis.decisions else None

    def to_dict(self) -> dict[str, Any]:
        """Give what `alosa sr --json` prints, with None for what is unbounded or undefined."""
        return self._analysis.advice.to_dict()

    def to_frame(self) -> "pd.DataFrame":
        """Give the estimates and reference points, with standard errors and any 95% profile limits."""
        import pandas as pd

        fit, points = present(self._analysis.advice.spawner_recruit), self._analysis.advice.reference_points
        parts: list[Any] = [(fit, name, None) for name in sr.COLUMNS if name != "status"]
        parts += [(points, name, self.curve) for name in self.reference_points or () if name != "k"]
        rows = [
            (name, getattr(part, name), *part.intervals.get(name, (None, None)), curve, part.std_errors.get(name))
            for part, name, curve in parts
        ]
        columns = ["name", "value", "lower_95", "upper_95", "curve", "std_error"]
        return pd.DataFrame(rows, columns=columns).set_index("name")

    def _lines(self) -> list[str]:
        return recruitment_lines(self._analysis.advice)


def as_result(analysis: Analysis) -> Recruitment:
    shared = (getattr(analysis, field.name) for field in fields(Recruitment)[:-1])
    return Recruitment(*shared, analysis)  # type: ignore[call-arg]


def advice_in(recruitment: Recruitment) -> Advice:
    return recruitment._analysis.advice
