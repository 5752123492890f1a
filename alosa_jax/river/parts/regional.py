"""What a river has in common with the others of its region (Gibson and Myers 2001, section 3.2).

That paper fits curves to series that are taken as known, with normal departures among rivers. Here the series are the
model's own, and a river may be unlike its neighbours. Student's t would allow that too,
but would give capacity no finite mean, and so no expected yield.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import expit

from ...engine.parameter import Parameter
from ..data import Data, Prior, Values
from ..priors import Unknown
from ..run import Run
from .mortality import Mortality
from .part import Labels, Parameters, Part
from .recruitment import Recruitment, birth_years, recruit_deviates

REGION = "the region"  # which no column or part of a user's can be named
TRAITS = "lifetime_alpha", "capacity", "m_adult", "common_share"
SHARED = "regional_mean", "regional_scale", "year_effect"
MOST_COMMON = 0.8  # of the variance of recruits. Some is always a river's own
COMMON_ODDS = Prior(np.log(1 / 2), 1.2)  # of a river's share of that most
UNLIKE_CHANCE, UNLIKE_SD = 1 / 3, 1.7  # that a river is unlike the rest, and the spread of its scores then


class Regional(Part):
    """Ties a river's `TRAITS` and its recruits to the region's `SHARED` parameters, which its own chain holds.

    A trait is measured by its score: its distance from the median of the river's own prior, in standard deviations.
    Alone, the scores and the scaled recruit deviates are standard normal. Each term here is the region's density over
    that one, which the other parts have given.
    """

    def parameters(self, data: Data) -> Parameters:
        held = np.zeros(len(TRAITS)), np.ones(len(TRAITS)), np.zeros(len(birth_years(data)))
        share = Parameter(MOST_COMMON * expit(COMMON_ODDS.log_median), lower=0, upper=MOST_COMMON)
        return {"common_share": share} | {name: Parameter(x, fixed=True) for name, x in zip(SHARED, held, strict=True)}

    def labels(self, data: Data) -> Labels:
        by_trait = {name: {"trait": TRAITS} for name in (*SHARED[:2], "trait_scores")}
        return by_trait | {"year_effect": {"cohort": birth_years(data)}}

    def log_density(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        scores, share = _scores(p, data, run), p["common_share"]
        cases = alike_and_unlike(scores - p["regional_mean"], p["regional_scale"], has := has_traits(data), jnp)

        # Only the contrasts among years are in common, so the effect cannot stand in for a river's productivity.
        scaled, effect = (
            each - each.mean() for each in (recruit_deviates(p, data, run) / p["recruitment_sigma"], p["year_effect"])
        )
        own = scaled - jnp.sqrt(share) * effect
        return {
            "prior on common_share": _common_odds(p).log_density(COMMON_ODDS),
            "prior on traits": jnp.logaddexp(*cases) + scores**2 @ has / 2,
            "prior on the year classes": (
                scaled @ scaled - own @ own / (1 - share) - (len(own) - 1) * jnp.log1p(-share)
            )
            / 2,
        }

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        return {"trait_scores": _scores(p, data, run)}


def has_traits(data: Data) -> np.ndarray:
    """Give 1 for each trait that the river shares, or 0. Capacity needs a nursery area, and M must not be held."""
    return np.array([name in (*data.priors, "common_share") for name in TRAITS], float)


def alike_and_unlike(departures: Any, scale: Any, has: np.ndarray, xp: Any = np) -> tuple[Any, Any]:
    """Give the log density of a river's scores that far from the region's mean, jointly with each of those cases."""
    alike, unlike = (
        np.log(chance) - xp.sum(has * (xp.log(sd) + (departures / sd) ** 2 / 2), axis=-1)
        for chance, sd in ((1 - UNLIKE_CHANCE, scale), (UNLIKE_CHANCE, UNLIKE_SD))
    )
    return alike, unlike


def _common_odds(p: Values) -> Unknown:
    return Unknown.odds("common_share", p["common_share"] / MOST_COMMON)


def _scores(p: Values, data: Data, run: Run) -> jax.Array:
    unknowns = Recruitment().unknowns(p, data, run) | Mortality().unknowns(p, data, run)
    scores = [unknowns[name].score(data.priors[name]) if name in unknowns else 0.0 for name in TRAITS[:-1]]
    return jnp.array([*scores, _common_odds(p).score(COMMON_ODDS)])
