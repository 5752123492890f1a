"""The table of a river's age samples."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...files.errors import InputError
from ...files.limits import MOST_FIRST_SPAWNERS
from ...files.sexes import SexCodes, read_sexes
from ...files.suspects import report_years
from ...files.table import Table
from .age_samples import CELL, check_counts, check_proportions, fewer_than_stated, is_whole, plus_groups, shares
from .annual_table import UNKNOWN_COLUMN, within
from .settings import LifeHistorySettings, Settings

COMPOSITION = *CELL, "sex", "proportion", "count"

_UNPOOL = (
    "Give these fish their own rows from the scale readings. Do not put them all at one age or leave them out, as "
    "either makes mortality too high. `alosa catch-curve` can use the table as it is."
)


class Cells(NamedTuple):
    """The rows that hold fish. `fish` is the effective number."""

    year: np.ndarray
    sex: np.ndarray
    matured: np.ndarray
    spawnings: np.ndarray
    fish: np.ndarray
    warnings: list[str]

    def laid_out(self, years: np.ndarray, settings: Settings, path: Path) -> np.ndarray:
        """By year, sex, age at maturity and previous spawnings. `path` is the model's."""
        life = settings.life_history
        last = life.stated_last_maturity_age or int(self.matured.max())
        shape = len(years), 1 + (settings.model.sexes == "two"), last - life.first_age + 1
        if (size := np.prod(shape)) > MOST_FIRST_SPAWNERS:
            raise InputError(
                f"{path}: {shape[0]} years{', two sexes' * (shape[1] - 1)} and {shape[2]} ages of maturity make "
                f"{size:,} groups of first-time spawners, and the limit is {MOST_FIRST_SPAWNERS:,}, for the memory "
                "that a fit takes. Lower life_history.last_maturity_age, or raise data.first_year."
            )
        sampled = np.zeros((*shape, life.ages))
        cells = np.array([self.year - years[0], self.sex, self.matured - life.first_age, self.spawnings])
        np.add.at(sampled, tuple(cells.astype(int)), self.fish)
        return sampled


def read_composition(table: Table, years: np.ndarray | None, settings: Settings) -> Cells:
    """`years` are the annual table's, or None if that could not be read."""
    likelihood, two_sexes = settings.likelihood, settings.model.sexes == "two"
    sample_size, weighs = likelihood.sample_size, not likelihood.fits_numbers_caught and settings.model.method != "vpa"
    table.require("year")
    table.allow_only(COMPOSITION, UNKNOWN_COLUMN)
    column = table.require("proportion", "count")
    plus = {name: plus_groups(table, name) for name in CELL[1:]}
    year, age, spawnings = (table.numbers(name, whole=True) for name in CELL)
    amount = table.numbers(column)
    count = table.numbers("count", blanks=sample_size is not None) if column != "count" and "count" in table else amount
    present = ((amount > 0) | (count > 0)) & within(year, settings.data)
    sex = _sexes(table, present, settings.data.sex_codes) if two_sexes else np.zeros(len(year))
    label = table.text("sex") if "sex" in table and not two_sexes else sex
    table.refuse_repeats("year", zip(year, age, spawnings, label, strict=True), "year, age and previous spawnings")
    for name, rows in plus.items():
        for i in np.flatnonzero(rows & present):
            table.complain(i, name, f"{table.text(name)[i]}+ is a plus group, which the model cannot fit. {_UNPOOL}")
    for i in np.flatnonzero(present & ~np.any(list(plus.values()), axis=0)):
        if problem := _impossible(year[i], age[i], spawnings[i], years, settings.life_history):
            table.complain(i, *problem)

    samples = {each: rows for each, rows in table.groups("year", year).items() if present[rows].any()}
    for each, rows in samples.items():
        if column == "proportion" and np.isfinite(year).all():
            check_proportions(table, rows, amount, f" for {each:.0f}")
        if sample_size is None and count[rows].sum() == 0:
            table.complain(rows[0], "count", f"no fish were counted in {each:.0f}. Correct it, or set sample_size.")
    if sample_size is None and "count" not in table:
        if weighs:
            table.refuse(
                f"{table.where}: proportions alone do not say how many fish were aged. "
                "Add a count column, or set likelihood.sample_size."
            )
        sample_size = 1.0  # only the shares matter
    if "count" in table:
        check_counts(table, "count", count, age, samples.values())
    report_years(table, year)
    table.check()
    if not (amount[present] > 0).any():
        raise InputError(
            f"{table.where}, column {column}: no value above 0 in the model's years. It needs at least one age sample."
        )

    fish = np.zeros(len(year))
    for rows in samples.values():
        aged = count[rows].sum() if "count" in table else np.nan
        size = sample_size or aged
        fish[rows] = (aged if likelihood.cap_sample_size and 0 < aged < size else size) * shares(column, amount[rows])
    if two_sexes and len(set(sex[fish > 0])) < 2:
        raise InputError(f'{table.where}, column sex: every fish is of one sex. Set model.sexes = "pooled".')
    warnings = [*table.warnings, *(_of_sizes(table, count, samples, settings) if weighs else ())]
    return Cells(year[present], sex[present], (age - spawnings)[present], spawnings[present], fish[present], warnings)


