"""Writing a folder of results without harming anything else in it.

`results.json` lists the files written with it. A later run replaces those files and no others.
"""

import json
import math
import os
import tempfile
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError

RESULTS = "results.json"
_TABLES = ("series", "parameters", "fitted_series", "fitted_composition", "reference_points", "curves", "profiles")
_NAMES = {RESULTS, "report.html", "posterior.nc", *(f"tables/{name}.csv" for name in _TABLES)}


def plain(value: Any) -> Any:
    """Plain Python for JSON, with None for whatever is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_destination(directory: Path, names: Collection[str] = _NAMES) -> None:
    """Refuse a folder where writing `names` would fail, or replace a file that is not an earlier result."""
    for folder in {(directory / name).parent for name in names}:
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest}: not a folder that can be written to. Choose another output folder.")
    ours = _earlier_files(directory)
    if foreign := [name for name in sorted(names) if os.path.lexists(directory / name) and name not in ours]:
        raise InputError(
            f"{directory} has {', '.join(foreign)}, which no earlier assessment there wrote. "
            "Move what is in the way, or choose another output folder."
        )


def write_folder(directory: Path, writers: Mapping[str, Callable[[Path], object]]) -> None:
    """Write every file aside, then move them into place. An earlier result with no successor is removed."""
    check_destination(directory, writers.keys())
    stale = (_earlier_files(directory) & _NAMES) - writers.keys()
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=directory) as aside:
            for name, write in writers.items():
                Path(aside, name).parent.mkdir(exist_ok=True)
                write(Path(aside, name))
            for name in stale:
                (directory / name).unlink()
            # The list of files goes first, so that whatever follows it can be replaced next time.
            for name in sorted(writers, key=lambda name: name != RESULTS):
                (directory / name).parent.mkdir(exist_ok=True)
                Path(aside, name).replace(directory / name)
    except OSError as error:
        raise InputError(
            f"{directory}: the results could not be written ({error.strerror}). "
            "Free some space, close any open result, or choose another output folder."
        ) from None


def _earlier_files(directory: Path) -> set[str]:
    try:
        earlier = json.loads((directory / RESULTS).read_text(encoding="utf-8"))
        listed = earlier["files"] if "alosa-jax" in earlier["versions"] else []
        return {name for name in listed if (directory / name).is_file()}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
