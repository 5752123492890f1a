"""Standard errors by the delta method, and a status for every quantity that has none."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from .identifiability import Verdict
from .layout import Layout

_LEAK = 1e-3  # the share of a quantity's gradient along a ridge that makes it undetermined


class Status(StrEnum):
    ESTIMATED = "estimated"
    FIXED = "fixed"
    AT_BOUND = "at bound"
    UNBOUNDED = "unbounded"
    NOT_DETERMINED = "not determined"
    UNDEFINED = "undefined"
    NOT_CONVERGED = "not converged"


class Uncertainty(NamedTuple):
    """One row for each element of the parameters and derived quantities."""

    estimate: np.ndarray
    std_error: np.ndarray
    status: np.ndarray
    root: np.ndarray  # times its transpose, the covariance that comes from x
    from_effects: np.ndarray


def propagate(
    values: np.ndarray, slopes: np.ndarray, verdict: Verdict | None, layout: Layout, from_effects: np.ndarray
) -> Uncertainty:
    """Carry the covariance of x to quantities with these `values` and `slopes` (quantity by element of x).

    `from_effects` is each one's variance with x known, which only random effects give.
    """
    defined = np.isfinite(values) & np.isfinite(slopes).all(axis=1) & np.isfinite(from_effects)
    slopes = np.where(defined[:, None], slopes, 0.0)
    estimate, status = values.copy(), np.full(len(values), Status.ESTIMATED.value, dtype="U14")
    if verdict is None:
        root, status[:] = np.zeros((len(values), 0)), Status.NOT_CONVERGED
        std_error = np.full(len(values), np.nan)
    else:
        root = slopes @ verdict.root
        std_error = np.sqrt(np.einsum("ij,ij->i", root, root) + from_effects)
        if verdict.ridges.size or verdict.drift.any():
            end = np.where(verdict.drift < 0, layout.lower, layout.upper)
            at_bound, runs_off = ((verdict.drift != 0) & (np.isfinite(end) == b) for b in (True, False))
            scaled = slopes * verdict.scale
            leak = np.linalg.norm(np.hstack([slopes @ verdict.ridges, scaled[:, runs_off]]), axis=1)
            # A quantity is set by a bound if the last Newton step towards it outweighs its standard error.
            status[np.abs(slopes[:, at_bound]).sum(axis=1) > std_error] = Status.AT_BOUND
            status[leak > _LEAK * np.linalg.norm(scaled, axis=1)] = Status.NOT_DETERMINED
            status[layout.element[runs_off]] = Status.UNBOUNDED
            estimate[layout.element[at_bound | runs_off]] = end[at_bound | runs_off]
            std_error[status == Status.AT_BOUND] = np.nan
            std_error[np.isin(status, [Status.NOT_DETERMINED, Status.UNBOUNDED])] = np.inf
    constant = np.setdiff1d(np.flatnonzero(~slopes.any(axis=1) & (from_effects == 0)), layout.element)
    std_error[constant], status[constant] = 0.0, Status.FIXED
    std_error[~defined], status[~defined] = np.nan, Status.UNDEFINED
    return Uncertainty(estimate, std_error, status, root, from_effects)
