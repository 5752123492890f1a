"""The result of `compose`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..files.formats import stamp
from ..files.output import Content, Folder, write_folder
from ..notices import Notice
from ..report.groups import Entry, Subject
from ..report.panels import Panel
from ..report.result import Result
from ..report.words import figure
from .account import Account
from .ageing import Ageing
from .expansion import total
from .text import compose_lines


@dataclass(frozen=True, eq=False, repr=False)
class Composed(Result):
    """The result of `compose`. Each table is as its CSV file has it.

    Attributes:
        composition: By year, age and previous spawnings: the `count` of fish aged, and their `proportion` of the run.
        weight_at_age: The mean weight in kg at each age, in the run. None if no fish was weighed.
        cpue: By year, the mean catch of a trap in a day. None without a logbook.
        set_aside: Each row of the records that was not wholly used, with the reason.
        warnings: What a reader of this result must know.
    """

    composition: pd.DataFrame
    weight_at_age: pd.DataFrame | None
    cpue: pd.DataFrame | None
    set_aside: pd.DataFrame
    warnings: tuple[Notice, ...]
    _account: Account
    _ageing: Ageing | None

    @property
    def ageing_error(self) -> pd.DataFrame | None:
        """Give the chance of each read age for each true age, or None unless some fish were read twice."""
        return self._ageing.matrix.copy() if self._ageing else None

    @property
    def agreement(self) -> pd.DataFrame | None:
        """Give how each other reading compares with the one used: over all years, and then by year."""
        return self._ageing.agreement.copy() if self._ageing else None

    def to_frame(self) -> pd.DataFrame:
        """Give the table `composition`."""
        return self.composition.copy()

    def save(self, directory: Folder) -> None:
        """Write the tables, and `compose.json`."""
        files: dict[str, Content] = {**COMPOSED.files(self)}
        if self._ageing:
            from .page import render

            files["compose.html"] = render(self._ageing)
        write_folder(directory, COMPOSED.kind, self.to_dict(), files)

    def _json(self) -> dict[str, Any]:
        account, ageing = self._account, self._ageing
        method = {"settings": account.settings, "tables": account.tables, "weighted_by": account.weighted_by}
        tables = {"samples": account.samples, **{name: getattr(self, name) for name in COMPOSED.tables[:3]}}
        agreement = ageing and _by_column(ageing._asdict())
        return stamp() | method | _by_column(tables) | {"ageing": agreement, "warnings": self.warnings}

    def _lines(self) -> Iterator[str]:
        return compose_lines(self._account, self.composition, self._ageing)


def _by_column(values: dict[str, Any]) -> dict[str, Any]:
    return {name: each.to_dict("list") if isinstance(each, pd.DataFrame) else each for name, each in values.items()}


def _mean_age(composed: Composed) -> pd.Series:
    cells = composed.composition
    year, age, proportion = (cells[name].to_numpy() for name in ("year", "age", "proportion"))
    return pd.Series(total(age * proportion, year, np.unique(year)), np.unique(year))


def _row(composed: Composed) -> Iterator[Entry]:
    ages = _mean_age(composed)
    yield Entry("first_year", "First year", ages.index[0])
    yield Entry("last_year", "Last year", ages.index[-1])
    yield Entry("years", "Years sampled", len(ages))
    yield Entry("fish_aged", "Fish aged", composed.composition["count"].sum(), "{:,.0f}".format)
    yield Entry("mean_age", "Mean age", ages.mean(), figure)


def _panel(composed: Composed) -> Panel:
    ages = _mean_age(composed)
    return Panel(list(ages.index), ages, dots=ages)


_CAPTION = "The mean age of each year's run, in years."
_TABLES = "composition", "weight_at_age", "cpue", "set_aside", "ageing_error", "agreement"
COMPOSED = Subject("compose", "Age compositions", _CAPTION, _row, _panel, _TABLES, editable=True)
