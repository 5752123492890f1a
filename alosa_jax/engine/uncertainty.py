"""Standard errors by the delta method, and a status for every quantity that has none."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .curvature import row_squares
from .identifiability import Verdict
from .layout import Layout

_LEAK = 1e-3  # the share of a quantity's gradient along a ridge that makes it undetermined


class Status(StrEnum):
    ESTIMATED = "estimated"
    FIXED = "fixed"
    AT_BOUND = "at bound"
    UNBOUNDED = "unbounded"
    NOT_DETERMINED = "not determined"
    LOCALLY_FLAT = "locally flat"
    UNDEFINED = "undefined"
    NOT_CONVERGED = "not converged"


class Uncertainty(NamedTuple):
    """One row for each element of the parameters and derived quantities."""

    estimate: np.ndarray
    std_error: np.ndarray
    status: np.ndarray
    root: np.ndarray  # times its transpose, the covariance that comes from x
    from_effects: np.ndarray


class Quantities(NamedTuple):
    """The parameters' elements, then the derived ones, at the point where a search ended."""

    values: np.ndarray
    slopes: np.ndarray  # quantity by element of x
    from_effects: np.ndarray  # each one's variance with x known, which only random effects give
    slopes_after: Callable[[np.ndarray], np.ndarray]  # a step of x
    vary: Callable[[], np.ndarray]  # whether each one has another value at some other x


def propagate(quantities: Quantities, verdict: Verdict | None, layout: Layout) -> Uncertainty:
    """Carry the covariance of x to every quantity."""
    values, slopes, from_effects, *_ = quantities
    defined = np.isfinite(values) & np.isfinite(slopes).all(axis=1) & np.isfinite(from_effects)
    slopes = slopes if defined.all() else np.where(defined[:, None], slopes, 0.0)
    estimate, status = values.copy(), np.full(len(values), Status.ESTIMATED.value, dtype="U14")
    if verdict is None:
        root, status[:] = np.zeros((len(values), 0)), Status.NOT_CONVERGED
        std_error = np.full(len(values), np.nan)
    else:
        root = _carried(slopes, verdict.root, layout.element)
        std_error = np.sqrt(row_squares(root) + from_effects)
        if verdict.ridges.size or verdict.drift.any():
            _mark_limits(quantities._replace(slopes=slopes), verdict, layout, estimate, std_error, status)

    level = defined & ~slopes.any(axis=1) & (from_effects == 0)
    level[layout.element] = False
    std_error[level], status[level] = 0.0, Status.FIXED
    if level[len(layout.original) :].any():
        level[: len(layout.original)] = False
        flat = level & quantities.vary()
        std_error[flat], status[flat] = np.nan, Status.NOT_CONVERGED if verdict is None else Status.LOCALLY_FLAT
    std_error[~defined], status[~defined] = np.nan, Status.UNDEFINED
    for column in (estimate, std_error, status):
        column[: len(layout.original)] = column[layout.original]
    return Uncertainty(estimate, std_error, status, root, from_effects)


def _carried(slopes: np.ndarray, root: np.ndarray, element: np.ndarray) -> np.ndarray:
    """Give `slopes @ root` quickly, since each `element` of x has only its own slope and those are most rows."""
    if not root.size:
        return slopes @ root
    carried, others = np.empty((len(slopes), root.shape[1])), np.delete(np.arange(len(slopes)), element)
    carried[element] = slopes[element, np.arange(len(element))][:, None] * root
    carried[others] = slopes[others] @ root
    return carried


def _mark_limits(
    quantities: Quantities,
    verdict: Verdict,
    layout: Layout,
    estimate: np.ndarray,
    std_error: np.ndarray,
    status: np.ndarray,
) -> None:
    """Change the last three for whatever a ridge, a bound or an endless slope decides."""
    slopes, end = quantities.slopes, np.where(verdict.drift < 0, layout.lower, layout.upper)
    at_bound, runs_off = ((verdict.drift != 0) & (np.isfinite(end) == finite) for finite in (True, False))
    change = slopes @ verdict.tails
    # A quantity is set by a limit if one more step towards it outweighs its standard error.
    status[np.abs(change).sum(axis=1) > std_error] = Status.AT_BOUND
    leak = np.linalg.norm(slopes @ verdict.ridges, axis=1)
    size = np.linalg.norm((slopes * verdict.scale)[:, verdict.drift == 0], axis=1)
    status[leak > _LEAK * size] = Status.NOT_DETERMINED
    for tail, here in zip(verdict.tails.T, change.T, strict=True):
        if tail[runs_off].any():
            keeps_changing = np.abs(quantities.slopes_after(tail) @ tail) > 0.95 * np.abs(here)
            endless = keeps_changing & (np.abs(here) > _LEAK * np.maximum(std_error, _LEAK * np.abs(estimate)))
            status[endless] = Status.NOT_DETERMINED
    status[layout.element[at_bound]], status[layout.element[runs_off]] = Status.AT_BOUND, Status.UNBOUNDED
    estimate[layout.element[at_bound | runs_off]] = end[at_bound | runs_off]
    std_error[status == Status.AT_BOUND] = np.nan
    std_error[np.isin(status, [Status.NOT_DETERMINED, Status.UNBOUNDED])] = np.inf
