"""Lengths and weights that can be believed. The others become NaN, with a sentence on the fault of each."""

import numpy as np

from ..files.limits import HEAVIEST_KG
from ..files.numerals import is_missing
from ..files.suspects import CODE, count_nines, in_series_by_group, robust_sd
from ..files.table import Table

SHORTEST_MM, LONGEST_MM = 100, 1000  # a spawner outside these was measured in another unit
_LIGHTEST_G = 5
_LENGTH_GAP, _WEIGHT_GAP = 1.5, 2.5  # times beyond the other fish of the species
_CONDITION_RANGE = 1.8  # times the usual weight at a length; a spent fish is about a third lighter than a ripe one
_CONDITION_RANGE_OF_A_CODE = 1.5
_FULTON = 0.3e-5, 4e-5  # g per mm³, from an eel's build to a carp's
_FEWEST = 5  # fish, to say what is usual


def read_lengths_mm(table: Table, species: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Read each row's length, and its fault. `species` has the rows of each."""
    column, faults = "fork_length_mm", np.full(len(table.rows), "", object)
    length, nines = _in_range(table, column, SHORTEST_MM, LONGEST_MM, faults)
    codes = np.isfinite(length) & (nines > 0)  # no such fish is 999 mm long
    length = _without(table, column, length, codes, CODE, faults)
    return _without_strays(table, column, length, nines, species, _LENGTH_GAP, faults), faults


def read_sizes(table: Table, species: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Read each fish's length in mm, weight in g, and fault. A weight is judged by its length, or by the others."""
    (length, faults), column = read_lengths_mm(table, species), "weight_g"
    weight, nines = _in_range(table, column, _LIGHTEST_G, 1000 * HEAVIEST_KG, faults)
    if column not in table:
        return length, weight, faults
    condition = weight / length**3
    ruled_out, vouched_for = np.zeros((2, len(weight)), bool)
    for rows in species:
        rows = rows[np.isfinite(condition[rows])]
        ordinary = rows[nines[rows] == 0]
        if len(ordinary) < _FEWEST:
            ruled_out[rows] = (condition[rows] < _FULTON[0]) | (condition[rows] > _FULTON[1])
            continue
        logs = np.log(condition[ordinary])
        allowed = np.log(np.where(nines[rows] > 0, _CONDITION_RANGE_OF_A_CODE, _CONDITION_RANGE))
        ruled_out[rows] = np.abs(np.log(condition[rows]) - np.median(logs)) > np.maximum(allowed, 4 * robust_sd(logs))
        vouched_for[rows] = ~ruled_out[rows]
        odd_length, odd_weight = (_oddness(values, rows, ordinary) for values in (length, weight))
        for i, length_too in zip(rows, odd_length > np.maximum(odd_weight, 4), strict=True):
            if ruled_out[i] and length_too and not nines[i]:
                faults[i] = f"{_disagree(table, i)} Both were set aside."
                length[i] = np.nan
    for i in np.flatnonzero(ruled_out & np.isfinite(length)):
        faults[i] = f"{_disagree(table, i)} The weight was set aside."
    weight = np.where(ruled_out, np.nan, weight)
    return length, _without_strays(table, column, weight, nines, species, _WEIGHT_GAP, faults, vouched_for), faults


def _disagree(table: Table, i: int | np.integer) -> str:
    weight, length = (table.text(column)[i][:30] for column in ("weight_g", "fork_length_mm"))
    return f"weight_g is {weight}, which a fork_length_mm of {length} rules out."


def _oddness(values: np.ndarray, rows: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Give how many standard deviations each of `rows` is from the `usual` ones."""
    logs = np.log(values[usual])
    return np.abs(np.log(values[rows]) - np.median(logs)) / max(robust_sd(logs), 0.02)


def _in_range(
    table: Table, column: str, least: float, most: float, faults: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Read the values, and count their nines. A whole column out of range has the wrong unit."""
    if column not in table:
        return np.full(len(table.rows), np.nan), np.zeros(len(table.rows), int)
    values = table.loose_numbers(column)
    nines = count_nines(table, column, values)
    ordinary = values[(values > 0) & (nines == 0)]
    if len(ordinary) and not least < (usual := np.median(ordinary)) <= most:
        table.refuse(
            f"{table.where}, column {column}: the usual value is {usual:g}, and a spawner's is from {least:g} "
            f"to {most:g}. Put the true unit in the header, as in 'length (cm)' or 'weight (g)'."
        )
    typed = np.array([not is_missing(cell) for cell in table.text(column)], bool)
    values = _without(table, column, values, typed & np.isnan(values), "is not a number", faults)
    outside = (values <= least) | (values > most)
    return _without(table, column, values, outside, f"is outside a spawner's {least:g} to {most:g}", faults), nines


def _without_strays(
    table: Table,
    column: str,
    values: np.ndarray,
    nines: np.ndarray,
    species: list[np.ndarray],
    gap: float,
    faults: np.ndarray,
    vouched_for: np.ndarray | bool = False,
) -> np.ndarray:
    """Blank every value that is in doubt, since losing one true measurement costs little."""
    stray = np.any(in_series_by_group(values, nines, species, gap=gap), axis=0) & ~np.asarray(vouched_for)
    values = _without(table, column, values, stray & (nines > 0), CODE, faults)
    return _without(table, column, values, stray & (nines == 0), "is far from those of the other fish", faults)


def _without(
    table: Table, column: str, values: np.ndarray, unsound: np.ndarray, why: str, faults: np.ndarray
) -> np.ndarray:
    """Blank the unsound values, and enter the reason in `faults`."""
    for i in np.flatnonzero(unsound):
        faults[i] = f"{column} is {table.text(column)[i][:30]}, which {why}. It was set aside."
    return np.where(unsound, np.nan, values)
