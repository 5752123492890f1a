"""What losses at a dam do to yield and spawner biomass (Gibson and Myers 2001, Figure 9)."""

from dataclasses import replace

import numpy as np

from ..biology.life_history import LifeHistory, per_recruit_of
from ..runtime.cores import importing
from .reference_points import solve_points
from .schema import PassageEffects

LOSSES = np.linspace(0, 1, 21)
_POINTS = "msy", "ssb_msy", "ssb0", "u_msy", "u_col"


def passage_effects(life_history: LifeHistory, alpha: float, r0: float, juvenile_loss: float) -> PassageEffects:
    """Vary the loss at each stage, with the other stage's as stated. `alpha` and `r0` are before any loss.

    Where the stock cannot replace itself, yield and biomass are zero and the rates are None.
    """
    stated = {"juvenile": juvenile_loss, "adult": life_history.adult_passage_loss}

    def at(juvenile: float, adult: float) -> dict[str, float | None]:
        life, survival = replace(life_history, adult_passage_loss=adult), 1 - juvenile
        points = solve_points(life, survival * alpha, survival * r0, None) if survival else dict.fromkeys(_POINTS)
        return {name: points[name] if name.startswith("u_") else points[name] or 0.0 for name in _POINTS}

    rows = [{"stage": stage, "loss": loss, **at(**stated | {stage: loss})} for stage in stated for loss in LOSSES]
    return PassageEffects.of(
        stated={f"{stage}_loss": loss for stage, loss in stated.items()} | at(**stated),
        no_loss=at(0.0, 0.0),
        juvenile_loss_at_collapse=max(0.0, 1 - 1 / (alpha * per_recruit_of(life_history).spr0)),
        adult_loss_at_collapse=_adult_loss_at_collapse(life_history, (1 - juvenile_loss) * alpha),
        effects={name: [row[name] for row in rows] for name in rows[0]},
    )


def _adult_loss_at_collapse(life_history: LifeHistory, alpha: float) -> float | None:
    """Find the loss that collapses an unfished stock, or None if first-time spawners alone replace it."""
    with importing:
        from scipy.optimize import brentq

    def surplus(loss: float) -> float:
        return alpha * per_recruit_of(replace(life_history, adult_passage_loss=loss)).spr0 - 1

    return None if surplus(1.0) > 0 else 0.0 if surplus(0.0) <= 0 else brentq(surplus, 0.0, 1.0)
