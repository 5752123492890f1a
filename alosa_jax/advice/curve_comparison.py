"""Four recruitment curves fitted to the same pairs, ranked by AIC, each with its equilibrium."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from ..biology.curves import FORMS, BevertonHolt, Curve, Depensatory
from ..biology.equilibrium import equilibrium_table
from ..biology.life_history import LifeHistory, per_recruit_of
from ..biology.recruitment import mean_factor
from ..recruitment.beverton_holt import Pairs, SpawnerRecruitFit, fit_pairs, noisy_chunks
from ..recruitment.other_curves import MOST_DELTA, CurveFits, fit_depensatory, fit_hockey_stick, fit_ricker
from ..runtime.immutable import Immutable
from .reference_points import msy_points

if TYPE_CHECKING:
    import pandas as pd

POINTS = "u_msy", "msy", "ssb_msy", "ssb0", "u_col"


@dataclass(frozen=True, eq=False, repr=False)
class FittedCurve(Immutable):
    """One form of recruitment curve, as fitted to the median.

    Attributes:
        form: Its name, such as "ricker".
        sigma: The standard deviation of log recruits about it.
        objective, aic: Minus the log-likelihood, and Akaike's information criterion. Lower is better.
        status: "estimated", or what the data leave unbounded.
    """

    form: str
    sigma: float
    objective: float
    aic: float
    status: str
    _curve: Curve

    @property
    def parameters(self) -> dict[str, float]:
        """Give the estimates, by name."""
        return self._curve._asdict()

    def recruits(self, ssb: ArrayLike) -> np.ndarray:
        """Give the median number of recruits from each spawner biomass in `ssb`, in the unit that was fitted."""
        return self._curve.recruits(np.asarray(ssb, float))

    def equilibrium(self, life_history: LifeHistory, u: ArrayLike | None = None, curve: str = "mean") -> "pd.DataFrame":
        """Tabulate the equilibrium as `alosa_jax.equilibrium` does, on the "mean" or the "median" curve."""
        if "unbounded" in self.status:
            raise ValueError(f"The {self.form} fit has {self.status}. An unbounded estimate has no equilibrium.")
        return equilibrium_table(life_history, self._curve, u, self._factor(curve))

    def reference_points(self, life_history: LifeHistory, curve: str = "mean") -> dict[str, float | None]:
        """Give `u_msy`, `msy`, `ssb_msy`, `ssb0` and `u_col`: None if unbounded, or if the stock cannot persist."""
        factor = self._factor(curve)
        if "unbounded" not in self.status:
            # A curve with that many times the recruits settles as this one would with fish that much heavier.
            points = msy_points(jax.tree.map(lambda kg: factor * kg, per_recruit_of(life_history)), self._curve)
            values = {name: float(points[name]) for name in POINTS}
            if values["ssb0"] > 0:
                return {**values, "u_col": None if values["u_col"] > 1 - 1e-12 else values["u_col"]}
        return dict.fromkeys(POINTS)

    def _factor(self, curve: str) -> float:
        if curve not in ("mean", "median"):
            raise ValueError(f"curve is {curve!r}. Give mean or median.")
        return float(mean_factor(self.sigma)) if curve == "mean" else 1.0

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.6g}" for name, value in self.parameters.items())
        return f"{self.form}: {values}, sigma {self.sigma:.3g}, AIC {self.aic:.2f} ({self.status})"


class CurveComparison(Immutable, Mapping[str, FittedCurve]):
    """The fits by form: "beverton-holt", "ricker", "hockey-stick" and "depensatory"."""

    _fits: dict[str, FittedCurve]

    def __init__(self, fits: Sequence[FittedCurve]) -> None:
        self.__dict__.update(_fits={fit.form: fit for fit in fits})

    def __getitem__(self, form: str) -> FittedCurve:
        return self._fits[form]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def to_frame(self, life_history: LifeHistory | None = None, curve: str = "mean") -> "pd.DataFrame":
        """Give a row for each form. With a life history it has each one's reference points."""
        import pandas as pd

        rows = comparison_rows(self, life_history, curve)
        parameters = pd.DataFrame([row.pop("parameters") for row in rows])
        return parameters.join(pd.DataFrame(rows)).set_index("form")

    def __repr__(self) -> str:
        return "\n".join(["Recruitment curves", *map(repr, self.values())])


def comparison_rows(fits: CurveComparison, life_history: LifeHistory | None, curve: str) -> list[dict[str, Any]]:
    """Give a row for each form of curve, as the JSON has it."""
    least = min(fit.aic for fit in fits.values())
    return [
        {"form": form, "parameters": fit.parameters, "sigma": fit.sigma, "objective": fit.objective}
        | {"aic": fit.aic, "delta_aic": fit.aic - least, "status": fit.status}
        | (fit.reference_points(life_history, curve) if life_history else {})
        for form, fit in fits.items()
    ]


def compare_curves(ssb: ArrayLike, recruits: ArrayLike) -> CurveComparison:
    """Fit each form of recruitment curve to one series by maximum likelihood.

    Args:
        ssb, recruits: By year class: the spawner biomass in kg, and the recruits that it produced. NaN marks a gap.
    """
    pairs = Pairs.of(ssb, recruits)
    if pairs.seen.ndim != 1:
        raise ValueError("compare_curves takes one series. For many, give `sr` a table with a stock column.")
    pairs = Pairs(*(column[None] for column in pairs))
    fit = fit_pairs(pairs)
    for _, some, fits in noisy_chunks(pairs, fit):
        return compare_batch(some, fits)[0]
    reason = fit.status[0] if np.isnan(fit.sigma[0]) else "the recruits lie exactly on a Beverton-Holt curve"
    raise ValueError(f"The curves cannot be compared: {reason}.")


def compare_batch(pairs: Pairs, fit: SpawnerRecruitFit) -> list[CurveComparison]:
    """Compare the curves for each row of `pairs`, given its Beverton-Holt fit."""
    beverton_holt = CurveFits(BevertonHolt(fit.alpha, fit.r0), fit.sigma**2)
    fits = dict(
        zip(FORMS, (beverton_holt, fit_ricker(pairs), fit_hockey_stick(pairs), fit_depensatory(pairs)), strict=True)
    )
    return [CurveComparison([_one(*each, pairs.row(i), i) for each in fits.items()]) for i in range(len(fit.sigma))]


def _one(form: str, fits: CurveFits, pairs: Pairs, i: int) -> FittedCurve:
    curve = FORMS[form](*(float(values[i]) for values in fits.curve))
    variance = max(float(fits.variance[i]), 1e-24)  # so that an exact fit has a finite AIC
    objective = float(pairs.objective(variance, np))
    status = next((f"{name} unbounded" for name, value in curve._asdict().items() if np.isinf(value)), "estimated")
    if isinstance(curve, Depensatory) and status == "estimated":
        ends = {
            "alpha unbounded": curve.k == 0,
            "no depensation": curve.delta == 1,
            "a step": curve.delta >= MOST_DELTA,
        }
        status = next((words for words, reached in ends.items() if reached), status)
    return FittedCurve(form, variance**0.5, objective, 2 * (objective + len(curve) + 1), status, curve)
