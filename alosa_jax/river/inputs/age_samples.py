"""What every table of fish by age needs, whether it is for a river's model or for catch curves."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ...files.numerals import is_missing
from ...files.suspects import count_nines, in_age_samples, report
from ...files.table import Table
from ...notices import listing
from .recording import UNKNOWN

CELL = "year", "age", "previous_spawnings"


def plus_groups(table: Table, column: str) -> np.ndarray:
    """Tell which rows stand for their value and all above it, as 7+ does. Call this before reading the numbers.

    Where every age has the sign, as in 3+, 4+ and 5+, it means growth since the last annulus, and no row does.
    """
    plus = table.take_plus_signs(column) if column in table else np.zeros(len(table.rows), bool)
    return plus & ~plus.all()


def shares(column: str, amounts: np.ndarray) -> np.ndarray:
    """Give one sample's counts as shares, or its proportions as they are."""
    return amounts if column == "proportion" else amounts / amounts.sum()


def is_whole(counts: np.ndarray) -> bool:
    known = counts[np.isfinite(counts)]
    return bool(np.allclose(known, known.round(), rtol=0, atol=1e-6))


def check_proportions(table: Table, rows: np.ndarray, proportion: np.ndarray, which: str) -> None:
    total = proportion[rows].sum()
    if table.is_whole and abs(total - 1) > 0.02:
        remedy = "Head percentages 'proportion (%)'." if 98 <= total <= 102 else "They must sum to 1 over the year."
        table.complain(rows[0], "proportion", f"the proportions{which} sum to {total:.4g}. {remedy}")


def check_counts(table: Table, column: str, count: np.ndarray, age: np.ndarray, samples: Iterable[np.ndarray]) -> None:
    """Report the counts that look like codes or slips. `samples` has the rows of each."""
    suspects = in_age_samples(count, count_nines(table, column, count), age, samples)
    report(table, column, suspects, "find the true number or remove that whole sample, as a cell left out counts as 0")


def totals_counted_once(count: np.ndarray, amount: np.ndarray, samples: Collection[np.ndarray]) -> np.ndarray:
    """Return the counts, or each sample's total in one of its rows if every row repeats it beside unequal shares."""
    is_repeated = all(len(set(count[rows])) == 1 for rows in samples)
    if not (is_repeated and any(len(rows) > 2 and amount[rows].max() > 1.1 * amount[rows].min() for rows in samples)):
        return count
    return count * np.isin(np.arange(len(count)), [rows[amount[rows].argmax()] for rows in samples if len(rows)])


def fewer_than_stated(
    count: np.ndarray, samples: Mapping[float, np.ndarray], sample_size: float, has_years: bool = True
) -> str:
    """Name, in a sentence, the samples with fewer fish than `sample_size`, if the counts are of fish and show any."""
    aged = {year: count[rows].sum() for year, rows in sorted(samples.items()) if is_whole(count[rows])}
    fewer = [
        f"{f'{year:.0f}' if has_years else 'the sample'} ({fish:,.0f} fish)"
        for year, fish in aged.items()
        if 0 < fish < sample_size
    ]
    return f"the sample size is set to {sample_size:g}, but fewer were aged in {listing(fewer, 40)}." if fewer else ""


def check_plus_group(table: Table, column: str, values: np.ndarray, plus: np.ndarray, closed: np.ndarray) -> None:
    """Complain of a sample's `closed` rows that have fish, where they fall within its `plus` group."""
    if len(plus):
        first = plus[values[plus].argmin()]
        for i in [*closed[values[closed] >= values[first]], *plus[values[plus] > values[first]]]:
            problem = f"{values[i]:.0f} falls within the plus group {values[first]:.0f}+ of row {table.rows[first]}."
            table.complain(i, column, f"{problem} A sample can have one plus group, which holds all its oldest fish.")


def read_spawnings(table: Table) -> np.ndarray:
    """Read the previous spawnings, with `UNKNOWN` for a blank and for a table that has no such column."""
    if (column := CELL[2]) not in table:
        return np.full(len(table.rows), 1.0 * UNKNOWN)
    spawnings = table.numbers(column, whole=True, blanks=True)
    return np.where([is_missing(cell) for cell in table.text(column)], UNKNOWN, spawnings)
