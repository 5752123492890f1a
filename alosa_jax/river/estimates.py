"""What a river's fit gives by year, and whether it can be relied on."""

from typing import NamedTuple

import numpy as np

from ..engine.result import Fit
from ..engine.uncertainty import Status
from ..notices import Notice
from . import warnings as warn
from .api import River, input_of
from .outputs import as_used


class Estimates(NamedTuple):
    """A fit's `series`, with a value or NaN for each year. `converged` is whether advice can rest on it."""

    series: dict[str, np.ndarray]
    converged: bool
    warnings: list[Notice]

    @classmethod
    def of(cls, river: River, fitted: Fit) -> "Estimates":
        series, runaway = _series(river, fitted), list(warn.of_runaway(input_of(river), fitted))
        converged = _can_advise(river, fitted) and not runaway
        warnings = [
            *runaway,
            *input_of(river).warnings,
            *fitted.warnings,
            *warn.of_data(input_of(river), fitted, series),
        ]
        warnings += warn.of_misfit(river, fitted) if converged else ()
        warnings += warn.of_unused(river, fitted) if input_of(river).added_sigmas else ()
        return cls(series, converged, warnings)


def _can_advise(river: River, fitted: Fit) -> bool:
    """Tell whether all is determined, but perhaps for u in a year with no catch, and the curve's ends."""
    status = {name: fitted.status[name] for name in river.model.parameters.keys() - {"alpha", "r0"}}
    status["u"] = as_used(fitted.status)["u"][~np.isnan(input_of(river).catch)]
    return all(np.isin(each, [Status.ESTIMATED, Status.FIXED, Status.AT_BOUND]).all() for each in status.values())


def _series(river: River, fitted: Fit) -> dict[str, np.ndarray]:
    series = {}
    for name in ("u", "ssb_kg", "run_kg", "escapement_fish", "recruits", *fitted.estimates.keys() & {"recruits_held"}):
        estimate, error = (np.asarray(as_used(each).get(name, [])) for each in (fitted.estimates, fitted.std_errors))
        for column, values in ((name, estimate), (f"{name}_se", error)):
            series[column] = np.full(len(river.years), np.nan)
            series[column][: len(values)] = np.where(np.isinf(error), np.nan, values)
    # A run that nobody fished, or that nothing escaped, is a sign of too few data and not an estimate.
    for column in ("u", "u_se", "ssb_kg", "ssb_kg_se", "escapement_fish", "escapement_fish_se"):
        series[column][as_used(fitted.status)["u"] == Status.AT_BOUND] = np.nan
    return series | ({"u_assumed": input_of(river).u_is_assumed} if input_of(river).u_is_assumed.any() else {})
