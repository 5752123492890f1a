"""Wide tables, which have a column for each age, number of spawnings, year or length, turned into a row a cell."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from .columns import Column
from .headers import squash, unaccented
from .numerals import is_missing, readings

_SIZES = {"n", "naged", "numberaged", "fishaged", "samplesize"}
_TOTALS = {"total", "totals", "sum", "all", *_SIZES}
_ROUNDING = 0.02  # how far printed shares may sum from the whole
_GAP = r"[ _.:=-]*"
_PLUS = r"(?: ?\+|[ _]?(?:plus|et plus|(?:and|or|&) (?:over|older|up))|\.)?"  # R turns age7+ into age7.
_AGE = rf"(?P<age>\d{{1,3}}{_PLUS})"
_SPAWNINGS = rf"(?:previous.?spawnings?|spawnings?|prev|ps|sp|p){_GAP}(?P<previous_spawnings>\d\d?{_PLUS})"
_AMOUNT = rf"(?:(?P<amount>count|catch|proportion|prop|n|%|pct|percent){_GAP})?"
_PERCENT = r"(?P<percent>[ _]?\(?(?:%|pct|percent)\)?)?"
_WORDED = (
    rf"(?:age|a){_GAP}{_AGE}{_GAP}{_SPAWNINGS}",
    rf"(?:age|a){_GAP}{_AGE}",
    rf"{_AGE}{_GAP}(?:years?|yrs?|ans?)",
    _SPAWNINGS,
    rf"(?:year|yr|y|annee){_GAP}(?P<year>\d{{4}})",
    rf"(?:(?:length|len|fl|l){_GAP}|(?=\d+ ?mm))(?P<fork_length_mm>\d{{3}})(?: ?mm)?",
)
_FORMS = [re.compile(_AMOUNT + form + _PERCENT, re.ASCII) for form in _WORDED]
_BARE = re.compile(rf"{_AMOUNT}x?(?P<bare>\d{{1,4}}{_PLUS}){_PERCENT}", re.ASCII)


class Long(NamedTuple):
    """A table with a row a cell. Each row came from the position in `rows`, and the column in `headers`.

    `spread` names the columns that were made from the wide ones.
    """

    columns: dict[str, Column]
    rows: list[int]
    headers: list[str]
    spread: list[str]


def names_a_cell(header: str) -> bool:
    """Say whether a header is such as age4. A bare 4 might be data, and so is no sign of the header row."""
    return any(form.fullmatch(unaccented(header)) for form in _FORMS)


def to_long(columns: Mapping[str, Column], keys: Collection[str]) -> Long | None:
    """Give each cell a row of its own, or return None if the headers do not spread out some of `keys`.

    A column `count` beside the cells is the number of fish in each row, and the cells are their counts or shares.
    """
    lacking = [key for key in keys if key not in columns]
    parts = _alike_parts(columns, lacking)
    if not parts or columns.keys() & {"proportion", "catch"}:
        return None
    first = next(iter(parts.values()))
    spread = sorted(first.keys() - {"amount"})
    signed = [cell.endswith("%") for name in parts for cell in columns[name].cells if readings(cell.rstrip(" %"))]
    if any(signed) and (all(signed) or first.get("amount") == "%"):
        first["amount"], columns = "%", {**columns, **{name: _unsigned(columns[name]) for name in parts}}
    amounts = np.array([_values(columns[name], min) for name in parts])
    others = {name: each for name, each in columns.items() if name not in parts}
    size = "count" if "count" in others else next((name for name in others if squash(name) in _SIZES), "")
    whole = _whole(first.get("amount"), amounts, others.get(size))
    fish = others.pop(size) if size and whole else None
    others = {name: each for name, each in others.items() if not _is_total(name, each, amounts)}
    if "count" in others and not whole:
        stated = others.pop("count")
        i = _differs(stated, amounts).argmax()
        others[repr(stated.header)] = stated._replace(
            doubt=f"has {stated.cells[i][:30] or 'a blank'} in a row whose cells sum to {amounts[:, i].sum():g}. The "
            "cells must sum to it, or be percentages in every row. Correct that row, or remove the column."
        )

    cells = _cells(columns, parts, keys)
    long = {name: column._replace(cells=[column.cells[i] for i, _ in cells]) for name, column in others.items()}
    long |= {key: Column(key, [parts[name][key] for _, name in cells]) for key in spread}
    amount = "proportion" if whole else "count"
    long[amount] = Column(amount, list(cells.values()), 1 / (whole or 1))
    if fish:
        shared = dict(zip(parts, _shared_out(fish, amounts), strict=True))
        long["count"] = fish._replace(cells=[shared[name][i] for i, name in cells])
    return Long(long, [i for i, _ in cells], [columns[name].header for _, name in cells], [*spread, amount])


def _cells(
    columns: Mapping[str, Column], parts: Mapping[str, Mapping[str, str]], keys: Collection[str]
) -> dict[tuple[int, str], str]:
    """Return the text of each cell that is not blank, by its row and column.

    A sample's blank plus group is a 0, since it says that older fish were looked for and none was found.
    """
    filled = np.array([[not is_missing(cell) for cell in columns[name].cells] for name in parts])
    plus_column = np.array([any(text.endswith("+") for text in each.values()) for each in parts.values()])
    plus_row = np.zeros(filled.shape[1], bool)
    for key in columns.keys() & set(keys):
        plus_row |= [_parts(f"age {cell}").get("age", "").endswith("+") for cell in columns[key].cells]
    listed = filled | np.outer(plus_column, filled.any(axis=0)) | np.outer(filled.any(axis=1), plus_row)
    names = list(parts)
    return {
        (i, names[j]): columns[names[j]].cells[i] if filled[j, i] else "0" for i, j in np.argwhere(listed.T).tolist()
    }


def _parts(header: str) -> dict[str, str]:
    """Return what a header says of its cells, with every way of writing a plus group as + and a percentage as %."""
    header = re.sub(r"(?:>=|≥) ?(\d+)", r"\1+", header)
    match = next(filter(None, (form.fullmatch(unaccented(header)) for form in (*_FORMS, _BARE))), None)
    stated = {key: text for key, text in match.groupdict().items() if text} if match else {}
    if stated.pop("percent", "") or stated.get("amount") in ("pct", "percent"):
        stated["amount"] = "%"
    return {key: re.sub(r"(?<=\d)\D+", "+", text) for key, text in stated.items()}


def _alike_parts(columns: Mapping[str, Column], lacking: list[str]) -> dict[str, dict[str, str]]:
    """Return the parts of each wide header, or nothing unless they all spread out the same `lacking` keys.

    A bare number among worded headers, as 7+ is after age6, is of their kind.
    """
    parts = {name: stated for name, column in columns.items() if (stated := _parts(column.header))}
    bare = [each for each in parts.values() if "bare" in each]
    worded = next((each for each in parts.values() if "bare" not in each), {})
    if bare:
        numbers = [int(each["bare"].rstrip("+")) for each in bare]
        keys = [key for key in lacking if key in worded]
        numbers += [int(worded[key].rstrip("+")) for key in keys]
        key = _bare_key(numbers, keys or lacking)
        for each in bare:
            each[key] = each.pop("bare")
            if "amount" in worded:
                each.setdefault("amount", worded["amount"])
    kinds = {(frozenset(each.keys() - {"amount"}), each.get("amount")) for each in parts.values()}
    return parts if len(kinds) == 1 and kinds.pop()[0] <= set(lacking) else {}


def _bare_key(numbers: list[int], lacking: list[str]) -> str:
    """Return what headers that are only numbers stand for. A lone one may be a column of row numbers."""
    fits = {
        "year": min(numbers) >= 1800,
        "fork_length_mm": min(numbers) >= 100 and max(numbers) <= 1000,
        "age": max(numbers) < 1000 and len(numbers) > 1,
        "previous_spawnings": min(numbers) == 0,
    }
    return next((key for key, fit in fits.items() if fit and key in lacking), "")


def _unsigned(column: Column) -> Column:
    """Take the percent signs off a column's cells. Other cells stay the same objects, as a workbook's must."""
    return column._replace(cells=[cell[:-1].rstrip() if cell.endswith("%") else cell for cell in column.cells])


def _values(column: Column, choose: Callable[..., float]) -> np.ndarray:
    """Return each cell's number, or 0 if it has none. `choose` picks between the readings of one such as 1,200."""
    return np.array([choose(readings(cell).values(), default=0) for cell in column.cells], float).clip(-1e15, 1e15)


