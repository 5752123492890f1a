"""Runs the checks that were asked for: on a river, those that apply to its model; or on any fit, the general ones."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..engine.result import Fit, solution_of
from ..engine.uncertainty import Status
from ..inference import checks as general
from ..inference.forwards import CannotSimulate
from ..inference.laplace_check import laplace_check
from ..inference.observations import UNMARKED, observed_names, residuals, state_names
from ..inference.refit import Problem
from ..inference.schema import FitChecks
from ..notices import Notice, Severity, listing, surviving
from ..river.api import River, has_own_likelihood, input_of
from ..river.posterior import Sampled
from ..river.schema import Weighting
from ..river.weighting import weighting
from ..runtime.parallel import raise_if_cancelled
from ..runtime.progress import progress_bar
from .mortality import m_profile
from .options import FROM_DRAWS, Checks
from .peels import peeled_posteriors
from .refusal import CannotCheck
from .residuals import composition_residuals, laws_of_samples, marked_samples
from .retrospective import retrospective
from .schema import Outcomes, SampleResiduals
from .self_test import posterior_self_test, self_test


def check_river(
    river: River,
    fit: Fit,
    series: pd.DataFrame,
    draws: Callable[[], Mapping[str, np.ndarray] | None],
    checks: Checks,
    notes: list[Notice],
    progress: bool | None,
) -> Outcomes:
    """Run a river's checks, except the jitter, which comes before the advice. `draws` waits for any posterior."""
    problem, statistical = Problem.of(fit), input_of(river).settings.model.method != "vpa"

    def weigh() -> Weighting:
        marked_samples(fit)
        return weighting(fit)

    def of_samples(drawn: Mapping[str, np.ndarray] | None) -> SampleResiduals:
        at = "estimates" if drawn is None else "posterior draws"
        return composition_residuals(laws_of_samples(fit, drawn), fit.data, checks.seed, at)

    # Each gives the fields of `Outcomes` that it fills.
    steps: dict[str, Callable[[], Any]] = {
        "retrospective": lambda: retrospective(river, problem, series, checks).findings()
    }
    if river.data.is_multinomial:
        steps["weighting"] = lambda: {"weighting": weigh()}
    steps["m_profile"] = lambda: {"m_profile": m_profile(river, problem)}
    if statistical:
        steps["self_test"] = lambda: {"self_test": self_test(river, problem, series, checks.replicates, checks.seed)}
    if solution_of(fit).effects:
        steps["laplace"] = lambda: {"laplace": laplace_check(fit, checks.replicates, checks.seed)}
    if statistical:
        steps["residuals"] = lambda: {"composition_residuals": of_samples(draws())}
    outcomes = in_turn(steps, Outcomes.of(asked=checks.names), notes, progress)
    if (outcomes.retrospective or outcomes.self_test) and (terms := _unmarked_terms(river, fit)):
        text = (
            f"The peels and the self-test leave {listing(terms)} as it is in the changed model. That is right for a "
            "penalty. If it holds data, return it as an aj.Observed, or those checks will flatter the model."
        )
        notes.append(Notice("unmarked-terms", Severity.NOTE, text))
    return outcomes


def check_posterior(
    river: River, sampled: Sampled, fit: Callable[[], Fit], checks: Checks, notes: list[Notice], progress: bool | None
) -> Outcomes:
    """Run the slow checks of a river in the life-cycle form. Those that are of a `fit` are run only if named."""
    of_a_fit = checks._replace(names=tuple(name for name in checks.names if name not in (*FROM_DRAWS, "self_test")))
    outcomes = Outcomes.of(asked=())
    if of_a_fit.names:
        outcomes = check_river(river, fit(), pd.DataFrame(), lambda: None, of_a_fit, notes, progress)
    steps: dict[str, Callable[[], Any]] = {
        "jitter": lambda: {"jitter": general.best_of_jitters(fit(), checks.jitters, checks.seed, general.SPREAD)[1]},
        "retrospective": lambda: peeled_posteriors(river, sampled, checks).findings(),
        "self_test": lambda: {"self_test": posterior_self_test(river, sampled, checks.replicates, checks.seed)},
    }
    return in_turn(steps, outcomes.replaced(asked=list(checks.names)), notes, progress)


def in_turn(
    steps: Mapping[str, Callable[[], Any]], outcomes: Outcomes, notes: list[Notice], progress: bool | None
) -> Outcomes:
    """Add what each step that was asked for finds. One that is refused, or that fails, does not stop the rest."""
    for name in (name for name in steps if name in outcomes.asked):
        raise_if_cancelled()
        with surviving(f"The check {name}", notes), progress_bar(f"Checking: {name}", None, progress):
            try:
                outcomes = Outcomes.of(**outcomes.to_dict(), **steps[name]())
            except (CannotCheck, CannotSimulate) as error:
                outcomes = outcomes.replaced(refused=outcomes.refused | {name: str(error)})
    return outcomes


def _unmarked_terms(river: River, fit: Fit) -> list[str]:
    if not has_own_likelihood(river):
        return []
    known = {*observed_names(solution_of(fit)), *river.data.series, "first_spawners", "recruits", "maturity", "laplace"}
    known |= {"exploitation", "exploitation_before", "catchability_walk", "mortality_walk"}
    return [name for name in fit.components if name not in known and not name.startswith("prior on ")]


def check_fit(fit: Fit, checks: Checks) -> tuple[Fit, FitChecks]:
    """Check any fit. Give it, or a better one that a jittered start reached, and what the checks found."""
    outcomes = FitChecks.of(asked=checks.names)
    if "jitter" in checks.names and solution_of(fit).minimum.x.size:
        fit, jitter = general.best_of_jitters(fit, checks.jitters, checks.seed)
        outcomes = outcomes.replaced(jitter=jitter)
    solution = solution_of(fit)
    needing_data = [name for name in checks.names if name != "jitter" and (name != "laplace" or solution.effects)]
    if needing_data and Status.NOT_CONVERGED in solution.flat.status:
        return fit, outcomes.replaced(refused=dict.fromkeys(needing_data, "The fit did not converge."))
    if needing_data and not (names := observed_names(solution)):
        return fit, outcomes.replaced(refused=dict.fromkeys(needing_data, UNMARKED))
    if "residuals" in checks.names:
        by_term, parameters = residuals(fit, checks.seed), solution.minimum.x.size
        tests = {name: general.examine_residuals(by_term[name], parameters) for name in names + state_names(solution)}
        outcomes = outcomes.replaced(residuals=tests)
    by_simulation: dict[str, Callable[..., Any]] = {"self_test": general.self_test, "laplace": laplace_check}
    for name in (name for name in by_simulation if name in needing_data and solution.minimum.x.size):
        try:
            outcomes = outcomes.replaced(**{name: by_simulation[name](fit, checks.replicates, checks.seed)})
        except CannotSimulate as error:
            outcomes = outcomes.replaced(refused=outcomes.refused | {name: str(error)})
    return fit, outcomes
