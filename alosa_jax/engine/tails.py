"""A careful search, for when a parameter may be running to a limit: a variance to zero, an overdispersion to none.

The objective then has a tail: it falls for ever, by less and less, while its rounding error often grows. A bold search
ends where there is only rounding, and what it says there is chance. This one goes by Newton's steps, which on a tail
neither shrink nor converge quickly, and follows each tail only as far as the fall stands clear of the rounding.
"""

from typing import NamedTuple

import numpy as np

from .curvature import Curvature, row_squares
from .descent import Point
from .function import Function
from .identifiability import examine
from .layout import Layout
from .minimum import ACCEPT, AIM, Minimum, descended, evaluated, rounding_noise, survey

FAR = 5.0  # a shorter move of x does not lead from sound values into rounding
_LOST = 35.0  # after this move on a log scale, the value is lost in any sum with its start
_NOISY = 1e-7  # the rounding error that is worth a second search
_LEVEL = 1e-10  # a fall that is as good as none
_ROUNDS = 60


class _Tail(NamedTuple):
    end: Point
    step: np.ndarray
    steps: int  # taken to get there


def is_sinking(f: Function, start: np.ndarray, at: Minimum) -> bool:
    """Whether a search that has not ended has come to far more rounding error than it began with."""
    if not (np.abs(at.x - start) > FAR).any():
        return False
    noise = rounding_noise(f.near(at.x), at.x)
    return noise > _NOISY and noise > 100 * rounding_noise(f.near(start), start)


def reconsidered(
    f: Function, start: np.ndarray, bold: Minimum, active: np.ndarray, layout: Layout, sound: np.ndarray | None = None
) -> Minimum | None:
    """The end of a careful search, if there is reason to doubt that of a bold one and this one does better."""
    near = f.near(bold.x)
    if not (doubtful := active & _doubtful(near, bold, active, layout, sound)).any():
        return None
    noise, afresh = rounding_noise(near, bold.x), np.where(active, layout.start, start)
    central = np.where(doubtful & (np.abs(afresh) > FAR) & may_be_logs(afresh, layout), 0.0, afresh)
    # A start may itself lie far down a tail.
    origins = [start, afresh] if np.array_equal(central, afresh) else [central, start]
    for origin in origins[:1] if np.array_equal(origins[0], origins[1]) else origins:
        careful = _search(f, origin, active, layout)
        # Far down a tail, rounding can be smooth, and deeper than any true value.
        overshot = any(((bold.x - careful.x) * tail > tail**2).any() for tail in careful.tails)
        deeper = bold.value < careful.value - 1e-4 - 100 * noise
        if careful.distance < ACCEPT and (not deeper or (overshot and noise_between(near, careful.x, bold.x) > _NOISY)):
            return careful
        if not deeper and bold.value < careful.value - 1e-3:  # by rounding alone, so neither has converged
            return careful
    return None


def _doubtful(f: Function, at: Minimum, active: np.ndarray, layout: Layout, sound: np.ndarray | None) -> np.ndarray:
    """The elements that are far out, unless the search plainly ended at a minimum or well down a quiet tail."""
    moved, none = at.x - layout.start, np.zeros(len(at.x), bool)
    travelled = (np.abs(moved) > FAR) | (layout.bounded & (np.abs(at.x) > 2 * FAR))
    far = travelled | ((np.abs(at.x) > FAR) & may_be_logs(at.x, layout))
    if not (far & active).any():
        return none
    if (verdict := examine(f, at, layout.bounded)) is None:
        return far
    run, on_tail = verdict.drift * moved, verdict.drift != 0
    vague = row_squares(verdict.root) > 100 * np.maximum(moved**2, 1)
    on_ridge = (np.abs(verdict.ridges) > 1e-3 * verdict.scale[:, None]).any(axis=1)
    if (odd := far & (vague | on_ridge | (on_tail & ((run < FAR) | (run > _LOST))))).any():
        return odd
    if sound is not None and (np.abs(at.x - sound) <= FAR)[active].all():
        return none
    allowed = 10 * _LEVEL if on_tail.any() else max(_NOISY, 1e-14 * abs(at.value))
    return travelled if travelled.any() and rounding_noise(f, at.x) > allowed else none


