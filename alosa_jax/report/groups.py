"""The result of running one analysis on each group of a table: a summary table, and a page of small panels."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ..files.errors import InputError
from ..files.formats import plain, stamp, versions
from ..files.groups import Key
from ..files.names import find_name
from ..files.output import Content, Folder, Kind, write_folder
from ..notices import Notice, Severity
from .panels import Panel, draw
from .result import Result
from .words import Table, aligned

if TYPE_CHECKING:
    import pandas as pd

Part = TypeVar("Part")
Made = TypeVar("Made")


class Entry(NamedTuple):
    """One value in a group's row of the summary, with its key in the JSON and how it is shown to a reader."""

    key: str
    heading: str
    value: Any
    show: Callable[[Any], str] = str


class Subject(NamedTuple):
    """How one kind of result is summed up.

    Attributes:
        tables: The attributes that are saved as CSV files. With none, the one file is of `to_frame`.
        editable: Whether users edit those files, as in `Kind`.
    """

    name: str
    title: str
    caption: str
    row: Callable[[Any], Iterable[Entry]]
    panel: Callable[[Any], Panel]
    tables: tuple[str, ...] = ()
    editable: bool = False

    @property
    def kind(self) -> Kind:
        tables = (f"{name}.csv" for name in (f"{self.name}_summary", *(self.tables or [self.name])))
        return Kind(f"{self.name}.json", (f"{self.name}.html", *tables), self.editable)

    def files(self, result: Any) -> dict[str, "pd.DataFrame"]:
        """Give the tables that a result has, by the names of their files."""
        tables = {name: getattr(result, name) for name in self.tables} or {self.name: result.to_frame().reset_index()}
        return {f"{name}.csv": table for name, table in tables.items() if table is not None}


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Result, Mapping[str, Any]):
    """The result of `compose`, `catch_curve` or `trend` with `group`: a mapping from each group's name to its own.

    A group of several columns is named as in "Margaree / alewife".

    Attributes:
        failed: For each group that has no result, the reason.
        warnings: Those reasons, and each result's own warnings, after the group's name.
    """

    failed: Mapping[str, str]
    warnings: tuple[Notice, ...]
    _results: Mapping[str, Any]
    _keys: Mapping[str, Mapping[str, str]]  # each group's value under each header
    _subject: Subject
    _rows: list[dict[str, Any]]  # of the summary

    def __getitem__(self, name: str) -> Any:
        return self._results[find_name(name, self._results) or name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def to_frame(self) -> "pd.DataFrame":
        """Give the summary: a row for each group, with the `error` of one that failed."""
        import pandas as pd

        return pd.DataFrame(self._rows, pd.Index(list(self._keys), name="group")).convert_dtypes()

    def to_dict(self) -> dict[str, Any]:
        """Give what `--json` prints. Under `groups`, one that failed has only its `error` and `warnings`."""
        failures = {name: {"error": reason, "warnings": [reason]} for name, reason in self.failed.items()}
        groups = {name: failures.get(name) or self[name].to_dict() for name in self._keys}
        summary = plain(dict(zip(self._keys, self._rows, strict=True)))
        return {"groups": groups, "summary": summary, "warnings": plain(self.warnings)}

    def save(self, directory: Folder) -> None:
        """Write the page, the summary, the JSON, and each table with the groups' own columns in front."""
        from .templates import filled

        subject, parts = self._subject, dict[str, dict[str, "pd.DataFrame"]]()
        for name, result in self.items():
            for file, table in subject.files(result).items():
                parts.setdefault(file, {})[name] = table
        panels = {name: draw(subject.panel(result)) for name, result in self.items()}
        shown = {"subject": subject, "panels": panels, "table": self._table(), "warnings": self.warnings}
        files: dict[str, Content] = {file: self._stacked(tables) for file, tables in parts.items()}
        files[f"{subject.name}.html"] = filled("report/groups", **shown, versions=versions())
        files[f"{subject.name}_summary.csv"] = self.to_frame().reset_index()
        write_folder(directory, subject.kind, stamp() | self.to_dict(), files)

    def _stacked(self, tables: Mapping[str, "pd.DataFrame"]) -> "pd.DataFrame":
        import pandas as pd

        whole = pd.concat(tables.values(), ignore_index=True)
        keys = [self._keys[name] for name, table in tables.items() for _ in range(len(table))]
        return pd.concat([pd.DataFrame(keys).drop(columns=whole.columns, errors="ignore"), whole], axis=1)

    def _table(self) -> Table:
        columns = list(self._subject.row(next(iter(self.values()))))
        table = [["Group", *(each.heading for each in columns), ""]]
        for name, row in zip(self._keys, self._rows, strict=True):
            cells = ("-" if row[each.key] is None else each.show(row[each.key]) for each in columns)
            table.append([name, *cells, "failed" * bool(row["error"])])
        return table

    def _lines(self) -> list[str]:
        return [self._subject.title, *aligned(self._table())]

    def __repr__(self) -> str:
        return "\n".join(self._lines())


def try_each(work: Callable[[Part], Made], parts: Mapping[Key, Part | InputError]) -> dict[Key, Made | InputError]:
    """Do the work for each group. One whose input is bad gets its error, and the rest go on."""

    def attempt(part: Part | InputError) -> Made | InputError:
        try:
            return part if isinstance(part, InputError) else work(part)
        except InputError as error:
            return error

    return {key: attempt(part) for key, part in parts.items()}


def gather(subject: Subject, headers: Sequence[str], outcomes: Mapping[Key, Any]) -> Groups:
    """Join the groups' results and errors. It is an error if no group has a result."""
    names = {key: " / ".join(value or "(blank)" for value in key) for key in outcomes}
    errors = {names[key]: each for key, each in outcomes.items() if isinstance(each, InputError)}
    failed = {name: " ".join(str(error).splitlines()[:3]) for name, error in errors.items()}
    results = {names[key]: each for key, each in outcomes.items() if names[key] not in failed}
    if not results:
        raise InputError("\n".join(list(dict.fromkeys(failed.values()))[:20]))
    warnings = [Notice("group-failed", Severity.DATA, f"{name} has no result. {why}") for name, why in failed.items()]
    warnings += [notice.after(f"{name}: ") for name, each in results.items() for notice in each.warnings]
    keys = {name: dict(zip(headers, key, strict=False)) for key, name in names.items()}
    rows = {name: {each.key: plain(each.value) for each in subject.row(result)} for name, result in results.items()}
    blank = dict.fromkeys(column for row in rows.values() for column in row)
    summary = [blank | rows.get(name, {}) | {"error": failed.get(name)} for name in keys]
    return Groups(failed, tuple(warnings), results, keys, subject, summary)
