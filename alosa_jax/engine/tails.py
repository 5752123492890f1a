"""A careful search, for when a parameter may be running to a limit: a variance to zero, an overdispersion to none.

The objective then has a tail: it falls for ever, by less and less, while its rounding error often grows. A fast search
ends where there is only rounding, and what it says there is chance. This one goes by Newton's steps, which on a tail
neither shrink nor converge quickly, and follows each tail only as far as the fall stands clear of the rounding.

The method is not a published one. Its thresholds are judgements, most of them from the tail exp(-x): there Newton's
step is always 1, and each step multiplies the variance by e and divides the fall by e.
"""

from typing import NamedTuple

import numpy as np

from .curvature import Curvature, row_squares
from .descent import Control, Point
from .function import Function
from .identifiability import examine
from .layout import Layout
from .minimum import ACCEPT, AIM, INNER_AIM, Minimum, measure, rounding_noise

# Moves of x, which is taken to be on a log or logit scale
FAR = 5.0  # a factor of 150: a shorter move does not lead from sound values into rounding
_AT_BOUND = 2 * FAR  # a bounded element that is so far out is doubted, even if it started there
_LOST = 35.0  # a factor of 1e15: after this move, the value is lost in any sum with its start
_MAX_STEP = 2.0  # twice Newton's step on a tail, so that no step leaps into the rounding
_SHORTENINGS = 1, 4, 16  # divisors of that, tried in turn while a step lands in rounding

# Differences in the objective
_LEVEL = 1e-10  # a fall that is as good as none
_NOISY = 1e-7  # the rounding error that is worth a second search
_LAST_DIGITS = 1e-14  # as a share of the objective: the rounding that any long sum has, tail or no tail
_TIED = 1e-4  # two optima that are this close give the same inferences
_APART = 1e-3  # and two that are further apart than this cannot both be right
_CLIFF = 1e-2  # a tail levels off by degrees, so a greater fall just before a level stretch was not on one
_CLEAR = 10  # times the rounding error, which is only roughly measured: a change that is probably real
_SURE = 100  # and one that is real beyond doubt

# Distances to the minimum, in standard errors
_NEAR = 1.0  # within this the quadratic model holds, so single steps are taken, and they show the tails
_VERY_NEAR = 1e-2  # within this, rounding can defeat a line search, but not the gradient

# Signs of a tail or a ridge
_VAGUE = 100  # a variance over this many times the squared move says that the data did not stop the element
_ON_RIDGE = 1e-3  # the share of an element's scale that a ridge must move it by, to be more than rounding
_GROWTH = 1.5  # of a variance in one step: between a minimum's 1 and a tail's e
_LITTLE_LEFT = 0.2  # the squared step over the variance, which on a tail is all the fall that is left
_TOGETHER = 0.9  # the squared correlation of elements that run to one limit
_SLOW = 0.7  # of the last fall, twice a tail's 1/e: where the next is greater, the step is doubled

# Limits on the work
_ROUNDS = 60  # well over the `_LOST` steps of 1 that any tail can take
_RESTARTS = 3  # each is a whole search, and follows only from an overshoot
_STEPS_PER_HESSIAN = 4  # beyond `_NEAR`: enough to save Hessians, and too few to cross into rounding unseen
_STEPS_PER_MOVE = 10  # for the other elements, which are nearly at their best after each move along a tail
_NOISE_SAMPLES = 7  # along a way of `_LOST`, and so about `FAR` apart


class _Tail(NamedTuple):
    end: Point
    step: np.ndarray
    steps: int  # taken to get there


def is_sinking(f: Function, start: np.ndarray, at: Minimum) -> bool:
    """Tell whether a search that has not ended has come to far more rounding error than it began with."""
    if not (np.abs(at.x - start) > FAR).any():
        return False
    noise = rounding_noise(f.near(at.x), at.x)
    return noise > _NOISY and noise > _SURE * rounding_noise(f.near(start), start)


