"""Each sample laid out and fitted by the method chosen, with what the user should know of the result."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..files.errors import InputError
from ..notices import Notice, Severity, listing
from .inputs import Sample, Samples
from .result import CatchCurves


class _Cells(NamedTuple):
    """A sample as rows to fit, which of their cells are within the ages, and whether the last is a plus group."""

    fish: np.ndarray
    used: np.ndarray
    plus: bool

    def with_fish(self) -> "_Cells":
        return _Cells(self.fish, self.used & (self.fish > 0), self.plus and self.fish[self.used][-1] > 0)


def _has_plus_group(sample: Sample, by: str) -> bool:
    return sample.plus_age < np.inf or (by == "spawnings" and sample.plus_spawnings < np.inf)


def _check_chapman_robson(samples: Samples, by: str) -> None:
    if not samples.are_fish:
        raise InputError(
            f"{samples.where}: the Chapman-Robson method needs numbers of fish, and these are not whole numbers. "
            "Give the number of fish aged with --sample-size, or use --method poisson."
        )
    if by == "spawnings" and any(_has_plus_group(sample, by) for sample in samples.by_year):
        raise InputError(
            f"{samples.where}: by spawnings a plus group must be left out, and the Chapman-Robson method needs every "
            "fish. Use --method poisson, or --by age."
        )


def _cautions(samples: Samples, laid_out: list[_Cells], by: str, method: str, last_age: int | None) -> Iterator[Notice]:
    """Warn of what the table cannot give this method."""
    if method == "poisson" and not samples.are_fish:
        text = "The counts are not whole numbers. Z is the same in any unit, but its standard errors need fish."
        yield Notice("counts-not-fish", Severity.DATA, f"{text} Give the number of fish aged with --sample-size.")
    unused = [
        _has_plus_group(sample, by) and (method == "log-regression" or not cells.plus)
        for sample, cells in zip(samples.by_year, laid_out, strict=True)
    ]
    if any(unused) and last_age is None:
        text = f"The plus group is left out in {years_named(samples.years, unused)}, and Z is from the fish before it."
        yield Notice("plus-group-left-out", Severity.NOTE, text)
    cut = [last_age is not None and sample.fish[int(last_age) + 1 :].any() for sample in samples.by_year]
    if method == "chapman-robson" and any(cut):
        text = f"Fish older than {last_age} are left out in {years_named(samples.years, cut)}. The Chapman-Robson "
        text += "method takes them to have died, so its Z is too high. Use --method poisson."
        yield Notice("old-fish-left-out", Severity.SERIOUS, text)


class Method(NamedTuple):
    """The options of `catch_curve` that say how each sample is fitted."""

    by: str
    method: str
    empty_cells: str
    first_age: int | None
    last_age: int | None
    min_fish: float
    min_ages: int


def fit_slopes(samples: Samples, choices: Method) -> CatchCurves:
    """Estimate each sample's Z."""
    from .estimators import Slope, chapman_robson, log_regression, poisson

    def estimated(every: list[_Cells]) -> list[Slope]:
        estimate = {"poisson": poisson, "log-regression": log_regression, "chapman-robson": chapman_robson}[method]
        return [Slope(note=note) if note else estimate(*cells) for note, cells in zip(too_few, every, strict=True)]

    by, method, empty_cells, first_age, last_age, *_ = choices
    by = by or ("age" if samples.lacks_marks else "spawnings")
    if by == "spawnings" and samples.lacks_marks:
        raise InputError(f"{samples.lacks_marks}, or fit the curve by age.")
    if method == "chapman-robson":
        _check_chapman_robson(samples, by)
    oldest = samples.oldest_age if last_age is None else int(last_age)
    laid_out = [_lay_out(sample, by, first_age, oldest) for sample in samples.by_year]
    dropping, too_few = (method, empty_cells) == ("poisson", "drop"), [_too_few(cells, choices) for cells in laid_out]
    slopes = estimated([cells.with_fish() if dropping else cells for cells in laid_out])
    z, z_se_sampling = np.array([slope[:2] for slope in slopes]).T
    z_se, sigma = _whole_errors(laid_out, z, samples.are_fish)
    z_se = z_se if method == "log-regression" else np.maximum(z_se, z_se_sampling)
    notes = tuple(slope.note for slope in slopes)

    warnings = [*samples.warnings, *_cautions(samples, laid_out, by, method, last_age)]
    for note in dict.fromkeys(slope.note for slope in slopes if np.isnan(slope.z)):
        text = f"No Z for {years_named(samples.years, np.array(notes) == note)}: {note}."
        warnings.append(Notice("no-z", Severity.DATA, text))
    with_empty = np.array([each.z for each in estimated(laid_out)]) if dropping else z
    if (gap := np.nan_to_num(with_empty - z).max()) > 0.005:
        text = f"Leaving out empty cells, as the papers do, makes Z lower by up to {gap:.2f} here, and so understates "
        text += "fishing. Keep them unless you are matching a published figure."
        warnings.append(Notice("empty-cells-dropped", Severity.SERIOUS, text))
    return CatchCurves(
        year=tuple(samples.years),
        z=z,
        z_se=z_se,
        warnings=tuple(warnings),
        z_se_sampling=z_se_sampling,
        fish=np.array([fish[used].sum() for fish, used, _ in laid_out]),
        z_empty_cells_kept=with_empty if method == "poisson" else None,
        note=notes,
        by=by,
        method=method,
        empty_cells="drop" if dropping or method == "log-regression" else "keep",
        year_class_sigma=sigma,
    )


