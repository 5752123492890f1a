"""The result of `compose`."""

import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..files.output import Kind, csv_writer, plain, write_folder
from ..runtime.immutable import Immutable
from .inputs import PARTLY_USED, SET_ASIDE, USED, Records
from .warnings import years_in_words

if TYPE_CHECKING:
    import pandas as pd


_METHODS = {
    (True, True): "age-length key, weighted by period",
    (True, False): "age-length key, not weighted",
    (False, True): "no key, weighted by period",
    (False, False): "no key, not weighted",
}


@dataclass(frozen=True, eq=False, repr=False)
class Composed(Immutable):
    """Each table is as its CSV file has it. `weight_at_age` needs weights, and `cpue` a logbook."""

    composition: pd.DataFrame
    weight_at_age: pd.DataFrame | None
    cpue: pd.DataFrame | None
    set_aside: pd.DataFrame
    warnings: tuple[str, ...]
    _results: dict[str, Any]

    def to_frame(self) -> pd.DataFrame:
        return self.composition.copy()

    def to_dict(self) -> dict[str, Any]:
        """As `alosa compose --json` prints it."""
        tables = {name: getattr(self, name) for name in ("composition", "weight_at_age", "cpue")}
        columns = {name: None if table is None else table.to_dict("list") for name, table in tables.items()}
        return plain({**self._results, **columns, "warnings": self.warnings})

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write the tables, and `compose.json`."""
        tables = {name: getattr(self, name.removesuffix(".csv")) for name in COMPOSED.others}
        writers = {name: csv_writer(table) for name, table in tables.items() if table is not None}
        write_folder(Path(directory), COMPOSED, self.to_dict(), writers)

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
    cells = pd.DataFrame(results["composition"])
    ages = f"Ages {cells['age'].min()} to {cells['age'].max()}"
    if "previous_spawnings" in cells:
        matured = cells["age"] - cells["previous_spawnings"]
        ages += f"; first spawning at {matured.min()} to {matured.max()}"
    yield ages


COMPOSED = Kind("compose.json", ("composition.csv", "weight_at_age.csv", "cpue.csv", "set_aside.csv"), editable=True)
