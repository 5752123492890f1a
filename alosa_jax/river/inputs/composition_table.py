"""The table of a river's age samples."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...files.errors import InputError
from ...files.limits import MOST_FIRST_SPAWNERS
from ...files.numerals import is_missing
from ...files.sexes import SexCodes, read_sexes
from ...files.suspects import report_years
from ...files.table import Table
from ...notices import Notice, Severity, listing
from .age_samples import (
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
from .annual_table import UNKNOWN_COLUMN, within
from .recording import UNKNOWN, Misreading, Record, Recording
from .settings import LifeHistorySettings, Settings
from .values import rows as by_sex

COMPOSITION = *CELL, "sex", "proportion", "count"

_MOST_AGED = 1000.0  # in a sample that does not say
_UNSEXED = "u", "unk", "unknown", "unsexed", "?", "inconnu"


class Cells(NamedTuple):
    """The rows that hold fish. `fish` is the effective number, and `rows` their places in the table."""

    year: np.ndarray
    records: list[Record]
    fish: np.ndarray
    rows: np.ndarray
    warnings: list[Notice]

    def laid_out(
        self, table: Table, years: np.ndarray, settings: Settings, path: Path, misreading: Misreading
    ) -> tuple[np.ndarray, Recording | None]:
        """Lay the fish out by year, sex, age at maturity and spawnings; and give the records, if they are inexact."""
        life = settings.life_history
        matured = [each.matured for each in self.records if each.matured is not None]
        if not (last := life.stated_last_maturity_age or min(max(matured, default=0), life.oldest_age)):
            raise InputError(
                f"{path}, life_history.maturity: missing, and {table.name} has no spawning marks to show when fish "
                "mature. Add it, or life_history.last_maturity_age."
            )
        shape = len(years), 1 + (settings.model.sexes == "two"), max(last - life.first_age + 1, 1)
        if (size := np.prod(shape)) > MOST_FIRST_SPAWNERS:
            raise InputError(
                f"{path}: {shape[0]} years{', two sexes' * (shape[1] - 1)} and {shape[2]} ages of maturity make "
                f"{size:,} groups of first-time spawners, and the limit is {MOST_FIRST_SPAWNERS:,}, for the memory "
                "that a fit takes. Lower life_history.last_maturity_age, or raise data.first_year."
            )
        sampled, year = np.zeros((*shape, life.ages)), (self.year - years[0]).astype(int)
        if not misreading and len(matured) == len(self.records) and all(each.kind[0] for each in self.records):
            sex, age, spawnings = np.array(self.records, int).T[:3]
            np.add.at(sampled, (year, sex, age - spawnings - life.first_age, spawnings), self.fish)
            return sampled, None

        samples: list[dict[Record, float]] = [{} for _ in years]
        for index, record, fish in zip(year, self.records, self.fish, strict=True):
            samples[index][record] = samples[index].get(record, 0.0) + fish
        recording = Recording.of(samples, sampled.shape[1:], life.first_age, misreading)
        for row, record, fish in zip(self.rows, self.records, self.fish, strict=True):
            if fish and record not in recording.records:
                problem = f"no fish that the model has could be recorded so{', even misread' * bool(misreading)}."
                table.complain(row, "age", f"{problem} Correct the row, or widen the ages in life_history.")
        table.check()
        sizes = np.bincount(year, self.fish, len(years))
        return sizes[:, None, None, None] * recording.spread(_may_mature(settings, shape[1:])), recording


def _may_mature(settings: Settings, shape: tuple[int, ...]) -> np.ndarray:
    """Tell, by sex and age, whether a fixed schedule lets any fish mature."""
    life, model = settings.life_history, settings.model
    if life.maturity is None or model.first_spawners == "free" or model.estimate_maturity:
        return np.ones(shape, bool)
    maturity = np.broadcast_to(np.array(by_sex(life.maturity)), shape)
    return (maturity > 0) & (np.cumsum(maturity == 1, axis=1) == (maturity == 1))


def read_composition(table: Table, years: np.ndarray | None, settings: Settings) -> Cells:
    """Read the age samples. `years` are the annual table's, or None if that could not be read."""
    likelihood, two_sexes = settings.likelihood, settings.model.sexes == "two"
    sample_size, weighs = likelihood.sample_size, not likelihood.fits_numbers_caught and settings.model.method != "vpa"
    table.require("year")
    table.allow_only(COMPOSITION, UNKNOWN_COLUMN)
    column = table.require("proportion", "count")
    plus = {name: plus_groups(table, name) for name in CELL[1:]}
    year, age = (table.numbers(name, whole=True) for name in CELL[:2])
    spawnings = read_spawnings(table)
    amount = table.numbers(column)
    count = table.numbers("count", blanks=sample_size is not None) if column != "count" and "count" in table else amount
    count = totals_counted_once(count, amount, table.groups("year", year).values())
    present = ((amount > 0) | (count > 0)) & within(year, settings.data)
    sex = _sexes(table, present, settings.data.sex_codes) if two_sexes else np.zeros(len(year))
    label = table.text("sex") if "sex" in table and not two_sexes else sex
    table.refuse_repeats("year", zip(year, age, spawnings, label, strict=True), "year, age and previous spawnings")
    is_exact = ~np.any(list(plus.values()), axis=0) & (spawnings != UNKNOWN) & (not settings.data.ageing_error)
    for i in np.flatnonzero(present):
        if problem := _impossible(
            year[i], age[i] if is_exact[i] else np.nan, spawnings[i], years, settings.life_history
        ):
            table.complain(i, *problem)

    samples = {each: rows for each, rows in table.groups("year", year).items() if present[rows].any()}
    for each, rows in samples.items():
        for name, values in (("age", age), ("previous_spawnings", spawnings)):
            listed = rows[present[rows]]
            check_plus_group(table, name, values, listed[plus[name][listed]], listed[~plus[name][listed]])
        if column == "proportion" and np.isfinite(year).all():
            check_proportions(table, rows, amount, f" for {each:.0f}")
        if sample_size is None and count[rows].sum() == 0:
            table.complain(rows[0], "count", f"no fish were counted in {each:.0f}. Correct it, or set sample_size.")
    if sample_size is None and "count" not in table and not settings.is_life_cycle:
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
        size = sample_size or (aged if "count" in table else _fewest_aged(amount[rows]))
        fish[rows] = (aged if likelihood.cap_sample_size and 0 < aged < size else size) * shares(column, amount[rows])
    if two_sexes and len(set(sex[fish > 0]) - {UNKNOWN}) < 2:
        raise InputError(
            f'{table.where}, column sex: every fish is of one sex, or of none. Set model.sexes = "pooled".'
        )
    warnings = [*table.warnings, *(_of_sizes(table, count, samples, settings) if weighs else ())]
    columns = (each[present].astype(int).tolist() for each in (sex, age, spawnings))
    records = list(map(Record, *columns, *(each[present].tolist() for each in plus.values())))
    warnings += _of_blanks(table, samples, spawnings, present)
    return Cells(year[present], records, fish[present], np.flatnonzero(present), warnings)


