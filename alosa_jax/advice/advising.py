"""The life history and the choices on which advice rests, from a file's settings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ..biology.life_history import LifeHistory, per_recruit_of
from ..recruitment.prior import ALEWIFE, Region, Species
from ..river.inputs.settings import AdviceSettings, LifeHistorySettings
from ..river.inputs.values import Sexes
from .decision_table import Decision, Priors, u_mmy
from .point_errors import life_arguments
from .reference_points import ReferencePoints
from .schema import DecisionTable

if TYPE_CHECKING:
    import pandas as pd

# The default bounds on alpha: of Gibson and Myers 2004, and the one that reproduces Gibson and Breau 2024.
ALPHA_MAX = {"r0": 250.0, "k": 1000.0}


class Advising(NamedTuple):
    life_history: LifeHistory
    life: LifeHistorySettings
    advice: AdviceSettings

    @classmethod
    def of(cls, life: LifeHistorySettings, advice: AdviceSettings, estimates: Mapping[str, Any] = {}) -> "Advising":
        """Put a fit's `estimates` in the place of what the file states."""
        estimated = life_arguments(estimates, isinstance(life.m_adult.start, Sexes))
        return cls(LifeHistory(**life.arguments() | estimated), life, advice)

    def priors(self, largest_ssb: float | None) -> Priors:
        """Bound the curve as Gibson and Myers 2004 do, given a nursery area and no `k_max`; and otherwise bound k."""
        life, advice = self.life, self.advice
        natural = per_recruit_of(replace(self.life_history, adult_passage_loss=0.0, spawning_share=1.0)).spr0
        species = Species.of(advice.stored_prior or ALEWIFE, natural, life.nursery_area_km2, life.juvenile_loss)
        wide = float(f"{species.alpha.quantile(0.999):.2g}") if advice.prior_is_a_file else 0.0
        least, most = 1 / per_recruit_of(self.life_history).spr0, advice.alpha_max or max(ALPHA_MAX["r0"], wide)
        if species.r0 and not advice.k_max and least < most:
            region = Region(float(least), most, "r0", species.r0.quantile(0.01), species.r0.quantile(0.99))
        elif largest_ssb is None:
            region = Region(0.0, most, "k", 0.0, advice.k_max or 1.0)
        else:
            region = Region(
                0.0, advice.alpha_max or ALPHA_MAX["k"], "k", 0.0, advice.k_max or float(f"{largest_ssb:.0e}")
            )
        return Priors(region, species, advice.prior != "flat", advice.risk_aversion)


class Decisions(NamedTuple):
    """The decision table, with the choices behind it."""

    rows: Sequence[Decision]
    priors: Priors
    advising: Advising

    def added_to(self, points: ReferencePoints, **overrides: float | None) -> ReferencePoints:
        """Add to the points the rates that are choices under uncertainty, from the density used for advice."""
        rows, priors = {row.density: row for row in self.rows}, self.priors
        chosen = rows.get("posterior", rows.get("species prior")) if priors.informed else rows.get("likelihood")
        names = ["u_marg", "u_max_ey"] + ["u_max_utility"] * bool(priors.risk_aversion)
        rates = {"u_mmy": u_mmy(self.advising.life_history, priors.species)}
        rates |= {name: getattr(chosen, name, None) for name in names}
        return ReferencePoints({**points, **rates, **overrides}, points.std_errors)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(row.to_dict() for row in self.table().rows).set_index("density")

    def table(self) -> DecisionTable:
        table, priors, advising = self
        species, with_data = priors.species, any(row.density == "likelihood" for row in table)
        bounds = priors.region.bounds()
        return DecisionTable.of(
            rows=[dict(zip(row._fields[:-1], row, strict=False)) for row in table],
            relative_yield={row.density: row.relative_yield.round(4) for row in table},
            prior=advising.advice.prior,
            bounds=bounds if with_data or priors.region.size == "r0" else {"alpha_max": bounds["alpha_max"]},
            nursery_area_km2=advising.life.nursery_area_km2,
            species_alpha=species.alpha.quantile(0.5),
            species_r0=species.r0 and species.r0.quantile(0.5),
            species_spread={
                "alpha": species.alpha.sd,
                "r0": species.r0 and species.r0.sd,
                "correlation": species.correlation,
            },
            risk_aversion=priors.risk_aversion,
        )
