"""The Laplace approximation against exact marginal likelihoods, closed forms and finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy.optimize import brentq, minimize
from scipy.stats import chi2, multivariate_normal

import alosa_jax as aj
from alosa_jax.engine.model import objective_of
from alosa_jax.engine.result import solution_of

GROUPS, TIMES = 60, np.linspace(-1, 1, 4)


def lines(p, y):
    """A random intercept and slope for each group."""
    expected = p["mean"] + p["intercept"][:, None] + p["slope"][:, None] * TIMES
    effects = norm.logpdf(p["intercept"], 0, p["sd"]).sum() + norm.logpdf(p["slope"], 0, 0.5).sum()
    return {"data": norm.logpdf(y, expected, 0.7).sum(), "effects": effects}


def levels(p, _):
    return {"level": p["mean"] + p["intercept"], "average": p["mean"] + p["intercept"].mean()}


def model_of(**changes):
    effects = {name: aj.Parameter(np.zeros(GROUPS), random=True) for name in ("intercept", "slope")}
    return aj.Model(lines, {"mean": aj.Parameter(0.0), **effects, "sd": aj.Parameter(1.0, lower=0)} | changes, levels)


def observed(sd):
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 0.7, (GROUPS, 4))
    noise -= (sd == 0) * noise.mean(axis=1, keepdims=True) / 2
    return 3 + rng.normal(0, sd, (GROUPS, 1)) + rng.normal(0, 0.5, (GROUPS, 1)) * TIMES + noise


def exact(y, mean, sd):
    covariance = sd**2 + 0.25 * np.outer(TIMES, TIMES) + 0.49 * np.eye(4)
    return -multivariate_normal.logpdf(y, np.full(4, mean), covariance).sum()


@pytest.fixture(scope="module")
def fit():
    return aj.fit(model_of(), observed(1.5))


def test_a_linear_gaussian_model_has_its_exact_marginal_likelihood(fit):
    best = minimize(lambda at: exact(fit.data, *at), [3, 1], method="Nelder-Mead", tol=1e-11)
    assert fit.converged and solution_of(fit).objective.sparsity.products <= 2
    assert fit.objective == pytest.approx(best.fun, rel=1e-12) == sum(fit.components.values())
    assert (fit.estimates["mean"], fit.estimates["sd"]) == pytest.approx(best.x, rel=1e-6)


def test_standard_errors_of_effects_and_of_what_they_give(fit):
    sd, means = fit.estimates["sd"], fit.data.mean(axis=1)
    total = sd**2 + 0.49 / 4
    shrink, spread = sd**2 / total, means - means.mean()
    mean_variance, sd_variance = total / GROUPS, total**2 / (2 * GROUPS * sd**2)
    assert (fit.std_errors["mean"], fit.std_errors["sd"]) == pytest.approx(np.sqrt([mean_variance, sd_variance]))
    assert fit.estimates["intercept"] == pytest.approx(shrink * spread)
    given, through_sd = shrink * 0.49 / 4, 2 * shrink * (1 - shrink) / sd * spread
    level = (
        np.diag(np.full(GROUPS, given))
        + (1 - shrink) ** 2 * mean_variance
        + np.outer(through_sd, through_sd) * sd_variance
    )
    assert fit.covariance("level").to_numpy() == pytest.approx(level)
    assert fit.std_errors["level"] == pytest.approx(np.sqrt(np.diag(level)))
    assert fit.std_errors["average"] == pytest.approx(np.sqrt(level.mean()))


def test_the_profile_of_a_variance(fit):
    def excess(sd):
        return 2 * (exact(fit.data, fit.data.mean(), sd) - fit.objective) - chi2.ppf(0.95, 1)

    limits = [brentq(excess, fit.estimates["sd"], end) for end in (0.5, 5)]
    assert aj.profile(fit, "sd").interval() == pytest.approx(limits, rel=1e-4)


@pytest.mark.slow
def test_the_profile_of_an_effect(fit):
    # The slopes are independent of all that is estimated, so this profile is exactly quadratic.
    estimate, error = fit.estimates["slope"][7], (1 / 0.25 + TIMES @ TIMES / 0.49) ** -0.5
    assert aj.profile(fit, "slope[7]", estimate + error * np.array([-2, 1])).deviance == pytest.approx([4, 1])


@pytest.mark.slow
def test_nuts_samples_the_effects_too(fit):
    draws = aj.sample(fit, draws=2000, chains=2).posterior
    sds = np.linspace(0.8, 3, 400)
    # With a flat prior, integrating over the mean leaves its standard error as a factor.
    density = np.exp(fit.objective - np.array([exact(fit.data, fit.data.mean(), sd) for sd in sds])) * np.sqrt(
        sds**2 + 0.49 / 4
    )
    assert float(draws["sd"].mean()) == pytest.approx(np.average(sds, weights=density), abs=0.015)
    assert draws["level"].std(("chain", "draw")).values == pytest.approx(fit.std_errors["level"], rel=0.1)


def test_a_variance_of_zero_is_on_its_bound():
    with pytest.warns(aj.FitWarning, match="On a bound: sd = 0"):
        fit = aj.fit(model_of(), observed(0))
    assert fit.converged and fit.objective == pytest.approx(exact(fit.data, fit.data.mean(), 0))


def test_parameters_that_enter_only_as_a_sum_are_named():
    def log_likelihood(p, y):
        return norm.logpdf(y, p["a"] + p["b"] + p["effect"]).sum() + norm.logpdf(p["effect"]).sum()

    parameters = {"a": aj.Parameter(0.0), "b": aj.Parameter(1.0), "effect": aj.Parameter(np.zeros(3), random=True)}
    with pytest.warns(aj.FitWarning, match="do not determine a, b"):
        assert not aj.fit(aj.Model(log_likelihood, parameters), np.array([1.0, 2, 6])).converged


def test_with_nothing_but_effects_to_estimate():
    fit = aj.fit(model_of(mean=aj.Parameter(2.0, fixed=True), sd=aj.Parameter(0.8, fixed=True)), observed(1.5))
    assert fit.converged and fit.objective == pytest.approx(exact(fit.data, 2.0, 0.8), rel=1e-12)
    assert fit.std_errors["intercept"] == pytest.approx((1 / 0.64 + 4 / 0.49) ** -0.5)


@pytest.mark.parametrize(("size", "products"), [(6, 6), (150, 3)])
@pytest.mark.slow
def test_derivatives_are_right_where_the_mode_moves(size, products):
    """Against the approximation written out with a dense Hessian, and differentiated through Newton's steps."""

    def counts(p, y):
        steps = jnp.diff(p["level"], prepend=0.0)
        return (
            jnp.sum(y * (p["mean"] + p["level"]) - jnp.exp(p["mean"] + p["level"]))
            + norm.logpdf(steps, 0, p["sd"]).sum()
        )

    def plain(x):
        def joint(level):
            return -counts({"mean": x[0], "sd": x[1], "level": level}, y)

        def newton(level, _):
            return level - jnp.linalg.solve(jax.hessian(joint)(level), jax.grad(joint)(level)), None

        mode, _ = jax.lax.scan(newton, jnp.log(y + 1) - x[0], length=8)
        return joint(mode) + jnp.linalg.slogdet(jax.hessian(joint)(mode) / (2 * np.pi))[1] / 2

    y, x = np.resize([0.0, 3, 1, 9, 40, 12], size), np.array([0.5, 0.9])
    parameters = {
        "mean": aj.Parameter(0.0),
        "sd": aj.Parameter(0.3),
        "level": aj.Parameter(np.zeros(size), random=True),
    }
    marginal = objective_of(aj.Model(counts, parameters), y)
    assert marginal.sparsity.products == products
    gradient, hessian, _ = marginal.derivatives(x)
    assert gradient == pytest.approx(np.asarray(jax.jit(jax.grad(plain))(x)), rel=1e-9)
    assert hessian == pytest.approx(np.asarray(jax.jit(jax.jacfwd(jax.jacfwd(plain)))(x)), rel=1e-6, abs=1e-7)


def test_effects_with_no_density_or_with_bounds_are_named():
    model = aj.Model(lambda p, _: -(p["a"] ** 2), {"a": aj.Parameter(1.0), "effect": aj.Parameter([0.0], random=True)})
    with pytest.warns(aj.FitWarning, match="random effects have no mode"):
        assert not aj.fit(model).converged
    with pytest.raises(ValueError, match="'slope': a random effect can have no bounds"):
        model_of(slope=aj.Parameter(np.ones(GROUPS), lower=0, random=True))
