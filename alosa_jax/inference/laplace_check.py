"""How far the Laplace approximation moves the estimates, found by simulation (as by TMB's checkConsistency).

At the true parameters, the slope of an exact marginal likelihood averages to zero over data sets. The average
slope of the approximation, times the estimates' covariance, is therefore the bias that it causes.
"""

from dataclasses import replace

import jax
import numpy as np

from ..engine.objective import Joint
from ..engine.result import Fit, Solution, solution_of
from ..engine.uncertainty import Status
from ..runtime.compiling import compiled
from .observations import Simulator
from .refit import Problem
from .schema import LaplaceCheck


def laplace_check(fit: Fit, replicates: int, seed: int) -> LaplaceCheck:
    problem, solution, simulator = Problem.of(fit), solution_of(fit), Simulator.of(fit, redraw_effects=True)
    x, elements = solution.minimum.x, problem.layout.element

    def slope(number: int) -> np.ndarray:
        return problem.with_observed(simulator.draw(seed, number)).objective.point(x).gradient

    slopes = np.array(problem.parallel_map(slope, range(replicates))) - _slope_of_penalties(solution, simulator.names)
    free = solution.flat.status[elements] == Status.ESTIMATED
    slopes = slopes[np.isfinite(slopes).all(axis=1)][:, free]
    covariance = np.linalg.inv(solution.minimum.hessian[np.ix_(free, free)])
    moves = -slopes @ covariance / np.sqrt(np.diagonal(covariance))
    labels = [solution.names.labels[i] for i in elements[free]] if len(moves) > 1 else []
    return LaplaceCheck.of(
        replicates=len(moves),
        bias={label: moves[:, i].mean() for i, label in enumerate(labels)},
        monte_carlo_error={label: moves[:, i].std(ddof=1) / len(moves) ** 0.5 for i, label in enumerate(labels)},
    )


def _slope_of_penalties(solution: Solution, simulated: tuple[str, ...]) -> np.ndarray:
    """Sum the slopes of terms, such as priors, that hold no effects or simulated data and so never average out."""
    effects, random = solution.effects, solution.layout.random
    assert effects is not None
    nudged = effects.joint_x(effects.mode + 0.1 * np.cos(np.arange(len(effects.mode))))
    slopes = jax.device_get(_slopes_by_term(replace(effects.joint, left_out=simulated), nudged))
    return sum((each[~random] for each in slopes.values() if not each[random].any()), np.zeros((~random).sum()))


@compiled
def _slopes_by_term(joint: Joint, x: jax.Array) -> dict[str, jax.Array]:
    return jax.jacrev(joint.terms)(x)
