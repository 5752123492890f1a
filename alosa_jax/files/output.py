"""Writing a folder of results without harming anything else in it.

Each kind of result has a JSON file that lists the files written with it. A later run of that kind replaces those
files and no others. It first keeps, in a subfolder, those that are of another river and those that have been edited.
"""

import errno
import hashlib
import json
import math
import os
import re
import shutil
import sys
import time
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import __version__
from .errors import InputError
from .identity import of_same_river
from .together import Writer, claimed, is_writable, write_together

if TYPE_CHECKING:
    import pandas as pd


FORMAT_VERSION = 1
EARLIER = "earlier-results"  # the subfolder for whatever a run would otherwise destroy
_RECORD = ".alosa-files.json"

# At the start of a cell, or of what becomes one where a spreadsheet cuts at semicolons or tabs.
_FORMULA = re.compile(r"(^|[;\t\r\n])(\s*[=+@-])")


class Kind(NamedTuple):
    """A kind of result: its JSON file, and every other file that it may have.

    Models read the files of an `editable` kind where they lie, so one that a user has changed is never moved.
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
    if isinstance(value, str):
        return str(value)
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
    return partial(Path.write_bytes, data=_encoded(content))


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def check_destination(directory: Path, kind: Kind) -> None:
    """Refuse a folder where writing would fail, or would displace a file that is not an earlier result."""
    names = kind.listing, *kind.others
    _check_writable(directory, names)
    if os.path.lexists(directory):
        with _writing(directory):
            _Earlier.read(directory, kind).check_nothing_in_the_way(names)


def write_folder(
    directory: Path,
    kind: Kind,
    results: Mapping[str, Any],
    writers: Mapping[str, Writer],
    *,
    origin: Sequence[Path | str] = (),
    is_checked: bool = False,
) -> None:
    """Write every file or none, in place of the earlier results. What would be lost by that goes to a subfolder.

    Args:
        origin: The files and names that the results are from, which help to tell one river from another. Only their
            hash is stored.
        is_checked: `check_destination` passed before the work began. A file that has come in the way since is then
            moved too, since a refusal would waste that work.
    """
    names = [kind.listing, *writers]
    listing = {**results, **({"origin": _hash_origin(origin)} if origin else {}), "files": sorted(names)}

    def write_listing(path: Path) -> None:
        hashes = {name: _hash(path.parent / name) for name in writers}
        path.write_text(_with_hashes(kind, listing, hashes), encoding="utf-8")

    _check_writable(directory, names)
    with _writing(directory):
        earlier = _Earlier.read(directory, kind)
        if not is_checked:
            earlier.check_nothing_in_the_way(names)
        stale = earlier.replaceable() - set(names)
        is_same = not earlier.listing or of_same_river(earlier.listing, listing)
        earlier.replace({**writers, kind.listing: write_listing}, stale, is_same)


def rewrite_file(directory: Path, kind: Kind, name: str, content: str) -> None:
    """Write one file of stored results again. An edited one goes to a subfolder first."""
    raw = _encoded(content)
    with _writing(directory):
        earlier, writers = _Earlier.read(directory, kind), {name: text_writer(raw)}
        if (directory / name).is_file() and (directory / name).read_bytes() == raw:
            return
        if kind.listing in earlier.intact:
            listing = earlier.listing | {"files": sorted({*earlier.listing["files"], name})}
            hashes = earlier.hashes | {name: hashlib.sha256(raw).hexdigest()}
            writers[kind.listing] = text_writer(_with_hashes(kind, listing, hashes))
        earlier.replace(writers)


def replace_files(contents: Mapping[Path, str | bytes], origin: Sequence[Path | str] = ()) -> list[Path]:
    """Replace all of these files, which share a folder and have no JSON of their own, or none of them.

    A hidden file stands in for the JSON. Whatever it does not show to be unedited, and from the same `origin`, goes to
    a subfolder first.
    """
    directory, source = next(iter(contents)).parent, _hash_origin(origin)
    raw = {path.name: _encoded(content) for path, content in contents.items()}
    try:
        if not directory.is_dir():
            raise FileNotFoundError(errno.ENOENT, "no such folder")
        with claimed(directory):
            record: dict[str, Any] = {}
            with suppress(OSError, ValueError, TypeError):
                record = dict(json.loads((directory / _RECORD).read_bytes()))
            present = (name for name in raw if (directory / name).is_file())
            intact = {name for name in present if record.get(name) == [_hash(directory / name), source]}
            record |= {name: [hashlib.sha256(content).hexdigest(), source] for name, content in raw.items()}
            raw[_RECORD] = json.dumps(record).encode()
            writers = {name: text_writer(content) for name, content in raw.items()}
            _Earlier(directory, Kind(next(iter(raw)), ()), {}, {}, set(), {_RECORD, *intact}).replace(writers)
    except OSError as error:
        raise InputError(
            f"{', '.join(map(str, contents))}: cannot be written ({error.strerror or error}). "
            "Free some space, close it, or work in a folder that you can write to."
        ) from None
    return list(contents)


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
    for folder in {directory / EARLIER, *((directory / name).parent for name in names)}:
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not is_writable(nearest):
            raise InputError(
                f"{nearest}: not a folder that can be written to, or its disk is full. Choose another output folder."
            )


class _Earlier(NamedTuple):
    """What an earlier run of one kind left in a folder.

    Attributes:
        listing: Its JSON without the `hashes`, or nothing if there was no such run.
        files: Those that it lists and that are still there.
        intact: Those of them that are known to be as it wrote them.
    """

    directory: Path
    kind: Kind
    listing: dict[str, Any]
    hashes: dict[str, str]
    files: set[str]
    intact: set[str]

    @classmethod
    def read(cls, directory: Path, kind: Kind) -> "_Earlier":
        try:
            listing = dict(json.loads((directory / kind.listing).read_text(encoding="utf-8-sig")))
            hashes = dict(listing.pop("file_hashes", {}))
            listed = {kind.listing, *kind.others}.intersection(listing["files"])
            is_ours = "alosa-jax" in listing["versions"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            is_ours = False
        if not is_ours:
            return cls(directory, kind, {}, {}, set(), set())
        files = {name for name in listed if (directory / name).is_file()}
        found = {name: _hash_json(listing) if name == kind.listing else _hash(directory / name) for name in files}
        return cls(directory, kind, listing, hashes, files, {name for name in files if found[name] == hashes.get(name)})

    def replaceable(self) -> set[str]:
        return self.files & {self.kind.listing, *self.intact} if self.kind.editable else self.files

    def check_nothing_in_the_way(self, names: Collection[str]) -> None:
        others = sorted(set(names) - self.replaceable())
        if foreign := [name for name in others if os.path.lexists(self.directory / name)]:
            raise InputError(
                f"{self.directory} has {', '.join(foreign)}, which no earlier run there wrote"
                f"{' in this form' * self.kind.editable}. Move what is in the way, or choose another output folder."
            )

    def replace(self, writers: Mapping[str, Writer], remove: Collection[str] = (), is_same_river: bool = True) -> None:
        """Exchange the files and, in the same step, keep those that the new ones do not supersede."""
        directory, superseded = self.directory, self.intact if is_same_river else set()
        saved = sorted(name for name in {*writers, *remove} - superseded if (directory / name).is_file())
        folder = self._unused_folder()
        copies = {f"{folder}/{name}": partial(shutil.copyfile, directory / name) for name in saved}
        write_together(directory, {**copies, **writers}, remove)
        if not saved:
            return
        if self.listing and self.kind.listing not in self.hashes:
            what = "files from an earlier version, which may have been edited"
        elif is_same_river:
            what = f"files that were edited, or are from other work ({', '.join(saved)})"
        else:
            what = "results of another river, model or set of data" + f" ({self._name()})" * bool(self._name())
        print(f"Note: {directory} held {what}. They are now in {directory / folder}.", file=sys.stderr)

    def _name(self) -> str:
        river = self.listing.get("river")
        return str((river if isinstance(river, dict) else self.listing).get("name") or "")

    def _unused_folder(self) -> str:
        """Name it for the day, the kind and the river, in characters that any disk takes."""
        letters = unicodedata.normalize("NFKD", self._name()).encode("ascii", "ignore").decode()
        words = re.findall("[A-Za-z0-9]+", f"{time.strftime('%Y-%m-%d')} {Path(self.kind.listing).stem} {letters[:40]}")
        stem = f"{EARLIER}/{'-'.join(words)}"
        numbered = (stem + f"-{number}" * (number > 1) for number in count(1))
        return next(name for name in numbered if not os.path.lexists(self.directory / name))


def _with_hashes(kind: Kind, listing: dict[str, Any], hashes: dict[str, str]) -> str:
    """Give the text of the JSON file, with the other files' hashes and that of its own content."""
    return json.dumps(listing | {"file_hashes": hashes | {kind.listing: _hash_json(listing)}}, allow_nan=False)


def _hash_origin(origin: Sequence[Path | str]) -> str:
    return _hash_json([os.path.realpath(each) if isinstance(each, Path) else each for each in origin])


def _hash_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
