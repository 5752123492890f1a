"""What the counts say of the log level: a value, a lower limit or an upper limit."""

from typing import Any, NamedTuple

import numpy as np

from .inputs import Counts

_NEARBY = 10  # counts, of which the least sets the limit of a lone zero
_INDEX_SHARE = 0.05  # of the median, which is the most that a run of zeros in an index can hide


class Series(NamedTuple):
    """The counts, with one value for each year. Years past the last are padding, which changes nothing.

    Attributes:
        log_count: The log of the count, or of the limit that a whole count is above or below.
        whole: Whether the year has a whole count above 0.
        side: 1 for a lower limit, -1 for an upper limit, and otherwise 0. It is None if no year has a limit.
        jump: The variance that a collapse or a return would add to the step into the year.
    """

    log_count: Any
    whole: Any
    side: Any
    jump: Any


def zero_limit(counts: Counts) -> float:
    """Return the value that a run of zeros is below: half a fish, or for an index a limit in its own unit."""
    above = counts.count[(counts.count > 0) & ~counts.partial]
    return 0.5 if np.all(above % 1 == 0) else float(min(above.min() / 2, _INDEX_SHARE * np.median(above)))


def series_of(counts: Counts, length: int) -> Series:
    """Set each zero's limit, and let the level jump wherever a run of zeros begins or ends.

    A lone zero between two years with fish is no collapse, so it is only taken to be lower than any count near it.
    """
    count, year = counts.count, np.arange(len(counts.count))
    whole, zero = (count > 0) & ~counts.partial, (count == 0) & ~counts.partial
    log_count, jump = np.log(np.where(count > 0, count, zero_limit(counts))), np.zeros(len(year))
    seen, in_run = year[(count > 0) | zero], zero.copy()
    for lone in seen[1:-1][zero[seen[1:-1]] & ~zero[seen[:-2]] & ~zero[seen[2:]]]:
        nearest = np.argsort(np.abs(year[whole] - lone), kind="stable")[:_NEARBY]
        log_count[lone], in_run[lone] = np.log(count[whole][nearest].min() / 2), False
    with_fish = np.maximum(log_count, np.interp(year, year[whole], log_count[whole]))
    height = np.where(in_run, log_count, with_fish)
    for edge in np.flatnonzero(np.diff(in_run[seen])):
        before, after = seen[edge : edge + 2]
        jump[before + 1 : after + 1] = (height[after] - height[before]) ** 2 / (after - before)
    side = 1.0 * ((count > 0) & counts.partial) - zero
    padded = Series(*(np.pad(each, (0, length - len(year))) for each in (log_count, whole, side, jump)))
    return padded if side.any() else padded._replace(side=None)
