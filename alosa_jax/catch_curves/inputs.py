"""A table of age samples on their own, for catch curves."""

from typing import NamedTuple

import numpy as np

from ..files.columns import Headers
from ..files.limits import MOST_VALUES
from ..files.missing import MissingCodes
from ..files.sources import Source
from ..files.suspects import CODE, in_ages, report, report_years
from ..files.table import Table
from ..notices import Notice, Severity
from ..river.inputs.age_samples import (
    CELL,
    check_counts,
    check_plus_group,
    check_proportions,
    fewer_than_stated,
    is_whole,
    plus_groups,
    read_spawnings,
    shares,
    totals_counted_once,
)
from ..river.inputs.composition_table import COMPOSITION
from ..river.inputs.recording import UNKNOWN

KNOWN = *COMPOSITION, "catch"
_OLDEST = 150
_FEW_FISH = 5


class Sample(NamedTuple):
    """One year's fish by age and previous spawnings, and where each plus group starts, or inf if there is none."""

    fish: np.ndarray
    plus_age: float
    plus_spawnings: float


class Samples(NamedTuple):
    """A table's samples, of which one with no year has one. `oldest_age` is the last that counts, fish or none.

    `are_fish` is false if the numbers are rates or other amounts, which do not say how many fish were aged.
    """

    where: str
    years: list[int | None]
    by_year: list[Sample]
    oldest_age: int
    lacks_marks: str  # the start of an error, if some fish have no previous spawnings
    are_fish: bool
    warnings: list[Notice]


def read_samples(
    source: Source,
    columns: Headers | None,
    missing: MissingCodes,
    sample_size: float | None,
    first_age: int | None,
    last_age: int | None,
) -> Samples:
    """Read the shares from any proportions, and the number of fish from `sample_size` or else from the counts."""
    table = Table.alone(source, KNOWN, columns, wide=CELL, missing=missing)
    table.require("age")
    column, counted = table.require("proportion", "count", "catch"), "count" if "count" in table else "catch"
    remedy = "Name it with --column NAME=HEADER or --group, or remove it."
    table.allow_only([*CELL, "sex", "proportion", counted], remedy)
    plus = {name: plus_groups(table, name) for name in CELL[1:]}
    year, age = (table.numbers(name, whole=True) if name in table else np.zeros(len(table.rows)) for name in CELL[:2])
    marks, amount = read_spawnings(table), table.numbers(column)
    spawnings, unmarked = marks.clip(min=0), np.flatnonzero((marks == UNKNOWN) & (amount > 0))
    if sample_size is None and counted not in table:
        problem = "proportions alone do not say how many fish were aged."
        table.refuse(f"{table.where}: {problem} Add counts, or a sample size.")
    count = table.numbers(counted, blanks=True) if column == "proportion" and counted in table else amount
    for i in np.flatnonzero(np.isnan(count) & (column == "proportion") & (sample_size is None))[:1]:
        table.complain(i, counted, "the number of fish is needed. Fill it in, or give a sample size.")
    sex = table.text("sex") if "sex" in table else [""] * len(age)
    cell = ", ".join(name for name in (*CELL, "sex") if name in table)
    table.refuse_repeats("age", zip(year, age, marks, sex, strict=True), cell)
    _check_ages(table, age, first_age, last_age)
    impossible = spawnings >= np.maximum(age, 1)
    for i in np.flatnonzero(impossible & (amount > 0)):
        problem = f"a fish of age {age[i]:.0f} cannot have spawned {spawnings[i]:.0f} times before."
        table.complain(i, "previous_spawnings", f"{problem} Correct the row.")
    samples = {each: rows[~impossible[rows]] for each, rows in sorted(table.groups("year", year).items())}
    for each, rows in samples.items():
        if column == "proportion" and amount[rows].any() and np.isfinite(year).all():
            check_proportions(table, rows, amount, f" for {each:.0f}" * ("year" in table))
        for name, values in (("age", age), ("previous_spawnings", spawnings)):
            check_plus_group(table, name, values, rows[plus[name][rows]], rows[~plus[name][rows] & (amount[rows] > 0)])
    if counted in table:
        count = totals_counted_once(count, amount, samples.values())
        check_counts(table, counted, count, age, samples.values())
    report_years(table, year)
    table.check()
    if len(samples) * (age.max() + 1) ** 2 > MOST_VALUES:
        problem = f"{len(samples):,} samples with ages up to {age.max():.0f} are too many."
        table.refuse(f"{table.where}: {problem} Split the table.")

    by_year = []
    for rows in samples.values():
        fish = np.zeros((int(age.max()) + 1, int(spawnings[~impossible].max(initial=0)) + 1))
        if amount[rows].any():
            numbers = (sample_size or count[rows].sum()) * shares(column, amount[rows])
            np.add.at(fish, (age[rows].astype(int), spawnings[rows].astype(int)), numbers)
        plus_age = _plus_group(age, plus["age"], rows, amount)
        by_year.append(Sample(fish, plus_age, _plus_group(spawnings, plus["previous_spawnings"], rows, amount)))
    warnings = table.warnings
    if sample_size and "count" in table and (fewer := fewer_than_stated(count, samples, sample_size, "year" in table)):
        text = f"{table.name}: {fewer} Those standard errors are too small."
        warnings.append(Notice("fewer-fish-than-stated", Severity.DATA, text))
    lacks_marks = "" if CELL[2] in table else f"{table.where}: no column previous_spawnings. Add it"
    if len(unmarked) and not lacks_marks:
        lacks_marks = f"{table.where}, row {table.rows[unmarked[0]]}, column previous_spawnings: no value. Fill it in"
        text = f"{table.name}, row {table.rows[unmarked[0]]}: some fish have no marks, so the curves are by age."
        warnings.append(Notice("curves-by-age", Severity.DATA, text))
    years = [int(each) if "year" in table else None for each in samples]
    are_fish = sample_size is not None or is_whole(count)
    oldest = _last_age(by_year, [age[rows] for rows in samples.values()], are_fish)
    return Samples(table.where, years, by_year, oldest, lacks_marks, are_fish, warnings)


