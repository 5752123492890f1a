"""A yearly series that a user adds from Python, checked as a column of the annual table would be."""

from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from ...files.errors import InputError
from .declared import RESERVED
from .tables import RiverInput


def check_new_name(read: RiverInput, name: str, parts: Collection[str]) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or name in (*RESERVED, *read.series, *parts):
        raise InputError(f'{name!r} cannot name a new series or part. Give an unused name, such as "juvenile_index".')


def with_added_series(read: RiverInput, name: str, values: Any, sigma: float | None, lognormal: bool) -> RiverInput:
    if (lognormal or sigma is not None) and not (isinstance(sigma, Real) and 0 < float(sigma) < np.inf):
        raise InputError(f"{name}: sigma is {sigma!r}. Give the standard deviation of its logarithm, such as 0.3.")
    by_year = _by_year(name, values, read.years)
    if (bad := np.isinf(by_year) | (lognormal & (by_year <= 0))).any():
        raise InputError(
            f"{name}, year {read.years[bad][0]}: {by_year[bad][0]:g} cannot be fitted"
            f"{' with lognormal errors' * lognormal}. Give NaN if it was not measured."
        )
    if np.isnan(by_year).all():
        raise InputError(f"{name}: has no values. Give some for the years {read.years[0]} to {read.years[-1]}.")
    sigmas = read.added_sigmas | {name: None if sigma is None else float(sigma)}
    return read._replace(series=read.series | {name: by_year}, added_sigmas=sigmas)


def without_added_series(read: RiverInput) -> RiverInput:
    series = {name: values for name, values in read.series.items() if name not in read.added_sigmas}
    return read._replace(series=series, added_sigmas={})


def _by_year(name: str, values: Any, years: np.ndarray) -> np.ndarray:
    import pandas as pd

    remedy = f"Give a number for each of the {len(years)} years {years[0]} to {years[-1]}, or a Series or dict by year."
    try:
        labelled = values.to_series() if hasattr(values, "to_series") else values
        series = pd.Series(labelled, index=None if hasattr(labelled, "keys") else years, dtype="Float64")
    except (TypeError, ValueError):
        raise InputError(f"{name}: these values cannot be matched to the years. {remedy}") from None
    if len(stray := series.index[~series.index.isin(years) | series.index.duplicated()]):
        raise InputError(f"{name}: the label {stray[0]} is repeated, or is not one of the river's years. {remedy}")
    return series.reindex(years).to_numpy(float, na_value=np.nan)
