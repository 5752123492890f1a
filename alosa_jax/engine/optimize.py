"""Minimization: L-BFGS to get near, then Newton steps from the exact Hessian to finish."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .curvature import WEAK, Curvature
from .descent import Control
from .function import Function
from .identifiability import examine
from .layout import Layout
from .minimum import AIM, Minimum, measure
from .tails import is_sinking, search_again

_STEPS = 80  # of L-BFGS between Hessians
_BLIND_STEPS = 40  # before the first Hessian, when each gains little
_GUIDED_STEPS = 240  # by that of a like problem, which is often enough for one more to do


class Guide(NamedTuple):
    """What the solution of a like problem offers."""

    basis: np.ndarray | None = None  # for the first round
    sound: np.ndarray | None = None  # a point at which the rounding error was found to be harmless
    aim: float = AIM


_UNGUIDED = Guide()


def minimize(
    f: Function,
    x: np.ndarray,
    active: np.ndarray,
    layout: Layout,
    rounds: int = 100,
    steps: float = np.inf,
    guide: Guide = _UNGUIDED,
) -> Minimum:
    """Minimize over the active elements of x, in at most that many `rounds` and `steps`.

    Each round descends in the basis that whitens the last Hessian. Its first step is Newton's, and
    L-BFGS then corrects that Hessian for less than a new one would cost. Unless `steps` are counted, a doubtful
    end is checked by a more careful search.
    """
    may_check = np.isinf(steps)
    for minimum in _rounds(f, x, active, layout, rounds, steps, guide):
        if may_check and not minimum.distance < guide.aim and is_sinking(f, x, minimum):
            if careful := search_again(f, x, minimum, active, layout):
                return careful
            may_check = False
    if not may_check:
        return minimum
    minimum = minimum._replace(verdict=examine(minimum.function, minimum, layout.bounded))
    return search_again(f, x, minimum, active, layout, guide.sound) or minimum


def minimize_unchecked(f: Function, x: np.ndarray, active: np.ndarray, layout: Layout, rounds: int) -> Minimum:
    """Minimize with no second search. It may follow an endless slope until there is nothing left but rounding."""
    *_, last = _rounds(f, x, active, layout, rounds, np.inf, _UNGUIDED)
    return last


def _rounds(
    f: Function, x: np.ndarray, active: np.ndarray, layout: Layout, rounds: int, steps: float, guide: Guide
) -> Iterator[Minimum]:
    if guide.basis is None:
        basis, margin, most = np.diag(active.astype(float)), 100, _BLIND_STEPS if f.has_exact_hessian else _STEPS
    else:
        basis, margin, most = guide.basis, 25, _GUIDED_STEPS
    last, is_guess = np.inf, True
    for _ in range(rounds):
        search = f.descend_from_guess if is_guess else f.descend
        f, point = search(x, basis, Control(layout.max_step, int(min(most, steps)), guide.aim / margin))
        f, steps, most = f.near(point.x), steps - point.steps, _STEPS
        yield (minimum := measure(f, point, active, layout))
        if minimum.curvature is None or steps <= 0:
            break
        x, basis, size = minimum.x, minimum.curvature.whitening, max(1, abs(minimum.value))
        is_guess = False
        if minimum.distance < guide.aim or minimum.value > last - 1e-12 * size:
            tried = map(f.point, _exits(minimum, minimum.curvature, layout))
            lower = next((point for point in tried if point.value < minimum.value - 1e-9 * size), None)
            if lower is None:
                break
            x, basis, is_guess = lower.x, np.diag(active.astype(float)), True
        last = minimum.value


def _exits(at: Minimum, curvature: Curvature, layout: Layout) -> Iterator[np.ndarray]:
    """Yield points that may be lower although the gradient is nil: back from an end, or off a saddle."""
    for i in np.flatnonzero(at.at_limit):
        for back in np.linspace(layout.start[i], at.x[i], 12, endpoint=False):
            yield np.where(np.arange(len(at.x)) == i, back, at.x)
    for direction in curvature.directions.T[curvature.strength < -WEAK][:3]:
        longest = min(4.0, 32 / np.abs(direction[layout.bounded]).max(initial=1e-9))
        for step in np.outer(longest * 0.5 ** np.arange(12), [1, -1]).ravel():
            yield at.x + step * direction
