"""Counts need not be whole, so effective numbers serve as they do in TMB."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy.special import gammaln

import alosa_jax as aj

SHARES = np.array([[0.31, 0.42, 0.27], [0.22, 0.49, 0.29], [0.41, 0.47, 0.12]])
X, P = 40 * SHARES[0], np.array([0.2, 0.5, 0.3])
POISSON = X * np.log(12) - 12 - gammaln(X + 1)
MULTINOMIAL = gammaln(41) + np.sum(X * np.log(P) - gammaln(X + 1))
DENSITIES = {
    "Poisson": (lambda: dist.Poisson(12.0), POISSON),
    "independent": (lambda: dist.Poisson(12.0).expand([3]).to_event(1), POISSON),
    "zero-inflated": (lambda: dist.ZeroInflatedPoisson(0.25, 12.0), POISSON + np.log(0.75)),
    "negative binomial": (
        lambda: dist.NegativeBinomial2(12.0, 4.0),
        gammaln(X + 4) - gammaln(4) - gammaln(X + 1) + 4 * np.log(0.25) + X * np.log(0.75),
    ),
    "binomial": (
        lambda: dist.Binomial(40, 0.3),
        gammaln(41) - gammaln(X + 1) - gammaln(41 - X) + X * np.log(0.3) + (40 - X) * np.log(0.7),
    ),
    "multinomial": (lambda: dist.Multinomial(40, P), MULTINOMIAL),
    "by logits": (lambda: dist.Multinomial(40, logits=np.log(P)), MULTINOMIAL),
    "Dirichlet-multinomial": (
        lambda: dist.DirichletMultinomial(9 * P, 40),
        gammaln(41) + gammaln(9) - gammaln(49) + np.sum(gammaln(X + 9 * P) - gammaln(9 * P) - gammaln(X + 1)),
    ),
}


@pytest.mark.parametrize(("distribution", "expected"), DENSITIES.values(), ids=DENSITIES)
def test_the_density_is_the_usual_formula_and_a_negative_count_has_none(distribution, expected):
    density = jax.jit(lambda value: aj.Observed(distribution(), value).log_likelihood())
    assert density(X) == pytest.approx(np.sum(expected), rel=1e-6)
    assert density(np.array([-1.5, 21.5, 20])) == -np.inf


def test_shares_are_not_taken_for_counts():
    assert aj.Observed(dist.Multinomial(40, P), SHARES[0]).log_likelihood() == -np.inf


def test_effective_numbers_are_fitted_and_checked():
    def shares(p):
        return jax.nn.softmax(jnp.append(0.0, p["logits"]))

    def log_likelihood(p, data):
        return {
            "ages": aj.Observed(dist.Multinomial(data["size"], shares(p)), data["size"] * SHARES),
            "count": aj.Observed(dist.Poisson(p["mean"]), data["count"]),
        }

    counts = np.random.default_rng(0).poisson(30, 400) + 0.5
    parameters = {"logits": aj.Parameter(np.zeros(2)), "mean": aj.Parameter(10.0, lower=0)}
    fit = aj.fit(
        aj.Model(log_likelihood, parameters, lambda p, _: {"shares": shares(p)}), {"size": 40.5, "count": counts}
    )
    assert fit.estimates["shares"] == pytest.approx(SHARES.mean(axis=0)) and fit.converged
    assert fit.estimates["mean"] == pytest.approx(counts.mean())
    residuals = aj.residuals(fit)["count"]
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.08)
    assert aj.simulate(fit, 3)["ages"].sum(axis=-1) == pytest.approx(40.5)