def _of_sizes(table: Table, count: np.ndarray, samples: dict[float, np.ndarray], settings: Settings) -> Iterator[str]:
    """Where a year would weigh more or less than the fish that were aged in it."""
    likelihood = settings.likelihood
    if "count" not in table:
        if likelihood.cap_sample_size:
            table.refuse(f"{table.where}: no column count, which likelihood.cap_sample_size needs. Add it.")
    elif likelihood.sample_size is None:
        if not is_whole(count):
            yield (
                f"{table.name}: the counts are not whole numbers, yet each year's total is taken as the number of fish "
                "aged. If they are percentages or numbers caught, set likelihood.sample_size."
            )
    elif not likelihood.cap_sample_size and (fewer := fewer_than_stated(count, samples, likelihood.sample_size)):
        yield f"{table.name}: {fewer} Set likelihood.cap_sample_size = true, so that no year weighs more than its fish."


def _impossible(
    year: float, age: float, spawnings: float, years: np.ndarray | None, life: LifeHistorySettings
) -> tuple[str, str] | None:
    """The column at fault and what is wrong, if the model has no such cell."""
    matured, last = age - spawnings, life.stated_last_maturity_age or life.oldest_age
    fish = f"a fish of age {age:.0f} with {spawnings:.0f} previous spawnings matured at {matured:.0f}"
    if years is not None and not years[0] <= year <= years[-1]:
        problem = f"{year:.0f} is outside the annual table's {years[0]} to {years[-1]}."
        return "year", f"{problem} Correct it, or add that year there."
    if age > life.oldest_age:
        problem = f"{age:.0f} is past {life.oldest_age}, the oldest age with a weight."
        return "age", f"{problem} Correct it, or lengthen life_history.weight_kg."
    if matured < life.first_age:
        return "previous_spawnings", f"{fish}, before first_age {life.first_age}. Correct the row, or lower first_age."
    if matured > last:
        problem = f"{fish}, after last_maturity_age {last}."
        return "previous_spawnings", f"{problem} Correct the row, or raise last_maturity_age."
    return None


def _sexes(table: Table, present: np.ndarray, codes: SexCodes) -> np.ndarray:
    if "sex" not in table:
        table.refuse(f'{table.where}: no column sex, which model.sexes = "two" needs. Add it, or pool the sexes.')
    sex = read_sexes(table.text("sex"), codes)
    for i in np.flatnonzero(np.isnan(sex) & present):
        problem = f"{table.text('sex')[i][:30]!r} is not F, M, female or male."
        remedy = """Correct it, give codes as in data.sex_codes = { 1 = "M", 2 = "F" }, or pool the sexes."""
        table.complain(i, "sex", f"{problem} {remedy}")
    return sex