def search_again(
    f: Function, start: np.ndarray, fast: Minimum, active: np.ndarray, layout: Layout, sound: np.ndarray | None = None
) -> Minimum | None:
    """Search carefully if there is reason to doubt the end of a fast search. Give the new end if it does better."""
    near = f.near(fast.x)
    if not (doubtful := active & _doubtful(near, fast, active, layout, sound)).any():
        return None
    noise, afresh = rounding_noise(near, fast.x), np.where(active, layout.start, start)
    central = np.where(doubtful & (np.abs(afresh) > FAR) & may_be_logs(afresh, layout), 0.0, afresh)
    # A start may itself lie far down a tail.
    origins = [start, afresh] if np.array_equal(central, afresh) else [central, start]
    for origin in origins[:1] if np.array_equal(origins[0], origins[1]) else origins:
        careful = _search(f, origin, active, layout)
        # Far down a tail, rounding can be smooth, and deeper than any true value.
        overshot = any(((fast.x - careful.x) * tail > tail**2).any() for tail in careful.tails)
        deeper = fast.value < careful.value - _TIED - _SURE * noise
        if careful.distance < ACCEPT and (not deeper or (overshot and noise_between(near, careful.x, fast.x) > _NOISY)):
            return careful
        if not deeper and fast.value < careful.value - _APART:  # by rounding alone, so neither has converged
            return careful
    return None


def _doubtful(f: Function, at: Minimum, active: np.ndarray, layout: Layout, sound: np.ndarray | None) -> np.ndarray:
    """Mark the elements that are far out, unless the search plainly ended at a minimum or well down a quiet tail."""
    moved, none = at.x - layout.start, np.zeros(len(at.x), bool)
    travelled = (np.abs(moved) > FAR) | (layout.bounded & (np.abs(at.x) > _AT_BOUND))
    far = travelled | ((np.abs(at.x) > FAR) & may_be_logs(at.x, layout))
    if not (far & active).any():
        return none
    if (verdict := examine(f, at, layout.bounded)) is None:
        return far
    run, on_tail = verdict.drift * moved, verdict.drift != 0
    vague = row_squares(verdict.root) > _VAGUE * np.maximum(moved**2, 1)
    on_ridge = (np.abs(verdict.ridges) > _ON_RIDGE * verdict.scale[:, None]).any(axis=1)
    if (odd := far & (vague | on_ridge | (on_tail & ((run < FAR) | (run > _LOST))))).any():
        return odd
    if sound is not None and (np.abs(at.x - sound) <= FAR)[active].all():
        return none
    allowed = _CLEAR * _LEVEL if on_tail.any() else max(_NOISY, _LAST_DIGITS * abs(at.value))
    return travelled if travelled.any() and rounding_noise(f, at.x) > allowed else none


def may_be_logs(x: np.ndarray, layout: Layout) -> np.ndarray:
    """Mark the elements that are bounded, or small enough for the model to take their exponentials."""
    return layout.bounded | (np.abs(x) < np.log(np.finfo(float).max))


def noise_between(f: Function, x: np.ndarray, other: np.ndarray) -> float:
    """Measure the most rounding error on the way from x towards another point."""
    way = (other - x) * (_LOST / np.abs(other - x).max(initial=_LOST))
    return max(rounding_noise(f, x + share * way) for share in np.linspace(0, 1, _NOISE_SAMPLES))


def _least_change(f: Function, x: np.ndarray) -> float:
    """Give the least change in the objective near x that is not rounding."""
    return max(_LEVEL, _CLEAR * rounding_noise(f, x))


def _search(f: Function, x: np.ndarray, active: np.ndarray, layout: Layout, restarts: int = _RESTARTS) -> Minimum:
    free, tails = active.copy(), list[_Tail]()
    f = f.near(x)
    here = measure(f, f.point(x), free, layout)
    for _ in range(_ROUNDS):
        if here.curvature is None or here.distance < AIM:
            break
        if (there := _advance(f, here, here.curvature.whitening, free, layout)) is None:
            break
        f, x, (loose, groups) = f.near(there.x), there.x, _running(here, there)
        for lead, step in groups:
            if tail := _follow(f, x, lead, step, free & (~loose | (step != 0)), there.hessian):
                f, x, free[lead], tails = f.near(tail.end.x), tail.end.x, False, [*tails, tail]
        here = there if x is there.x else measure(f, tails[-1].end, free, layout)

    # A tail was followed with other loose elements held. Where those ended, it may no longer lead down.
    ways_back = (here.x - count * tail.step for tail in tails for count in range(1, tail.steps + 1))
    lowest = min(map(f.point, ways_back), key=lambda point: point.value, default=here)
    if restarts and lowest.value < here.value - _least_change(f, here.x):
        return _search(f, lowest.x, active, layout, restarts - 1)
    steps = tuple(tail.step for tail in tails)
    drift = np.sign(sum(steps, np.zeros(len(x))))
    return here._replace(at_limit=np.where(drift != 0, drift, here.at_limit), tails=steps)


