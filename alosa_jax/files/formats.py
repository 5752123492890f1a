"""Results as plain JSON and as CSV, with the versions that wrote them."""

import math
import re
from collections.abc import Mapping
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from .together import Writer

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_version = cache(version)

# At the start of a cell, or of what becomes one where a spreadsheet cuts at semicolons or tabs.
_FORMULA = re.compile(r"(^|[;\t\r\n])(\s*[=+@-])")


def stamp() -> dict[str, Any]:
    """Give the keys with which a JSON file of results starts."""
    return {"format_version": FORMAT_VERSION, "versions": versions()}


def versions() -> dict[str, str]:
    return {"alosa-jax": __version__} | {name: _version(name) for name in ("jax", "optax", "numpyro", "arviz")}


def plain(value: Any) -> Any:
    """Convert to plain Python for JSON, with a named tuple as an object, and None for whatever is not finite."""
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
    """Write a table without its index. An apostrophe goes before text that a spreadsheet would run."""

    def as_text(cell: Any) -> Any:
        return _FORMULA.sub(r"\1'\2", cell) if isinstance(cell, str) else cell

    safe = table.rename(columns=as_text)
    for i, kind in enumerate(table.dtypes):
        if kind.kind not in "biuf":
            safe.isetitem(i, table.iloc[:, i].map(as_text).array)
    return safe.to_csv(index=False, lineterminator="\n")


def text_writer(content: str | bytes) -> Writer:
    return partial(Path.write_bytes, data=encoded(content))


def encoded(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content
