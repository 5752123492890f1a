"""What a model that comes from TMB or ADMB reaches for, against closed forms and SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy import optimize, stats

import alosa_jax as aj

P = aj.Parameter
Y = np.random.default_rng(0).normal(np.arange(8.0)[:, None], 1, (8, 3))


def groups(p, y):
    return norm.logpdf(y, p["mean"] + p["u"][:, None], p["sd"]).sum() + norm.logpdf(p["u"], 0, p["spread"]).sum()


def exact(mean, sd, spread):
    return -stats.multivariate_normal.logpdf(Y, np.full(3, mean), sd**2 * np.eye(3) + spread**2).sum()


@pytest.fixture(scope="module")
def mixed():
    parameters = {
        "mean": P(0.0),
        "u": P(np.zeros(8), random=True),
        "sd": P(1.0, lower=0, upper=9),
        "spread": P(1.0, lower=0),
    }
    return aj.fit(aj.Model(groups, parameters), Y)


def test_the_aic_counts_what_is_not_random_and_is_saved(mixed, tmp_path):
    mixed.save(tmp_path / "fit.nc")
    assert mixed.aic == aj.load_fit(tmp_path / "fit.nc").aic == pytest.approx(2 * mixed.objective + 6)


def test_the_precision_is_the_inverse_of_the_covariance(mixed):
    precision, covariance = mixed.precision(), mixed.covariance()
    assert mixed.free_labels == list(covariance) and precision[1:9, 1:9].count_nonzero() == 8
    np.testing.assert_allclose(precision @ covariance.to_numpy(), np.eye(11), atol=1e-8)


def test_the_objective_and_gradient_are_given_at_any_values(mixed):
    value, gradient = mixed.objective_at(dict(mixed.estimates) | {"mean": 1.0, "sd": 2.0, "spread": 0.5})
    assert value == pytest.approx(exact(1, 2, 0.5), rel=1e-12) and list(gradient) == ["mean", "sd", "spread"]
    assert list(gradient.values()) == pytest.approx(optimize.approx_fprime([1, 2, 0.5], lambda x: exact(*x)), rel=1e-5)
    assert mixed.objective_at({})[0] == pytest.approx(mixed.objective, rel=1e-12)
    for values, message in (
        ({"sd": 10}, "'sd' has the value 10"),
        ({"s": 1}, "no parameter 's'"),
        ({"sd": [1, 2]}, "shape"),
    ):
        with pytest.raises(ValueError, match=message):
            mixed.objective_at(values)


@pytest.mark.parametrize("aims", [[0.2, -0.4, 0.1, 0.5], [4, -0.3, 0.2, -0.6], [0.1, 0.3, -0.2, -5], [3, -3, 0.3, 0]])
@pytest.mark.filterwarnings("ignore:On a bound")
def test_bounded_deviations_sum_to_zero(aims):
    """The answer is the aims less one number, cut off at the bounds."""
    deviations = P(np.zeros(4), lower=-1, upper=1, sum_to_zero=True)
    fit = aj.fit(aj.Model(lambda p, aims: -jnp.sum((p["d"] - aims) ** 2) / 2, {"d": deviations}), np.array(aims))
    expected = np.clip(
        aims - np.array(optimize.brentq(lambda c: np.clip(aims - np.array(c), -1, 1).sum(), -9, 9)), -1, 1
    )
    inside = np.abs(expected) < 1
    assert fit.converged and fit.estimates["d"] == pytest.approx(expected, abs=1e-5)
    assert ((fit.status["d"] == "estimated") == inside).all()
    assert fit.std_errors["d"][inside] == pytest.approx(np.sqrt(1 - 1 / inside.sum()), rel=1e-4)


def test_each_element_waits_for_its_phase():
    """The second has two peaks, and is pulled to the far one in the first phase."""

    def log_likelihood(p, _, phase):
        return -jnp.sum(10 * (p["x"] ** 2 - 1) ** 2 + jnp.where(phase == 1, 1e3, 0) * (p["x"] + 1) ** 2)

    fit = aj.fit(aj.Model(log_likelihood, {"x": P([0.8, 0.8], phase=[1, 2])}))
    assert fit.estimates["x"] == pytest.approx([-1, 1])


def test_a_start_may_be_on_a_bound():
    parameters = {"x": P([0.0, 5.0, 1e6, 0.0], lower=[0, 0, 1e6, 0], upper=[np.inf, 5, np.inf, 1], fixed=[0, 0, 0, 1])}
    aims = np.array([2.0, 3, 2e6, 0.5])
    fit = aj.fit(aj.Model(lambda p, aims: -jnp.sum((p["x"] / aims - 1) ** 2) * 50, parameters), aims)
    assert fit.estimates["x"] == pytest.approx([2, 3, 2e6, 0])


def square_root(value):
    return jax.lax.while_loop(lambda s: s[1] < 30, lambda s: ((s[0] + value / s[0]) / 2, s[1] + 1), (value, 0))[0]


@pytest.mark.slow
@pytest.mark.parametrize("random", [False, True])
def test_a_loop_of_unknown_length_does_not_stop_a_profile(random):
    def derived(p, _):
        return {"root": square_root(p["mean"]), "twice": 2 * p["mean"], "total": square_root(jnp.sum(p["u"] ** 2) + 1)}

    def log_likelihood(p, _):
        return norm.logpdf(p["mean"], 9, 1) + norm.logpdf(p["u"], 1, 1).sum()

    fit = aj.fit(aj.Model(log_likelihood, {"mean": P(5.0), "u": P(np.zeros(30), random=random)}, derived))
    limits = 9 + np.array([-1, 1]) * stats.norm.ppf(0.975)
    for name, expected in (("twice", 2 * limits), ("root", np.sqrt(limits))):
        interval = aj.profile(fit, name).interval()
        assert interval[:2] == pytest.approx(expected, rel=1e-3)
    assert fit.std_errors["total"] == pytest.approx((30 / 31) ** 0.5)