def may_be_logs(x: np.ndarray, layout: Layout) -> np.ndarray:
    return layout.bounded | (np.abs(x) < np.log(np.finfo(float).max))


def noise_between(f: Function, x: np.ndarray, other: np.ndarray) -> float:
    """The most rounding error on the way from x towards another point."""
    way = (other - x) * min(1.0, _LOST / np.abs(other - x).max(initial=1e-9))
    return max(rounding_noise(f, x + share * way) for share in np.linspace(0, 1, 7))


def _search(f: Function, x: np.ndarray, active: np.ndarray, layout: Layout, tries: int = 3) -> Minimum:
    free, tails = active.copy(), list[_Tail]()
    f = f.near(x)
    here = survey(f, evaluated(f, x), free, layout)
    for _ in range(_ROUNDS):
        if here.curvature is None or here.distance < AIM:
            break
        if (there := _advance(f, here, here.curvature, free, layout)) is None:
            break
        f, x, (loose, groups) = f.near(there.x), there.x, _running(here, there)
        for lead, step in groups:
            if tail := _follow(f, x, lead, step, free & (~loose | (step != 0)), there.hessian):
                f, x, free[lead], tails = f.near(tail.end.x), tail.end.x, False, [*tails, tail]
        here = there if x is there.x else survey(f, tails[-1].end, free, layout)

    # A tail was followed with other loose elements held. Where those ended, it may no longer lead down.
    ways_back = (here.x - count * tail.step for tail in tails for count in range(1, tail.steps + 1))
    lowest = min((evaluated(f, back) for back in ways_back), key=lambda point: point.value, default=here)
    if tries and lowest.value < here.value - max(_LEVEL, 10 * rounding_noise(f, here.x)):
        return _search(f, lowest.x, active, layout, tries - 1)
    steps = tuple(tail.step for tail in tails)
    drift = np.sign(sum(steps, np.zeros(len(x))))
    return here._replace(parked=np.where(drift != 0, drift, here.parked), tails=steps)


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


def _running(before: Minimum, now: Minimum) -> tuple[np.ndarray, list[tuple[int, np.ndarray]]]:
    """The elements whose variance grew with the last step, and the groups of them that have little left to gain.

    A group is given as its leader, with which the others keep pace, and its next step.
    """
    if before.curvature is None or now.curvature is None or now.distance > 1:
        return np.zeros(len(now.x), bool), []
    root, earlier = now.curvature.whitening, row_squares(before.curvature.whitening)
    step, variance = -root @ (now.gradient @ root), row_squares(root)
    loose = variance > 1.5 * earlier
    waiting = loose & (step * (now.x - before.x) > 0) & (step**2 < 0.2 * variance)
    groups = []
    while waiting.any():
        lead = int(np.argmax(np.where(waiting, variance / np.where(waiting, earlier, 1), 0)))
        covariance = root @ root[lead]
        group = waiting & (covariance**2 > 0.9 * variance * variance[lead])
        groups.append((lead, group * covariance * step[lead] / variance[lead]))
        waiting &= ~group
    return loose, groups


def _follow(
    f: Function, x: np.ndarray, lead: int, step: np.ndarray, free: np.ndarray, hessian: np.ndarray
) -> _Tail | None:
    """Move the leader on by steps that never shrink, with the rest at their best. None if the objective turns up."""
    basis = Curvature.of(hessian, free & (np.arange(len(x)) != lead)).whitening
    group, reach = step != 0, np.full(len(x), np.inf)

    def relaxed(x: np.ndarray) -> Point:
        return descended(f.near(x), x, basis, reach, 10, AIM)

    here, last_fall, pace = relaxed(x), np.inf, step
    for count in range(_ROUNDS):
        there = relaxed(here.x + step)
        fall, least = here.value - there.value, max(_LEVEL, 10 * rounding_noise(f.near(there.x), there.x))
        if fall < -least:
            return None
        if not fall > least:
            beyond = relaxed(there.x + step)  # two equal values may lie either side of a minimum
            rises = beyond.value - here.value > max(least, 10 * rounding_noise(f.near(beyond.x), beyond.x))
            return None if rises or last_fall > max(1e-2, 10 * least) else _Tail(here, pace, count)
        pace = group * (there.x - here.x)
        step = pace * (2 if 0.7 * last_fall < fall else 1)
        here, last_fall = there, fall
    return None
