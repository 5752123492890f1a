"""The result of `diagnose`, and its tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..inference.schema import Checked
from ..inference.verdicts import check_lines
from ..river.changes import sentence
from ..runtime.immutable import Immutable
from .schema import CheckedRiver, RiverChecks

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Immutable):
    """The result of `diagnose`."""

    _fit: Callable[[], "Fit"]
    _checked: Checked
    _river: CheckedRiver | None = None

    @property
    def fit(self) -> "Fit":
        """Give the fit that was checked: the best that any jittered start reached. For a posterior, its model's fit."""
        return self._fit()

    @property
    def mohns_rho(self) -> Mapping[str, float | None] | None:
        """Give Mohn's rho for `ssb_kg` and `u`, or None if there was no retrospective."""
        return (self._river.diagnostics.mohns_rho or None) if self._river else None

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Give what each check found, as in the folder `tables` of an assessment."""
        return diagnostic_tables(self._checked)

    def to_frame(self) -> "pd.DataFrame":
        """Give a verdict and a finding for each check."""
        return self.tables["checks"].set_index("check")

    def to_dict(self) -> dict[str, Any]:
        """Give what `diagnostics` holds in `results.json`."""
        return self._checked.to_dict()

    def __repr__(self) -> str:
        changed = sentence(self._river.changes) if self._river else self.fit.description
        return "\n".join([*filter(None, [changed]), *check_lines(self._checked)])


def checks_in(diagnostics: Diagnostics) -> Checked:
    return diagnostics._checked


def river_of(diagnostics: Diagnostics) -> CheckedRiver | None:
    """Give the whole results of the river that was checked, if it was a river."""
    return diagnostics._river


def diagnostic_tables(checked: Checked) -> dict[str, "pd.DataFrame"]:
    """Make a table of the verdicts, and of each check that has one."""
    import pandas as pd

    tables = {"checks": pd.DataFrame([each.to_dict() for each in checked.checks])[["check", "verdict", "finding"]]}
    if not isinstance(checked, RiverChecks):
        return tables
    parts = {
        "retrospective": checked.retrospective.series if checked.retrospective else None,
        "hindcast": checked.hindcast.predictions if checked.hindcast else None,
        "self_test": checked.self_test.series if checked.self_test else None,
        "fitted_series": checked.fitted_series,
        "fitted_composition": checked.fitted_composition,
    }
    tables |= {name: part.to_frame() for name, part in parts.items() if part}
    if profile := checked.m_profile:
        tables["m_profile"] = pd.DataFrame({"m_adult": profile.m_adult, **profile.components})
        tables["m_by_weight"] = pd.DataFrame([row.model_dump(exclude={"deviance"}) for row in profile.weights])
    return tables
