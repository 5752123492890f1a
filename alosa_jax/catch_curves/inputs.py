"""A table of age samples on their own, for catch curves."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..files.limits import MOST_VALUES
from ..files.table import Table
from ..river.inputs.composition_table import COMPOSITION, check_proportions, shares

_OLDEST = 150


class Samples(NamedTuple):
    """`fish` has an array by age and previous spawnings for each year; a table with no year is one sample."""

    years: list[int | None]
    fish: list[np.ndarray]
    has_spawnings: bool


def read_samples(path: Path, sample_size: float | None) -> Samples:
    """Proportions give the shares if there are any. `sample_size`, or else the counts, gives the number of fish."""
    table = Table(path, [*COMPOSITION, "catch"])
    table.require("age")
    column = table.require("proportion", "count", "catch")
    known = ["year", "age", "previous_spawnings", "sex", "proportion", "count" if "count" in table else "catch"]
    table.allow_only(known, "Rename or remove it.")
    year, age, spawnings = (
        table.numbers(name, whole=True) if name in table else np.zeros(len(table.rows)) for name in known[:3]
    )
    amount = table.numbers(column)
    if sample_size is None and known[-1] not in table:
        table.refuse(f"{path}: proportions alone do not say how many fish were aged. Add counts, or a sample size.")
    count = table.numbers(known[-1]) if column == "proportion" and sample_size is None else amount
    sex = table.text("sex") if "sex" in table else [""] * len(age)
    cell = ", ".join(name for name in known[:4] if name in table)
    table.refuse_repeats("age", zip(year, age, spawnings, sex, strict=True), cell)
    for i in np.flatnonzero(age > _OLDEST):
        table.complain(i, "age", f"{age[i]:.0f} is too old to be real. Correct it.")
    impossible = spawnings >= np.maximum(age, 1)
    for i in np.flatnonzero(impossible & (amount > 0)):
        problem = f"a fish of age {age[i]:.0f} cannot have spawned {spawnings[i]:.0f} times before."
        table.complain(i, "previous_spawnings", f"{problem} Correct the row.")
    samples = {each: rows[~impossible[rows]] for each, rows in sorted(table.groups("year", year).items())}
    for each, rows in samples.items():
        if column == "proportion" and amount[rows].any() and np.isfinite(year).all():
            check_proportions(table, rows, amount, f" for {each:.0f}" * ("year" in table))
    table.check()
    if len(samples) * (age.max() + 1) ** 2 > MOST_VALUES:
        table.refuse(f"{path}: {len(samples):,} samples with ages up to {age.max():.0f} are too many. Split the table.")

    fish = np.zeros((len(samples), int(age.max()) + 1, int(spawnings[~impossible].max(initial=0)) + 1))
    for sample, rows in zip(fish, samples.values(), strict=True):
        if amount[rows].any():
            numbers = (sample_size or count[rows].sum()) * shares(column, amount[rows])
            np.add.at(sample, (age[rows].astype(int), spawnings[rows].astype(int)), numbers)
    years = [int(each) if "year" in table else None for each in samples]
    return Samples(years, list(fish), "previous_spawnings" in table)
