"""A parameter that runs to a limit has one status on every data set, and leaves the model that is simpler by it."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import gammaln
from jax.scipy.stats import norm
from scipy import optimize, stats

import alosa_jax as aj
from alosa_jax import Model, Parameter

pytestmark = pytest.mark.filterwarnings("ignore:(Unbounded|On a bound):alosa_jax.FitWarning")
RISE = stats.chi2.ppf(0.95, 1) / 2


def negative_binomial(size_of, parameter):
    def log_likelihood(p, y):
        size, mean = size_of(p["spread"]), p["mean"]
        counting = gammaln(y + size) - gammaln(size) - gammaln(y + 1)
        return (counting - size * jnp.log(1 + mean / size) + y * jnp.log(mean / (size + mean))).sum()

    def derived(p, _):
        return {"variance": p["mean"] + p["mean"] ** 2 / size_of(p["spread"]), "excess": 1 / size_of(p["spread"])}

    return Model(log_likelihood, {"mean": Parameter(1.0, lower=0), "spread": parameter}, derived)


BY_SIZE = negative_binomial(lambda size: size, Parameter(1.0, lower=0))
BY_LOG_EXCESS = negative_binomial(lambda log_excess: jnp.exp(-log_excess), Parameter(0.0, phase=2))


def too_even(seed):
    return np.random.default_rng(seed).binomial(12, 0.5, 40)


def size_profile(y, size):
    """The best mean is the sample's, whatever the size."""
    return -stats.nbinom.logpmf(y, size, size / (size + y.mean())).sum()


@pytest.mark.parametrize(("model", "end"), [(BY_SIZE, np.inf), (BY_LOG_EXCESS, -np.inf)])
def test_no_overdispersion_gives_the_poisson_fit(model, end):
    for y in map(too_even, range(1, 9)):
        fit = aj.fit(model, y)
        assert (fit.status["spread"], fit.estimates["spread"], fit.status["excess"]) == ("unbounded", end, "at bound")
        assert fit.objective == pytest.approx(-stats.poisson.logpmf(y, y.mean()).sum(), abs=1e-4)
        errors = fit.std_errors["mean"], fit.std_errors["variance"]
        assert errors == pytest.approx([np.sqrt(y.mean() / 40)] * 2, rel=1e-4)


@pytest.mark.parametrize("start", [1.0, 1e4, 1e12])
def test_the_status_follows_the_side_of_the_limit_that_the_data_are_on(start):
    model = replace(BY_SIZE, parameters=BY_SIZE.parameters | {"spread": Parameter(start, lower=0)})
    for seed in range(15):
        y = np.random.default_rng(seed).poisson(6, 40)
        assert aj.fit(model, y).status["spread"] == ("estimated" if y.var() > y.mean() else "unbounded")


@pytest.mark.parametrize("y", [too_even(0), too_even(1), np.random.default_rng(0).poisson(6, 40)])
def test_the_profile_is_open_towards_the_limit_and_meets_no_better_optimum(y):
    fit = aj.fit(BY_SIZE, y)
    profile = aj.profile(fit, "spread")
    lower = optimize.brentq(lambda size: size_profile(y, size) - fit.objective - RISE, 0.1, 1e3)
    assert profile.interval() == pytest.approx((lower, np.inf), rel=1e-3) and profile.better_optimum is None


def test_another_parameters_profile_is_the_poisson_one():
    y = too_even(2)
    means = y.mean() + np.array([-0.7, -0.2, 0.3, 0.7])
    expected = [-stats.poisson.logpmf(y, mean).sum() for mean in means]
    assert aj.profile(aj.fit(BY_SIZE, y), "mean", means).objective == pytest.approx(expected, abs=1e-4)


def test_two_parameters_that_run_off_together_leave_their_ratio():
    def beta_binomial(p, y):
        a, b = p["a"], p["b"]
        return (
            gammaln(y + a) + gammaln(20 - y + b) - gammaln(20 + a + b) - gammaln(a) - gammaln(b) + gammaln(a + b)
        ).sum()

    parameters = {"a": Parameter(1.0, lower=0), "b": Parameter(1.0, lower=0)}
    model = Model(beta_binomial, parameters, lambda p, _: {"share": p["a"] / (p["a"] + p["b"])})
    for y in map(too_even, range(1, 4)):
        fit, share = aj.fit(model, y), y.mean() / 20
        assert fit.status["a"] == fit.status["b"] == "unbounded"
        expected = share, np.sqrt(share * (1 - share) / 800)
        assert (fit.estimates["share"], fit.std_errors["share"]) == pytest.approx(expected, rel=1e-4)


def test_a_random_walk_with_no_drift_on_the_log_scale():
    def log_likelihood(p, y):
        steps = jnp.diff(p["level"], prepend=p["mean"])
        return norm.logpdf(y, p["level"], 1).sum() + norm.logpdf(steps, 0, jnp.exp(p["log_sd"])).sum()

    parameters = {"mean": Parameter(0.0), "log_sd": Parameter(0.0), "level": Parameter(np.zeros(12), random=True)}
    model = Model(log_likelihood, parameters, lambda p, _: {"sd": jnp.exp(p["log_sd"])})
    for seed in range(8):
        y = 3 + np.random.default_rng(seed).normal(0, 0.3, 12) + (-1.0) ** np.arange(12)
        fit = aj.fit(model, y)
        assert (fit.status["log_sd"], fit.estimates["log_sd"], fit.status["sd"]) == ("unbounded", -np.inf, "at bound")
        assert (fit.estimates["mean"], fit.std_errors["mean"]) == pytest.approx((y.mean(), 12**-0.5), rel=1e-5)
        assert fit.objective == pytest.approx(-stats.norm.logpdf(y, y.mean()).sum(), abs=1e-7)
