"""Data sets simulated from a river's fit, and the problem of fitting each."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from ..engine.result import Fit, solution_of
from ..inference.observations import Simulator, observed_names
from ..inference.refit import Problem
from ..river.api import River, assembly_of, has_own_likelihood, input_of
from ..river.parts.maturity import LOG_NO_FISH
from .refusal import CannotCheck


def simulator_of(river: River, fit: Fit) -> Simulator:
    """Make what draws the observations again, and any random effects."""
    stated, is_changed = (
        ("composition", *river.data.series),
        has_own_likelihood(river) or assembly_of(river).equations.own,
    )
    names = observed_names(solution_of(fit)) if is_changed else stated
    if unmarked := [name for name in stated if name in (*fit.components, "composition") and name not in names]:
        raise CannotCheck(
            f"The changed likelihood does not return {', '.join(unmarked)} as an aj.Observed to simulate."
        )
    return Simulator.of(fit, True, names)


def refitter(river: River, problem: Problem) -> Callable[[Mapping[str, np.ndarray]], Problem]:
    """Make what gives the problem for a simulated data set, with the values that a fresh fit to it would hold.

    Known rates follow the new catch and count. And no fish mature at an age at which no sampled fish did, since
    their number would fall for ever.
    """
    data, read, own = problem.data, input_of(river), assembly_of(river).equations.own
    parameters, paths = river.model.parameters, list(problem.objective.joint.skeleton.paths())
    schedule = next((name for name in ("maturity", "median_maturity") if name in parameters), None)
    is_built_in = data.is_multinomial and not data.inexact and "first_spawners" not in own

    @cache
    def without(flags: tuple[bool, ...]) -> Problem:
        absent = np.reshape(flags, data.shape[1:3])
        if schedule is None:
            held = np.where(absent, LOG_NO_FISH, np.nan).reshape(np.shape(parameters["log_seed_spawners"].start))
            return problem.holding({"log_seed_spawners": held, "log_first_spawners": held})
        none_later = np.cumsum(~absent[:, ::-1], axis=1)[:, ::-1] - ~absent == 0
        held = np.select([none_later, absent], [1.0, 0.0], np.nan).reshape(np.shape(parameters[schedule].start))
        return problem.holding({schedule: np.where(parameters[schedule].fixed, np.nan, held)})

    def given(drawn: Mapping[str, np.ndarray]) -> Problem:
        again = problem
        if is_built_in and "composition" in drawn and (schedule or "log_seed_spawners" in parameters):
            again = without(
                tuple(drawn["composition"].reshape(data.shape).sum((0, 3), where=data.composition.seen).ravel() == 0)
            )
        series = {
            name: np.append(drawn[name], old[len(drawn[name]) :]) for name, old in read.series.items() if name in drawn
        }
        if read.settings.model.exploitation == "known" and "exploitation" not in own:
            seen = {
                name: np.where(data.series[name].seen, values, read.series[name]) for name, values in series.items()
            }
            again = again.holding({"u": read._replace(series=read.series | seen).measured_u})
        if own or has_own_likelihood(river):
            return again.with_observed(drawn)
        # The built-in model observes its data as they are, so the draws can go there with nothing compiled again.
        in_data = {name: data.series[name]._replace(observed=values) for name, values in series.items()}
        changed = {f"data.series[{name!r}].observed": values for name, values in series.items()}
        changed["data.composition.observed"] = drawn["composition"]
        return again.with_arrays(
            data._replace(series=in_data, composition=data.composition._replace(observed=drawn["composition"])),
            {paths.index(path): np.asarray(values, float) for path, values in changed.items()},
        )

    return given
