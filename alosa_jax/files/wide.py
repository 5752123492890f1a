"""Wide tables, which have a column for each age, number of spawnings, year or length, turned into a row a cell."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from .columns import Column
from .headers import squash, unaccented
from .numerals import is_missing, readings

_AMOUNTS = {"count", "proportion", "catch"}
_TOTALS = {"total", "totals", "sum", "n", "all"}
_GAP = r"[ _.:=-]*"
_PLUS = r"(?: ?\+|[ _]?plus|\.)?"  # R turns age7+ into age7.
_AGE = rf"(?P<age>\d{{1,3}}{_PLUS})"
_SPAWNINGS = rf"(?:previous.?spawnings?|spawnings?|prev|ps|sp|p){_GAP}(?P<previous_spawnings>\d\d?{_PLUS})"
_AMOUNT = rf"(?:(?P<amount>count|catch|proportion|prop|n){_GAP})?"
_PERCENT = r"(?P<percent> ?\(?%\)?)?"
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
    """For each new row, `rows` has the position of the row that it came from, and `headers` that of its column.

    `spread` names the columns that were made from the wide ones.
    """

    columns: dict[str, Column]
    rows: list[int]
    headers: list[str]
    spread: list[str]


def names_a_cell(header: str) -> bool:
    """Such as age4. A bare 4 might be data, and so is no sign of the header row."""
    return any(form.fullmatch(unaccented(header)) for form in _FORMS)


def lengthened(columns: Mapping[str, Column], keys: Collection[str]) -> Long | None:
    """None unless the headers spread out some of `keys`. A blank cell gets no row."""
    lacking = [key for key in keys if key not in columns]
    parts = {name: stated for name, column in columns.items() if (stated := _parts(column.header))}
    if not parts or _AMOUNTS & columns.keys():
        return None
    bare = [int(each["bare"].rstrip("+")) for each in parts.values() if "bare" in each]
    for each in parts.values():
        if "bare" in each:
            each[_bare_key(bare, lacking)] = each.pop("bare")
    spread = sorted({key for each in parts.values() for key in each} - {"amount", "percent"})
    alike = len({(*sorted(each), each.get("amount")) for each in parts.values()}) == 1
    if not alike or not set(spread) <= set(lacking):
        return None

    amounts = np.array([[min(readings(cell).values(), default=0) for cell in columns[name].cells] for name in parts])
    others = {name: each for name, each in columns.items() if name not in parts and not _is_total(each, amounts)}
    cells = [(i, name) for i in range(amounts.shape[1]) for name in parts if not is_missing(columns[name].cells[i])]
    long = {name: column._replace(cells=[column.cells[i] for i, _ in cells]) for name, column in others.items()}
    long |= {key: Column(key, [parts[name][key] for _, name in cells]) for key in spread}
    first = next(iter(parts.values()))
    amount = _amount(first, amounts)
    long[amount] = Column(amount, [columns[name].cells[i] for i, name in cells], 0.01 if "percent" in first else 1.0)
    return Long(long, [i for i, _ in cells], [columns[name].header for _, name in cells], [*spread, amount])


def _parts(header: str) -> dict[str, str]:
    """What a header says of its cells, with every way of writing a plus group as +."""
    header = re.sub(r"(?:>=|≥) ?(\d+)", r"\1+", header)
    match = next(filter(None, (form.fullmatch(unaccented(header)) for form in (*_FORMS, _BARE))), None)
    stated = {key: text for key, text in match.groupdict().items() if text} if match else {}
    return {key: re.sub(r"(?<=\d)\D+", "+", text) for key, text in stated.items()}


def _bare_key(numbers: list[int], lacking: list[str]) -> str:
    """What headers that are only numbers stand for. A lone one may be a column of row numbers."""
    fits = {
        "year": min(numbers) >= 1800,
        "fork_length_mm": min(numbers) >= 100 and max(numbers) <= 1000,
        "age": max(numbers) < 1000 and len(numbers) > 1,
        "previous_spawnings": min(numbers) == 0,
    }
    return next((key for key, fit in fits.items() if fit and key in lacking), "")


def _is_total(column: Column, amounts: np.ndarray) -> bool:
    if squash(column.header) not in _TOTALS:
        return False
    totals = [min(readings(cell).values(), default=0) for cell in column.cells]
    return bool(np.isfinite(amounts).all() and np.allclose(totals, amounts.clip(-1e15, 1e15).sum(axis=0), rtol=0.01))


def _amount(parts: Mapping[str, str], amounts: np.ndarray) -> str:
    """Where the headers do not say, fractions that never pass 1 are proportions."""
    if "percent" in parts or parts.get("amount", "").startswith("prop"):
        return "proportion"
    fractions = amounts.max() <= 1 and ((amounts > 0) & (amounts < 1)).any()
    return "proportion" if fractions and "amount" not in parts else "count"
