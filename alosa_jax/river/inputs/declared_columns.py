"""The columns of the annual table that `model.toml` names: series, covariates, and yearly sigmas and losses."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...files.numerals import is_missing
from ...files.suspects import count_nines, in_series, report
from ...files.table import Table
from .declared import MOST_SIGMA, ON_RATES, column_name
from .indices import INDICES
from .settings import PASSAGE_LOSSES, Settings

CATCHES = "catch_kg", "catch_fish"


class Wanted(NamedTuple):
    """A column of values that are not fitted: a "sigma", a "loss" or a "covariate".

    Attributes:
        key: Of `model.toml`, that names it.
        series: The one in whose years it needs a value, or None if it needs one in every year.
    """

    header: str
    kind: str
    key: str
    series: str | None = None


def sigmas_of(settings: Settings) -> dict[str, float | str]:
    """Give the sigma of each series that the files may have, as a number or a column's header."""
    likelihood = settings.likelihood
    sigmas = {name: getattr(likelihood, index.sigma_key) for name, index in INDICES.items()}
    sigmas |= dict.fromkeys(CATCHES, likelihood.catch_sigma) | {"partial_count": likelihood.escapement_sigma}
    return sigmas | {each.name: each.sigma for each in (*settings.index, *settings.removal)}


def wanted_columns(settings: Settings) -> list[Wanted]:
    wanted = [Wanted(each, "sigma", name, name) for name, each in sigmas_of(settings).items() if type(each) is str]
    for section, keys, kind in (
        (settings.likelihood, ("composition_sigma", "first_spawner_sigma", "recruitment_sigma"), "sigma"),
        (settings.life_history, PASSAGE_LOSSES, "loss"),
    ):
        wanted += [Wanted(getattr(section, key), kind, key) for key in keys if type(getattr(section, key)) is str]
    for effect in settings.effects_used:
        index = None if effect.on in ON_RATES else effect.on
        wanted += [Wanted(effect.column, "covariate", effect.name, index)] if effect.column else []
    return wanted


def read_wanted(
    table: Table, wanted: Wanted, year: np.ndarray, used: np.ndarray, series: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Read a column by row, and complain of what cannot be used. `series` has the fitted ones, by row too."""
    name, kind = column_name(wanted.header), wanted.kind
    values = np.where(used, table.numbers(name, blanks=True, signed=kind == "covariate"), np.nan)
    is_needed = used if wanted.series is None else used & (series[wanted.series] > 0)
    what = {"sigma": f"the sigma of {wanted.key}", "covariate": f"the effect {wanted.key}"}.get(kind, wanted.key)
    for i in np.flatnonzero(is_needed & np.array(list(map(is_missing, table.text(name))))):
        problem = f"no value, and {what} needs one in {year[i]:.0f}."
        table.complain(i, name, f"{problem} Give one, such as its neighbours' mean.")

    if kind == "covariate":
        sizes = np.abs(values)
        suspects = in_series(sizes, count_nines(table, name, sizes))
        is_large = sizes > np.nanmean(sizes)  # a value near 0 is no outlier here
        report(table, name, suspects._replace(outliers=suspects.outliers & is_large), "give a likely value", year)
    elif kind == "loss":
        for i in np.flatnonzero(values >= 1):
            table.complain(
                i, name, f"{values[i]:g} is not a share from 0 to below 1. Write 25% as 0.25, or put % in the header."
            )
    else:
        most = np.inf if wanted.key == "first_spawner_sigma" else MOST_SIGMA
        for i in np.flatnonzero(is_needed & ((values < 1e-4) | (values > most))):
            problem = f"{values[i]:g} cannot be {what}, which is the standard deviation of a logarithm."
            table.complain(i, name, f"{problem} Give 0.2 for an error of about 20%.")
    return values if kind != "sigma" else np.where(is_needed, values, np.nan)
