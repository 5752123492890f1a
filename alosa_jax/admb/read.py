"""Reading any of ADMB's files by its extension."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.errors import InputError
from ..files.limits import MOST_PSV_MEGABYTES
from ..files.text import read_bytes
from ..notices import Notice, Severity, announce
from .values import Token, Values, is_number, lines_of, number

if TYPE_CHECKING:
    import pandas as pd

Layout = Callable[[Values], Any] | Mapping[str, Any]


class Named(dict[str, Any]):
    """Values by name. `attrs` has what a `.par` says of the fit: `count`, `objective` and `max_gradient`."""

    attrs: dict[str, float]


def read_admb(path: str | os.PathLike[str], layout: Layout | None = None) -> Any:
    """Read a `.dat`, `.pin`, `.par`, `.rep`, `.std`, `.cor` or `.psv` file.

    Args:
        path: The file. Its ending says which kind it is.
        layout: The order and shapes of a file of plain values, which a `.dat` needs: a dict from names to shapes,
            or a function that asks a reader for each value. Without it, a `.pin` or `.par` is cut at its comments.
            Whatever follows the last value is left, with a `FitWarning`.

    Returns:
        A dict of numbers and arrays; for a `.std` or `.cor` a DataFrame; for a `.psv` an array with a row a draw.
    """
    path = Path(path)
    if layout is not None:
        content, warnings = read_laid_out(path, layout, are_starts=path.suffix.lower() in (".pin", ".par"))
        announce(warnings)
        return content
    readers = {".pin": _named, ".par": _named, ".rep": _named, ".std": _table, ".cor": _table, ".psv": read_psv}
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: only {', '.join(readers)} files describe themselves. Give its layout.")
    return readers[path.suffix.lower()](path)


def read_laid_out(path: Path, layout: Layout, are_starts: bool = False) -> tuple[Any, list[Notice]]:
    """Read by a layout, and warn if the file goes on. Notes may follow starts, but more numbers may not."""
    values = Values(path)
    content = layout(values) if callable(layout) else {name: _shaped(values, name, layout[name]) for name in layout}
    if (unread := values.unread()) is None:
        return content, []
    first, count = unread.tokens[0], len(unread.tokens)
    place, extent = f"{path}, line {first.line}", f"after {unread.after}, from {first.text[:30]!r} on"
    if not is_number(first.text):
        text = f"{place}: {count} more words or values {extent}, were taken for notes and not read."
        return content, [Notice("notes-not-read", Severity.NOTE, text)]
    if are_starts:
        raise InputError(f"{place}: {count} more values {extent}. Remove them, or correct a parameter's size.")
    text = (
        f"{place}: {count} more values {extent}, were not read. If they are data, a size earlier in the file is "
        "too small and the results are wrong. If they are notes, a # before them ends this warning."
    )
    return content, [Notice("values-not-read", Severity.DATA, text)]


def _shaped(values: Values, name: str, shape: Any) -> Any:
    return values.numbers(name, *([shape] if isinstance(shape, int | np.integer) else shape))


def _named(path: Path) -> Named:
    """Read values named by a comment, or in a `.rep` by a line's first word. Ragged rows stay a list."""
    named, rows, report = Named(), dict[str, list[list[float]]](), path.suffix.lower() == ".rep"
    named.attrs, name, used = {}, "", None
    repeats = defaultdict[str, Iterator[int]](count)
    for line, texts, comment in lines_of(path):
        if header := re.match(r"Number of parameters = (\S+).*value = (\S+).*component = (\S+)", comment[:300]):
            figures = (number(path, Token(line, text), "the header", finite=False) for text in header.groups())
            named.attrs = dict(zip(("count", "objective", "max_gradient"), figures, strict=True))
            continue
        words = next((i for i, text in enumerate(texts) if is_number(text)), len(texts)) if report else 0
        if words or (comment and not texts):
            name, texts, used = (" ".join(texts[:words]) or comment).strip(" :$"), texts[words:], None
        if texts:
            if not name:
                raise InputError(f"{path}, line {line}: values with no name above them. Name them, or give a layout.")
            if used is None:  # ADMB repeats the name of an array of arrays
                used = next(each for i in repeats[name] if (each := name + f".{i}" * bool(i)) not in rows)
            rows.setdefault(used, []).append([number(path, Token(line, text), name, not report) for text in texts])
    for name, lines in rows.items():
        if len(set(map(len, lines))) > 1:
            named[name] = list(map(np.array, lines))
        else:
            named[name] = np.array(lines) if lines[1:] else np.array(lines[0]) if lines[0][1:] else lines[0][0]
    if not named:
        raise InputError(f"{path}: no values. Check that the run which wrote it finished.")
    return named


def _table(path: Path) -> "pd.DataFrame":
    """Read `name`, `value` and `std_dev` by index. A `.cor` adds a column for each, and its log determinant."""
    import pandas as pd

    rows: list[list[float]] = []
    names, attrs, correlated = [], {}, path.suffix.lower() == ".cor"
    for line, texts, _ in lines_of(path):
        if "determinant" in texts and not texts[0].isdigit():
            attrs["log_determinant"] = number(path, Token(line, texts[-1]), "the log determinant", finite=False)
        elif texts and texts[0] != "index":
            index = len(rows) + 1
            if texts[0] != str(index) or len(texts) != 4 + index * correlated:
                raise InputError(
                    f"{path}, line {line}: expected index {index}, a name and {2 + index * correlated} numbers. "
                    "The file is cut off or edited; write it again."
                )
            names.append(texts[1])
            rows.append([number(path, Token(line, text), texts[1], finite=False) for text in texts[2:]])
    if not rows:
        raise InputError(f"{path}: no rows. Check that the run which wrote it finished.")
    labels = pd.RangeIndex(1, len(rows) + 1, name="index")
    table = pd.DataFrame([row[:2] for row in rows], labels, ["value", "std_dev"])
    table.insert(0, "name", names)
    if correlated:
        lower = np.zeros((len(rows), len(rows)))
        lower[np.tril_indices(len(rows))] = [value for row in rows for value in row[2:]]
        table = table.join(pd.DataFrame(lower + np.tril(lower, -1).T, labels, labels))
    table.attrs.update(attrs)
    return table


def read_psv(path: Path) -> np.ndarray:
    raw = read_bytes(path, "Run with -mcmc first, or check the path.", MOST_PSV_MEGABYTES)
    width = int.from_bytes(raw[:4], "little", signed=True)
    if len(raw) < 4 or width < 1:
        raise InputError(f"{path}, byte 0: does not start with a count of parameters. Check that it is a .psv file.")
    draws, extra = divmod(len(raw) - 4, 8 * width)
    if extra or not draws:
        raise InputError(
            f"{path}, byte {len(raw)}: cut off in draw {draws + 1}, after {extra // 8} of its {width} values. "
            "Run the sampler again."
        )
    return np.frombuffer(raw, "<f8", offset=4).reshape(draws, width).copy()
