"""The posterior of the whole model, as an assessment gives it to users."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..advice.posterior_schema import CarriedAdvice
from ..inference.draws import Draws
from ..notices import Notice
from ..runtime.immutable import Immutable, as_held


@dataclass(frozen=True, eq=False, repr=False)
class Carried(Immutable):
    """The one posterior from which the life-cycle form gives its advice.

    Attributes:
        posterior: ArviZ's object: every parameter and derived quantity, and each draw's own reference points. Its
            median curve is also there as `curve_alpha`, `curve_r0` and `curve_sigma`, with the `curve_factor` that
            turns it into the one used for advice.
        warnings: What a reader of this result must know.
    """

    posterior: Any
    warnings: tuple[Notice, ...]
    _stored: CarriedAdvice

    @property
    def u_max_ey(self) -> float | None:
        """Give the exploitation rate with the greatest expected yield, or None if no rate gives any."""
        return self._stored.u_max_ey

    @property
    def monte_carlo_error(self) -> float | None:
        """Give the standard error that `u_max_ey` has from the number of draws."""
        return self._stored.monte_carlo_error

    @property
    def reference_points(self) -> pd.DataFrame:
        """Give the median and the 95% interval of each."""
        return self._stored.reference_points.to_frame().set_index("name").astype(float)

    @property
    def status(self) -> pd.DataFrame:
        """Give by year the chance of each zone, and the medians and 95% intervals of the main quantities."""
        return self._stored.status.to_frame().set_index("year").astype(float)

    @property
    def priors(self) -> pd.DataFrame:
        """Give each prior with its source and its posterior, and the advice if its median were lower or higher."""
        rows = [
            each.model_dump(exclude={"posterior", "density", "lower", "higher"})
            | dict(zip(("posterior_median", "posterior_lower_95", "posterior_upper_95"), each.posterior, strict=True))
            | {
                f"{name}_if_{side}": getattr(getattr(each, side), name)
                for name in ("ssb_kg", "p_critical", "u_target", "u_advised")
                for side in ("lower", "higher")
            }
            for each in self._stored.priors
        ]
        return pd.DataFrame(rows or {"name": []}).set_index("name")

    def to_frame(self) -> pd.DataFrame:
        """Give the table `reference_points`."""
        return self.reference_points

    def __repr__(self) -> str:
        rate = "undefined" if self.u_max_ey is None else f"{self.u_max_ey:.3f}"
        table = self.reference_points.to_string(index_names=False, float_format="{:.4g}".format)
        return "\n".join([f"The posterior: u_max_ey {rate}", table, *(f"Warning: {w}" for w in self.warnings)])


def draws_in(carried: Carried) -> Draws:
    return as_held(carried, "posterior")


def stored_in(carried: Carried) -> CarriedAdvice:
    return carried._stored
