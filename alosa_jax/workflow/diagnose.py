"""The checks on an assessment, on their own and as tables."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..report.checks import check_lines
from .options import Checks
from .river import River, load

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.fit import Fit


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


def diagnose(
    model: River | str | os.PathLike[str],
    *checks: str,
    peels: int = Checks._field_defaults["peels"],
    jitters: int = Checks._field_defaults["jitters"],
    replicates: int = Checks._field_defaults["replicates"],
    seed: int = 0,
) -> Diagnostics:
    """Fit a river and check the fit.

    Args:
        model: A river from `load`, or anything that `load` takes.
        checks: Any of "jitter", "retrospective", "residuals", "weighting", "m_profile" and "self_test". Or all.
        peels, jitters, replicates: The sizes of the retrospective, the jitter and the self-test.
    """
    plan = Checks.of(checks or True, peels=peels, jitters=jitters, replicates=replicates, seed=seed)
    river = model if isinstance(model, River) else load(model)

    from ..engine.notices import announce, quietly
    from .assessment import run

    with quietly():
        assessment = run(river, river._input.settings.advice, None, plan)
    announce(assessment.fit.warnings)
    return assessment.diagnostics


def diagnostic_tables(found: Mapping[str, Any]) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    parts = {"retrospective": "series", "hindcast": "predictions", "self_test": "series"}
    tables = {name: found[name][part] for name, part in parts.items() if found.get(name)}
    tables |= {name: found[name] for name in ("checks", "fitted_series", "fitted_composition") if found[name]}
    if profile := found.get("m_profile"):
        tables["m_profile"] = {"m_adult": profile["m_adult"], **profile["components"]}
        tables["m_by_weight"] = [{key: row[key] for key in row if key != "deviance"} for row in profile["weights"]]
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}
