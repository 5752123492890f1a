"""The length classes of a key, which are never finer than the lengths were recorded.

A tally of 24 cm may stand for 240 to 249 mm, if lengths were rounded down, or for 235 to 244 mm, if they were rounded
to the nearest. Unless the user says which, the finer table shows it: see `_log_likelihood`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

DOWN, NEAREST = "down", "nearest"
_FINE_MM = 5  # two ways of measuring one fish can differ by half of this, so one year says little of its rounding

_SLACK_MM = 0.6  # a midpoint, or a length in inches, may itself be written to the nearest mm
_ON_THE_MARKS = 0.8  # the share of a sample that must lie on a scale's marks
_FEWEST_FISH, _FEWEST_MARKS = 15, 4  # to show the scale of the fish table
_FEWEST_IN_A_DAY = 30  # more, since any one of many days may look coarse by chance
_COARSER = 1.2  # times another step, to differ from it by more than rounding
_HEAPED = 0.5  # lengths that are spread evenly over a step give 0, and those on its marks give 1
_LEANING, _CLEAR = 1.0, 3.0  # log likelihood ratios: odds of about 3 to 1, and 20 to 1
_QUOTAS = np.geomspace(2, 2e6, 61)[:, None]


class Scale(NamedTuple):
    """The marks on which lengths were recorded: at `offset` mm, and every `step` mm from there."""

    step: float = 1.0
    offset: float = 0.0

    def nearest_mark(self, length: np.ndarray) -> np.ndarray:
        return self.offset + self.step * np.round((length - self.offset) / self.step)

    def is_on_mark(self, length: np.ndarray) -> np.ndarray:
        return np.abs(length - self.nearest_mark(length)) <= min(_SLACK_MM, self.step / 10)

    def edge(self, rounding: str) -> float:
        """Give one edge of the stretches that the marks stand for, or 0 if the edges are at multiples of the step."""
        edge = self.offset - self.step / 2 * (rounding == NEAREST)
        return 0.0 if abs(edge - self.step * round(edge / self.step)) <= _SLACK_MM else edge


class Classes(NamedTuple):
    """One year's classes, which are `width` mm wide and have an edge at `edge` mm.

    Attributes:
        scale: That of the table whose lengths are the coarser.
        rounding: How lengths were put on that scale. It is None where that makes no difference.
        assumed: Whether the rounding matters, and neither the user nor the records make it clear.
    """

    width: float
    edge: float = 0.0
    scale: Scale = Scale()
    rounding: str | None = None
    assumed: bool = False

    def of(self, length: np.ndarray) -> np.ndarray:
        """Number the class of each length."""
        on_mark = self.scale.is_on_mark(length)
        if on_mark.sum() >= _ON_THE_MARKS * np.isfinite(length).sum():  # 203 mm is then 8 inches, or 203.2 mm
            length = np.where(on_mark, self.scale.nearest_mark(length), length)
        return np.floor((length - self.edge) / self.width + 1e-6)


class _Year(NamedTuple):
    """The coarser table's scale, and the log likelihood ratio of "nearest" to "down", or None if that is moot."""

    scale: Scale
    evidence: float | None


def yearly_classes(
    fish: pd.DataFrame, tallies: pd.DataFrame, class_mm: float, rounding: str | None
) -> dict[float, Classes]:
    """Choose each year's classes: the whole number of the scale's steps that comes nearest to `class_mm`, or one step.

    Both frames have `year` and `length`, and the tallies have `day` and `count` too. A year whose records do not show
    the rounding follows all the years with the same step. If those do not either, the edges are at multiples of it.
    """
    fish = fish.dropna(subset="length")
    years = {
        year: _examine(fish["length"].to_numpy()[fish["year"] == year], tallies[tallies["year"] == year])
        for year in np.unique(tallies["year"])
    }
    classes = {}
    for year, (scale, own) in years.items():
        width = class_mm if scale.step <= 1 else scale.step * max(1, round(class_mm / scale.step))
        usual = NEAREST if scale.edge(NEAREST) == 0 != scale.edge(DOWN) else DOWN
        is_fine = scale.step <= _FINE_MM
        if own is None or (is_fine and usual == NEAREST):
            classes[year] = Classes(width, scale.edge(rounding or usual), scale)
            continue
        pooled = sum(each.evidence or 0 for each in years.values() if np.allclose(each.scale, scale, atol=0.1))
        evidence = own if abs(own) > 2 * _CLEAR and not is_fine else pooled
        likelier = NEAREST if evidence > 0 else DOWN
        chosen = rounding or (likelier if abs(evidence) > (_CLEAR if is_fine else _LEANING) else usual)
        assumed = not (rounding or is_fine or abs(evidence) > _CLEAR)
        classes[year] = Classes(width, scale.edge(chosen), scale, chosen, assumed)
    return classes


