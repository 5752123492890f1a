"""The total mortality that leaves a given share of spawner biomass per recruit, as the Atlantic states judge stocks."""

from pathlib import Path

import numpy as np

from ..files.errors import InputError
from ..river.inputs.settings_file import read_life_history


def z_for_share(path: Path, share: float) -> float:
    """Find the Z that leaves that share. All of it beyond natural mortality and passage is fishing, before spawning."""
    life = read_life_history(path).life_history
    if not isinstance(m_adult := life.m_adult.start, float):
        raise InputError(
            f"{path}, life_history.m_adult: differs by sex or age, and a catch curve has one Z. Give one value."
        )
    from scipy.optimize import brentq

    from ..biology.life_history import LifeHistory, per_recruit_of

    per_recruit = per_recruit_of(LifeHistory(**life.arguments()))
    spr = np.polynomial.Polynomial(np.asarray(per_recruit.spawning))  # in the share of the run that escapes
    if spr(0) >= share * spr(1):
        raise InputError(
            f"{path}, life_history.selectivity: even the hardest fishing leaves {spr(0) / spr(1):.0%} of spawners per "
            "recruit. Give a larger share, or state the limit."
        )
    escaping = brentq(lambda each: spr(each) - share * spr(1), 0, 1, xtol=1e-14)
    return float(m_adult - np.log(escaping) - np.log1p(-float(life.adult_passage_loss)))
