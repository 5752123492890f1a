"""`alosa sr`: the spawner-recruit analysis of a table."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.columns import Headers
from ..files.errors import InputError, refusal
from ..files.missing import MissingCodes
from ..files.names import ByName
from ..files.options import CHAINS, DRAWS, check_sampling
from ..files.sources import Source
from ..recruitment.inputs import read_stocks
from ..river.inputs.settings import AdviceSettings, with_curve
from ..river.inputs.settings_file import read_life_history

if TYPE_CHECKING:
    from .analysis import Analysis
    from .result import Recruitment


def sr(
    table: Source,
    life_history: str | os.PathLike[str] | None = None,
    *,
    curve: str | None = None,
    draws: int = DRAWS,
    chains: int = CHAINS,
    seed: int = 0,
    progress: bool | None = None,
    columns: Headers | None = None,
    missing: MissingCodes = None,
) -> "Recruitment | dict[str, Recruitment]":
    """Fit the recruitment curves, and profile Beverton-Holt, for a table of `ssb_kg` (or `spawners`) and `recruits`.

    Args:
        table: A file or a DataFrame.
        life_history: A TOML file with `[life_history]`, and optionally `[advice]`. With it the result has
            reference points, a posterior and u_max_ey.
        curve: "mean" or "median", in place of the file's choice.
        columns: The headers in your table, by the names that are read, such as `{"spawners": "stock"}`.
        missing: Codes that mark a missing value in the table, such as `["NC", -99]`.
        draws, chains, seed, progress: For the sampler, as in `sample`.

    Returns:
        The analysis, or one for each name if the table has a `stock` column. If no stock can be fitted, that is an
        `InputError`.
    """
    check_sampling(draws=draws, chains=chains, seed=seed)
    read = read_stocks(table, columns, missing)
    settings = None if life_history is None else read_life_history(Path(life_history))
    advice = with_curve(settings.advice if settings else AdviceSettings(), curve)

    # Only now, so that bad input need not wait for JAX.
    from ..inference.sample import Sampling
    from ..notices import Notice, Severity, announce, quietly
    from .advising import Advising
    from .curve_fitting import fit_curves
    from .from_curve import advise
    from .result import as_result

    advising, units = Advising.of(settings.life_history, advice) if settings else None, []
    if advising and read.spawner_column != "ssb_kg":
        text = "The reference points take the spawners to be in kg. If they are, name the column ssb_kg."
        units = [Notice("spawner-unit", Severity.DATA, text)]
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
    if not any(map(_has_a_curve, analyses.values())):
        if read.by_stock:
            remedy = "Add years. If the column stock holds the spawners, give --column spawners=stock."
            stocks = [f"{name[:60]}: {' '.join(each.warnings)}" for name, each in analyses.items()]
            raise refusal([f"{read.where}: no stock can be fitted. {remedy}", *stocks])
        raise InputError(
            f"{read.where}, columns {read.spawner_column} and recruits: {fitted[0].warnings[-1]} Add years."
        )
    if read.by_stock:
        announce(notice.after(f"{name}: ") for name, each in analyses.items() for notice in each.warnings)
        return ByName({name: as_result(each) for name, each in analyses.items()})
    (result,) = analyses.values()
    announce(result.warnings)
    return as_result(result)


def _has_a_curve(analysis: "Analysis") -> bool:
    """Tell whether a stock has a curve, from its own pairs or from a prior."""
    return not math.isnan(analysis.spawner_recruit.sigma) or bool(analysis.advice_curve and analysis.advice_curve.alpha)
