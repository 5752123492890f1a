"""The checks that suit any fit: jittered starts, refits to simulated data, and tests of the residuals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc, ndtr

from ..engine.minimum import ACCEPT
from ..engine.result import Fit, solution_of
from ..engine.transforms import unconstrain
from ..engine.uncertainty import Status
from ..report.words import Z_95
from ..runtime.parallel import Result
from .batch import ROWS, solve_all
from .limits import BETTER
from .observations import Simulator
from .patterns import FEWEST, pattern
from .refit import Problem, Refit
from .schema import Jitter, Recovery, ResidualTests, SelfTest

SPREAD = 0.7  # of a jittered start, on a log or logit scale
_AT_ONCE = 2 * ROWS  # refits that are held in memory
_FEWEST_FOR_SHAPE = 20
_FOLLOWED = 0.25  # the size of residuals below which the fit all but passes through the data


def jitter(problem: Problem, count: int, spread: Any, seed: int) -> list[Refit]:
    """Fit from the model's starting values, each moved by normal noise on the unconstrained scale."""

    def one(number: int) -> Refit:
        return problem._replace(x=np.random.default_rng([seed, number]).normal(problem.layout.start, spread)).solve()

    return problem.parallel_map(one, range(count))


def best_of_jitters(fit: Fit, count: int, seed: int, spread: Any = None) -> tuple[Fit, Jitter]:
    """Give the fit, or a better one. By default the noise in a parameter with no bounds follows its own size."""
    problem, first = Problem.of(fit), fit.objective
    if spread is None:
        errors = np.nan_to_num(solution_of(fit).flat.std_error[problem.layout.element], posinf=0)
        size = np.max([np.abs(problem.x).clip(max=1), np.abs(problem.x - problem.layout.start), errors], axis=0)
        spread = SPREAD * np.where(problem.layout.bounded | (size == 0), 1.0, size)
    refits = jitter(problem, count, spread, seed)
    objectives = np.array([each.objective if each.converged else np.nan for each in refits])
    if adopted := not (np.isnan(objectives).all() or np.nanmin(objectives) > first - BETTER):
        fit = problem._replace(x=refits[np.nanargmin(objectives)].x).solve_with_errors()
    at_best = np.sum(objectives < fit.objective + BETTER)
    return fit, Jitter.of(objectives=objectives, first_objective=first, adopted=adopted, at_best=at_best)


def refit_simulated(
    problem: Problem,
    simulator: Simulator,
    replicates: int,
    seed: int,
    score: Callable[[Fit, int], Result],
    given: Callable[[dict[str, np.ndarray]], Problem] | None = None,
) -> list[Result]:
    """Score each refit that converged, with its number. `given` makes its problem, if `with_observed` will not do."""

    scores = []
    for first in range(0, replicates, _AT_ONCE):
        numbers = range(first, min(first + _AT_ONCE, replicates))
        fits = solve_all([(given or problem.with_observed)(simulator.draw(seed, number)) for number in numbers], ACCEPT)
        converged = (pair for pair in zip(fits, numbers, strict=True) if _has_ended(pair[0]))
        scores += [score(*pair) for pair in converged]
    return scores


def _has_ended(fit: Fit) -> bool:
    return Status.NOT_CONVERGED not in solution_of(fit).flat.status


def covers(estimate: Any, error: Any, truth: Any, lower: Any, upper: Any) -> np.ndarray:
    """Tell whether the 95% interval holds the truth, on the log or logit scale that the bounds imply."""
    with np.errstate(divide="ignore", invalid="ignore"):
        stretch = 1 / (estimate - lower) + 1 / (upper - estimate)
        spread = error * np.where(stretch == 0, 1.0, stretch)
        miss = unconstrain(estimate, lower, upper) - unconstrain(truth, lower, upper)
        return (np.abs(miss) < Z_95 * spread) & np.isfinite(spread)


def self_test(fit: Fit, replicates: int, seed: int) -> SelfTest:
    """Refit to simulated data, and score each parameter that was estimated and is not a random effect."""
    problem, solution, simulator = Problem.of(fit), solution_of(fit), Simulator.of(fit, redraw_effects=True)
    layout = problem.layout
    truth, owner = solution.flat.estimate[layout.element], np.array(solution.names.labels)[layout.element]
    owner = np.where(solution.flat.status[layout.element] == Status.ESTIMATED, np.char.partition(owner, "[")[:, 0], "")

    def score(refitted: Fit, _: int) -> np.ndarray:
        estimate, error = (column[layout.element] for column in solution_of(refitted).flat[:2])
        with np.errstate(invalid="ignore"):
            return np.stack([estimate - truth, covers(estimate, error, truth, layout.lower, layout.upper)])

    scores, summary = refit_simulated(problem, simulator, replicates, seed, score), {}
    for name in filter(None, dict.fromkeys(owner.tolist() if scores else ())):
        miss, covered = np.stack(scores, axis=1)[..., owner == name]
        bias = np.median(miss / solution.flat.std_error[layout.element[owner == name]])
        summary[name] = Recovery.of(bias=bias, coverage=covered.mean())
    return SelfTest.of(replicates=replicates, converged=len(scores), summary=summary, simulated=simulator.names)


def examine_residuals(residuals: np.ndarray, parameters: int) -> ResidualTests:
    """Test residuals' size and shape, and a vector's order too. Each fitted parameter may have used up one."""
    from scipy.stats import normaltest

    seen = residuals[~np.isnan(residuals)].clip(-1e6, 1e6)
    if len(seen) < FEWEST:
        return ResidualTests(values=len(seen), mean=None, sd=None, p={})
    squares, moments = seen @ seen, {"values": len(seen), "mean": seen.mean(), "sd": seen.std()}
    p = {
        "mean": 2 * ndtr(-abs(seen.sum()) / len(seen) ** 0.5),
        "too large": chdtrc(len(seen), squares),
        "too small": chdtr(max(len(seen) - parameters, 1), squares),
        "outlier": min(1.0, 2 * len(seen) * ndtr(-np.abs(seen).max())),
    }
    if squares < _FOLLOWED**2 * len(seen):  # what is left has the shape and pattern of the fit, and not of the errors
        return ResidualTests.of(**moments, p={"too small": p["too small"]})
    if len(seen) >= _FEWEST_FOR_SHAPE and seen.std() > 1e-6:
        p["shape"] = normaltest(seen).pvalue
    if residuals.ndim == 1:
        ordered = pattern(residuals.clip(-1e6, 1e6))
        p |= {"runs": ordered.runs_p, "autocorrelation": ordered.autocorrelation_p, "trend": ordered.trend_p}
    return ResidualTests.of(**moments, p={name: p[name] for name in p if np.isfinite(p[name])})
