"""The search along a profile for the points where it crosses a likelihood-ratio limit."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..engine.transforms import constrain, unconstrain

_FAR = 30.0  # on a log or logit scale, as good as the end
_BATCH = 8

BETTER = 1e-4  # the fall in an objective that counts as a better optimum
Limits = list[float | None]  # an interval for JSON, with None for a limit that was not reached


def locate(values: Any, lower: Any, upper: Any) -> np.ndarray:
    """Put natural values on the unconstrained scale, with a bound itself placed just inside."""
    return np.nan_to_num(unconstrain(values, lower, upper), nan=np.nan, posinf=_FAR, neginf=-_FAR)


class Axis(NamedTuple):
    """A profiled quantity. Its `centre` and `spread` are on the unconstrained scale."""

    name: str
    estimate: float
    lower: float
    upper: float
    centre: float
    spread: float
    far: float = _FAR  # from the centre, if bounded: where the search gives up

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite([self.lower, self.upper]).any())

    def grid(self, points: int) -> np.ndarray:
        half = 3.5 * (min(self.spread, 1.5) if self.bounded else self.spread)
        return self.centre + np.linspace(-half, half, points)

    def natural(self, at: Any) -> np.ndarray:
        return constrain(at, self.lower, self.upper)


class Points(NamedTuple):
    """Solved points: where (by held quantity), the objective (NaN where it failed) and the solution."""

    at: np.ndarray
    objective: np.ndarray
    x: np.ndarray

    @property
    def ok(self) -> np.ndarray:
        return np.isfinite(self.objective)

    def select(self, which: Any) -> "Points":
        return Points(*(column[which] for column in self))

    def join(self, other: "Points") -> "Points":
        return Points(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


Solver = Callable[[np.ndarray, Points], Points]


def ends_of(solve: Solver) -> tuple[float, float]:
    """Give the ends of the quantity's range, for a solver that has met them."""
    lower, upper = getattr(solve, "ends", (-np.inf, np.inf))
    return lower, upper


class Interval(tuple[float, float]):
    """A pair (lower, upper). A limit that is never reached is the bound, or infinite; `reached` says which."""

    reached: tuple[bool, bool]

    def __new__(cls, limits: tuple[float, float], reached: tuple[bool, bool] = (True, True)) -> "Interval":
        interval = super().__new__(cls, limits)
        interval.__dict__["reached"] = reached
        return interval

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An interval cannot be changed.")

    def __repr__(self) -> str:
        lower, upper = (
            f"{limit:.6g}" if reached else f"{limit:.6g}: unbounded"
            for limit, reached in zip(self, self.reached, strict=True)
        )
        return f"({lower}, {upper})"


def limits(interval: Interval) -> Limits:
    return [limit if reached else None for limit, reached in zip(interval, interval.reached, strict=True)]


def find_interval(solve: Solver, axis: Axis, points: Points, level: float) -> tuple[Interval, Points]:
    """Find the smallest interval that holds every value within the limit, and give the points solved too."""
    if not 0 < level < 1:
        raise ValueError(f"The level must be between 0 and 1, such as 0.95; it is {level}.")
    z = NormalDist().inv_cdf((1 + level) / 2)
    for _ in range(3):  # a better optimum, met on one side, moves the limit on the other
        least = np.nanmin(points.objective)
        lower, points = _find_limit(solve, axis, points, -1, z)
        upper, points = _find_limit(solve, axis, points, 1, z)
        if np.nanmin(points.objective) > least - BETTER:
            break
    limits = (
        max(axis.lower, ends_of(solve)[0]) if lower is None else float(axis.natural(lower)),
        min(axis.upper, ends_of(solve)[1]) if upper is None else float(axis.natural(upper)),
    )
    return Interval((float(limits[0]), float(limits[1])), (lower is not None, upper is not None)), points


def _find_limit(solve: Solver, axis: Axis, points: Points, side: int, z: float) -> tuple[float | None, Points]:
    """Widen until the limit is bracketed, then narrow the bracket. Doubt always gives the wider answer."""
    far = axis.far if axis.bounded else 1e6 * axis.spread
    unit = min(axis.spread, 1.0) if axis.bounded else axis.spread
    probes, limit = 0, None
    for _ in range(20):
        outward = points.select(np.argsort(side * points.at[:, 0]))
        distance = side * (outward.at[:, 0] - axis.centre)
        root = np.sqrt(2 * (outward.objective - np.nanmin(outward.objective)))
        inside = np.flatnonzero(root < z)[-1]
        beyond = np.flatnonzero(root[inside:] >= z) + inside
        if beyond.size:
            pair = [inside, beyond[0]]
            if np.ptp(root[pair]) < 0.03 and np.ptp(distance[pair]) < 0.01 * (abs(distance[inside]) + unit):
                return axis.centre + side * float(np.interp(z, root[pair], distance[pair])), points
            limit = axis.centre + side * distance[beyond[0]]
            if np.ptp(distance[pair]) < 1e-9 * axis.spread or (probes := probes + (np.ptp(pair) > 1)) > 3:
                break
            wanted = np.linspace(distance[inside], distance[beyond[0]], _BATCH + 2)[1:-1]
        elif distance[-1] < far * 0.99 and outward.ok[-1]:
            reached = max(distance[-1], unit)
            wanted = np.geomspace(reached, min(far, 30 * reached), _BATCH + 1)[1:]
        elif inside + 1 < len(root) and (probes := probes + 1) <= 4:
            # The limit may lie just short of where the model stops making sense.
            last = min(distance[inside + 1], side * (ends_of(solve)[side > 0] - axis.centre))
            if last - distance[inside] < 1e-3 * unit:
                return None, points
            wanted = np.linspace(distance[inside], last, _BATCH + 2)[1:-1]
        else:
            return None, points
        points = points.join(solve(axis.centre + side * wanted[:, None], points))
    return limit, points
