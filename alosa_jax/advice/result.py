"""The result of a spawner-recruit analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from ..biology.life_history import LifeHistory
from ..inference.profile import Profile
from ..recruitment import beverton_holt as sr
from ..runtime.immutable import Immutable
from .analysis import Analysis
from .curve_comparison import CurveComparison
from .reference_points import ReferencePoints
from .text import recruitment_lines

if TYPE_CHECKING:
    import pandas as pd


_NOT_VALUES = "intervals", "std_errors", "curve", "status", "fitted_in"


@dataclass(frozen=True, eq=False, repr=False)
class Recruitment(Immutable):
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
    warnings: tuple[str, ...]
    alternatives: CurveComparison | None
    reference_points: ReferencePoints | None
    _analysis: Analysis

    @property
    def profiles(self) -> Mapping[str, Profile]:
        """Of alpha and r0 on the median curve; with a life history, also of u_msy and ssb_msy."""
        return self._analysis.profiles.traced

    @property
    def posterior(self) -> Any:
        """ArviZ's object with the draws of the median curve, or None."""
        return self._analysis.sampled and self._analysis.sampled.posterior.for_users()

    @property
    def decision_table(self) -> "pd.DataFrame | None":
        """The reference rates under each density. None without a life history."""
        return self._analysis.decisions.to_frame() if self._analysis.decisions else None

    def to_dict(self) -> dict[str, Any]:
        """As `alosa sr --json` prints it, with None for what is unbounded or undefined."""
        return self._analysis.to_json()

    def to_frame(self) -> "pd.DataFrame":
        """The estimates and reference points, with standard errors, and 95% profile limits where those are reached."""
        import pandas as pd

        document = self.to_dict()
        rows = [
            (name, value, *part["intervals"].get(name, (None, None)), part.get("curve"), part["std_errors"].get(name))
            for part in (document["spawner_recruit"], document["reference_points"] or {})
            for name, value in part.items()
            if name not in _NOT_VALUES and (name != "k" or "curve" not in part)
        ]
        columns = ["name", "value", "lower_95", "upper_95", "curve", "std_error"]
        return pd.DataFrame(rows, columns=columns).set_index("name")

    def __repr__(self) -> str:
        return "\n".join([*recruitment_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def as_result(analysis: Analysis) -> Recruitment:
    shared = (getattr(analysis, field.name) for field in fields(Recruitment)[:-1])
    return Recruitment(*shared, analysis)  # type: ignore[call-arg]
