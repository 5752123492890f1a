"""The search's two pieces of linear algebra, against their textbook forms, and the limit on its work."""

import jax
import numpy as np
import pytest

from alosa_jax.engine.curvature import Curvature
from alosa_jax.engine.descent import Control, InverseHessian, descend


def covariance(rng, size):
    factor = rng.normal(size=(size, 2 * size))
    return factor @ factor.T / size


def updated(pairs):
    """The inverse Hessian of Nocedal and Wright (2006), equations 7.19 and 7.20."""
    step, change = pairs[-1]
    inverse = np.eye(len(step)) * (step @ change) / (change @ change)
    for step, change in pairs:
        left = np.eye(len(step)) - np.outer(step, change) / (step @ change)
        inverse = left @ inverse @ left.T + np.outer(step, step) / (step @ change)
    return inverse


@pytest.mark.parametrize("size", [3, 30])
def test_the_memory_is_bfgs_on_the_latest_steps_since_any_negative_curvature(size):
    rng, memory, pairs = np.random.default_rng(0), InverseHessian.identity(size), []
    gradient = 10 * rng.normal(size=size)
    for number in range(len(memory.S) + 12):
        step = rng.normal(size=size) * 0.5**number
        change = covariance(rng, size) @ step * (-1 if number == 4 else 1)
        memory = memory.update(np.array(number), step, change, gradient)
        pairs = [] if number == 4 else [*pairs, (step, change)][-len(memory.S) :]
        expected = updated(pairs) @ gradient if pairs else gradient / np.linalg.norm(gradient)
        assert np.asarray(memory.times(gradient)) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("size", [1, 33, 150])
def test_the_whitening_is_a_root_of_the_inverse_in_any_units(size):
    rng = np.random.default_rng(size)
    unit, units, active = covariance(rng, size), 10 ** rng.uniform(-40, 40, size), np.arange(size) % 7 != 3
    curvature = Curvature.of(unit * units * units[:, None], active)
    root = curvature.whitening * units[:, None]
    assert (curvature.strength == 1).all() and not root[~active].any()
    assert root[active] @ root[active].T == pytest.approx(np.linalg.inv(unit[np.ix_(active, active)]), abs=1e-11)


def test_a_search_that_is_lost_in_rounding_gives_up_early():
    """The slope promises a fall that the value never shows, so every line takes all its 40 trials."""
    level = jax.tree_util.Partial(lambda x: x.sum() - jax.lax.stop_gradient(x.sum()))
    assert 1 < descend(level, np.zeros(2), np.eye(2), Control(np.full(2, np.inf), 300, 1e-6)).steps < 30
