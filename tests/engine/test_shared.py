"""Elements with one label have one value."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from jax.scipy.stats import norm
from scipy import stats

import alosa_jax as aj
from alosa_jax import Model, Parameter

Y = np.array([1.0, 5, 2, 7, -3, -4, 9])


def around(p, y):
    return norm.logpdf(y, p["mean"]).sum()


@pytest.fixture(scope="module")
def fit():
    mean = Parameter(
        [1, 1, 2, 1, 1, 1, 8],
        shared=["a", "b", "a", "b", "c", "c", "d"],
        lower=[-np.inf] * 5 + [0, -np.inf],
        fixed=np.arange(7) == 6,
        prior=dist.Normal(0.0, 1.0),
    )
    with pytest.warns(aj.FitWarning, match=r"On a bound: mean\[4\] = 0"):
        return aj.fit(Model(around, {"mean": mean}), Y)


def test_each_value_has_all_its_data_and_bounds_and_its_prior_once(fit):
    assert fit.estimates["mean"] == pytest.approx([1, 4, 1, 4, 0, 0, 8])
    assert fit.std_errors["mean"] == pytest.approx([3**-0.5] * 4 + [np.nan, np.nan, 0], nan_ok=True)
    assert fit.status["mean"].tolist() == ["estimated"] * 4 + ["at bound"] * 2 + ["fixed"]
    assert fit.covariance("mean").iloc[0, :3].tolist() == pytest.approx([1 / 3, 0, 1 / 3])


def test_any_of_the_elements_can_be_profiled(fit):
    assert aj.profile(fit, "mean[3]").interval() == pytest.approx(stats.norm.interval(0.95, 4, 3**-0.5), rel=1e-4)


def test_shared_random_effects_are_integrated_once():
    group = np.array([0, 1, 0, 1, 2, 2, 2])
    effects = Parameter(np.zeros(7), shared=group, random=True, prior=dist.Normal(0.0, 2.0))
    model = Model(lambda p, y: around({"mean": p["mean"] + p["u"]}, y), {"mean": Parameter(0.0), "u": effects})
    fit = aj.fit(model, Y)
    covariance = np.eye(7) + 4 * (group == group[:, None])
    assert fit.objective == pytest.approx(
        -stats.multivariate_normal.logpdf(Y, jnp.full(7, fit.estimates["mean"]), covariance)
    )
    assert fit.std_errors["mean"] == pytest.approx(np.linalg.inv(covariance).sum() ** -0.5, rel=1e-5)
    modes = (covariance - np.eye(7)) @ np.linalg.solve(covariance, Y - fit.estimates["mean"])
    assert fit.estimates["u"] == pytest.approx(modes)
