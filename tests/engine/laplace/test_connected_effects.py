"""Whole fits whose random effects are all connected, against the Kalman filter and dense linear algebra."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy.optimize import minimize, minimize_scalar

import alosa_jax as aj
from alosa_jax.engine.laplace import analysis
from alosa_jax.engine.model import objective_of
from alosa_jax.engine.result import solution_of
from alosa_jax.inference.refit import Problem

YEARS, NOISE = 80, 0.5


def effects(*shape):
    return aj.Parameter(np.zeros(shape), random=True)


def trend(p, y):
    """A level and a slope that both drift, seen with an unknown offset. Every effect starts as standard normal."""
    level, slope = p["level"], p["slope"]
    return (
        norm.logpdf(jnp.array([level[0], slope[0], p["offset"]])).sum()
        + norm.logpdf(level[1:], level[:-1] + slope[:-1], p["sd"]).sum()
        + aj.densities.random_walk(slope, 0.1)
        + norm.logpdf(y, level + p["offset"], NOISE).sum()
    )


def of_trend(p, _):
    seen = p["level"] + p["offset"]
    change = p["level"][-1] - p["level"][-20]
    return {"seen": seen, "change": change, "index": jnp.exp(seen - seen[-1]), "growth": jnp.exp(jnp.diff(p["level"]))}


def kalman(y, sd):
    """Minus the log-likelihood, and the smoothed means and covariances of the level, slope and offset."""
    move, drift, look = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 1]]), np.diag([sd**2, 0.01, 0]), np.array([1.0, 0, 1])
    mean, covariance, objective, filtered = np.zeros(3), np.eye(3), 0.0, []
    for value in y:
        miss, variance = value - look @ mean, look @ covariance @ look + NOISE**2
        gain = covariance @ look / variance
        objective += (np.log(2 * np.pi * variance) + miss**2 / variance) / 2
        filtered.append((mean + gain * miss, covariance - np.outer(gain, gain) * variance))
        mean, covariance = move @ filtered[-1][0], move @ filtered[-1][1] @ move.T + drift
    smoothed = [filtered[-1]]
    for mean, covariance in filtered[-2::-1]:
        ahead = move @ covariance @ move.T + drift
        back, (later, spread) = covariance @ move.T @ np.linalg.inv(ahead), smoothed[-1]
        smoothed.append((mean + back @ (later - move @ mean), covariance + back @ (spread - ahead) @ back.T))
    return objective, *map(np.array, zip(*smoothed[::-1], strict=True))


def trend_precision(sd):
    """Of the levels, the slopes and the offset, from the residuals of `trend` as rows."""
    level, slope, offset = np.split(np.eye(2 * YEARS + 1), [YEARS, 2 * YEARS])
    steps = (np.diff(level, axis=0) - slope[:-1]) / sd, np.diff(slope, axis=0) / 0.1
    rows = np.vstack([level[:1], slope[:1], offset, *steps, (level + offset) / NOISE])
    return rows.T @ rows


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    y = np.cumsum(np.cumsum(rng.normal(0, 0.1, YEARS)) + rng.normal(0, 0.6, YEARS)) + rng.normal(0, NOISE, YEARS)
    parameters = {
        "level": effects(YEARS),
        "sd": aj.Parameter(1.0, lower=0),
        "offset": effects(),
        "slope": effects(YEARS),
    }
    return aj.fit(aj.Model(trend, parameters, of_trend), y)


def test_a_state_space_model_agrees_with_the_kalman_smoother(fit):
    sparsity = solution_of(fit).objective.sparsity
    assert sparsity.ordering.band.shape[2] <= 2 and len(sparsity.ordering.border) == 1
    best = minimize_scalar(lambda sd: kalman(fit.data, sd)[0], bounds=(0.3, 1), options={"xatol": 1e-9})
    assert fit.objective == pytest.approx(best.fun, rel=1e-12) and fit.estimates["sd"] == pytest.approx(best.x)

    low, at, high = (kalman(fit.data, best.x + step) for step in (-1e-4, 0, 1e-4))
    error = ((low[0] - 2 * at[0] + high[0]) / 1e-8) ** -0.5
    assert fit.std_errors["sd"] == pytest.approx(error, rel=1e-5)
    for name, weights in {"level": [1, 0, 0], "slope": [0, 1, 0], "seen": [1, 0, 1]}.items():
        through_sd = (high[1] - low[1]) @ weights / 2e-4 * error
        assert fit.estimates[name] == pytest.approx(at[1] @ weights, abs=1e-6)
        assert fit.std_errors[name] == pytest.approx(np.sqrt(at[2] @ weights @ weights + through_sd**2))


def test_quantities_of_distant_effects_have_their_whole_variance(fit):
    level = np.linalg.inv(trend_precision(fit.estimates["sd"]))[:YEARS, :YEARS]
    from_last = np.diag(level) + level[-1, -1] - 2 * level[-1]
    solution = solution_of(fit)
    variance = solution.names.unflatten(solution.effects.variance())
    assert variance["change"] == pytest.approx(from_last[-20], rel=1e-9)
    assert variance["index"] == pytest.approx(fit.estimates["index"] ** 2 * from_last, rel=1e-9)


def test_bias_correction_of_a_lognormal_quantity(fit):
    """To second order, the mean is the median times one plus half the variance of the logarithm."""
    level = np.linalg.inv(trend_precision(fit.estimates["sd"]))[:YEARS, :YEARS]
    from_last, of_steps = np.diag(level) + level[-1, -1] - 2 * level[-1], np.diag(np.diff(np.diff(level), axis=0))
    assert fit.bias_corrected("growth") == pytest.approx(fit.estimates["growth"] * (1 + of_steps / 2), rel=1e-9)
    assert fit.bias_corrected("index") == pytest.approx(fit.estimates["index"] * (1 + from_last / 2), rel=1e-9)
    assert fit.bias_corrected("level[3]") == pytest.approx(fit.estimates["level"][3], rel=1e-9)
    assert fit.bias_corrected("sd") == fit.estimates["sd"]


@pytest.mark.parametrize("name", ["growth[40]", pytest.param("slope[40]", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_profile_of_a_quantity_that_depends_on_effects(fit, name):
    """Given sd, a linear combination of the effects is normal, so holding it adds a square to the objective."""
    weights, natural = np.zeros(2 * YEARS + 1), np.exp if name == "growth[40]" else np.asarray
    weights[[41, 40] if name == "growth[40]" else [YEARS + 40, 0]] = 1, -(name == "growth[40]")

    def held(sd, value):
        objective, means, _ = kalman(fit.data, sd)
        miss = value - weights @ np.append(means[:, :2].T, means[0, 2])
        return objective + miss**2 / (2 * weights @ np.linalg.solve(trend_precision(sd), weights))

    values = np.array([-1.5, 0.2, 1.0])
    expected = [minimize_scalar(held, bounds=(0.1, 2), args=(value,), options={"xatol": 1e-8}).fun for value in values]
    assert aj.profile(fit, name, natural(values)).objective == pytest.approx(expected, abs=1e-5)


def test_the_root_that_whitens_draws_gives_the_fits_covariance(fit):
    solution = solution_of(fit)
    root = solution.objective.joint_root(solution.minimum.x, solution.minimum.curvature.whitening)
    dense = root @ np.eye(2 * YEARS + 2)
    assert np.eye(len(dense))[:5] @ root == pytest.approx(dense[:5])
    dense[YEARS] *= fit.estimates["sd"]  # from its logarithm
    np.testing.assert_allclose(dense @ dense.T, fit.covariance(), atol=1e-10)


def test_a_warm_fit_does_not_look_for_the_structure_again(fit, monkeypatch):
    monkeypatch.setattr(analysis, "find_pattern", lambda *_: pytest.fail("It looked again."))
    assert aj.fit(fit.model, -fit.data).objective == pytest.approx(fit.objective)


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_rounding_does_not_pass_for_an_estimate_where_a_chain_has_no_variance(fit):
    lines = [0.1 * np.arange(YEARS) + np.random.default_rng(seed).normal(0, NOISE / 2, YEARS) for seed in range(6)]
    statuses = [aj.fit(fit.model, y).status["sd"] for y in lines]
    assert "estimated" not in statuses and "at bound" in statuses


def counts(p, data):
    """A grid, with a factor that is crossed with its cells."""
    log_mean = p["mean"] + p["field"].ravel() + p["boat"][data["boat"]]
    return (
        aj.densities.separable_ar1(p["field"], p["sd"], [0.6, 0.3])
        + norm.logpdf(p["boat"], 0, 0.4).sum()
        + jnp.sum(data["count"] * log_mean - jnp.exp(log_mean))
    )


def dense_laplace(joint, size):
    """The approximation written out, to be differentiated through Newton's steps."""

    def newton(at, _):
        return at - jnp.linalg.solve(jax.hessian(joint)(at), jax.grad(joint)(at)), None

    mode, _ = jax.lax.scan(newton, jnp.zeros(size), length=12)
    return joint(mode) + jnp.linalg.slogdet(jax.hessian(joint)(mode) / (2 * np.pi))[1] / 2


