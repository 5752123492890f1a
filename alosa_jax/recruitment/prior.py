"""Priors on the median Beverton-Holt curve: a region within which they are flat, and what other rivers say."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

# Gibson and Myers 2004: mean and standard deviation of ln(alpha × spr0), the same of ln(r0 × spr0 in t per km²),
# and their correlation.
ALEWIFE = 3.06, 0.1, 4.01, 0.41, 0.0


class Region(NamedTuple):
    """Bounds on alpha, and on the curve's size: its "k" (Gibson and Breau 2024) or "r0" (Gibson and Myers 2004)."""

    alpha_min: float
    alpha_max: float
    size: str
    size_min: float
    size_max: float

    def widened(self, factor: float) -> "Region":
        """Widen every bound but the least alpha, since below it the stock could not exist."""
        return Region(
            self.alpha_min, self.alpha_max * factor, self.size, self.size_min / factor, self.size_max * factor
        )

    def bounds(self) -> dict[str, float]:
        sizes = {f"{self.size}_min": self.size_min, f"{self.size}_max": self.size_max}
        return {"alpha_min": self.alpha_min, "alpha_max": self.alpha_max} | sizes

    def holds(self, alpha: np.ndarray, size: np.ndarray) -> np.ndarray:
        return (self.alpha_min <= alpha) & (alpha <= self.alpha_max) & (self.size_min <= size) & (size <= self.size_max)

    def log_r0(self, log_alpha: Any, log_size: Any) -> Any:
        return log_size + log_alpha if self.size == "k" else log_size


class LogNormal(NamedTuple):
    log_median: float
    sd: float

    def quantile(self, share: float) -> float:
        return float(np.exp(self.log_median + self.sd * ndtri(share)))

    def log_density(self, log_value: Any) -> Any:
        """Give the log density of the logarithm, without its constant."""
        return -(((log_value - self.log_median) / self.sd) ** 2) / 2


class Species(NamedTuple):
    """What other rivers say of this one's curve. They say nothing of r0 without a nursery area."""

    alpha: LogNormal
    r0: LogNormal | None
    correlation: float = 0.0

    @classmethod
    def of(
        cls, moments: Sequence[float], natural_spr0: float, area_km2: float | None, juvenile_loss: float
    ) -> "Species":
        """Scale `moments` like `ALEWIFE` to this river. `natural_spr0` is with no dam, as in a meta-analysis."""
        log_alpha, alpha_sd, log_capacity, capacity_sd, correlation = moments
        scale = float(np.log((1 - juvenile_loss) / natural_spr0))
        r0 = LogNormal(log_capacity + scale + float(np.log(1000 * area_km2)), capacity_sd) if area_km2 else None
        return cls(LogNormal(log_alpha + scale, alpha_sd), r0, correlation)


class Prior(NamedTuple):
    """A prior within the region: the species' densities where there are any, and otherwise flat."""

    region: Region
    species: Species | None = None

    def scaled(self, factor: Any) -> "Prior":
        """Move the prior to a river whose spr0 is that many times smaller. Bounds that a user states stay."""
        region, species = self
        if region.size == "r0":
            moved = {name: factor * getattr(region, name) for name in ("alpha_min", "size_min", "size_max")}
            region = region._replace(**moved)
        if species:
            alpha, r0 = (each and each._replace(log_median=each.log_median + np.log(factor)) for each in species[:2])
            species = Species(alpha or species.alpha, r0, species.correlation)
        return Prior(region, species)

    def log_density(self, log_alpha: Any, log_size: Any) -> Any:
        """Give the log density for each unit of alpha and of size, without its constant."""
        if self.species is None:
            return 0 * (log_alpha + log_size)
        density = self.species.alpha.log_density(log_alpha) - log_alpha + 0 * log_size
        if self.species.r0 is None:
            return density
        alpha, r0, correlation = self.species.alpha, self.species.r0, self.species.correlation
        centre = r0.log_median + correlation * r0.sd * (log_alpha - alpha.log_median) / alpha.sd
        given_alpha = LogNormal(centre, r0.sd * (1 - correlation**2) ** 0.5)
        return density + given_alpha.log_density(self.region.log_r0(log_alpha, log_size)) - log_size
