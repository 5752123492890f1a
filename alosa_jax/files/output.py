"""Writing a folder of results without harming anything else in it.

Each kind of result has a JSON file that lists the files written with it. A later run of that kind replaces those
files and no others.
"""

import json
import math
import os
import tempfile
from collections.abc import Callable, Collection, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import __version__
from .errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


class Kind(NamedTuple):
    """A kind of result: its JSON file, and every other file that it may have."""

    listing: str
    others: tuple[str, ...]


_TABLES = (
    *("series", "parameters", "fitted_series", "fitted_composition", "profiles"),
    *("reference_points", "curves", "alternatives", "decision_table", "passage"),
    *(
        "checks",
        "retrospective",
        "hindcast",
        "self_test",
        "m_profile",
        "m_by_weight",
        "carried_points",
        "carried_status",
    ),
)
ASSESSMENT = Kind(
    "results.json", ("report.html", "posterior.nc", "carried.nc", *(f"tables/{name}.csv" for name in _TABLES))
)
COMPARISON = Kind("comparison.json", ("comparison.html", "comparison.csv", "comparison_series.csv"))
META = Kind("meta.json", ("meta.html", "meta.csv", "meta.nc"))
PASSAGE = Kind("passage.json", ("passage.html", "passage.csv"))


def versions() -> dict[str, str]:
    return {"alosa-jax": __version__} | {name: version(name) for name in ("jax", "optax", "numpyro", "arviz")}


def plain(value: Any) -> Any:
    """Plain Python for JSON, with None for whatever is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_writer(table: "pd.DataFrame") -> Callable[[Path], object]:
    """Writes the columns and not the index. An apostrophe goes before text that a spreadsheet would run."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell

    words = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{str(name): column.map(as_text) for name, column in words.items()})
    return partial(safe.rename(columns=as_text).to_csv, index=False)


def check_destination(directory: Path, kind: Kind, names: Collection[str] = ()) -> None:
    """Refuse a folder where writing `names` would fail, or replace a file that is not an earlier result."""
    names = names or (kind.listing, *kind.others)
    for folder in {(directory / name).parent for name in names}:
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest}: not a folder that can be written to. Choose another output folder.")
    ours = _earlier_files(directory, kind)
    if foreign := [name for name in sorted(names) if os.path.lexists(directory / name) and name not in ours]:
        raise InputError(
            f"{directory} has {', '.join(foreign)}, which no earlier run there wrote. "
            "Move what is in the way, or choose another output folder."
        )


def write_folder(
    directory: Path, kind: Kind, results: Mapping[str, Any], writers: Mapping[str, Callable[[Path], object]]
) -> None:
    """Write every file aside, then move them into place. An earlier result with no successor is removed."""
    text = json.dumps({**results, "files": sorted([*writers, kind.listing])}, allow_nan=False)
    # The list of files goes first, so that whatever follows it can be replaced next time.
    writers = {kind.listing: partial(Path.write_text, data=text, encoding="utf-8"), **writers}
    check_destination(directory, kind, writers.keys())
    stale = _earlier_files(directory, kind).intersection(kind.others) - writers.keys()
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=directory) as aside:
            for name, write in writers.items():
                Path(aside, name).parent.mkdir(exist_ok=True)
                write(Path(aside, name))
            for name in stale:
                (directory / name).unlink()
            for name in writers:
                (directory / name).parent.mkdir(exist_ok=True)
                Path(aside, name).replace(directory / name)
    except OSError as error:
        raise InputError(
            f"{directory}: the results could not be written ({error.strerror}). "
            "Free some space, close any open result, or choose another output folder."
        ) from None


def replace_file(path: Path, content: str | bytes) -> Path:
    """Write aside and then move, so that a failure leaves the earlier file whole."""
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as aside:
            Path(aside, path.name).write_bytes(content.encode() if isinstance(content, str) else content)
            return Path(aside, path.name).replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Free some space, or close it.") from None


def _earlier_files(directory: Path, kind: Kind) -> set[str]:
    try:
        earlier = json.loads((directory / kind.listing).read_text(encoding="utf-8"))
        listed = earlier["files"] if "alosa-jax" in earlier["versions"] else []
        return {name for name in listed if (directory / name).is_file()}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
