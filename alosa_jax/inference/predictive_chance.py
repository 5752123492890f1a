"""The chance of a value below one that was observed, from a log density that is costly and is not normalized."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from ..engine.transforms import constrain, slope_at, unconstrain
from .composition import normal_score

_DROP = 16.0  # of the log density from its peak, beyond which nothing is counted
_TOLERANCE = 1e-4  # for the mass on which two splines disagree
_MOST_NODES = 80
_GRID = np.linspace(0, 1, 64, endpoint=False)  # between one node and the next


class Support(NamedTuple):
    """The values that an observation can take. A count's bounds are half a unit beyond its least and greatest."""

    lower: float
    upper: float
    is_count: bool
    has_mass_at_zero: bool

    def position(self, value: np.ndarray) -> np.ndarray:
        """Put values on the scale on which a log density is smooth."""
        return unconstrain(value, self.lower, self.upper)

    def value(self, position: np.ndarray) -> np.ndarray:
        value = constrain(position, self.lower, self.upper)
        return np.rint(value).clip(self.lower + 0.5, self.upper - 0.5) if self.is_count else value


class Predictive:
    """A density, worked out at as few values as will serve.

    Args:
        step: A guess at its standard deviation, as a `position`. It is left at a better one, for a like density.
        reach: The distance over which a density that does not fall away is taken to be flat.
    """

    def __init__(self, log_density: Callable[[float], float], support: Support, step: float, reach: float) -> None:
        self._log_density, self._support, self.step, self._reach = log_density, support, step, reach
        self._nodes: dict[float, float] = {}

    def residual(self, value: float, uniform: float) -> float:
        """Give the normal score of that chance, or NaN. `uniform` places it within the range that a tie covers."""
        support = self._support
        is_zero = support.has_mass_at_zero and value == 0
        centre = float(support.position(np.array(1.0 if is_zero else value)))
        with np.errstate(all="ignore"):
            if not (support.is_count or support.has_mass_at_zero) and (score := self._if_normal(centre)) is not None:
                return score
            if np.isnan(self._at(centre)) or np.isnan(edges := [self._edge(centre, -1), self._edge(centre, 1)]).any():
                return np.nan
            self._nodes = {place: height for place, height in self._nodes.items() if edges[0] <= place <= edges[1]}
            below, tied, above = self._masses(centre)
            zero = np.exp(self._log_density(0.0) - max(self._nodes.values())) if support.has_mass_at_zero else 0.0
        below, tied, above = (0.0, zero, below + above) if is_zero else (below + zero, tied, above)
        return float(normal_score(np.divide(below + uniform * tied, below + tied + above)))

    def _at(self, position: float) -> float:
        """Give the log density of a position, or the log chance of the count that is nearest to it."""
        support, value = self._support, self._support.value(np.array(position))
        if (position := self._rounded(position)) not in self._nodes:
            stretch = 1.0 if support.is_count else slope_at(np.array(position), *map(np.array, support[:2]))
            if not np.isfinite(height := self._log_density(float(value)) + np.log(stretch)):
                return np.nan
            self._nodes[position] = float(height)
        return self._nodes[position]

    def _if_normal(self, centre: float) -> float | None:
        """Give the exact score if the log density is a parabola, as it is in a linear Gaussian model."""
        for _ in range(3):
            here, behind, ahead, far = (self._at(centre + steps * self.step) for steps in (0, -1, 1, 3))
            slope, curvature = (ahead - behind) / 2, 2 * here - ahead - behind
            if not curvature > (self.step / self._reach) ** 2:
                break
            self.step *= curvature**-0.5
            if curvature > 0.01:
                is_parabola = abs(here + 3 * slope - 4.5 * curvature - far) < 1e-7 * curvature
                return -slope * curvature**-0.5 if is_parabola else None
        return None

    def _edge(self, centre: float, side: int) -> float:
        """Add nodes on one side until the density has fallen away or the support ends. Give NaN if it is flat."""
        support, edge, step, peak = self._support, centre, self.step, self._at(centre)
        end = support.value(np.array(side * 700.0))
        for _ in range(_MOST_NODES):
            here, there = support.value(np.array([edge, edge + side * step]))
            if self._at(edge) < peak - _DROP or here == end or abs(edge - centre) > self._reach:
                break
            # A node far down a cliff would throw the spline.
            height = self._at(edge + side * step)
            if height > self._at(edge) - _DROP or (support.is_count and abs(there - here) <= 1 and height < np.inf):
                edge, step, peak = edge + side * step, 1.6 * step, max(peak, height)
            else:
                step /= 3
        has_ended = self._at(edge) < peak - _DROP / 2 or support.value(np.array(edge)) == end
        return self._rounded(edge) if has_ended else np.nan

    def _rounded(self, position: float) -> float:
        support = self._support
        return float(support.position(support.value(np.array(position)))) if support.is_count else position

    def _masses(self, centre: float) -> tuple[float, float, float]:
        """Integrate a spline through the nodes, with more of them wherever it and one of lower degree disagree."""
        support = self._support
        for _ in range(_MOST_NODES):
            nodes, heights = np.array(sorted(self._nodes.items())).T
            grid = np.append(nodes[:-1, None] + np.diff(nodes)[:, None] * _GRID, nodes[-1])
            places = np.unique(support.value(grid)) if support.is_count else grid
            grid, degree = support.position(places) if support.is_count else grid, min(5, len(nodes) - 1)
            fine, rough = (
                np.exp(make_interp_spline(nodes, heights - heights.max(), k)(grid).clip(max=5))
                for k in (degree, max(degree - 2, min(degree, 1)))
            )
            doubt = np.abs(fine - rough)[1:] * np.diff(places) / np.trapezoid(np.minimum(fine, rough), places)
            if not doubt.sum() > _TOLERANCE:
                break
            worst, count = (
                np.bincount(np.searchsorted(nodes, grid[1:]), doubt).argmax().clip(1, len(nodes) - 1),
                len(nodes),
            )
            self._at(nodes[worst - 1 : worst + 1].mean())
            if len(self._nodes) == count and np.isnan(self._at(grid[1 + doubt.argmax()])):
                break
        at = np.argmin(np.abs(grid - centre))
        below, above = np.trapezoid(fine[: at + 1], places[: at + 1]), np.trapezoid(fine[at:], places[at:])
        if not support.is_count:
            return below, 0.0, above
        return below + (fine[0] - fine[at]) / 2, fine[at], above + (fine[-1] - fine[at]) / 2
