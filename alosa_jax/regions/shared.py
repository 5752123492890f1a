"""What the rivers of a region share, and its exact draws given their traits and their recruits.

Each trait's scores are normal about a mean, but for the rivers that are unlike the rest. The priors of that mean and of
the scale give a river that has no neighbours nearly its own prior again. The year effects are standard normal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky

from ..engine.names import Names
from ..river.data import Data
from ..river.parts.recruitment import birth_years
from ..river.parts.regional import SHARED, TRAITS, UNLIKE_SD, alike_and_unlike, has_traits

MEAN_SD = 0.7
SCALE, SCALE_WORTH = 0.4, 6  # the scale's prior is that of this value, measured on so many rivers


class Member(NamedTuple):
    """Where a river's quantities are among all of them, and its year classes among the region's."""

    scores: np.ndarray
    deviates: np.ndarray
    sigma: np.ndarray
    share: np.ndarray
    has_traits: np.ndarray
    classes: slice

    @classmethod
    def of(cls, data: Data, names: Names, first_class: int) -> "Member":
        places, (first, *_, last) = names.unflatten(np.arange(len(names.labels))), birth_years(data) - first_class
        wanted = "trait_scores", "recruit_deviates", "recruitment_sigma", "common_share"
        scores, deviates, sigma, share = (places[name] for name in wanted)
        return cls(scores, deviates, sigma, share, has_traits(data), slice(first, last + 1))


class State(NamedTuple):
    """The fields of `SHARED`, at one iteration of a chain."""

    members: Sequence[Member]
    rng: np.random.Generator
    mean: np.ndarray
    scale: np.ndarray
    year_effect: np.ndarray

    @classmethod
    def first(cls, members: Sequence[Member], rng: np.random.Generator) -> "State":
        classes = max(each.classes.stop for each in members)
        return cls(members, rng, np.zeros(len(TRAITS)), np.ones(len(TRAITS)), np.zeros(classes))

    def moved(self, quantities: Sequence[np.ndarray]) -> tuple["State", list[dict[str, np.ndarray]]]:
        rivers = list(zip(self.members, quantities, strict=True))
        mean, scale = self._mean_and_scale(np.array([row[each.scores] for each, row in rivers]))
        effect = self._year_effect(rivers)
        held = [dict(zip(SHARED, (mean, scale, effect[each.classes]), strict=True)) for each in self.members]
        return self._replace(mean=mean, scale=scale, year_effect=effect), held

    def _mean_and_scale(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw them from scores by river and trait, after drawing which rivers are alike."""
        rng, has = self.rng, np.array([each.has_traits for each in self.members])
        odds = np.subtract(*alike_and_unlike(scores - self.mean, self.scale, has))
        alike = has * (rng.logistic(size=len(scores)) < odds)[:, None]
        weights = alike / self.scale**2 + (has - alike) / UNLIKE_SD**2
        precision = MEAN_SD**-2 + weights.sum(axis=0)
        mean = rng.normal((weights * scores).sum(axis=0) / precision, precision**-0.5)
        squares = SCALE_WORTH * SCALE**2 + (alike * (scores - mean) ** 2).sum(axis=0)
        return mean, np.sqrt(squares / rng.chisquare(SCALE_WORTH + alike.sum(axis=0)))

    def _year_effect(self, rivers: Sequence[tuple[Member, np.ndarray]]) -> np.ndarray:
        precision, pull = np.eye(len(self.year_effect)), np.zeros(len(self.year_effect))
        for each, row in rivers:
            scaled, share = row[each.deviates] / row[each.sigma], row[each.share]
            precision[each.classes, each.classes] += share / (1 - share) * (np.eye(len(scaled)) - 1 / len(scaled))
            pull[each.classes] += np.sqrt(share) / (1 - share) * (scaled - scaled.mean())
        root = cholesky(precision, lower=True)
        return cho_solve((root, True), pull + root @ self.rng.normal(size=len(pull)))
