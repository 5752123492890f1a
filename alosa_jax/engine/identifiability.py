"""Tells a true minimum from a ridge, a bound or an endless slope, all of which have no gradient.

The test is one more Newton step. At a true minimum it leaves the curvature as it was. On a ridge, or on a
slope that levels off towards a bound or infinity, it changes the curvature by a large factor.
"""

from typing import NamedTuple

import numpy as np

from .curvature import FLAT, WEAK, Curvature, row_squares
from .function import Function
from .minimum import ACCEPT, Minimum


class Verdict(NamedTuple):
    """What the data determine at a stationary point.

    Attributes:
        root: A square root of the covariance of x, over the directions that are determined.
        ridges: Columns along which the function has no curvature to rely on.
        drift: For each element, -1 or 1 if the function falls all the way to that end, and otherwise 0.
        scale: As in `Curvature`.
        tails: Columns, each a step of x towards a limit. They are about as long as Newton's steps there.
    """

    root: np.ndarray
    ridges: np.ndarray
    drift: np.ndarray
    scale: np.ndarray
    tails: np.ndarray


def examine(f: Function, at: Minimum, bounded: np.ndarray) -> Verdict | None:
    """Find what the data determine at a point, or give None if it is not stationary."""
    curvature = at.curvature
    if curvature is None or at.distance > ACCEPT:
        return None
    if at.verdict is not None:
        return at.verdict
    basis = curvature.whitening
    # Where a slope has all but levelled off the standard error is vast, so a modest one needs no test.
    modest = row_squares(basis) < 1e4 * np.where(bounded, 1.0, at.x**2)
    if modest.all() and (curvature.strength > WEAK).all():
        return Verdict(basis, basis[:, :0], at.at_limit, curvature.scale, _tails(at, at.at_limit))

    basis, still_free = curvature.basis(floor=WEAK), curvature.directions.any(axis=1)
    step = -basis @ (at.gradient @ basis)
    gradient, hessian, _ = f.derivatives(at.x + step)
    before, after = np.diagonal(at.hessian), np.diagonal(hessian)
    unsteady = ~(np.abs(after - before) <= 0.1 * np.abs(before)) | (at.at_limit != 0)
    unsteady &= ~((at.at_limit != 0) & still_free)  # which only follow another element to its limit
    with np.errstate(divide="ignore", invalid="ignore"):
        # Steps shrink towards a finite point, however flat it is, and keep their length on a slope.
        keeps_going = (gradient / after) / (at.gradient / before) > 0.95
    drift = np.where(at.at_limit != 0, at.at_limit, -np.sign(at.gradient) * (unsteady & keeps_going))

    curvature = Curvature.of(at.hessian, ~unsteady)
    directions, strength = curvature.directions, curvature.strength
    again = np.sum(directions * (np.nan_to_num(hessian) @ directions), axis=0)
    rounding = FLAT if f.has_exact_hessian else WEAK  # a Hessian from differences is the rougher
    firm = (strength > WEAK) | ((strength > rounding) & (np.abs(again - strength) < 0.1 * strength))
    length = np.maximum(np.abs(step), 0.03 * np.abs(at.x))  # rounding in the curvature can shorten Newton's step
    return Verdict(
        directions[:, firm] / np.sqrt(strength[firm]),
        np.hstack([directions[:, ~firm], np.diag(curvature.scale)[:, unsteady & (drift == 0)]]),
        drift,
        curvature.scale,
        _tails(at, np.where((at.at_limit == 0) & ~bounded, length, 1.0) * drift),
    )


def _tails(at: Minimum, steps: np.ndarray) -> np.ndarray:
    """Give the tails that the search followed, then one for each other element that has a step."""
    followed = np.reshape(at.tails, (len(at.tails), len(steps))).T
    others = np.flatnonzero((steps != 0) & ~followed.any(axis=1))
    return np.hstack([followed, (np.arange(len(steps))[:, None] == others) * steps[others]])
