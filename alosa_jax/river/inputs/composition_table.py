"""The table of a river's age samples."""

from typing import NamedTuple

import numpy as np

from ...files.errors import InputError
from ...files.table import Table
from .annual_table import UNKNOWN_COLUMN, within
from .settings import LifeHistorySettings, Settings

COMPOSITION = "year", "age", "previous_spawnings", "sex", "proportion", "count"
SEX = {"f": 0, "female": 0, "femelle": 0, "m": 1, "male": 1, "mâle": 1}


class Cells(NamedTuple):
    """The rows that hold fish. `fish` is the effective number."""

    year: np.ndarray
    sex: np.ndarray
    matured: np.ndarray
    spawnings: np.ndarray
    fish: np.ndarray

    def laid_out(self, years: np.ndarray, settings: Settings) -> np.ndarray:
        """By year, sex, age at maturity and previous spawnings."""
        life = settings.life_history
        last = life.stated_last_maturity_age or int(self.matured.max())
        sampled = np.zeros((len(years), 1 + (settings.model.sexes == "two"), last - life.first_age + 1, life.ages))
        cells = np.array([self.year - years[0], self.sex, self.matured - life.first_age, self.spawnings])
        np.add.at(sampled, tuple(cells.astype(int)), self.fish)
        return sampled


def read_composition(table: Table, years: np.ndarray | None, settings: Settings) -> Cells:
    """`years` are the annual table's, or None if that could not be read."""
    sample_size, two_sexes = settings.likelihood.sample_size, settings.model.sexes == "two"
    table.require("year")
    table.allow_only(COMPOSITION, UNKNOWN_COLUMN)
    column = table.require("proportion", "count")
    year, age, spawnings = (table.numbers(name, whole=True) for name in ("year", "age", "previous_spawnings"))
    amount = table.numbers(column)
    count = table.numbers("count", blanks=sample_size is not None) if column != "count" and "count" in table else amount
    present = ((amount > 0) | (count > 0)) & within(year, settings.data)
    sex = _sexes(table, present) if two_sexes else np.zeros(len(year))
    label = table.text("sex") if "sex" in table and not two_sexes else sex
    table.refuse_repeats("year", zip(year, age, spawnings, label, strict=True), "year, age and previous spawnings")
    for i in np.flatnonzero(present):
        if problem := _impossible(year[i], age[i], spawnings[i], years, settings.life_history):
            table.complain(i, *problem)

    samples = {each: rows for each, rows in table.groups("year", year).items() if present[rows].any()}
    for each, rows in samples.items():
        if column == "proportion" and np.isfinite(year).all():
            check_proportions(table, rows, amount, f" for {each:.0f}")
        if sample_size is None and count[rows].sum() == 0:
            table.complain(rows[0], "count", f"no fish were counted in {each:.0f}. Correct it, or set sample_size.")
    if sample_size is None and "count" not in table:
        if settings.likelihood.composition.endswith("multinomial") and settings.model.method != "vpa":
            table.refuse(
                f"{table.path}: proportions alone do not say how many fish were aged. "
                "Add a count column, or set likelihood.sample_size."
            )
        sample_size = 1.0  # only the shares matter
    table.check()
    if not (amount[present] > 0).any():
        raise InputError(
            f"{table.path}, column {column}: no value above 0 in the model's years. It needs at least one age sample."
        )

    fish = np.zeros(len(year))
    for rows in samples.values():
        fish[rows] = (sample_size or count[rows].sum()) * shares(column, amount[rows])
    if two_sexes and len(set(sex[fish > 0])) < 2:
        raise InputError(f'{table.path}, column sex: every fish is of one sex. Set model.sexes = "pooled".')
    return Cells(*(values[present] for values in (year, sex, age - spawnings, spawnings, fish)))


def shares(column: str, amounts: np.ndarray) -> np.ndarray:
    """One sample's counts as shares, or its proportions as they are."""
    return amounts if column == "proportion" else amounts / amounts.sum()


def check_proportions(table: Table, rows: np.ndarray, proportion: np.ndarray, which: str) -> None:
    total = proportion[rows].sum()
    if table.is_whole and abs(total - 1) > 0.02:
        remedy = "Head percentages 'proportion (%)'." if 98 <= total <= 102 else "They must sum to 1 over the year."
        table.complain(rows[0], "proportion", f"the proportions{which} sum to {total:.4g}. {remedy}")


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


def _sexes(table: Table, present: np.ndarray) -> np.ndarray:
    if "sex" not in table:
        table.refuse(f'{table.path}: no column sex, which model.sexes = "two" needs. Add it, or pool the sexes.')
    sex = np.array([SEX.get(cell.lower(), np.nan) for cell in table.text("sex")])
    for i in np.flatnonzero(np.isnan(sex) & present):
        problem = f"{table.text('sex')[i][:30]!r} is not F, M, female or male."
        table.complain(i, "sex", f'{problem} Correct it, or set model.sexes = "pooled".')
    return sex