@pytest.mark.slow
def test_a_grid_and_a_crossed_factor_agree_with_a_dense_approximation():
    rng = np.random.default_rng(0)
    data = {"boat": rng.integers(2, size=240), "count": rng.poisson(rng.lognormal(0.5, 0.6, 240))}
    parameters = {"mean": aj.Parameter(0.0), "sd": aj.Parameter(1.0), "boat": effects(2), "field": effects(6, 40)}
    fit = aj.fit(aj.Model(counts, parameters, lambda p, _: {"total": jnp.exp(p["mean"] + p["field"]).sum()}), data)
    assert solution_of(fit).objective.sparsity.ordering.band.shape[2] < 12

    def tilted(at):
        def joint(effects):
            p = {"mean": at[0], "sd": at[1], "boat": effects[:2], "field": effects[2:].reshape(6, 40)}
            return -counts(p, data) + at[2] * jnp.exp(at[0] + effects[2:]).sum()

        return dense_laplace(joint, 242)

    at = np.array([fit.estimates["mean"], fit.estimates["sd"], 0])
    objective, slopes = jax.device_get(jax.jit(jax.value_and_grad(tilted))(at))
    assert fit.objective == pytest.approx(objective, rel=1e-12) and np.abs(slopes[:2]).max() < 1e-5
    assert fit.bias_corrected("total") == pytest.approx(slopes[2], rel=1e-9)
    assert abs(slopes[2] / fit.estimates["total"] - 1) > 0.01


