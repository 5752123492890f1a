"""Writing a folder of results without harming anything else in it."""

import errno
import hashlib
import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .earlier import EARLIER, Earlier, Kind, hash_file, hash_json
from .errors import InputError
from .formats import csv_text, encoded, text_writer
from .identity import of_same_river
from .together import Writer, claimed, is_writable

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]
Content: TypeAlias = "Writer | str | pd.DataFrame | None"

_RECORD = ".alosa-files.json"


def check_destination(directory: Folder | None, kind: Kind) -> None:
    """Refuse a folder where writing would fail, or would displace a file that is not an earlier result."""
    if directory is None:
        return
    directory, names = Path(directory), (kind.listing, *kind.others)
    _check_writable(directory, names)
    if os.path.lexists(directory):
        with _writing(directory):
            Earlier.read(directory, kind).check_nothing_in_the_way(names)


def write_folder(
    directory: Folder,
    kind: Kind,
    results: Mapping[str, Any],
    contents: Mapping[str, Content],
    *,
    origin: Sequence[Path | str] = (),
    is_checked: bool = False,
) -> None:
    """Write every file or none, in place of the earlier results. What would be lost by that goes to a subfolder.

    Args:
        contents: For each file, its text, its table, a function that writes it, or None to leave it out.
        origin: The files and names that the results are from, which help to tell one river from another. Only their
            hash is stored.
        is_checked: `check_destination` passed before the work began. A file that has come in the way since is then
            moved too, since a refusal would waste that work.
    """
    writers = {name: writer_of(content) for name, content in contents.items() if content is not None}
    directory, names = Path(directory), [kind.listing, *writers]
    listing = {**results, **({"origin": _hash_origin(origin)} if origin else {}), "files": sorted(names)}

    def write_listing(path: Path) -> None:
        hashes = {name: hash_file(path.parent / name) for name in writers}
        path.write_text(_with_hashes(kind, listing, hashes), encoding="utf-8")

    _check_writable(directory, names)
    with _writing(directory):
        earlier = Earlier.read(directory, kind)
        if not is_checked:
            earlier.check_nothing_in_the_way(names)
        stale = earlier.replaceable() - set(names)
        is_same = not earlier.listing or of_same_river(earlier.listing, listing)
        earlier.replace({**writers, kind.listing: write_listing}, stale, is_same)


def rewrite_file(directory: Path, kind: Kind, name: str, content: str) -> None:
    """Write one file of stored results again. An edited one goes to a subfolder first."""
    raw = encoded(content)
    with _writing(directory):
        earlier, writers = Earlier.read(directory, kind), {name: text_writer(raw)}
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
    raw = {path.name: encoded(content) for path, content in contents.items()}
    try:
        if not directory.is_dir():
            raise FileNotFoundError(errno.ENOENT, "no such folder")
        with claimed(directory):
            record: dict[str, Any] = {}
            with suppress(OSError, ValueError, TypeError):
                record = dict(json.loads((directory / _RECORD).read_bytes()))
            present = (name for name in raw if (directory / name).is_file())
            intact = {name for name in present if record.get(name) == [hash_file(directory / name), source]}
            record |= {name: [hashlib.sha256(content).hexdigest(), source] for name, content in raw.items()}
            raw[_RECORD] = json.dumps(record).encode()
            writers = {name: text_writer(content) for name, content in raw.items()}
            Earlier(directory, Kind(next(iter(raw)), ()), {}, {}, set(), {_RECORD, *intact}).replace(writers)
    except OSError as error:
        raise InputError(
            f"{', '.join(map(str, contents))}: cannot be written ({error.strerror or error}). "
            "Free some space, close it, or work in a folder that you can write to."
        ) from None
    return list(contents)


def writer_of(content: "Writer | str | pd.DataFrame") -> Writer:
    return content if callable(content) else text_writer(content if isinstance(content, str) else csv_text(content))


@contextmanager
def _writing(directory: Path) -> Iterator[None]:
    """Keep other runs out of the folder, and turn a failure to write into a message."""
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


def _with_hashes(kind: Kind, listing: dict[str, Any], hashes: dict[str, str]) -> str:
    """Give the text of the JSON file, with the other files' hashes and that of its own content."""
    return json.dumps(listing | {"file_hashes": hashes | {kind.listing: hash_json(listing)}}, allow_nan=False)


def _hash_origin(origin: Sequence[Path | str]) -> str:
    return hash_json([os.path.realpath(each) if isinstance(each, Path) else each for each in origin])
