"""`alosa sr`: the spawner-recruit analysis of a table."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.errors import InputError
from ..files.settings import AdviceOnly, AdviceSettings, read_settings
from ..files.stock_table import read_stocks
from .options import CHAINS, DRAWS, check_sampling, with_curve

if TYPE_CHECKING:
    from .recruitment import Recruitment


def sr(
    table: str | os.PathLike[str],
    life_history: str | os.PathLike[str] | None = None,
    *,
    curve: str | None = None,
    draws: int = DRAWS,
    chains: int = CHAINS,
    seed: int = 0,
    progress: bool | None = None,
) -> "Recruitment | dict[str, Recruitment]":
    """Fit and profile the Beverton-Holt curve for a table of `ssb_kg` (or `spawners`) and `recruits`.

    Args:
        life_history: A TOML file with `[life_history]`, and optionally `[advice]`. With it the result has
            reference points, a posterior and u_max_ey.
        curve: "mean" or "median", in place of the file's choice.

    Returns:
        The analysis, or one for each name if the table has a `stock` column.
    """
    check_sampling(draws=draws, chains=chains, seed=seed)
    read = read_stocks(Path(table))
    settings = None if life_history is None else _read_life_history(Path(life_history))
    advice = with_curve(settings.advice if settings else AdviceSettings(), curve)

    # Only now, so that bad input need not wait for JAX.
    from ..advice.posterior_yield import Sampling
    from ..biology.life_history import LifeHistory
    from ..engine.notices import announce, quietly
    from .recruitment import analyse

    life, units = None, []
    if settings:
        given = settings.life_history
        life = LifeHistory(
            weight_kg=given.weight_kg, maturity=given.maturity, m_adult=given.m_adult.start, m_juvenile=given.m_juvenile
        )
        if read.spawner_column != "ssb_kg":
            units = ["The reference points take the spawners to be in kg. If they are, name the column ssb_kg."]
    found = {}
    with quietly():
        for name, stock in read.stocks.items():
            result = analyse(stock.ssb, stock.recruits, life, advice, Sampling(draws, chains, seed, progress))
            found[name] = replace(result, warnings=(*stock.warnings, *units, *result.warnings))
    if read.by_stock:
        return found
    (result,) = found.values()
    if math.isnan(result.spawner_recruit.sigma):
        raise InputError(f"{table}, columns {read.spawner_column} and recruits: {result.warnings[-1]} Add years.")
    announce(result.warnings)
    return result


def _read_life_history(path: Path) -> AdviceOnly:
    settings, _ = read_settings(path, AdviceOnly)
    if settings.life_history.maturity is None:
        raise InputError(
            f"{path}, life_history.maturity: missing, and there is no assessment here to estimate it. "
            "Add the chance of maturing at each age from first_age, such as [0.01, 0.62, 0.89, 0.98, 1.0]."
        )
    if settings.life_history.m_adult.estimate:
        raise InputError(
            f"{path}, life_history.m_adult: spawners and recruits alone cannot estimate it. Give a number."
        )
    return settings
