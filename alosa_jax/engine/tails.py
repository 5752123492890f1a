"""A careful search, for when a parameter may be running to a limit: a variance to zero, an overdispersion to none.

The objective then has a tail: it falls for ever, by less and less, while its rounding error often grows. A bold search
ends where there is only rounding, and what it says there is chance. This one goes by Newton's steps, which on a tail
neither shrink nor converge quickly, and follows each tail only as far as the fall stands clear of the rounding.
"""

from typing import NamedTuple

import numpy as np

from .curvature import Curvature
from .descent import Point
from .function import Function
from .identifiability import examine
from .layout import Layout
from .minimum import ACCEPT, AIM, Minimum, descended, evaluated, rounding_noise, survey

FAR = 5.0  # a shorter move of x does not lead from sound values into rounding
NOISY = 1e-7  # the rounding error that is worth a second search
_LEVEL = 1e-10  # a fall that is as good as none
_ROUNDS = 60


class _Tail(NamedTuple):
    end: Point
    lead: int  # the element that is held there. Any others keep pace with it
    step: np.ndarray


def reconsidered(f: Function, start: np.ndarray, bold: Minimum, active: np.ndarray, layout: Layout) -> Minimum:
    """The end of a bold search, unless there is reason to doubt it and a careful one does better."""
    moved = np.where(active, bold.x - layout.start, 0.0)
    if not (np.abs(moved) > FAR).any():
        return bold
    near = f.near(bold.x)
    noise, verdict = rounding_noise(near, bold.x), examine(near, bold, layout.bounded)
    if verdict and not verdict.ridges.size and (verdict.drift * moved >= 0).all():
        ordinary = max(NOISY, 1e-14 * abs(bold.value))
        if noise < (10 * _LEVEL if verdict.drift.any() or _is_vague(verdict.root, layout) else ordinary):
            return bold
    afresh = np.where(active, layout.start, start)
    for origin in [start] if np.array_equal(start, afresh) else [start, afresh]:
        careful = _search(f, origin, active, layout)
        settled, no_worse = careful.distance < ACCEPT, not careful.value > bold.value + 1e-4 + 100 * noise
        if no_worse and (settled or bold.value < careful.value - 1e-3):
            return careful
    return bold


def _is_vague(root: np.ndarray, layout: Layout) -> bool:
    return bool((np.linalg.norm(root[layout.bounded], axis=1) > 100).any())


def _search(f: Function, x: np.ndarray, active: np.ndarray, layout: Layout) -> Minimum:
    free, parked, tails = active.copy(), np.zeros(len(x)), list[np.ndarray]()
    f = f.near(x)
    here = survey(f, evaluated(f, x), free, layout)
    for _ in range(_ROUNDS):
        if here.curvature is None or here.distance < AIM:
            break
        there = _advance(f, here, here.curvature, free, layout)
        if there is None:
            break
        f, groups, x = f.near(there.x), _running(here, there), there.x
        ends = []
        for lead, step in groups:
            others = np.any([other != 0 for _, other in groups], axis=0) & (step == 0)
            if tail := _follow(f, x, lead, step, free & ~others, there.hessian):
                ends.append(tail.end)
                x, free[lead], f = tail.end.x, False, f.near(tail.end.x)
                parked, tails = np.where(step != 0, np.sign(step), parked), [*tails, tail.step]
        here = survey(f, ends[-1], free, layout) if ends else there
    return here._replace(parked=np.where(parked != 0, parked, here.parked), tails=tuple(tails))


def _advance(f: Function, here: Minimum, curvature: Curvature, free: np.ndarray, layout: Layout) -> Minimum | None:
    """A little nearer the minimum, or None if rounding allows no more."""
    basis = curvature.whitening
    if here.distance < 1e-2:  # where rounding can defeat a line search, but not the gradient
        step = -basis @ (here.gradient @ basis)
        if (np.abs(step) < _reach(here.x, layout)).all():
            there = survey(f, evaluated(f, here.x + step), free, layout)
            if there.distance < here.distance and there.value < here.value + 1e-4:
                return there
    reach = _reach(here.x, layout)
    for shorter in (1, 4, 16):
        point = descended(f, here.x, basis, reach / shorter, 1 if here.distance < 1 else 4)
        if not point.value < here.value:
            return None
        if rounding_noise(f.near(point.x), point.x) < (here.value - point.value) / 10 + _LEVEL:
            return survey(f.near(point.x), point, free, layout)
    return None


def _reach(x: np.ndarray, layout: Layout) -> np.ndarray:
    """An element with no bounds may be a logarithm too, so it must earn its longer steps."""
    return np.where(layout.bounded, 2.0, np.maximum(2.0, np.abs(x) / 2))


def _running(before: Minimum, now: Minimum) -> list[tuple[int, np.ndarray]]:
    """The groups of elements whose variance grows with each step: a leader, and the group's next step."""
    if before.curvature is None or now.curvature is None or now.distance > 1:
        return []
    root, earlier = now.curvature.whitening, np.sum(before.curvature.whitening**2, axis=1)
    step, variance = -root @ (now.gradient @ root), np.sum(root**2, axis=1)
    onward = step * (now.x - before.x) > 0
    waiting = onward & (variance > 1.5 * earlier) & (step**2 < 1e-2 * variance)
    groups = []
    while waiting.any():
        lead = int(np.argmax(np.where(waiting, variance / np.where(waiting, earlier, 1), 0)))
        covariance = root @ root[lead]
        group = waiting & (covariance**2 > 0.9 * variance * variance[lead])
        groups.append((lead, group * covariance * step[lead] / variance[lead]))
        waiting &= ~group
    return groups


def _follow(
    f: Function, x: np.ndarray, lead: int, step: np.ndarray, free: np.ndarray, hessian: np.ndarray
) -> _Tail | None:
    """Move the leader on by steps that never shrink, with the rest at their best. None if the objective turns up."""
    basis = Curvature.of(hessian, free & (np.arange(len(x)) != lead)).whitening
    group, reach = step != 0, np.full(len(x), np.inf)

    def relaxed(x: np.ndarray) -> Point:
        return descended(f.near(x), x, basis, reach, 10, AIM)

    here, last_fall, pace = relaxed(x), np.inf, step
    for _ in range(_ROUNDS):
        there = relaxed(here.x + step)
        fall, least = here.value - there.value, max(_LEVEL, 10 * rounding_noise(f.near(there.x), there.x))
        if fall < -least:
            return None
        if not fall > least:
            beyond = relaxed(there.x + step)  # two equal values may lie either side of a minimum
            rises = beyond.value - here.value > max(least, 10 * rounding_noise(f.near(beyond.x), beyond.x))
            return None if rises or last_fall > 1e-2 else _Tail(here, lead, pace)
        pace = group * (there.x - here.x)
        step = pace * (2 if 0.7 * last_fall < fall else 1)
        here, last_fall = there, fall
    return None
