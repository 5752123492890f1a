"""Peels of the last years: Mohn's rho (1999), and the skill in predicting the next year (Kell et al. 2021)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..engine.fit import fit_within
from ..files.errors import InputError
from ..inference.refit import Problem
from ..river.inputs.combinations import check_combination
from ..river.inputs.indices import INDICES
from ..river.inputs.tables import RiverInput
from ..river.model import build, fitted_values

_NAMES = "ssb_kg", "u"
_FEWEST_YEARS = 3


def retrospective(read: RiverInput, problem: Problem, series: pd.DataFrame, peels: int) -> dict[str, Any]:
    """A peel that cannot be fitted, or whose last year has no estimate, is left out of the means."""
    lengths = [len(read.years) - peel for peel in range(1, peels + 1)]
    found = problem.each(lambda length: _peel(read, problem, length), lengths)
    fitted = {length: estimates for length, estimates in zip(lengths, found, strict=True) if estimates is not None}
    rows = [
        {"last_year": read.years[length - 1], "year": year, **{name: estimates[name][i] for name in _NAMES}}
        for length, estimates in fitted.items()
        for i, year in enumerate(read.years[:length])
    ]
    table = pd.DataFrame(rows, columns=["last_year", "year", *_NAMES])
    ends = table[table["last_year"] == table["year"]].set_index("year")[list(_NAMES)].astype(float)
    unfished = ends.index.isin(read.years[np.isnan(read.catch)])
    errors = (ends / series[list(_NAMES)].reindex(ends.index) - 1)[~unfished].dropna(subset="ssb_kg")
    errors["u"] = errors["u"].mask(errors.index.isin(read.years[read.u_is_assumed]))
    return {
        "mohns_rho": errors.mean().to_dict(),
        "retrospective": {
            "peels": peels,
            "errors": errors.reset_index().to_dict("list"),
            "series": table.to_dict("list"),
        },
        "hindcast": None if read.settings.model.method == "vpa" else _hindcast(read, problem, fitted),
    }


def _peel(read: RiverInput, problem: Problem, length: int) -> Mapping[str, Any] | None:
    """The years peeled off are masked, so the full model's compiled programs serve. A VPA needs a last year."""
    if length < _FEWEST_YEARS or not _can_fit(short := shortened(read, length)):
        return None
    if read.settings.model.method == "vpa":
        fresh = fit_within(*build(short))
        return fresh.estimates if fresh.converged else None
    kept = np.arange(len(read.years)) < length
    masked = {name: np.where(kept, values, np.nan) for name, values in read.series.items()}
    model, data = build(read._replace(series=masked, sampled=read.sampled * kept[:, None, None, None]))
    starts = {name: np.asarray(each.start, float) for name, each in model.parameters.items()}
    held = {name: np.where(each.fixed, each.start, np.nan) for name, each in model.parameters.items()}
    held |= {name: problem.fit.estimates[name] for name in problem.fit.model.parameters if name not in starts}
    held["u"] = np.where(kept, held["u"], starts["u"])
    found = problem.with_data(data._replace(kept=1.0 * kept)).starting_at(starts).holding(held).solve()
    return {**found.estimates, "data": data} if found.converged else None


def shortened(read: RiverInput, length: int) -> RiverInput:
    series = {name: values[:length] for name, values in read.series.items() if np.isfinite(values[:length]).any()}
    return read._replace(years=read.years[:length], series=series, sampled=read.sampled[:length])


def _can_fit(read: RiverInput) -> bool:
    try:
        check_combination(read)
    except InputError:
        return False
    return bool(read.has_sample.any() and (np.fmax(read.catch, read.values("escapement_fish")) > 0).any())


def _hindcast(read: RiverInput, problem: Problem, peels: Mapping[int, Mapping[str, Any]]) -> dict[str, Any]:
    """Each peel predicts its next year, at its last exploitation rate. The naive rival repeats the last value."""
    rows = []
    for length, estimates in peels.items():
        p = {name: np.array(estimates[name]) for name in problem.fit.model.parameters}
        p["u"][length:] = p["u"][length - 1]
        predicted = fitted_values(read, p, estimates["data"])
        for name in (name for name in INDICES if name in read.series):
            values = read.series[name]
            earlier = values[:length][values[:length] > 0]
            if values[length] > 0 and len(earlier) >= _FEWEST_YEARS:
                rows.append((name, read.years[length], values[length], predicted[name][0][length], earlier[-1]))
    table = pd.DataFrame(rows, columns=["series", "year", "observed", "predicted", "naive"])
    misses = np.abs(np.log(table[["predicted", "naive"]].div(table["observed"], axis=0).astype(float)))
    totals = pd.DataFrame(misses).groupby(table["series"]).sum()
    return {"mase": (totals["predicted"] / totals["naive"]).to_dict(), "predictions": table.to_dict("list")}
