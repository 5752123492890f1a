"""The rivers of a region as a user gives them, each with a name and a folder of its own."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..assessment.stored import ASSESSMENT
from ..files.errors import InputError
from ..files.names import name_key
from ..files.output import check_destination
from ..river.api import River, input_of
from ..river.inputs.bundled import find_model, rivers_within
from ..river.inputs.combinations import checked
from ..river.inputs.tables import RiverInput

Source = River | str | os.PathLike[str]
_LONGEST = 60  # letters in a folder's name


class Entry(NamedTuple):
    """A river as it was `given`, and its checked input or else the problem with that."""

    name: str
    given: River | Path
    read: RiverInput | None
    problem: str | None = None
    folder: str = ""

    @property
    def source(self) -> Path:
        return input_of(self.given).path if isinstance(self.given, River) else self.given


def entries_of(models: Source | Sequence[Source], out: Path | None) -> list[Entry]:
    """Read every river. One that is listed twice counts once, and it is an error only if none can be read."""
    listed = [models] if isinstance(models, River | str | os.PathLike) else models
    given = (each for model in listed for each in _expanded(model))
    unique = {each if isinstance(each, River) else os.path.realpath(each): each for each in given}
    entries = [_placed(each, out) for each in _named(list(map(_read, unique.values())))]
    if all(each.problem for each in entries):
        raise InputError("\n".join(str(each.problem) for each in entries) or "There are no rivers. Give their models.")
    return entries


def _expanded(model: Source) -> list[River | Path]:
    if isinstance(model, River):
        return [model]
    try:
        return [*rivers_within(model)] or [find_model(model)]
    except InputError:  # which is reported when it is read
        return [Path(model)]


def _read(given: River | Path) -> Entry:
    try:
        read = input_of(given) if isinstance(given, River) else checked(find_model(given))
    except InputError as error:
        path = Path(str(given)).absolute()
        return Entry(path.parent.name if path.name == "model.toml" else path.stem, given, None, str(error))
    return Entry(read.name, given, read)


def _named(entries: list[Entry]) -> Iterator[Entry]:
    """Add a number to a name or a folder that an earlier river has, even in other capitals."""
    names, folders = set[str](), set[str]()

    def unused(wanted: str, form: str, taken: set[str]) -> str:
        numbered = (wanted + form.format(n) * (n > 1) for n in range(1, len(entries) + 1))
        taken.add(name_key(found := next(each for each in numbered if name_key(each) not in taken)))
        return found

    for each in entries:
        words = "-".join(re.findall(r"\w+", name_key(each.name)))[:_LONGEST] or "river"
        yield each._replace(name=unused(each.name, " ({})", names), folder=f"rivers/{unused(words, '-{}', folders)}")


def _placed(entry: Entry, out: Path | None) -> Entry:
    try:
        check_destination(out and out / entry.folder, ASSESSMENT)
    except InputError as error:
        return entry._replace(problem=entry.problem or str(error))
    return entry
