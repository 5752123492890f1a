"""Status and advice from one posterior, in which each draw has its own life history, curve and reference points."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..biology.curves import BevertonHolt
from ..biology.life_history import LifeHistory
from ..biology.per_recruit import PerRecruit, Schedules
from ..biology.recruitment import mean_factor
from ..river.inputs.settings import AdviceSettings
from .by_draw import further_points_by_draw, per_recruit_by_draw, points_by_draw, rate_leaving, schedules_by_draw
from .control_rule import control_rule
from .expected_yield import averaged
from .limits import Adopted, Limits
from .posterior_schema import Ruling
from .reference_points import QUANTILES


@dataclass(frozen=True, eq=False)
class Posterior:
    """A model's `draws`, with the chains end to end.

    Attributes:
        stated: The life history, in whatever they do not vary.
        stated_m: The adult M that the user gave, by sex and age, which no excess of deaths can raise.
    """

    draws: Mapping[str, np.ndarray]
    stated: LifeHistory
    advice: AdviceSettings
    stated_m: Any = None

    @cached_property
    def schedules(self) -> Schedules:
        return schedules_by_draw(self.stated, self.draws, len(self.draws["ssb_kg"]))

    @cached_property
    def per_recruit(self) -> PerRecruit:
        return per_recruit_by_draw(self.schedules)

    @cached_property
    def factor(self) -> np.ndarray:
        """Give what turns each draw's median curve into the one used for advice."""
        return mean_factor(self.draws["recruitment_sigma"] * (self.advice.curve == "mean"))

    @cached_property
    def curves(self) -> BevertonHolt:
        return BevertonHolt(self.factor * self.draws["alpha"], self.factor * self.draws["r0"])

    @cached_property
    def msy_points(self) -> dict[str, np.ndarray]:
        return points_by_draw(self.per_recruit, self.curves)

    @cached_property
    def points(self) -> dict[str, np.ndarray]:
        """Give every reference point. Those from recruits per kg need a year class that is seen whole."""
        recruits = self.draws.get("recruits_held", self.draws.get("recruits"))
        per_kg = self.factor[:, None] if recruits is None else recruits / self.draws["ssb_kg"][:, : recruits.shape[1]]
        ratios = np.quantile(per_kg, QUANTILES, axis=1).T
        further = further_points_by_draw(self.schedules, self.per_recruit, self.curves, self.msy_points, ratios)
        lacking = ("u_low", "u_med", "u_high") if recruits is None else ()
        return {name: each for name, each in (further | self.msy_points).items() if name not in lacking}

    @cached_property
    def in_zones(self) -> dict[str, np.ndarray]:
        """Tell whether each draw is in each zone of its own limits, by year. A closed fishery is under-exploited."""
        ssb_kg, fish, u = (self.draws[name].T for name in ("ssb_kg", "escapement_fish", "u"))
        limits = Adopted.of(self.advice.model_dump()).over(Limits.of_draws(self.msy_points), ssb_kg / fish)
        return limits.chances(lambda kg: 1.0 * (ssb_kg <= kg), lambda rate: 1.0 * (u <= rate))

    @cached_property
    def at_first(self) -> PerRecruit:
        """Give the sums per recruit at the first years' adult M."""
        if "m_adult_first" not in self.draws:
            return self.per_recruit
        return per_recruit_by_draw(self.schedules._replace(m_adult=self.draws["m_adult_first"]))

    @cached_property
    def z_limit(self) -> np.ndarray:
        """Give the limit on total mortality: as stated, or the stated M and the F that then leaves `spr_share`."""
        if self.advice.z_limit:
            return np.full(len(self.factor), self.advice.z_limit)
        life = self.schedules._replace(m_adult=np.broadcast_to(self.stated_m, self.schedules.m_adult.shape))
        return self.total_mortality(
            life, rate_leaving(per_recruit_by_draw(life), self.advice.spr_share).clip(max=0.999)
        )

    @cached_property
    def z(self) -> np.ndarray:
        """Give the total mortality of adults after the last run."""
        return self.total_mortality(self.schedules, self.draws["u"][:, -1])

    @staticmethod
    def total_mortality(life: Schedules, u: np.ndarray) -> np.ndarray:
        """Give Z for a fully selected adult, at the mean M of the ages after which fish can return."""
        losses = np.array([u, life.river_removal, life.adult_passage_loss, life.sea_removal])
        return life.m_adult[..., :-1].mean(axis=(1, 2)) - np.log1p(-losses).sum(axis=0)

    def ruling(self, weights: np.ndarray | None = None) -> Ruling:
        """Apply the control rule to the medians. `weights` turn these draws into those under another prior.

        The target has the greatest expected yield, unless that is over-exploitation. Nor may it be higher than it would
        be at the first years' M, so that more deaths never earn more fishing.
        """
        advice, weights = self.advice, np.ones(len(self.factor)) if weights is None else weights

        def median(values: Any) -> float:
            ordered = weights[order := np.argsort(values)]
            return float(np.interp(ordered.sum() / 2, np.cumsum(ordered) - ordered / 2, values[order]))

        ssb_kg, fish = (median(self.draws[name][:, -1]) for name in ("ssb_kg", "escapement_fish"))
        estimated = Limits(*(median(self.msy_points[name]) for name in Limits._fields))
        estimated = estimated if estimated.ssb_msy > 0 else Limits()  # most draws cannot replace themselves
        limits = Adopted.of(advice.model_dump()).over(estimated, ssb_kg / fish)
        choices = {"expected yield": averaged(self.per_recruit, self.curves, weights).u_max_ey or 0.0}
        if self.at_first is not self.per_recruit:
            choices["first years' M"] = averaged(self.at_first, self.curves, weights).u_max_ey or 0.0
        choices["limit" if advice.u_limit else "u_msy"] = float(limits.u_msy)
        choices = choices if advice.u_target is None else {"adopted": advice.u_target}
        critical = float(np.average(self.in_zones["critical"][-1], weights=weights))
        if advice.u_target is None and np.isnan(estimated.u_msy):
            return Ruling(ssb_kg, critical, None, None, None)
        reason = min(choices, key=choices.__getitem__)
        advised = control_rule(ssb_kg, limits, choices[reason], advice.u_critical)
        return Ruling(ssb_kg, critical, choices[reason], reason, advised)
