"""Runs the checks that were asked for, leaving out those that do not apply to the model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..engine.result import Fit
from ..inference.limits import BETTER
from ..inference.refit import Problem, jitter
from ..river.api import River
from ..river.observations import Multinomial
from ..river.weighting import weighting
from .mortality import m_profile
from .options import Checks
from .residuals import composition_residuals
from .retrospective import retrospective
from .self_test import self_test

SPREAD = 0.7  # of the starts, which are nearly all logarithms and logits


def best_of_jitters(fit: Fit, count: int, seed: int) -> tuple[Fit, dict[str, Any]]:
    """The fit, or a better one."""
    problem, first = Problem.of(fit), fit.objective
    found = jitter(problem, count, SPREAD, seed)
    best = min((each for each in found if each.converged), key=lambda each: each.objective, default=None)
    adopted = best is not None and not best.objective > first - BETTER
    if adopted and best is not None:
        fit = problem._replace(x=best.x).solve_with_errors()
    objectives = np.array([each.objective if each.converged else np.nan for each in found])
    at_best = int(np.sum(objectives < fit.objective + BETTER))
    return fit, {"objectives": objectives, "first_objective": first, "adopted": adopted, "at_best": at_best}


def run_checks(
    river: River, fit: Fit, series: pd.DataFrame, draws: Mapping[str, np.ndarray] | None, checks: Checks
) -> Iterator[dict[str, Any]]:
    """Each one's part of `diagnostics` in the results. `draws` are the model's posterior, if it was sampled."""
    problem, read, statistical = Problem.of(fit), river._input, river._input.settings.model.method != "vpa"
    if "retrospective" in checks.names:
        yield retrospective(read, problem, series, checks.peels)
    if "residuals" in checks.names and statistical:
        yield {"composition_residuals": composition_residuals(river, fit, draws, checks.seed)}
    if "weighting" in checks.names and statistical and isinstance(fit.data.composition, Multinomial):
        yield {"weighting": weighting(read, fit)}
    if "m_profile" in checks.names:
        yield {"m_profile": m_profile(river, problem)}
    if "self_test" in checks.names and statistical:
        yield {"self_test": self_test(river, problem, series, checks.replicates, checks.seed)}
