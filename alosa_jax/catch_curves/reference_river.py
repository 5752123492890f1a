"""An assessed river's dynamics, lent to one that has only age samples (Gibson and Breau 2024, section 3.2.1)."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..advice.limits import biomass_zone, exploitation_zone
from ..advice.reference_points import ReferencePoints, reference_points
from ..advice.refpoints import given_curve
from ..assessment.doubts import caveats
from ..assessment.stored import results_from
from ..biology.equilibrium import equilibrium
from ..biology.life_history import LifeHistory
from ..files.errors import InputError
from ..notices import Notice
from ..report.schema import present


class ReferenceRiver(NamedTuple):
    life_history: LifeHistory
    alpha: float
    r0: float
    curve: str
    points: ReferencePoints
    warnings: list[Notice]

    @classmethod
    def of(cls, source: Any, alpha: float | None, r0: float | None) -> "ReferenceRiver":
        """From an assessment or its stored results, or from a TOML life history with a curve."""
        stored = isinstance(source, str | os.PathLike)
        label, warnings = source if stored else "The reference", []
        if stored and Path(source).suffix.lower() == ".toml":
            if alpha is None or r0 is None:
                raise InputError(
                    f"{source}: a life history has no curve. Give alpha and r0, or an assessment's results."
                )
            advising, alpha, r0 = given_curve(source, alpha, r0)
            life_history, curve = advising.life_history, "given"
        else:
            if (alpha, r0) != (None, None):
                raise InputError(f"{label}: an assessment has its own curve. Leave out alpha and r0.")
            results = results_from(source)
            if not results.reference_points or results.reference_points.u_msy is None:
                raise InputError(f"{label}: that assessment has no MSY reference points. Choose another reference.")
            curve, life_history = results.reference_points.curve, LifeHistory(**present(results.life_history))
            alpha, r0, _ = present(results.advice_curve)
            warnings = [each.after("In the reference assessment: ") for each in caveats(results)]
        assert alpha is not None and r0 is not None
        points = reference_points(life_history, alpha, r0)
        if points["u_msy"] is None:
            raise InputError(f"{label}: with alpha {alpha:g} that stock cannot replace itself. Check alpha.")
        return cls(life_history, alpha, r0, curve, points, warnings)

    def m_adult(self) -> float:
        if not isinstance(self.life_history.m_adult, float):
            raise InputError(
                "The reference's M differs by sex or age, and a catch curve needs one value. Give m_adult."
            )
        return self.life_history.m_adult

    def status(self, u: np.ndarray) -> dict[str, Any]:
        """The zones, and the share of unfished biomass at which this river would settle under each rate."""
        ssb = equilibrium(self.life_history, self.alpha, self.r0, np.nan_to_num(u))["ssb_kg"].to_numpy()
        ssb = np.where(np.isnan(u), np.nan, ssb)
        return {
            "exploitation": [exploitation_zone(each, self.points) for each in u],
            "share_of_unfished": ssb / self.points["ssb0"],
            "biomass": [biomass_zone(each, self.points) for each in ssb],
        }

    def describe(self, m_adult: float) -> dict[str, Any]:
        """The zones' limits, as rates and shares, and as the Z that leads to each."""
        points: Any = self.points
        # Biomass settles at k where alpha × SPR is 2, which is where half that alpha would collapse.
        f_at_k = reference_points(self.life_history, self.alpha / 2, self.r0)["f_col"]
        limits = {name: points[name] for name in ("u_90_msy", "u_msy")}
        for name, f in (("ssb_msy", points["f_msy"]), ("k", f_at_k)):
            limits |= {f"{name}_share": points[name] / points["ssb0"], f"z_at_{name}": f and m_adult + f}
        return {"curve": self.curve, **limits}
