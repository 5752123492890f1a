"""A fish's age and previous spawnings, from the readings of its scale."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..files.errors import InputError
from ..files.numerals import is_missing
from ..files.suspects import CODE, in_ages
from ..files.table import Table
from .inputs import HISTORY, SUFFIXES, Records

NOT_AGED, BLANK_HISTORY, UNKNOWN_HISTORY = "not aged", "spawning history is blank", "spawning history is unknown"
PLUS_GROUP, CODED = "age or spawning history is a plus group", "age or spawning history is a code"
_CODE = re.compile(r"(-1|-9+|99+)([.,]0+)?")
_FEW_BLANKS = 2, 0.05  # a year may have this many, or this share, before they could bend its composition


class Rules(NamedTuple):
    """The options of `compose` that say which ages to use, and what a blank spawning history means."""

    reading: int | str
    blanks: str | Mapping[int, str]
    first_age: int
    last_maturity_age: int
    last_age: int


class Reading(NamedTuple):
    """An age and previous spawnings, or why there are none and the value at fault."""

    age: float = np.nan
    spawnings: float = np.nan
    fault: str = ""
    value: str = ""


def read_ages(fish: Records, rules: Rules) -> bool:
    """Add `age`, `previous_spawnings` and `has_age`, in any reading. Say whether spawnings were recorded at all."""
    table, frame = fish.table, fish.frame
    table.require("age", "age_1")
    suffixes = _suffixes(table)
    if isinstance(rules.reading, int) and rules.reading not in suffixes:
        table.require(f"age_{rules.reading}")
    wanted = [rules.reading] if isinstance(rules.reading, int) else sorted(suffixes)
    has_history = any(name + suffix in table for name in HISTORY for suffix in SUFFIXES)
    blanks = [rules.blanks if isinstance(rules.blanks, str) else rules.blanks.get(year, "") for year in frame["year"]]
    meanings = blanks if has_history else ["first-time"] * len(frame)
    judge = cache(partial(_judge, rules if has_history else rules._replace(last_maturity_age=rules.last_age)))
    every = []
    for number in wanted:
        if has_history:
            table.require(*(name + suffixes[number] for name in HISTORY))
        columns = (_cells(table, name + suffixes[number]) for name in ("age", *HISTORY))
        every.append(list(map(judge, *columns, meanings)))

    chosen = [_choose(readings, rules) for readings in zip(*every, strict=True)] if every[1:] else every[0]
    age, spawnings, faults, values = map(list, zip(*chosen, strict=True))
    frame["has_age"] = np.any([fish.words(f"age{suffix}") != "" for suffix in suffixes.values()], axis=0)
    frame["age"], frame["previous_spawnings"] = age, spawnings
    fish.set_aside(np.isnan(age), np.array(faults, object), np.array(values, object))
    _name_odd_ages(fish)
    _refuse_many_blanks(fish)
    return has_history


def every_reading(fish: Records, rules: Rules) -> dict[int, np.ndarray]:
    """Give each reader's ages for the fish of our species, with NaN for what is no age within the rules."""

    @cache
    def age_of(cell: str) -> float:
        return _judge(rules._replace(last_maturity_age=rules.last_age), cell, "", "", "first-time").age

    usable = (fish.frame["ours"] & fish.frame["year"].notna()).to_numpy()
    cells = {number: _cells(fish.table, f"age{suffix}") for number, suffix in sorted(_suffixes(fish.table).items())}
    readings = {number: np.where(usable, list(map(age_of, each)), np.nan) for number, each in cells.items()}
    return {number: np.where(in_ages(ages).codes, np.nan, ages) for number, ages in readings.items()}


def _suffixes(table: Table) -> dict[int, str]:
    """Give the suffix of the columns of each reading that the table has."""
    return {max(i, 1): suffix for i, suffix in reversed(list(enumerate(SUFFIXES))) if f"age{suffix}" in table}


def _cells(table: Table, column: str) -> list[str]:
    cells = table.text(column) if column in table else [""] * len(table.rows)
    missing = set(filter(is_missing, set(cells)))
    cells = ["" if cell in missing else cell for cell in cells]
    # Where every age is written as 3+ or 4+, the sign means growth since the last annulus.
    return cells if any(_whole(cell) is not None for cell in set(cells)) else [cell.removesuffix("+") for cell in cells]


def _whole(cell: str) -> int | None:
    match = re.fullmatch(r"\d{1,3}([.,]0{1,2})?|\d(\.\d+)?[eE]\+0?[012]", cell, re.ASCII)
    number = float(cell.replace(",", ".")) if match else np.nan
    return int(number) if number.is_integer() else None


