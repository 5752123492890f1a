"""One-step-ahead residuals, against the Kalman filter, exact sums and TMB's `oneStepPredict`."""

import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import special, stats

import alosa_jax as aj
from alosa_jax.inference.predictive_chance import Predictive, Support

P = aj.Parameter


@pytest.mark.parametrize(
    ("distribution", "support", "values"),
    [
        (stats.norm(3, 0.01), (-np.inf, np.inf, False), [2.97, 3.0, 3.05]),
        (stats.t(5, 3, 2), (-np.inf, np.inf, False), [-4.0, 3.5, 30.0]),
        (stats.gamma(0.7, scale=50), (0.0, np.inf, False), [0.1, 30.0, 250.0]),
        (stats.beta(2, 5), (0.0, 1.0, False), [0.02, 0.7]),
        (stats.nbinom(2, 0.4), (-0.5, np.inf, True), [0.0, 1.0, 12.0, 22.0]),
        (stats.nbinom(9, 1e-3), (-0.5, np.inf, True), [3000.0, 15000.0]),
        (stats.poisson(0.01), (-0.5, np.inf, True), [0.0, 1.0]),
        (stats.binom(20, 0.9), (-0.5, 20.5, True), [14.0, 20.0]),
        (stats.bernoulli(0.3), (-0.5, 1.5, True), [0.0, 1.0]),
    ],
)
def test_a_chance_is_found_from_a_density_alone(distribution, support, values):
    log_density = distribution.logpmf if support[2] else distribution.logpdf
    for value in values:
        below = distribution.cdf(value) - (0.7 * distribution.pmf(value) if support[2] else 0)
        found = Predictive(lambda y: log_density(y) + 7, Support(*support, False), 0.3, 1e3).residual(value, 0.3)
        assert found == pytest.approx(special.ndtri(below), abs=3e-3), value


def kalman(y, q, r):
    """A walk with a flat start, of which each column is a measurement."""
    level, variance, residuals = np.nan, np.inf, np.full(y.shape, np.nan)
    for t, row in enumerate(y):
        variance += q**2
        for k in np.flatnonzero(np.isfinite(row)):
            if np.isinf(variance):
                level, variance = row[k], r[k] ** 2
                continue
            residuals[t, k], gain = (row[k] - level) / np.sqrt(variance + r[k] ** 2), variance / (variance + r[k] ** 2)
            level, variance = level + gain * (row[k] - level), variance * (1 - gain)
    return residuals


@pytest.mark.slow
@pytest.mark.parametrize("form", ["two terms", "columns", "vectors"])
def test_they_are_the_kalman_filters(form):
    rng = np.random.default_rng(0)
    y = np.cumsum(rng.normal(0, 1, 50))[:, None] + rng.normal(0, [0.5, 1], (50, 2))
    y[[0, 7, 8]] = np.nan

    def log_likelihood(p, y):
        seen, x, r = jnp.isfinite(y), p["x"], p["r"]
        terms = {"walk": aj.densities.random_walk(x, p["q"])}
        if form == "two terms":
            return terms | {name: aj.Observed(dist.Normal(x, r[k]), y[:, k], seen[:, k]) for k, name in enumerate("ab")}
        if form == "columns":
            return terms | {"y": aj.Observed(dist.Normal(x[:, None], r), y, seen)}
        return terms | {
            "y": aj.Observed(dist.MultivariateNormal(jnp.outer(x, np.ones(2)), jnp.diag(r**2)), y, seen[:, 0])
        }

    parameters = {"q": P(1.0, lower=0), "r": P([1.0, 1.0], lower=0), "x": P(np.zeros(50), random=True)}
    fit = aj.fit(aj.Model(log_likelihood, parameters), y)
    found = np.column_stack(list(aj.residuals(fit, method="one-step").values()))
    np.testing.assert_allclose(found, kalman(y, fit.estimates["q"], fit.estimates["r"]), atol=1e-6)


@pytest.mark.slow
def test_those_of_counts_are_tmbs():
    """The file has the chances that `benchmarks/tmb/one_step.R` prints: of a count up to each, and of that count."""
    tmb = {
        name: np.array(each)
        for name, each in json.loads((Path(__file__).parents[2] / "data/one_step.json").read_text()).items()
    }

    def log_likelihood(p, count):
        states = aj.densities.ar1(p["x"], p["sd"], p["correlation"])
        return {"x": states, "count": aj.Observed(dist.Poisson(jnp.exp(p["mean"] + p["x"])), count)}

    parameters = {"mean": P(0.0), "sd": P(1.0, lower=0), "correlation": P(0.0, lower=-1, upper=1)}
    fit = aj.fit(aj.Model(log_likelihood, parameters | {"x": P(0.0 * tmb["count"], random=True)}), tmb["count"])
    assert fit.objective == pytest.approx(tmb["objective"], abs=1e-6)
    chance = special.ndtr(aj.residuals(fit, 3, method="one-step")["count"])
    uniform = np.random.default_rng(3).random((2, len(chance)))[1]
    np.testing.assert_allclose(chance, tmb["up_to"] - (1 - uniform) * tmb["tied"], atol=2e-4)


@pytest.mark.slow
def test_compositions_and_amounts_give_normal_ones():
    rng = np.random.default_rng(1)
    x = rng.normal(0, 0.7, 120)
    ages = rng.multinomial(30, special.softmax(np.outer(x, [1, 0, -1]), axis=1))
    tows = rng.gamma(rng.poisson(2 * np.exp(x / 2)), np.exp(x / 2) / 2)

    def log_likelihood(p, data):
        return {
            "x": aj.Observed(dist.Normal(0, p["sd"]), p["x"]),
            "tows": aj.densities.tweedie(data[1], jnp.exp(p["x"]), 1.0, 1.5),
            "ages": aj.Observed(dist.Multinomial(30, logits=jnp.outer(p["x"], np.array([1, 0, -1]))), data[0]),
        }

    fit = aj.fit(aj.Model(log_likelihood, {"sd": P(1.0, lower=0), "x": P(0 * x, random=True)}), (ages, tows))
    found = aj.residuals(fit, method="one-step")
    columns = np.column_stack([found["tows"], found["ages"][:, :2]])
    assert np.isnan(found["ages"][:, 2]).all() and np.isfinite(columns).mean() > 0.99
    columns = columns[np.isfinite(columns).all(axis=1)]
    assert min(stats.kstest(each, "norm").pvalue for each in columns.T) > 0.01
    np.testing.assert_allclose(np.corrcoef(columns.T), np.eye(3), atol=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(("drift", "verdict"), [(0.0, "pass"), (0.75, "fail")])
def test_the_states_own_residuals_show_an_omitted_drift(drift, verdict):
    def log_likelihood(p, y):
        return {"walk": aj.densities.random_walk(p["x"], p["q"]), "y": aj.Observed(dist.Normal(p["x"], p["r"]), y)}

    rng = np.random.default_rng(1)
    y = np.cumsum(rng.normal(drift, 1, 100)) + rng.normal(0, 1, 100)
    fit = aj.fit(aj.Model(log_likelihood, {"q": P(1.0, lower=0), "r": P(1.0, lower=0), "x": P(y, random=True)}), y)
    verdicts = aj.diagnose(fit, "residuals", "laplace").to_frame()["verdict"]
    assert (verdicts["Residuals of walk"], verdicts["Laplace approximation"]) == (verdict, "pass")