def _advance(f: Function, here: Minimum, basis: np.ndarray, free: np.ndarray, layout: Layout) -> Minimum | None:
    """Move a little nearer the minimum, or give None if rounding allows no more."""
    # An element with no bounds may be a logarithm too, so it must earn its longer steps.
    max_step = np.where(layout.bounded, _MAX_STEP, np.maximum(_MAX_STEP, np.abs(here.x) / 2))
    if here.distance < _VERY_NEAR and (np.abs(step := -basis @ (here.gradient @ basis)) < max_step).all():
        there = measure(f, f.point(here.x + step), free, layout)
        if there.distance < here.distance and there.value < here.value + _TIED:
            return there
    iterations = 1 if here.distance < _NEAR else _STEPS_PER_HESSIAN
    for shorter in _SHORTENINGS:
        _, point = f.descend(here.x, basis, Control(max_step / shorter, iterations, INNER_AIM))
        if not point.value < here.value:
            return None
        if rounding_noise(f.near(point.x), point.x) < (here.value - point.value) / _CLEAR + _LEVEL:
            return measure(f.near(point.x), point, free, layout)
    return None


def _running(before: Minimum, now: Minimum) -> tuple[np.ndarray, list[tuple[int, np.ndarray]]]:
    """Find the elements whose variance grew with the last step, and the groups of them that have little left to gain.

    A group is given as its leader, with which the others keep pace, and its next step.
    """
    if before.curvature is None or now.curvature is None or now.distance > _NEAR:
        return np.zeros(len(now.x), bool), []
    root, earlier = now.curvature.whitening, row_squares(before.curvature.whitening)
    step, variance = -root @ (now.gradient @ root), row_squares(root)
    loose = variance > _GROWTH * earlier
    waiting = loose & (step * (now.x - before.x) > 0) & (step**2 < _LITTLE_LEFT * variance)
    groups = []
    while waiting.any():
        lead = int(np.argmax(np.where(waiting, variance / np.where(waiting, earlier, 1), 0)))
        covariance = root @ root[lead]
        group = waiting & (covariance**2 > _TOGETHER * variance * variance[lead])
        groups.append((lead, group * covariance * step[lead] / variance[lead]))
        waiting &= ~group
    return loose, groups


def _follow(
    f: Function, x: np.ndarray, lead: int, step: np.ndarray, free: np.ndarray, hessian: np.ndarray
) -> _Tail | None:
    """Move the leader on by steps that never shrink, with the rest at their best. Give None if the objective rises."""
    basis, group = Curvature.of(hessian, free & (np.arange(len(x)) != lead)).whitening, step != 0

    def relaxed(x: np.ndarray) -> Point:
        return f.near(x).descend(x, basis, Control(np.full(len(x), np.inf), _STEPS_PER_MOVE, AIM))[1]

    here, last_fall, pace = relaxed(x), np.inf, step
    for count in range(_ROUNDS):
        there = relaxed(here.x + step)
        fall, least = here.value - there.value, _least_change(f.near(there.x), there.x)
        if fall < -least:
            return None
        if not fall > least:
            beyond = relaxed(there.x + step)  # two equal values may lie either side of a minimum
            rises = beyond.value - here.value > max(least, _least_change(f.near(beyond.x), beyond.x))
            return None if rises or last_fall > max(_CLIFF, _CLEAR * least) else _Tail(here, pace, count)
        pace = group * (there.x - here.x)
        step = pace * (2 if _SLOW * last_fall < fall else 1)
        here, last_fall = there, fall
    return None