def _differs(totals: Column, amounts: np.ndarray) -> np.ndarray:
    """Say which rows' cells do not sum to their total."""
    return ~np.any([np.isclose(_values(totals, each), amounts.sum(axis=0), rtol=0.01) for each in (min, max)], axis=0)


def _is_total(name: str, column: Column, amounts: np.ndarray) -> bool:
    return (name == "count" or squash(column.header) in _TOTALS) and not _differs(column, amounts).any()


def _whole(amount: str | None, amounts: np.ndarray, fish: Column | None) -> float:
    """Return 100 if the cells are percentages, 1 if they are proportions, and 0 if they are counts.

    Where the headers do not say, fractions that never pass 1 are proportions. Rows that all sum to 100, and not to
    their numbers of `fish`, are percentages.
    """
    if amount:
        return 100 if amount == "%" else amount.startswith("prop")
    if amounts.max() <= 1 and ((amounts > 0) & (amounts < 1)).any():
        return 1
    sums = amounts.sum(axis=0)
    return 100 * bool(fish and _differs(fish, amounts).any() and np.allclose(sums[sums > 0], 100, rtol=_ROUNDING))


def _shared_out(fish: Column, shares: np.ndarray) -> list[list[str]]:
    """Divide each row's number of fish among its cells, as whole fish that sum to it.

    What is no whole number of fish is left as it was typed, in the row's largest cell, for the reader to judge.
    """
    totals, shares = _values(fish, max), shares.clip(min=0)
    so_far = np.round(totals * shares.cumsum(axis=0) / shares.sum(axis=0).clip(min=1e-300))
    is_whole = (totals > 0) & (totals % 1 == 0)
    cells = [[f"{each:.0f}" for each in row] for row in np.diff(so_far * is_whole, axis=0, prepend=0) + 0.0]
    for i in np.flatnonzero(~is_whole):
        cells[shares[:, i].argmax()][i] = fish.cells[i]
    return cells
