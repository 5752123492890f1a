"""Runs the checks that were asked for: on a river, those that apply to its model; or on any fit, the general ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..engine.result import Fit, solution_of
from ..engine.uncertainty import Status
from ..inference import checks as general
from ..inference.laplace_check import LaplaceCheck, laplace_check
from ..inference.observations import UNMARKED, observed_names, residuals
from ..inference.refit import Problem
from ..notices import listing, surviving
from ..river.api import River, has_own_likelihood, input_of
from ..river.weighting import Weighting, weighting
from ..runtime.parallel import raise_if_cancelled
from ..runtime.progress import progress_bar
from .mortality import MortalityProfile, m_profile
from .options import Checks
from .refusal import CannotCheck
from .residuals import SampleResiduals, composition_residuals, marked_samples
from .retrospective import Retrospective, retrospective
from .self_test import RiverSelfTest, self_test


@dataclass(frozen=True)
class Outcomes:
    """What each check found, or None if it was not run. `refused` has the reason for each that could not be."""

    asked: tuple[str, ...]
    jitter: general.Jitter | None = None
    retrospective: Retrospective | None = None
    residuals: Mapping[str, general.ResidualTests] | None = None
    composition_residuals: SampleResiduals | None = None
    weighting: Weighting | None = None
    m_profile: MortalityProfile | None = None
    self_test: RiverSelfTest | general.SelfTest | None = None
    laplace: LaplaceCheck | None = None
    refused: Mapping[str, str] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        ran = {name: outcome for name, outcome in vars(self).items() if outcome or name == "asked"}
        return ran | (self.retrospective.to_json() if self.retrospective else {})


def check_river(
    river: River,
    fit: Fit,
    series: pd.DataFrame,
    draws: Callable[[], Mapping[str, np.ndarray] | None],
    checks: Checks,
    notes: list[str],
    progress: bool | None,
) -> Outcomes:
    """All but the jitter, which comes before the advice. `draws` waits for the model's posterior, if any."""
    problem, statistical = Problem.of(fit), input_of(river).settings.model.method != "vpa"

    def weigh() -> Weighting:
        marked_samples(fit)
        return weighting(fit)

    steps: dict[str, Callable[[], Any]] = {"retrospective": lambda: retrospective(river, problem, series, checks)}
    steps |= {"weighting": weigh} if river.data.is_multinomial else {}
    steps["m_profile"] = lambda: m_profile(river, problem)
    steps |= (
        {"self_test": lambda: self_test(river, problem, series, checks.replicates, checks.seed)} if statistical else {}
    )
    steps |= {"laplace": lambda: laplace_check(fit, checks.replicates, checks.seed)} if solution_of(fit).effects else {}
    steps |= {"residuals": lambda: composition_residuals(fit, draws(), checks.seed)} if statistical else {}
    outcomes, refused = {}, {}
    for name in (name for name in steps if name in checks.names):
        raise_if_cancelled()
        with surviving(f"The check {name}", notes), progress_bar(f"Checking: {name}", None, progress):
            try:
                outcomes["composition_residuals" if name == "residuals" else name] = steps[name]()
            except CannotCheck as error:
                refused[name] = str(error)
    if outcomes.keys() & {"retrospective", "self_test"} and (terms := _unmarked_terms(river, fit)):
        notes.append(
            f"The peels and the self-test leave {listing(terms)} as it is in the changed model. That is right for a "
            "penalty. If it holds data, return it as an aj.Observed, or those checks will flatter the model."
        )
    return Outcomes(checks.names, **outcomes, refused=refused)


def _unmarked_terms(river: River, fit: Fit) -> list[str]:
    if not has_own_likelihood(river):
        return []
    known = {*observed_names(solution_of(fit)), *river.data.series, "first_spawners", "recruits", "maturity", "laplace"}
    known |= {"exploitation", "catchability_walk", "mortality_walk"}
    return [name for name in fit.components if name not in known and not name.startswith("prior on ")]


def check_fit(fit: Fit, checks: Checks) -> tuple[Fit, Outcomes]:
    """The fit, or a better one that a jittered start reached; and what the checks found of it."""
    outcomes = Outcomes(checks.names)
    if "jitter" in checks.names and solution_of(fit).minimum.x.size:
        fit, jitter = general.best_of_jitters(fit, checks.jitters, checks.seed)
        outcomes = replace(outcomes, jitter=jitter)
    solution = solution_of(fit)
    needing_data = [name for name in checks.names if name != "jitter" and (name != "laplace" or solution.effects)]
    if Status.NOT_CONVERGED in solution.flat.status:
        return fit, replace(outcomes, refused=dict.fromkeys(needing_data, "The fit did not converge."))
    if needing_data and not (names := observed_names(solution)):
        return fit, replace(outcomes, refused=dict.fromkeys(needing_data, UNMARKED))
    if "residuals" in checks.names:
        by_term, parameters = residuals(fit, checks.seed), solution.minimum.x.size
        tests = {name: general.examine_residuals(by_term[name], parameters) for name in names}
        outcomes = replace(outcomes, residuals=tests)
    if "self_test" in checks.names and solution.minimum.x.size:
        outcomes = replace(outcomes, self_test=general.self_test(fit, checks.replicates, checks.seed))
    if "laplace" in needing_data and solution.minimum.x.size:
        outcomes = replace(outcomes, laplace=laplace_check(fit, checks.replicates, checks.seed))
    return fit, outcomes
