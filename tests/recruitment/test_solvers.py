"""The one-dimensional searches, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import alosa_jax as aj
from alosa_jax.engine.scalar import grid_minimum, root
from alosa_jax.recruitment.search import lowest

CENTRES = np.array([-0.5, 0.0, 0.01, 0.3, 0.97, 1.0, 1.5])  # beyond each end, on it, in its cell, and between


@pytest.mark.parametrize(
    "shape",
    [jnp.expm1, jnp.sign, jnp.cbrt, lambda gap: jnp.arctan(300 * gap), lambda gap: jnp.where(gap < 0, jnp.nan, gap)],
    ids=["smooth", "step", "infinite slope", "flat tails", "undefined beyond"],
)
def test_a_root_is_exact_or_the_nearer_end(shape):
    found = jax.vmap(lambda centre: root(lambda x: shape(centre - x), 0, 1))(CENTRES)
    assert found == pytest.approx(CENTRES.clip(0, 1), abs=1e-15) and (found[0], found[-1]) == (0, 1)


def test_a_root_has_derivatives():
    def cube_root(y):
        return root(lambda x: y - x**3, 0, 5)

    assert (jax.grad(cube_root)(8.0), jax.hessian(cube_root)(8.0)) == pytest.approx((1 / 12, -1 / 144), rel=1e-12)


def test_a_minimum_is_found_in_any_cell_or_exactly_at_an_end():
    grid = np.linspace(0, 1, 9)
    in_jax = jax.vmap(lambda centre: grid_minimum(lambda x: jnp.cosh(x - centre), jnp.asarray(grid)))(CENTRES)
    centre = CENTRES[:-1, None]
    in_numpy = lowest(lambda x: np.where(x < centre - 0.02, np.inf, np.cosh(x - centre)), grid)
    assert in_jax == pytest.approx(CENTRES.clip(0, 1), abs=1e-14) and (in_jax[0], in_jax[-1]) == (0, 1)
    assert in_numpy[0] == pytest.approx(CENTRES[:-1].clip(0), abs=1e-6) and in_numpy[0][0] == 0


@pytest.mark.parametrize("seed", range(4))
def test_recruits_that_fall_with_spawners_give_a_flat_depensatory_curve(seed):
    rng = np.random.default_rng(seed)
    ssb, recruits = np.sort(rng.uniform(50, 900, 15)), np.sort(rng.lognormal(8, 0.5, 15))[::-1]
    fit = aj.compare_curves(ssb, recruits)["depensatory"]
    assert fit.status == "alpha unbounded" and fit.parameters["r0"] == pytest.approx(np.exp(np.log(recruits).mean()))
