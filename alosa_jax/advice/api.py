"""`alosa sr`: the spawner-recruit analysis of a table."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.errors import InputError
from ..files.options import CHAINS, DRAWS, check_sampling
from ..recruitment.inputs import read_stocks
from ..river.inputs.settings import AdviceSettings, with_curve
from ..river.inputs.settings_file import read_life_history

if TYPE_CHECKING:
    from .result import Recruitment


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
    """Fit the recruitment curves, and profile Beverton-Holt, for a table of `ssb_kg` (or `spawners`) and `recruits`.

    Args:
        life_history: A TOML file with `[life_history]`, and optionally `[advice]`. With it the result has
            reference points, a posterior and u_max_ey.
        curve: "mean" or "median", in place of the file's choice.

    Returns:
        The analysis, or one for each name if the table has a `stock` column.
    """
    check_sampling(draws=draws, chains=chains, seed=seed)
    read = read_stocks(Path(table))
    settings = None if life_history is None else read_life_history(Path(life_history))
    advice = with_curve(settings.advice if settings else AdviceSettings(), curve)

    # Only now, so that bad input need not wait for JAX.
    from ..runtime.notices import announce, quietly
    from .advising import Advising
    from .curve_fitting import fit_curves
    from .from_curve import advise
    from .posterior_yield import Sampling
    from .result import as_result

    advising, units = Advising.of(settings.life_history, advice) if settings else None, []
    if advising and read.spawner_column != "ssb_kg":
        units = ["The reference points take the spawners to be in kg. If they are, name the column ssb_kg."]
    analyses = {}
    with quietly():
        fitted = fit_curves([(stock.ssb, stock.recruits) for stock in read.stocks.values()], advice.curve)
        for (name, stock), result in zip(read.stocks.items(), fitted, strict=True):
            if not stock.readable:
                result = replace(
                    result, spawner_recruit=replace(result.spawner_recruit, status="bad data"), warnings=()
                )
            if advising:
                result = advise(result, advising, Sampling(draws, chains, seed, progress))
            analyses[name] = replace(result, warnings=(*stock.warnings, *units, *result.warnings))
    if read.by_stock:
        return {name: as_result(each) for name, each in analyses.items()}
    (result,) = analyses.values()
    if math.isnan(result.spawner_recruit.sigma) and not (result.advice_curve and result.advice_curve.alpha):
        raise InputError(f"{table}, columns {read.spawner_column} and recruits: {fitted[0].warnings[-1]} Add years.")
    announce(result.warnings)
    return as_result(result)
