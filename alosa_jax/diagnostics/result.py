"""The result of `diagnose`, and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..files.output import plain
from ..inference.verdicts import check_lines
from ..river.changes import change_sentence
from ..runtime.immutable import Immutable

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Immutable):
    """The result of `diagnose`. `fit` is the one that was checked: the best that any jittered start reached."""

    fit: "Fit"
    _results: Mapping[str, Any]

    @property
    def mohns_rho(self) -> Mapping[str, float | None] | None:
        """For `ssb_kg` and `u`."""
        return self.to_dict().get("mohns_rho")

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """What each check found, as in the folder `tables` of an assessment."""
        return diagnostic_tables(self.to_dict())

    def to_frame(self) -> "pd.DataFrame":
        """A verdict and a finding for each check."""
        return self.tables["checks"].set_index("check")

    def to_dict(self) -> dict[str, Any]:
        """As `diagnostics` in `results.json`."""
        return plain(self._results["diagnostics"])

    def __repr__(self) -> str:
        return "\n".join(
            [*filter(None, [change_sentence(self._results) or self.fit.description]), *check_lines(self._results)]
        )


def results_of(diagnostics: Diagnostics) -> Mapping[str, Any]:
    """All of `results.json`, for a river."""
    return diagnostics._results


def diagnostic_tables(checked: Mapping[str, Any]) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    parts = {"retrospective": "series", "hindcast": "predictions", "self_test": "series"}
    tables = {name: checked[name][part] for name, part in parts.items() if part in (checked.get(name) or ())}
    tables |= {name: checked[name] for name in ("checks", "fitted_series", "fitted_composition") if checked.get(name)}
    if profile := checked.get("m_profile"):
        tables["m_profile"] = {"m_adult": profile["m_adult"], **profile["components"]}
        tables["m_by_weight"] = [{key: row[key] for key in row if key != "deviance"} for row in profile["weights"]]
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}
