"""A fitted model again on many data sets, or with parts of its own data left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine import preflight
from ..engine.data import split
from ..engine.inspection import inspection_of
from ..engine.result import Fit, solution_of
from ..notices import Notice, Severity, announce, listing
from ..report.result import Result
from ..runtime.cluster import AHEAD, check_scheduler, on_cluster
from ..runtime.parallel import ordered_map
from ..runtime.progress import if_slow
from .batch import ROWS, solve_all
from .observations import UNMARKED, observed_names, seen_in
from .refit import Problem

if TYPE_CHECKING:
    import pandas as pd

_TASK = 2 * ROWS  # data sets for a worker at a time


def refit(fit: Fit, data_sets: Iterable[Any], scheduler: Any = None) -> list[Fit]:
    """Fit the model, as it was fitted, to each of some other data sets. Each search starts from the fit's estimates.

    One that fails is returned too, with `converged` false and its own `warnings`. One warning names them all.

    Args:
        fit: The result of `fit`.
        data_sets: Each like the fit's own data, with arrays of the same shapes. Pad a shorter one, and mask that.
        scheduler: A Dask `Client`, or a scheduler's address. Without one the work is shared among this machine's cores.
    """
    if isinstance(data_sets, Mapping) or hasattr(data_sets, "columns"):
        raise TypeError("refit takes a list of data sets. Put a single one in brackets, as in refit(fit, [data]).")
    check_scheduler(scheduler)
    problems = _problems(fit, data_sets := list(data_sets))
    with if_slow("Fitting the data sets"):
        if scheduler is None:
            fits = solve_all(problems)
        else:
            tasks = [data_sets[first : first + _TASK] for first in range(0, len(data_sets), _TASK)]
            with on_cluster(scheduler) as executor:
                fits = [each for task in ordered_map(executor, partial(_task, fit), tasks, AHEAD) for each in task]
    announce(_failures(fits))
    return fits


def _task(fit: Fit, data_sets: Sequence[Any]) -> list[Fit]:
    return solve_all(_problems(fit, data_sets))


def _problems(fit: Fit, data_sets: Sequence[Any]) -> list[Problem]:
    """Check each data set against the fit's own, and pose its problem."""
    problem, solution = Problem.of(fit), solution_of(fit)
    skeleton, own = problem.objective.joint.skeleton, list(map(np.asarray, problem.objective.joint.arrays))
    contents = [each.tobytes() for each in own]
    paths, are_indices = skeleton.paths(), inspection_of(problem.objective.joint).arrays_that_index

    def posed(data: Any) -> Problem:
        other, arrays = split(data)
        if other != skeleton and not other.is_like(skeleton):
            raise ValueError(
                "It differs from the fit's data in more than its arrays: in a name, a word, a whole number or a sparse "
                "matrix. Those are part of the model as it was fitted, so give this one to `fit`."
            )
        alike = enumerate(map(_alike, paths, own, arrays))
        changed = {i: each for i, each in alike if each.tobytes() != contents[i]}
        again = problem.with_arrays(data, changed)
        if any(are_indices[i] for i in changed):
            preflight.check(again.objective.joint, solution.layout)
        return again

    problems = []
    for number, data in enumerate(data_sets):
        try:
            problems.append(posed(data))
        except ValueError as error:
            raise type(error)(f"Data set {number}: {error}") from None
    return problems


def _alike(path: str, own: np.ndarray, other: np.ndarray) -> np.ndarray:
    if other.shape != own.shape:
        raise ValueError(f"{path} has shape {other.shape}, but the fit's has {own.shape}. Pad it, or give it to `fit`.")
    if other.dtype == own.dtype:
        return other
    with np.errstate(invalid="ignore"):
        if not np.array_equal(cast := other.astype(own.dtype), other, equal_nan=True):
            raise ValueError(f"{path} has values that the fit's {own.dtype} cannot hold. Fit the first data as floats.")
    return cast


def _failures(fits: Sequence[Fit]) -> tuple[Notice, ...]:
    failed = [str(number) for number, each in enumerate(fits) if not each.converged]
    text = f"{len(failed):,} of {len(fits):,} fits did not converge: number {listing(failed)}. See their `warnings`."
    return (Notice("refits-failed", Severity.SERIOUS, text),) * bool(failed)


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Result):
    """The result of `cross_validate`, with an element for each mask.

    Attributes:
        fits: The fit to what each mask let it see.
        left_out: How many observations each hid.
        log_score: The log density of those, given the rest and that fit's estimates. Higher is better. It is NaN if the
            fit did not converge.
        warnings: Which fits did not converge.
    """

    fits: tuple[Fit, ...]
    left_out: np.ndarray
    log_score: np.ndarray
    warnings: tuple[Notice, ...]

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each mask."""
        import pandas as pd

        return pd.DataFrame(self._columns()).rename_axis("mask")

    def _columns(self) -> dict[str, Any]:
        return {"left_out": self.left_out, "log_score": self.log_score, "converged": [f.converged for f in self.fits]}

    def _json(self) -> dict[str, Any]:
        return self._columns() | {"warnings": self.warnings}

    def _lines(self) -> Iterable[str]:
        yield f"Cross-validation: a log score of {self.log_score.sum():.6g}, with {self.left_out.sum():,} left out"
        yield self.to_frame().to_string(max_rows=20, float_format="{:.6g}".format)


def cross_validate(fit: Fit, masks: Iterable[Mapping[str, Any]]) -> CrossValidation:
    """Fit again with some marked observations left out, and score the prediction of those.

    Masks that hide the last years make a retrospective analysis. An observation that the model also reads as a
    covariate is still read as one.

    Args:
        fit: The result of `fit`.
        masks: Each is a dict from the name of a marked term to an array that is true for what may be seen. It has the
            shape of that term's `seen`, or only its first axes. A term that is not named is seen whole.
    """
    if isinstance(masks, Mapping):
        raise TypeError("cross_validate takes a list of dicts. Put a single one in brackets.")
    problem, masks = Problem.of(fit), list(masks)
    if not (names := observed_names(solution_of(fit))):
        raise ValueError(UNMARKED)
    seen = seen_in(solution_of(fit))
    if unknown := [name for each in masks for name in each if name not in names or name not in seen]:
        raise ValueError(f"{unknown[0]!r} cannot be left out. The marked data are {listing([*seen.keys() & names])}.")
    seen = {name: seen[name] for name in names if any(name in each for each in masks)}
    masks = [{name: _spread(name, each.get(name, True), seen[name]) for name in seen} for each in masks]
    whole = problem.seeing(seen).objective

    def score(each: Fit) -> float:
        x = solution_of(each).minimum.x
        return each.objective - whole.value_at(x) if each.converged else np.nan

    with if_slow("Cross-validating"):
        fits = solve_all([problem.seeing(each) for each in masks])
        scores = problem.parallel_map(score, fits)
    left_out = [sum(np.sum(seen[name] & ~each[name]) for name in seen) for each in masks]
    announce(warnings := _failures(fits))
    return CrossValidation(tuple(fits), np.array(left_out, int), np.array(scores), warnings)


def _spread(name: str, mask: Any, seen: np.ndarray) -> np.ndarray:
    mask = np.asarray(mask)
    if mask.dtype != bool or mask.shape != seen.shape[: mask.ndim]:
        raise ValueError(
            f"A mask for {name!r} must be True or False for each of its {seen.shape} observations, but one holds "
            f"{mask.dtype} in the shape {mask.shape}."
        )
    return seen & mask.reshape(mask.shape + (1,) * (seen.ndim - mask.ndim))
