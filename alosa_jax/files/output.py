"""Writing a folder of results without harming anything else in it.

Each kind of result has a JSON file that lists the files written with it. A later run of that kind replaces those
files and no others.
"""

import errno
import hashlib
import json
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import __version__
from .errors import InputError
from .together import Writer, claimed, is_writable, write_together

if TYPE_CHECKING:
    import pandas as pd


FORMAT_VERSION = 1

# At the start of a cell, or of what becomes one where a spreadsheet cuts at semicolons or tabs.
_FORMULA = re.compile(r"(^|[;\t\r\n])(\s*[=+@-])")


class Kind(NamedTuple):
    """A kind of result: its JSON file, and every other file that it may have.

    Users work on the files of an `editable` kind, and one that they have changed is theirs.
    """

    listing: str
    others: tuple[str, ...]
    editable: bool = False


def versions() -> dict[str, str]:
    return dict(_versions())


@cache
def _versions() -> dict[str, str]:
    return {"alosa-jax": __version__} | {name: version(name) for name in ("jax", "optax", "numpyro", "arviz")}


def plain(value: Any) -> Any:
    """Plain Python for JSON, with a named tuple as an object, and None for whatever is not finite."""
    if type(value) is float:  # which is by far the commonest
        return value if math.isfinite(value) else None
    if value is None or type(value) in (int, str, bool):
        return value
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def csv_text(table: "pd.DataFrame") -> str:
    """The columns and not the index. An apostrophe goes before text that a spreadsheet would run."""

    def as_text(cell: Any) -> Any:
        return _FORMULA.sub(r"\1'\2", cell) if isinstance(cell, str) else cell

    safe = table.rename(columns=as_text)
    for i, kind in enumerate(table.dtypes):
        if kind.kind not in "biuf":
            safe.isetitem(i, table.iloc[:, i].map(as_text).array)
    return safe.to_csv(index=False, lineterminator="\n")


def csv_writer(table: "pd.DataFrame") -> Writer:
    return text_writer(csv_text(table))


def text_writer(content: str | bytes) -> Writer:
    raw = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    return partial(Path.write_bytes, data=raw)


def check_destination(directory: Path, kind: Kind, names: Collection[str] = ()) -> None:
    """Refuse a folder where writing `names` would fail, or replace a file that is not an earlier result."""
    names = names or (kind.listing, *kind.others)
    _check_writable(directory, names)
    if os.path.lexists(directory):
        with _writing(directory):
            _check_nothing_in_the_way(directory, kind, names)


def write_folder(directory: Path, kind: Kind, results: Mapping[str, Any], writers: Mapping[str, Writer]) -> None:
    """Write every file or none. An earlier result with no successor is removed."""
    names = [kind.listing, *writers]

    def write_listing(path: Path) -> None:
        hashes = {"file_hashes": {name: _hash(path.parent / name) for name in writers}} if kind.editable else {}
        path.write_text(json.dumps({**results, "files": sorted(names), **hashes}, allow_nan=False), encoding="utf-8")

    _check_writable(directory, names)
    with _writing(directory):
        _check_nothing_in_the_way(directory, kind, names)
        stale = _earlier_files(directory, kind).intersection(kind.others) - writers.keys()
        write_together(directory, {**writers, kind.listing: write_listing}, stale)


def replace_files(contents: Mapping[Path, str | bytes]) -> list[Path]:
    """Replace all of these files, which share a folder, or none of them."""
    first = next(iter(contents))
    try:
        if not first.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, "no such folder")
        write_together(first.parent, {path.name: text_writer(content) for path, content in contents.items()})
    except OSError as error:
        raise InputError(
            f"{', '.join(map(str, contents))}: cannot be written ({error.strerror or error}). "
            "Free some space, close it, or work in a folder that you can write to."
        ) from None
    return list(contents)


def replace_file(path: Path, content: str | bytes) -> Path:
    """A failure leaves the earlier file whole."""
    return replace_files({path: content})[0]


@contextmanager
def _writing(directory: Path) -> Iterator[None]:
    """No other run changes the folder meanwhile."""
    try:
        with claimed(directory):
            yield
    except OSError as error:
        raise InputError(
            f"{directory}: the results could not be written ({error.strerror or error}). "
            "Free some space, close any open result, or choose another output folder."
        ) from None


def _check_writable(directory: Path, names: Collection[str]) -> None:
    for folder in {(directory / name).parent for name in names}:
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not is_writable(nearest):
            raise InputError(
                f"{nearest}: not a folder that can be written to, or its disk is full. Choose another output folder."
            )


def _check_nothing_in_the_way(directory: Path, kind: Kind, names: Collection[str]) -> None:
    ours = _earlier_files(directory, kind)
    if foreign := [name for name in sorted(names) if os.path.lexists(directory / name) and name not in ours]:
        raise InputError(
            f"{directory} has {', '.join(foreign)}, which no earlier run there wrote{' in this form' * kind.editable}. "
            "Move what is in the way, or choose another output folder."
        )


def _earlier_files(directory: Path, kind: Kind) -> set[str]:
    try:
        earlier = json.loads((directory / kind.listing).read_text(encoding="utf-8"))
        listed = earlier["files"] if "alosa-jax" in earlier["versions"] else []
        ours = {name for name in listed if (directory / name).is_file()}
        tables = ours.intersection(kind.others) if kind.editable else ()
        return ours - {name for name in tables if _hash(directory / name) != earlier["file_hashes"][name]}
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