def class_numbers(frame: pd.DataFrame, classes: Mapping[float, Classes]) -> np.ndarray:
    """Number the class of each row, with NaN where it has no length or its year has no classes."""
    year, length = frame["year"].to_numpy(), frame["length"].to_numpy()
    numbers = np.full(len(frame), np.nan)
    for each, of_year in classes.items():
        numbers[year == each] = of_year.of(length[year == each])
    return numbers


def _examine(fish: np.ndarray, tallies: pd.DataFrame) -> _Year:
    length, count, day = (tallies[name].to_numpy() for name in ("length", "count", "day"))
    days = [day == each for each in np.unique(day) if count[day == each].sum() >= _FEWEST_IN_A_DAY]
    by_day = [_scale(length[rows], count[rows], _FEWEST_MARKS) for rows in days]
    of_tallies = _scale(length, count, 2)
    coarser = [each for each in by_day if each.step > _COARSER * of_tallies.step]
    of_tallies = max(coarser, key=lambda each: each.step, default=of_tallies)
    of_fish = _scale(fish, np.ones(len(fish)), _FEWEST_MARKS) if len(fish) >= _FEWEST_FISH else Scale()
    fish_are_finer = of_fish.step <= _COARSER * of_tallies.step
    scale, finer, weights = (of_tallies, fish, np.ones(len(fish))) if fish_are_finer else (of_fish, length, count)
    if scale.step <= 2 or _is_heaped(finer, weights, scale.step):
        return _Year(scale, None)
    if len(fish) < _FEWEST_FISH:
        return _Year(scale, 0.0)
    down, nearest = (
        _log_likelihood(Classes(scale.step, scale.edge(each), scale), fish, length, count, fish_are_finer)
        for each in (DOWN, NEAREST)
    )
    return _Year(scale, nearest - down)


def _is_heaped(length: np.ndarray, count: np.ndarray, step: float) -> bool:
    """Say whether the lengths crowd at one place in each step, as they do if they were recorded just as coarsely."""
    resultant = np.abs(count @ np.exp(2j * np.pi * length / step))
    return bool(count.sum() >= _FEWEST_FISH and resultant > _HEAPED * count.sum())


def _scale(length: np.ndarray, count: np.ndarray, fewest_marks: int) -> Scale:
    """Find the scale from the usual gap between neighbouring lengths, so that a few stray lengths do not hide it."""
    marks, which = np.unique(length.round(6), return_inverse=True)
    if len(marks) < fewest_marks:
        return Scale()
    fish, gaps = np.bincount(which, count), np.diff(marks)
    gap = np.quantile(gaps, 0.5, weights=np.minimum(fish[1:], fish[:-1]), method="inverted_cdf")
    commonest = marks[fish.argmax()]
    scales = [Scale(step := round(float(gap), 6), float(commonest % step))]
    if (quarters := round(gap / 6.35)) and abs(gap - 6.35 * quarters) < 1:  # inches that were converted by hand
        scales.append(Scale(round(6.35 * quarters, 6)))
    shares = [fish @ each.is_on_mark(marks) / fish.sum() for each in scales]
    return scales[np.argmax(shares)] if max(shares) >= _ON_THE_MARKS and gap > 1 else Scale()


def _log_likelihood(
    classes: Classes, fish: np.ndarray, length: np.ndarray, count: np.ndarray, fish_are_finer: bool
) -> float:
    """Score the lengths in the fish table as a sample of those tallied, if these are the classes.

    Whether fish are taken at random or up to a quota, the number from a class depends only on its tally, and rises
    with it. Within a class, lengths lean towards the neighbour with the larger tally. Classes that are half a width
    out break both rules. The quota, which may be sharp or gradual, takes its best value. A class with no tally may
    hold any number of fish at a limited cost, since its row may have been lost.
    """
    of_fish, of_tallies = classes.of(fish), classes.of(length)
    first, last = min(of_fish.min(), of_tallies.min()) - 1, max(of_fish.max(), of_tallies.max()) + 1
    at = (of_fish - first).astype(int)
    tally = np.bincount((of_tallies - first).astype(int), count, int(last - first) + 1)
    sampled = np.bincount(at, minlength=len(tally))
    untallied = np.where(tally > 0, 0, sampled)
    taken = np.concatenate([np.minimum(tally, _QUOTAS), tally / (tally + _QUOTAS)])
    chance = (untallied + taken / taken.sum(axis=1, keepdims=True) * (len(fish) - untallied.sum())) / len(fish)
    between = (np.log(0.99 * chance + 0.01 / len(tally)) @ sampled).max() - np.minimum(untallied, _CLEAR).sum()
    lean = np.gradient(np.log(tally + untallied + 0.5))[at] + 1e-9
    place = (fish - classes.edge) / classes.width - of_fish - 0.5
    within = np.sum(lean * place - np.log(np.sinh(lean / 2) / (lean / 2)))
    return float(between + within * fish_are_finer)
