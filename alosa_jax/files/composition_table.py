"""The table of a river's age samples."""

import numpy as np

from .annual_table import within
from .errors import InputError
from .settings import Settings
from .table import Table

_SEX = {"f": 0, "female": 0, "m": 1, "male": 1}


def read_composition(table: Table, years: np.ndarray, settings: Settings) -> np.ndarray:
    """Effective numbers of fish by year, sex, age at maturity and previous spawnings."""
    life, sample_size = settings.life_history, settings.likelihood.sample_size
    table.require("year")
    table.allow_only(["year", "age", "previous_spawnings", "sex", "proportion", "count"])
    column = table.require("proportion", "count")
    if sample_size is None and "count" not in table:
        if settings.likelihood.composition == "multinomial" and settings.model.method != "vpa":
            raise InputError(
                f"{table.path}: proportions alone do not say how many fish were aged. "
                "Add a count column, or set likelihood.sample_size."
            )
        sample_size = 1.0  # only the shares matter
    year, age, spawnings = (table.numbers(name, whole=True) for name in ("year", "age", "previous_spawnings"))
    amount = table.numbers(column)
    count = table.numbers("count", blanks=sample_size is not None) if column != "count" and "count" in table else amount
    present = ((amount > 0) | (count > 0)) & within(year, settings.data)
    sexes = 2 if settings.model.sexes == "two" else 1
    sex = _sexes(table, present) if sexes == 2 else np.zeros(len(year))
    label = sex if sexes == 2 else table.text("sex") if "sex" in table else sex
    table.refuse_repeats("year", zip(year, age, spawnings, label, strict=True), "year, age and previous spawnings")

    matured, last = age - spawnings, life.stated_last_maturity_age or life.oldest_age
    for i in np.flatnonzero(present):
        fish = f"a fish of age {age[i]:.0f} with {spawnings[i]:.0f} previous spawnings matured at {matured[i]:.0f}"
        if year[i] < years[0] or year[i] > years[-1]:
            problem = f"{year[i]:.0f} is outside the annual table's {years[0]} to {years[-1]}."
            table.complain(i, "year", f"{problem} Correct it, or add that year there.")
        elif age[i] > life.oldest_age:
            problem = f"{age[i]:.0f} is past {life.oldest_age}, the oldest age with a weight."
            table.complain(i, "age", f"{problem} Correct it, or lengthen life_history.weight_kg.")
        elif matured[i] < life.first_age:
            problem = f"{fish}, before first_age {life.first_age}."
            table.complain(i, "previous_spawnings", f"{problem} Correct the row, or lower first_age.")
        elif matured[i] > last:
            problem = f"{fish}, after last_maturity_age {last}."
            table.complain(i, "previous_spawnings", f"{problem} Correct the row, or raise last_maturity_age.")
    table.check()
    if not (amount[present] > 0).any():
        raise InputError(
            f"{table.path}, column {column}: no value above 0 from {years[0]} to {years[-1]}. "
            "The model needs at least one age sample."
        )

    effective = np.zeros(len(year))
    for each in np.unique(year[present]):
        rows = np.flatnonzero(year == each)
        size = sample_size or count[rows].sum()
        effective[rows] = size * shares(table, column, rows, amount, f" for {each:.0f}")
        if size == 0:
            table.complain(rows[0], "count", f"no fish were counted in {each:.0f}. Correct it, or set sample_size.")
    table.check()

    last = life.stated_last_maturity_age or int(matured[present].max())
    sampled = np.zeros((len(years), sexes, last - life.first_age + 1, life.ages))
    cells = np.array([year - years[0], sex, matured - life.first_age, spawnings])[:, present].astype(int)
    np.add.at(sampled, tuple(cells), effective[present])
    if not sampled.any(axis=(0, 2, 3)).all():
        raise InputError(f'{table.path}, column sex: every fish is of one sex. Set model.sexes = "pooled".')
    return sampled


def shares(table: Table, column: str, rows: np.ndarray, amount: np.ndarray, which: str) -> np.ndarray:
    """One sample's counts as shares, or its proportions as they are, if they sum to 1."""
    total = amount[rows].sum()
    if column != "proportion":
        return amount[rows] / total
    if abs(total - 1) > 0.02:
        table.complain(rows[0], column, f"the proportions{which} sum to {total:.4g}. They must sum to 1 over the year.")
    return amount[rows]


def _sexes(table: Table, present: np.ndarray) -> np.ndarray:
    if "sex" not in table:
        raise InputError(f'{table.path}: no column sex, which model.sexes = "two" needs. Add it, or pool the sexes.')
    sex = np.array([_SEX.get(cell.lower(), np.nan) for cell in table.text("sex")])
    for i in np.flatnonzero(np.isnan(sex) & present):
        problem = f"{table.text('sex')[i][:30]!r} is not F, M, female or male."
        table.complain(i, "sex", f'{problem} Correct it, or set model.sexes = "pooled".')
    return sex