def _judge(rules: Rules, age_cell: str, first_cell: str, previous_cell: str, blank: str) -> Reading:
    if not age_cell:
        return Reading(fault=NOT_AGED)
    for cell in (age_cell, first_cell, previous_cell):
        if cell.endswith("+") and _whole(cell[:-1].strip()) is not None:
            return Reading(fault=PLUS_GROUP, value=cell)
        if _CODE.fullmatch(cell):
            return Reading(fault=CODED, value=cell)
    if (age := _whole(age_cell)) is None:
        return Reading(fault="age is not a whole number", value=age_cell)
    if not rules.first_age <= age <= rules.last_age:
        return Reading(fault=f"age is outside {rules.first_age} to {rules.last_age}", value=age_cell)
    first, previous = _whole(first_cell), _whole(previous_cell)
    for cell, number in ((first_cell, first), (previous_cell, previous)):
        if cell and number is None:
            return Reading(fault="spawning history is not a whole number", value=cell)
    if first is None and previous is None and blank == "unmarked":
        return Reading(age)
    if first is None and previous is None and blank != "first-time":
        return Reading(fault=UNKNOWN_HISTORY if blank else BLANK_HISTORY)
    if first is None:
        first = age - (previous or 0)
    elif previous not in (None, age - first):
        return Reading(fault="first spawning and previous spawnings disagree", value=f"{first} and {previous} at {age}")
    if first > age:
        return Reading(fault="first spawning after age", value=f"{first} at {age}")
    if first < rules.first_age:
        return Reading(fault=f"first spawning earlier than age {rules.first_age}", value=str(first))
    if first > rules.last_maturity_age:
        return Reading(fault=f"first spawning later than age {rules.last_maturity_age}", value=str(first))
    return Reading(age, age - first)


def _choose(readings: tuple[Reading, ...], rules: Rules) -> Reading:
    usable = [each for each in readings if not each.fault]
    if not usable:
        return next((each for each in readings if each.fault != NOT_AGED), readings[0])
    if rules.reading != "agreed":
        return usable[0]
    commonest, votes = Counter(usable).most_common(1)[0]
    return commonest if votes > len(usable) / 2 else Reading(fault="the readings disagree")


def _name_odd_ages(fish: Records) -> None:
    frame, table = fish.frame, fish.table
    age = frame["age"].where(frame["reason"] == "").to_numpy()
    suspects = in_ages(age)
    if suspects.codes.any():
        fish.set_aside(suspects.codes, "age is far from the other ages", frame["age"].map("{:.0f}".format))
    for i in np.flatnonzero(suspects.codes | suspects.outliers):
        fate = "It was set aside." if suspects.codes[i] else "It was used; --last-age would set it aside."
        table.warn(i, f"age is {age[i]:.0f}, far from the other ages. {fate}", "age", "stray-age")
    for i in np.flatnonzero(coded := frame["reason"] == CODED)[:1]:
        text = f"the reading {frame['value'][i]} {CODE}. {coded.sum():,} such fish were set aside."
        table.warn(i, text, code="code-set-aside")
    for i in np.flatnonzero(plus := frame["reason"] == PLUS_GROUP)[:1]:
        text = f"the reading {frame['value'][i]} is a plus group. {plus.sum():,} such fish were set aside, and without "
        text += "its oldest fish a sample makes mortality too high. Give their ages as they were read."
        table.warn(i, text, code="plus-group-set-aside")


def _refuse_many_blanks(fish: Records) -> None:
    """Refuse many blank histories. They may be first-time spawners, without whom only repeat spawners are left."""
    blank = fish.frame["reason"] == BLANK_HISTORY
    if not blank.any():
        return
    years = blank[blank | (fish.frame["reason"] == "")].groupby(fish.frame["year"]).agg(["sum", "size"])
    many = years[years["sum"] > np.maximum(_FEW_BLANKS[0], _FEW_BLANKS[1] * years["size"])]
    if len(many):
        rest = years.drop(many.index).sum()
        where = ", ".join(f"{year:.0f} ({count:,} of {size:,})" for year, count, size in many.itertuples())
        against = f", against {rest['sum']:,} of {rest['size']:,} in the other years" if rest["size"] else ""
        row = fish.frame["row"][blank & fish.frame["year"].isin(many.index)].min()
        raise InputError(
            f"{fish.table.where}, from row {row}: aged fish have a "
            f"blank spawning history in {where}{against}. If the reader left first-time spawners blank, "
            f"give --blanks {many.index[0]:.0f}=first-time; if the history is unknown, --blanks "
            f"{many.index[0]:.0f}=unknown to set them aside, or =unmarked to keep their ages. Do so for each year, or "
            "leave out the year to mean all."
        )
