"""The result of `assess`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from ..advice.reference_points import ReferencePoints
from ..advice.result import Recruitment, as_result
from ..diagnostics.result import Diagnostics
from ..engine.result import Fit
from ..inference.profile import Profile
from ..notices import Notice, announce
from ..river.api import River
from ..river.outputs import used_name
from ..runtime.immutable import Immutable
from .carried import Carried
from .document import results_of, save
from .findings import Findings
from .phrases import Language
from .schema import Results
from .stock import Stocks
from .summary import assessment_lines
from .update_text import update_lines


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Immutable):
    """The result of `assess`.

    Attributes:
        river: The model and its data, as `load` gives them.
        converged: Whether the chains agree, or in the papers' form the fit converged. If not, nothing is advised.
        series: By year: u, ssb_kg, run_kg, escapement_fish and recruits, each with its standard error. In the
            life-cycle form these and all other figures are the posterior's medians and standard deviations.
        m_adult_profiles: In the papers' form, of each estimated element of M, by its name in `fit`.
        recruitment: The spawner-recruit analysis, or None if no year class is seen whole.
        status: By year: the two zones in which the estimates lie, and the chance of each.
        carried: The posterior of the whole model, or None in the papers' form.
        seed: Of the sampler and the simulated data.
        warnings: What a reader of this result must know.
    """

    river: River
    converged: bool
    series: pd.DataFrame
    m_adult_profiles: Mapping[str, Profile]
    recruitment: Recruitment | None
    status: pd.DataFrame | None
    seed: int
    warnings: tuple[Notice, ...]
    carried: Carried | None
    _findings: Findings

    @property
    def fit(self) -> Fit:
        """Give the model's fit. The life-cycle form's advice uses none, so there it is made when first asked for."""
        return self._findings.fit()

    @property
    def m_adult_profile(self) -> Profile | None:
        """Give the likelihood profile of adult M, if that is one estimated number."""
        return self.m_adult_profiles.get(used_name("m_adult", self.m_adult_profiles))

    @property
    def reference_points(self) -> ReferencePoints | None:
        """Give the posterior's medians; or in the papers' form the best curve's points, or None without recruits."""
        return self.recruitment.reference_points if self.recruitment else None

    @property
    def posterior(self) -> Any:
        """Give ArviZ's object with the draws of the median recruitment curve, or None."""
        return self.recruitment.posterior if self.recruitment else None

    @property
    def diagnostics(self) -> Diagnostics:
        """Give the verdict and findings of each check that was run."""
        return Diagnostics(self._findings.fit, results_in(self).diagnostics, results_in(self))

    @property
    def headline(self) -> Mapping[str, Any] | None:
        """Give what the summary states: the last year's zones, their chances and limits, and the advice."""
        return last.to_dict() if (last := results_in(self).headline) else None

    def to_frame(self) -> pd.DataFrame:
        """Give `series` and `status`, side by side."""
        return self._findings.to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Give what `results.json` holds."""
        return results_in(self).to_dict()

    def save(self, directory: str | os.PathLike[str], *, language: str = "en") -> None:
        """Write `report.html`, `results.json`, the draws, `tables/` and `figures/`.

        Another river's results, and files that were edited, are first moved to the subfolder `earlier-results`.
        """
        announce(save(self._findings, Path(directory), Language(language)))

    def __repr__(self) -> str:
        results = results_in(self)
        return "\n".join(
            [*assessment_lines(results), *update_lines(results), *(f"Warning: {text}" for text in self.warnings)]
        )


def results_in(assessment: Assessment) -> Results:
    return results_of(assessment._findings)


def stocks_in(assessment: Assessment) -> Stocks | None:
    return assessment._findings.stocks


def as_assessment(findings: Findings) -> Assessment:
    shared = {field.name: getattr(findings, field.name, None) for field in fields(Assessment)}
    recruitment = findings.analysis and as_result(findings.analysis)
    return Assessment(**shared | {"recruitment": recruitment, "_findings": findings})  # type: ignore[arg-type]