def _fewest_aged(proportions: np.ndarray) -> float:
    """Give the fewest fish that could have these proportions: the smallest is one fish."""
    return min(proportions.sum() / proportions[proportions > 0].min(), _MOST_AGED)


def _of_blanks(
    table: Table, samples: dict[float, np.ndarray], spawnings: np.ndarray, present: np.ndarray
) -> list[Notice]:
    """Warn where a reader may have left first-time spawners blank."""
    marks = {year: set(spawnings[rows[present[rows]]]) for year, rows in samples.items()}
    years = [f"{year:.0f}" for year, each in marks.items() if UNKNOWN in each and len(each) > 1 and 0 not in each]
    return [
        Notice(
            "marks-blank",
            Severity.DATA,
            f"{table.name}: in {listing(years)}, previous_spawnings has blanks and no 0. A blank is taken as unknown. "
            "If those fish were on their first run, write 0, or mortality will be far too low.",
        )
    ] * bool(years)


def _of_sizes(
    table: Table, count: np.ndarray, samples: dict[float, np.ndarray], settings: Settings
) -> Iterator[Notice]:
    """Warn where a year would weigh more or less than the fish that were aged in it."""
    likelihood = settings.likelihood
    if "count" not in table:
        if likelihood.cap_sample_size and not settings.is_life_cycle:
            table.refuse(f"{table.where}: no column count, which likelihood.cap_sample_size needs. Add it.")
    elif likelihood.sample_size is None:
        if not is_whole(count):
            yield Notice(
                "counts-not-whole",
                Severity.DATA,
                f"{table.name}: the counts are not whole numbers, yet each year's total is taken as the number of "
                "fish aged. If they are percentages or numbers caught, set likelihood.sample_size.",
            )
    elif not likelihood.cap_sample_size and (fewer := fewer_than_stated(count, samples, likelihood.sample_size)):
        yield Notice(
            "fewer-aged",
            Severity.DATA,
            f"{table.name}: {fewer} Set likelihood.cap_sample_size = true, so that no year weighs more than its fish.",
        )


def _impossible(
    year: float, age: float, spawnings: float, years: np.ndarray | None, life: LifeHistorySettings
) -> tuple[str, str] | None:
    """Give the column at fault and what is wrong, if the model has no such cell."""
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
    sex[np.isnan(sex) & [is_missing(cell) or cell.lower() in _UNSEXED for cell in table.text("sex")]] = UNKNOWN
    for i in np.flatnonzero(np.isnan(sex) & present):
        problem = f"{table.text('sex')[i][:30]!r} is not F, M, female or male."
        remedy = """Correct it, leave it blank if unknown, or give codes as in data.sex_codes = { 1 = "M", 2 = "F" }."""
        table.complain(i, "sex", f"{problem} {remedy}")
    return sex