def switched(p, data):
    """Neighbours are tied together only once the mean is above a threshold."""
    tie = jnp.maximum(p["mean"] - data["threshold"], 0) ** 3 * jnp.sum(jnp.diff(p["effect"]) ** 2) / 2
    return norm.logpdf(data["y"], p["mean"] + p["effect"]).sum() + norm.logpdf(p["effect"]).sum() - tie


def switched_exactly(mean, y, threshold):
    steps = np.diff(np.eye(len(y)), axis=0)
    precision, miss = 2 * np.eye(len(y)) + max(mean - threshold, 0) ** 3 * steps.T @ steps, y - mean
    squares = miss @ miss - miss @ np.linalg.solve(precision, miss)
    return (squares + np.linalg.slogdet(precision)[1] + len(y) * np.log(2 * np.pi)) / 2


SWITCHED = aj.Model(switched, {"mean": aj.Parameter(0.0), "effect": effects(30)})
NEAR_TWO = np.random.default_rng(0).normal(2, 1, 30)


def test_an_interaction_that_the_start_hides_is_found_at_the_solution():
    best = minimize(lambda at: switched_exactly(at[0], NEAR_TWO, 1.5), [2.0], method="Nelder-Mead", tol=1e-10)
    assert best.x[0] > 1.6
    assert aj.fit(SWITCHED, {"y": NEAR_TWO, "threshold": 1.5}).objective == pytest.approx(best.fun, rel=1e-12)

    apart = aj.fit(SWITCHED, {"y": NEAR_TWO, "threshold": 2.2})
    assert solution_of(apart).objective.sparsity.products == 1
    other = Problem.of(apart).with_data({"y": NEAR_TWO, "threshold": 1.5})
    assert (other.solve().objective, other.solve_with_errors().objective) == pytest.approx([best.fun] * 2, rel=1e-12)


@pytest.mark.slow
def test_an_interaction_that_the_fit_hides_is_found_along_a_profile():
    profile = aj.profile(aj.fit(SWITCHED, {"y": NEAR_TWO, "threshold": 2.2}), "mean", [2.0, 2.7])
    assert profile.objective == pytest.approx([switched_exactly(mean, NEAR_TWO, 2.2) for mean in (2.0, 2.7)], rel=1e-12)


def test_many_effects_that_all_interact_are_refused():
    def log_likelihood(p, _):
        return norm.logpdf(p["step"]).sum() + norm.logpdf(jnp.cumsum(p["step"])).sum()

    with pytest.raises(ValueError, match=r"20,000 random effects are too closely connected.*cumulative sum"):
        objective_of(aj.Model(log_likelihood, {"step": effects(20_000)}), None)


LONG_CHAIN = """
import numpy as np, alosa_jax as aj
from jax.scipy.stats import norm
from scipy.signal import lfilter

rng = np.random.default_rng(0)
y = lfilter([0.6], [1, -0.8], rng.normal(size=100_000)) + rng.normal(size=100_000)
model = aj.Model(
    lambda p, y: aj.densities.ar1(p["state"], p["sd"], p["correlation"]) + norm.logpdf(y, p["state"]).sum(),
    dict(state=aj.Parameter(0 * y, random=True), sd=aj.Parameter(0.5, lower=0),
         correlation=aj.Parameter(0.0, lower=-1, upper=1)),
    lambda p, _: dict(mean=p["state"].mean()),
)
fit = aj.fit(model, y)
deviance = aj.profile(fit, "mean", [fit.estimates["mean"] + 2 * fit.std_errors["mean"]]).deviance[0]
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]  # ru_maxrss would count what the parent held
print(fit.estimates["sd"], fit.estimates["correlation"], deviance, peak)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux reports it")
def test_a_chain_of_100_000_is_fitted_and_profiled_in_under_2_gb():
    *estimates, kilobytes = map(float, subprocess.check_output([sys.executable, "-c", LONG_CHAIN], timeout=600).split())
    assert estimates == pytest.approx([1, 0.8, 4], rel=0.02) and kilobytes < 2e6
