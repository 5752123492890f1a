"""The climb to a start, against a peak and a Hessian that are known."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import rosen_hess

import alosa_jax as aj
from alosa_jax.engine.model import joint_objective
from alosa_jax.inference.climb import climb
from alosa_jax.runtime.batches import Batch


def valley(p, wall):
    """Rosenbrock's, with no value beyond a wall."""
    x = p["x"]
    return 0 * jnp.sqrt(wall - x.max()) - jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def test_each_row_reaches_its_peak_along_its_own_basis_and_gives_the_hessian_there():
    density, batch = joint_objective(aj.Model(valley, {"x": aj.Parameter(np.zeros(3))}), 1.2), Batch("cpu", 4)
    rows = [(np.array([-1.2, 1, 0.5]), 0.1 * np.eye(3)), (np.zeros(3), 50 * np.eye(3))]
    rows += [(np.array([0.5, 1, 0]), np.diag([0, 0, 1e-3]))]
    *free, (partly, _) = batch.unstacked(climb(batch, *batch.stacked([(density, *row) for row in rows])))[:3]
    for peak, hessian in free:
        assert peak == pytest.approx(np.ones(3), abs=1e-6)
        assert hessian == pytest.approx(rosen_hess(np.ones(3)), abs=0.01)
    assert partly == pytest.approx([0.5, 1, 1])
