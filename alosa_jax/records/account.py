"""What became of each row of the records, and by which method each year was composed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from .inputs import PARTLY_USED, SET_ASIDE, USED, Records


class Reason(NamedTuple):
    """A reason for not wholly using some rows, with the commonest values at fault and how often each was."""

    fate: str
    reason: str
    rows: int
    values: dict[Any, int]


class Fates(NamedTuple):
    """A record of how one table was read, and how many of its rows met each fate."""

    file: str
    sha256: str
    read_as: str
    rows: int
    used: int
    partly_used: int
    set_aside: int
    reasons: list[Reason]


class Account(NamedTuple):
    """The way to a composition: the options, each kind of table's fates, and a row on each year's method."""

    settings: dict[str, Any]
    tables: dict[str, Fates]
    samples: pd.DataFrame

    @property
    def weighted_by(self) -> str | None:
        return "count" if "counts" in self.tables else "catch" if "logbook" in self.tables else None


def fates(records: Records) -> Fates:
    frame, table = records.frame, records.table
    reasons = [
        Reason(str(fate), str(reason), len(values), values[values != ""].value_counts()[:20].to_dict())
        for (fate, reason), values in frame[frame["fate"] != USED].groupby(["fate", "reason"])["value"]
    ]
    reasons.sort(key=lambda each: (each.fate != SET_ASIDE, -each.rows))
    used, partly_used, set_aside = (int((frame["fate"] == fate).sum()) for fate in (USED, PARTLY_USED, SET_ASIDE))
    return Fates(table.name, table.sha256, table.describe(), len(frame), used, partly_used, set_aside, reasons)


def rows_not_used(records: Mapping[str, Records]) -> pd.DataFrame:
    frames = [each.frame[each.frame["fate"] != USED].assign(table=kind) for kind, each in records.items()]
    rows = pd.concat(frames, ignore_index=True)
    return rows[["table", "row", "year", "fate", "reason", "value"]].astype({"year": "Int64"})
