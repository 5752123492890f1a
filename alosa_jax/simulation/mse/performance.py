"""How each strategy did."""

import numpy as np

from ..chunks import Arrays
from .design import QUANTITIES
from .plan import Design


def performance(design: Design, series: Arrays) -> Arrays:
    """Score each strategy over the runs and the scored years, with NaN for what has no value."""
    scored = {name: each[..., design.scored] for name, each in series.items()}
    catch, error = scored["catch_kg"], np.ma.masked_invalid(scored["u_estimate"] - scored["u"])
    zones = design.zones.holding(np.arange(design.runs), scored)
    samples = np.ma.masked_equal([design.estimated(i)[design.scored].sum() for i in range(len(design.strategies))], 0)
    changes, mean_catch = np.abs(np.diff(series["catch_kg"], prepend=0)[..., design.scored]), catch.mean(axis=(0, 2))
    return {
        **{f"{name}_mean": scored[name].mean(axis=(0, 2)) for name in ("u", "catch_kg", "ssb_kg")},
        "catch_kg_sd": catch.std(axis=2).mean(axis=0),
        "catch_change": (changes.mean(axis=(0, 2)) / np.ma.masked_equal(mean_catch, 0)).filled(np.nan),
        **{name: inside.mean(axis=(0, 2)) for name, inside in zones.items()},
        "u_estimate_bias": error.mean(axis=(0, 2)).filled(np.nan),
        "no_estimate": (1 - error.count(axis=(0, 2)) / (design.runs * samples)).filled(np.nan),
    }


def yearly_percentiles(series: Arrays) -> Arrays:
    """Give columns by strategy and year. The estimate's are over the runs that have one."""
    strategy, year = np.indices(series["u"].shape[1:]) + 1
    columns = {"strategy": strategy.ravel(), "year": year.ravel()}
    for name in QUANTITIES:
        values = series[name].reshape(-1, year.size)
        known, found = ~np.isnan(values).all(axis=0), np.full((3, year.size), np.nan)
        if known.any():
            found[:, known] = (np.nanpercentile if name == "u_estimate" else np.percentile)(
                values[:, known], (10, 50, 90), 0
            )
        columns |= zip((f"{name}_10th", f"{name}_median", f"{name}_90th"), found, strict=True)
    return columns
