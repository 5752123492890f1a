"""The result of running one analysis on each group of a table: a summary table, and a page of small panels."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ..files.errors import InputError
from ..files.groups import Key
from ..files.names import find_name
from ..files.output import FORMAT_VERSION, Kind, csv_writer, plain, text_writer, versions, write_folder
from ..notices import announce
from ..runtime.immutable import Immutable
from .panels import Panel, drawn
from .words import Table, aligned

if TYPE_CHECKING:
    import pandas as pd

Part = TypeVar("Part")
Made = TypeVar("Made")


class Subject(NamedTuple):
    """How one kind of result is summed up.

    Attributes:
        shown: For each key of a `row`, its heading for a reader, and how its values are printed.
        tables: Gives a result's tables by file name, to be stacked over the groups.
    """

    name: str
    title: str
    caption: str
    row: Callable[[Any], dict[str, Any]]
    shown: Mapping[str, tuple[str, Callable[[Any], str]]]
    panel: Callable[[Any], Panel]
    tables: Callable[[Any], Mapping[str, "pd.DataFrame | None"]]
    table_names: tuple[str, ...]
    editable: bool = False

    @property
    def kind(self) -> Kind:
        return Kind(
            f"{self.name}.json", (f"{self.name}.html", f"{self.name}_summary.csv", *self.table_names), self.editable
        )


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Immutable, Mapping[str, Any]):
    """What `compose`, `catch_curve` and `trend` give with `group`: a mapping from each group's name to its result.

    A group of several columns is named as in "Margaree / alewife".

    Attributes:
        failed: For each group that has no result, the reason.
        warnings: Those reasons, and each result's own warnings, after the group's name.
    """

    failed: Mapping[str, str]
    warnings: tuple[str, ...]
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
        """The summary: a row for each group, with the `error` of one that failed."""
        import pandas as pd

        return pd.DataFrame(self._rows, pd.Index(list(self._keys), name="group")).convert_dtypes()

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it. Under `groups`, one that failed has only its `error` and `warnings`."""
        failures = {name: {"error": reason, "warnings": [reason]} for name, reason in self.failed.items()}
        groups = {name: failures.get(name) or self[name].to_dict() for name in self._keys}
        return {
            "groups": groups,
            "summary": plain(dict(zip(self._keys, self._rows, strict=True))),
            "warnings": list(self.warnings),
        }

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write the page, the summary, the JSON, and each table with the groups' own columns in front."""
        import pandas as pd

        from .templates import filled

        subject, parts = self._subject, dict[str, dict[str, pd.DataFrame]]()
        for name, result in self.items():
            for file, table in subject.tables(result).items():
                if table is not None:
                    parts.setdefault(file, {})[name] = table
        panels = {name: drawn(subject.panel(result)) for name, result in self.items()}
        page = filled(
            "report/groups",
            subject=subject,
            panels=panels,
            table=self._table(),
            warnings=self.warnings,
            versions=versions(),
        )
        writers = {file: csv_writer(self._stacked(tables)) for file, tables in parts.items()}
        writers |= zip(
            subject.kind.others, (text_writer(page), csv_writer(self.to_frame().reset_index())), strict=False
        )
        stamp = {"format_version": FORMAT_VERSION, "versions": versions()}
        write_folder(Path(directory), subject.kind, stamp | self.to_dict(), writers)

    def _stacked(self, tables: Mapping[str, "pd.DataFrame"]) -> "pd.DataFrame":
        import pandas as pd

        whole = pd.concat(tables.values(), ignore_index=True)
        labels = pd.DataFrame(
            [self._keys[name] for name, table in tables.items() for _ in range(len(table))],
            columns=list(next(iter(self._keys.values()))),
        )
        return pd.concat([labels.drop(columns=whole.columns, errors="ignore"), whole], axis=1)

    def _table(self) -> Table:
        rows = self._rows
        shown = {key: column for key, column in self._subject.shown.items() if key in rows[0]}
        body = [
            [
                name,
                *("-" if row[key] is None else show(row[key]) for key, (_, show) in shown.items()),
                "failed" * bool(row["error"]),
            ]
            for name, row in zip(self._keys, rows, strict=True)
        ]
        return [["Group", *(heading for heading, _ in shown.values()), ""], *body]

    def __repr__(self) -> str:
        return "\n".join([self._subject.title, *aligned(self._table())])


def attempted(work: Callable[[Part], Made], parts: Mapping[Key, Part | InputError]) -> dict[Key, Made | InputError]:
    """A bad group keeps its error, and the rest go on."""

    def attempt(part: Part | InputError) -> Made | InputError:
        try:
            return part if isinstance(part, InputError) else work(part)
        except InputError as error:
            return error

    return {key: attempt(part) for key, part in parts.items()}


def gathered(
    subject: Subject, headers: Sequence[str], outcomes: Mapping[Key, Any], out: str | os.PathLike[str] | None
) -> Groups:
    """Also saves them and raises their warnings. It is an error if no group has a result."""
    names = {key: " / ".join(value or "(blank)" for value in key) for key in outcomes}
    failed = {
        names[key]: " ".join(str(each).splitlines()[:3])
        for key, each in outcomes.items()
        if isinstance(each, InputError)
    }
    results = {names[key]: each for key, each in outcomes.items() if names[key] not in failed}
    if not results:
        raise InputError("\n".join(list(dict.fromkeys(failed.values()))[:20]))
    warnings = [f"{name} has no result. {reason}" for name, reason in failed.items()]
    warnings += [f"{name}: {text}" for name, each in results.items() for text in each.warnings]
    keys = {name: dict(zip(headers, key, strict=False)) for key, name in names.items()}
    rows = {name: plain(subject.row(result)) for name, result in results.items()}
    blank = dict.fromkeys(column for row in rows.values() for column in row)
    summary = [blank | rows.get(name, {}) | {"error": failed.get(name)} for name in keys]
    groups = Groups(failed, tuple(warnings), results, keys, subject, summary)
    if out is not None:
        groups.save(out)
    announce(warnings)
    return groups
