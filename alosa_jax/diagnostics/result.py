"""The result of `diagnose`, and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .text import check_lines

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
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
        return self._results["diagnostics"]

    def __repr__(self) -> str:
        return "\n".join(check_lines(self._results))


def diagnostic_tables(found: Mapping[str, Any]) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    parts = {"retrospective": "series", "hindcast": "predictions", "self_test": "series"}
    tables = {name: found[name][part] for name, part in parts.items() if found.get(name)}
    tables |= {name: found[name] for name in ("checks", "fitted_series", "fitted_composition") if found[name]}
    if profile := found.get("m_profile"):
        tables["m_profile"] = {"m_adult": profile["m_adult"], **profile["components"]}
        tables["m_by_weight"] = [{key: row[key] for key in row if key != "deviance"} for row in profile["weights"]]
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}
