"""A river's `model.toml` and tables, as checked arrays."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .errors import InputError
from .settings import Settings, read_settings
from .table import Table

_MOST_YEARS = 400
_FEWEST_YEARS = 3
_SERIES = "catch_kg", "cpue"


class RiverInput(NamedTuple):
    """Years are consecutive. `series` has NaN where missing; `sampled` is year by age at maturity by spawnings."""

    name: str
    settings: Settings
    years: np.ndarray
    series: dict[str, np.ndarray]
    sampled: np.ndarray
    hashes: dict[str, str]


def read_river(path: Path) -> RiverInput:
    settings, sha256 = read_settings(path, Settings)
    annual, composition = (
        Table(path.parent / name, f"Correct data.{key} in {path.name}; paths are relative to that file.")
        for key, name in (("annual", settings.data.annual), ("composition", settings.data.composition))
    )
    years, series = _annual(annual)
    hashes = {path.name: sha256, settings.data.annual: annual.sha256, settings.data.composition: composition.sha256}
    name = settings.name or path.resolve().parent.name
    return RiverInput(name, settings, years, series, _composition(composition, years, settings), hashes)


def _annual(table: Table) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    if "catch_fish" in table:  # and not a misspelling of catch_kg
        raise InputError(f"{table.path}, column catch_fish: the model fits catch by weight. Convert it to catch_kg.")
    table.require("year")
    table.allow_only(["year", *_SERIES])
    table.require("catch_kg")
    year = table.numbers("year", whole=True)
    columns = {name: table.numbers(name, blanks=True) for name in _SERIES if name in table}
    table.refuse_repeats("year", year, "year")
    for i in np.flatnonzero(columns.get("cpue", np.ones(1)) == 0):
        table.complain(i, "cpue", "0 cannot be fitted with lognormal errors. Leave it blank if nobody fished.")
    table.check()
    if np.ptp(year) >= _MOST_YEARS:
        i = np.abs(year - np.median(year)).argmax()
        table.complain(i, "year", f"{year[i]:.0f} makes the series longer than {_MOST_YEARS} years. Correct it.")
        table.check()
    if len(year) < _FEWEST_YEARS or not (columns["catch_kg"] > 0).any():
        raise InputError(
            f"{table.path}, column catch_kg: the model needs {_FEWEST_YEARS} years or more, and a catch above 0 "
            "to give the run its scale. Add data."
        )
    if 0 < np.isfinite(columns.get("cpue", [])).sum() < 3:
        raise InputError(
            f"{table.path}, column cpue: fewer than 3 values cannot inform a curve with 2 parameters. "
            "Add years, or remove the column."
        )

    years = np.arange(int(year.min()), int(year.max()) + 1)
    series = {name: np.full(len(years), np.nan) for name, values in columns.items() if np.isfinite(values).any()}
    for name, values in series.items():
        values[year.astype(int) - years[0]] = columns[name]
    return years, series


def _composition(table: Table, years: np.ndarray, settings: Settings) -> np.ndarray:
    life, sample_size = settings.life_history, settings.likelihood.sample_size
    table.require("year")
    table.allow_only(["year", "age", "previous_spawnings", "sex", "proportion", "count"])
    column = table.require("proportion", "count")
    if sample_size is None and "count" not in table:
        raise InputError(
            f"{table.path}: proportions alone do not say how many fish were aged. "
            "Add a count column, or set likelihood.sample_size."
        )
    year, age, spawnings = (table.numbers(name, whole=True) for name in ("year", "age", "previous_spawnings"))
    amount = table.numbers(column)
    count = table.numbers("count", blanks=sample_size is not None) if column != "count" and "count" in table else amount
    sex = table.text("sex") if "sex" in table else [""] * len(year)
    table.refuse_repeats("year", zip(year, age, spawnings, sex, strict=True), "year, age and previous spawnings")

    matured, present = age - spawnings, (amount > 0) | (count > 0)
    last = life.stated_last_maturity_age or life.oldest_age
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
    if not (amount > 0).any():
        raise InputError(f"{table.path}, column {column}: every value is 0. The model needs at least one age sample.")

    effective = np.zeros(len(year))
    for each in np.unique(year[present]):
        rows = np.flatnonzero(year == each)
        total, size = amount[rows].sum(), sample_size or count[rows].sum()
        if column == "proportion" and abs(total - 1) > 0.02:
            problem = f"the proportions for {each:.0f} sum to {total:.4g}."
            table.complain(rows[0], column, f"{problem} They must sum to 1 over the whole year.")
        elif size == 0:
            table.complain(rows[0], "count", f"no fish were counted in {each:.0f}. Correct it, or set sample_size.")
        effective[rows] = size * amount[rows] / (total if column == "count" else 1)
    table.check()

    last = life.stated_last_maturity_age or int(matured[present].max())
    sampled = np.zeros((len(years), last - life.first_age + 1, len(life.weight_kg)))
    cells = np.array([year - years[0], matured - life.first_age, spawnings], int)[:, present]
    np.add.at(sampled, tuple(cells), effective[present])
    return sampled
