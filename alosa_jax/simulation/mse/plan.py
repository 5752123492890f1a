"""What a strategy evaluation tries, and on which stock."""

from typing import NamedTuple

import numpy as np

from ...biology.population import Stock
from ..zones import Zones
from .manager import Manager
from .rules import Band, OwnRule


class Strategy(NamedTuple):
    """One way of managing. `rule` counts through `BUILT_IN`, and then on through the user's own."""

    rule: int
    band: Band
    start_u: float
    assess_every: int
    manage_every: int
    sample_size: int

    def calendar(self, years: int, burn_in: int) -> tuple[np.ndarray, np.ndarray]:
        """Tell whether each year has a sample, and whether it ends with a decision."""
        since = np.arange(years) - burn_in
        return (since >= 0) & (since % self.assess_every == 0), (since >= 0) & ((since + 1) % self.manage_every == 0)


class Design(NamedTuple):
    """An evaluation's settings. Every strategy meets the same recruitment, and picks its fish by the same numbers.

    `assessed` has the rule of each strategy that follows the `manager`'s assessments, by its place among them.
    """

    stock: Stock
    zones: Zones
    strategies: tuple[Strategy, ...]
    own_rules: tuple[OwnRule, ...]
    years: int
    burn_in: int
    m_assumed: float
    keep_empty: bool
    runs: int
    seed: int
    assessed: dict[int, str]
    manager: Manager | None

    @property
    def scored(self) -> slice:
        """Give the second half of the managed years."""
        return slice((self.burn_in + self.years) // 2, None)

    def estimated(self, place: int) -> np.ndarray:
        """Tell whether each year has an estimate of the rate, under that strategy. None is assessed after the last."""
        sampled, decides = self.strategies[place].calendar(self.years, self.burn_in)
        return np.append(decides[:-1], False) if place in self.assessed else sampled