def _plus_group(values: np.ndarray, is_plus: np.ndarray, rows: np.ndarray, amount: np.ndarray) -> float:
    """Return where the plus group of the sample in `rows` starts, or inf if it has none.

    A sample that has no row for the table's plus group, and no fish so old, has an empty one.
    """
    if is_plus[rows].any():
        return values[rows[is_plus[rows]]].min()
    start = values[is_plus].max(initial=0)
    return start if start > values[rows[amount[rows] > 0]].max(initial=0) else np.inf


def _last_age(by_year: list[Sample], listed: list[np.ndarray], are_fish: bool) -> int:
    """Return the oldest age `listed` in any sample, or the next if the table seems to list only the ages seen.

    A table that stops where its few oldest fish ran out has left out an empty age, which would make Z too low.
    """
    oldest = int(max(ages.max(initial=0) for ages in listed))
    fish = [sample.fish[oldest].sum() for sample, ages in zip(by_year, listed, strict=True) if oldest in ages]
    return oldest + bool(are_fish and all(fish) and round(sum(fish)) < _FEW_FISH)


def _check_ages(table: Table, age: np.ndarray, first_age: int | None, last_age: int | None) -> None:
    """Refuse a stray age, which has great leverage on a slope unless the options leave it out."""
    for i in np.flatnonzero(age > _OLDEST):
        table.complain(i, "age", f"{age[i]:.0f} is too old to be real. Correct it.")
    used = np.where((age >= (first_age or 0)) & (age <= (_OLDEST if last_age is None else last_age)), age, np.nan)
    suspects = in_ages(used)
    strays = suspects.codes | ((used == 0) & (used > 0).any() & ~((used > 0) & (used < 3)).any())
    for i in np.flatnonzero(strays & (age <= _OLDEST)):
        problem = f"{age[i]:.0f} is far from the other ages, and {CODE}. If so, remove the row."
        table.complain(i, "age", f"{problem} If it is real, list the ages between with a count of 0.")
    report(table, "age", suspects._replace(codes=np.zeros(len(age), bool)), "remove the row")
