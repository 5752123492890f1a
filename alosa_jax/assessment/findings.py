"""All that an assessment works out, in either form of the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..advice.analysis import Analysis
from ..diagnostics.schema import Outcomes
from ..engine.fit import fit_within
from ..engine.result import Fit
from ..inference.profile import Profile
from ..notices import Notice
from ..river.api import River
from ..river.fitted import Fitted
from .carried import Carried
from .schema import NextRun, Since
from .stock import Stocks


class Estimated(NamedTuple):
    """What a fit or a posterior says of the model's quantities and of its data.

    Attributes:
        values, table: The estimates or medians by name; and a row for each element, as in `Fit.to_frame`.
        optimum: The fields of `Optimum` that a fit has, but for `converged`.
        ranges: Gives a quantity and its 95% interval along a last axis, from its name and whether it is positive.
        series, composition: The fits to the data.
        runs: The fish in each cell of each year's run, unless the likelihood is the user's own.
        checks: The fields of `RiverChecks` that every assessment has, beside those fits.
    """

    values: Mapping[str, Any]
    table: pd.DataFrame
    optimum: Mapping[str, Any]
    ranges: Callable[[str, bool], np.ndarray]
    series: Mapping[str, Fitted]
    composition: Fitted | None
    runs: np.ndarray | None
    checks: Mapping[str, Any]


@dataclass(eq=False)
class LazyFit:
    """A river's fit, which a posterior does not need, and so is made only when it is called for."""

    river: River
    made: Fit | None = None

    def __call__(self) -> Fit:
        self.made = self.made or fit_within(self.river.model, self.river.data)
        return self.made


@dataclass(frozen=True, eq=False)
class Findings:
    """The fields that `Assessment` has too are described there."""

    river: River
    fit: LazyFit
    estimated: Estimated
    converged: bool
    series: pd.DataFrame
    analysis: Analysis | None
    status: pd.DataFrame | None
    seed: int
    warnings: tuple[Notice, ...]
    checked: Outcomes
    stocks: Stocks | None
    outlook: NextRun | None
    m_adult_profiles: Mapping[str, Profile] = field(default_factory=dict)
    carried: Carried | None = None
    since: Since | None = None
    devices: str | None = None  # of a posterior, which may have been drawn in a batch

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([self.series, self.status], axis=1)
