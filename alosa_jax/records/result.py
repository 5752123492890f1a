"""The result of `compose`."""

import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.output import csv_writer, plain, text_writer, write_folder
from ..report.groups import Subject
from ..report.panels import Panel
from ..report.words import figure
from ..runtime.immutable import Immutable
from .ageing import Ageing
from .expansion import total
from .inputs import PARTLY_USED, SET_ASIDE, USED, Records
from .warnings import years_in_words

_METHODS = {
    (True, True): "age-length key, weighted by period",
    (True, False): "age-length key, not weighted",
    (False, True): "no key, weighted by period",
    (False, False): "no key, not weighted",
}
_ROUNDED = {"": "", "down": ", for lengths rounded down", "nearest": ", for lengths rounded to the nearest"}


@dataclass(frozen=True, eq=False, repr=False)
class Composed(Immutable):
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
    warnings: tuple[str, ...]
    _results: dict[str, Any]
    _ageing: Ageing | None

    @property
    def ageing_error(self) -> pd.DataFrame | None:
        """The chance of each read age for each true age. None unless some fish were read twice."""
        return self._ageing.matrix.copy() if self._ageing else None

    @property
    def agreement(self) -> pd.DataFrame | None:
        """How each other reading compares with the one used: over all years, and then by year."""
        return self._ageing.agreement.copy() if self._ageing else None

    def to_frame(self) -> pd.DataFrame:
        """The table `composition`."""
        return self.composition.copy()

    def to_dict(self) -> dict[str, Any]:
        """As `alosa compose --json` prints it."""
        tables = {name: getattr(self, name) for name in ("composition", "weight_at_age", "cpue")}
        columns: dict[str, Any] = {name: _columns(table) for name, table in tables.items()}
        columns["ageing"] = self._ageing and {
            name: each if name == "reference" else _columns(each) for name, each in self._ageing._asdict().items()
        }
        return plain({**self._results, **columns, "warnings": self.warnings})

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write the tables, and `compose.json`."""
        writers = {name: csv_writer(table) for name, table in _tables(self).items() if table is not None}
        if self._ageing:
            from .page import render

            writers["compose.html"] = text_writer(render(self.to_dict()))
        write_folder(Path(directory), COMPOSED.kind, self.to_dict(), writers)

    def __repr__(self) -> str:
        return "\n".join([*summary_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def rows_not_used(records: Mapping[str, Records]) -> pd.DataFrame:
    frames = [each.frame[each.frame["fate"] != USED].assign(table=kind) for kind, each in records.items()]
    rows = pd.concat(frames, ignore_index=True)
    return rows[["table", "row", "year", "fate", "reason", "value"]].astype({"year": "Int64"})


def account(records: Records) -> dict[str, Any]:
    """How many rows met each fate, and why."""
    frame = records.frame
    reasons = [
        {"fate": fate, "reason": reason, "rows": len(rows), "values": rows[rows != ""].value_counts()[:20].to_dict()}
        for (fate, reason), rows in frame[frame["fate"] != USED].groupby(["fate", "reason"])["value"]
    ]
    return {
        **{"file": records.table.name, "sha256": records.table.sha256, "read_as": records.table.describe()},
        "rows": len(frame),
        **{fate.replace(" ", "_"): (frame["fate"] == fate).sum() for fate in (USED, PARTLY_USED, SET_ASIDE)},
        "reasons": sorted(reasons, key=lambda each: (each["fate"] != SET_ASIDE, -each["rows"])),
    }


def summary_lines(results: dict[str, Any]) -> Iterator[str]:
    for table in results["tables"].values():
        yield textwrap.fill(f"{table['file']}: {table['read_as']}", 100, subsequent_indent="  ")
        yield f"{table['used']:>9,}  used"
        for each in table["reasons"]:
            values = [repr(value[:20]) for value in each["values"]]
            shown = f" ({', '.join(values[:4])}{', ...' * bool(values[4:])})" if values else ""
            yield f"{each['rows']:>9,}  {'set aside: ' * (each['fate'] == SET_ASIDE)}{each['reason']}{shown}"
        yield ""
    for method, samples in pd.DataFrame(results["samples"]).groupby(["key", "weighted"], sort=False):
        words = _METHODS[method].replace("period", f"each period's {results['weighted_by']}")  # type: ignore[index]
        yield f"{years_in_words(samples['year'])}: {samples['fish_aged'].sum():,} fish; {words}"
    keyed = pd.DataFrame(results["samples"]).query("key").fillna({"rounding": ""})
    for (width, rounding), samples in keyed.groupby(["class_mm", "rounding"], sort=False):
        yield f"{years_in_words(samples['year'])}: length classes of {width:g} mm{_ROUNDED[str(rounding)]}"
    cells = pd.DataFrame(results["composition"])
    ages = f"Ages {cells['age'].min()} to {cells['age'].max()}"
    if "previous_spawnings" in cells:
        matured = (cells["age"] - cells["previous_spawnings"].astype(float)).dropna()
        ages += f"; first spawning at {matured.min():.0f} to {matured.max():.0f}" if len(matured) else ""
    yield ages
    if ageing := results["ageing"]:
        for each in pd.DataFrame(ageing["agreement"]).query("year != year").itertuples():
            yield (
                f"Reading {each.reading} agrees with reading {ageing['reference']} for {each.agreement:.0%} of "
                f"{each.fish:,} fish, and is {each.bias:+.2f} years from it on average"
            )


def _columns(table: pd.DataFrame | None) -> dict[Any, Any] | None:
    return None if table is None else table.to_dict("list")


def _tables(composed: Composed) -> dict[str, pd.DataFrame | None]:
    return {name: getattr(composed, name.removesuffix(".csv")) for name in COMPOSED.table_names}


def _mean_age(composed: Composed) -> pd.Series:
    cells = composed.composition
    year, age, proportion = (cells[name].to_numpy() for name in ("year", "age", "proportion"))
    return pd.Series(total(age * proportion, year, np.unique(year)), np.unique(year))


def _row(composed: Composed) -> dict[str, Any]:
    ages = _mean_age(composed)
    years = {"first_year": ages.index[0], "last_year": ages.index[-1], "years": len(ages)}
    return years | {"fish_aged": composed.composition["count"].sum(), "mean_age": ages.mean()}


def _whole(count: float) -> str:
    return f"{count:,.0f}"


def _panel(composed: Composed) -> Panel:
    ages = _mean_age(composed)
    return Panel(list(ages.index), ages, dots=ages)


COMPOSED = Subject(
    "compose",
    "Age compositions",
    "The mean age of each year's run, in years.",
    _row,
    {
        "first_year": ("First year", str),
        "last_year": ("Last year", str),
        "years": ("Years sampled", str),
        "fish_aged": ("Fish aged", _whole),
        "mean_age": ("Mean age", figure),
    },
    _panel,
    _tables,
    tuple(f"{name}.csv" for name in ("composition", "weight_at_age", "cpue", "set_aside", "ageing_error", "agreement")),
    editable=True,
)
