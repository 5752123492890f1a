"""An assessed river's dynamics, lent to one that has only age samples (Gibson and Breau 2024, section 3.2.1)."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..advice.limits import biomass_zone, exploitation_zone
from ..advice.reference_points import ReferencePoints, reference_points
from ..advice.refpoints import given_curve
from ..assessment.doubts import caveats
from ..assessment.stored import life_history_in, results_from
from ..biology.equilibrium import equilibrium
from ..biology.life_history import LifeHistory
from ..files.errors import InputError
from ..notices import Notice
from ..report.schema import present
from .result import CatchCurves, Zones


class ReferenceRiver(NamedTuple):
    life_history: LifeHistory
    alpha: float
    r0: float
    curve: str
    points: ReferencePoints
    warnings: list[Notice]

    @classmethod
    def of(cls, source: Any, alpha: float | None, r0: float | None) -> "ReferenceRiver":
        """Take the dynamics from an assessment or its stored results, or from a TOML life history."""
        stored = isinstance(source, str | os.PathLike)
        label, warnings, rates = source if stored else "The reference", [], {}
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
            # A catch curve sees every fishery as one, so the reference's other removals are not lent.
            life_history = replace(life_history_in(results), river_removal=0.0, sea_removal=0.0)
            curve = results.reference_points.curve
            alpha, r0, _ = present(results.advice_curve)
            warnings = [each.after("In the reference assessment: ") for each in caveats(results)]
            if results.posterior and not results.settings.removal:  # whose medians are not those of any one curve
                rates = {name: getattr(results.reference_points, name) for name in ("u_90_msy", "u_msy", "f_msy")}
        assert alpha is not None and r0 is not None
        points = reference_points(life_history, alpha, r0)
        if points["u_msy"] is None:
            raise InputError(f"{label}: with alpha {alpha:g} that stock cannot replace itself. Check alpha.")
        return cls(life_history, alpha, r0, curve, ReferencePoints({**points, **rates}, points.std_errors), warnings)

    def m_adult(self) -> float:
        if not isinstance(self.life_history.m_adult, float):
            raise InputError(
                "The reference's M differs by sex or age, and a catch curve needs one value. Give m_adult."
            )
        return self.life_history.m_adult

    def with_status(self, curves: CatchCurves) -> CatchCurves:
        """Add the zones, and the share of unfished biomass at which the river would settle under each rate."""
        assert curves.u is not None
        ssb = equilibrium(self.life_history, self.alpha, self.r0, np.nan_to_num(curves.u))["ssb_kg"].to_numpy()
        ssb = np.where(np.isnan(curves.u), np.nan, ssb)
        return replace(
            curves,
            exploitation=tuple(exploitation_zone(each, self.points) for each in curves.u),
            share_of_unfished=ssb / self.points["ssb0"],
            biomass=tuple(biomass_zone(each, self.points) for each in ssb),
        )

    def zones(self, m_adult: float) -> Zones:
        points: Any = self.points
        # Biomass settles at k where alpha × SPR is 2, which is where half that alpha would collapse.
        f_at_k = reference_points(self.life_history, self.alpha / 2, self.r0)["f_col"]
        at_msy = points["ssb_msy"] / points["ssb0"], points["f_msy"] and m_adult + points["f_msy"]
        at_k = points["k"] / points["ssb0"], f_at_k and m_adult + f_at_k
        return Zones(self.curve, points["u_90_msy"], points["u_msy"], *at_msy, *at_k)