def _whole_errors(laid_out: list[_Cells], z: np.ndarray, are_fish: bool) -> tuple[np.ndarray, float]:
    """Return the errors that allow for year classes, and their sigma. The least of other amounts counts as a fish."""
    from .year_classes import standard_errors

    z_se, sigma, known = np.full(len(z), np.nan), np.nan, np.isfinite(z)
    if fitted := list(compress(laid_out, known)):
        one_fish = 1.0 if are_fish else min(fish[used & (fish > 0)].min() for fish, used, _ in fitted)
        z_se[known], sigma = standard_errors([(fish / one_fish, used, plus) for fish, used, plus in fitted], z[known])
    return z_se, sigma


def _too_few(cells: _Cells, choices: Method) -> str:
    """Say why the sample is not to be used, if it is not."""
    if cells.fish[cells.used].sum() < choices.min_fish - 1e-9:
        return f"fewer than {choices.min_fish:g} fish"
    ages = len(set(np.add(*np.nonzero(cells.with_fish().used)))) if choices.min_ages else 0
    return f"fish at fewer than {choices.min_ages} ages" * (ages < choices.min_ages)


def years_named(years: Sequence[int | None], which: Any) -> str:
    return listing(["the sample" if year is None else str(year) for year in compress(years, which)])


def _lay_out(sample: Sample, by: str, first_age: int | None, last_age: int) -> _Cells:
    """Arrange a sample in rows. By spawnings a plus group is left out, as its fish matured at unknown ages."""
    ages = np.arange(max(len(sample.fish), last_age + 1))
    fish = np.zeros((len(ages), len(ages)))
    fish[: sample.fish.shape[0], : sample.fish.shape[1]] = sample.fish
    if by == "age":
        at_age = fish.sum(axis=1)
        first = (at_age * (ages < sample.plus_age)).argmax() if first_age is None else first_age
        used = (first <= ages) & (ages <= min(last_age, sample.plus_age))
        return _Cells(at_age[None], used[None], bool(first <= sample.plus_age <= last_age))
    age = np.add.outer(ages, ages)
    used = ((first_age or 0) <= age) & (age <= last_age) & (age < sample.plus_age) & (ages < sample.plus_spawnings)
    return _Cells(fish[age.clip(max=ages[-1]), ages], used, False)
