"""The densities for random effects, against multivariate normals written out in full."""

from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import sparse
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.sparse.csgraph import laplacian
from scipy.spatial import Delaunay
from scipy.special import logsumexp
from scipy.stats import gamma, kstest, multivariate_normal, norm, poisson

import alosa_jax as aj

X = np.random.default_rng(0).normal(size=(5, 3, 2))


def correlated(size, correlation):
    return toeplitz(correlation ** np.arange(size))


def test_ar1_has_a_value_for_each_series():
    sds, correlations = np.array([0.5, 1, 2]), np.array([-0.7, 0, 0.95])
    each = [
        multivariate_normal.logpdf(x, cov=sd**2 * correlated(5, correlation))
        for x, sd, correlation in zip(X[..., 0].T, sds, correlations, strict=True)
    ]
    assert aj.densities.ar1(X[:, 0, 0], 0.5, -0.7) == pytest.approx(each[0], rel=1e-12)
    assert aj.densities.ar1(X[..., 0], sds, correlations) == pytest.approx(sum(each), rel=1e-12)


def test_a_separable_field_has_a_kronecker_product_for_its_covariance():
    correlations = 0.8, -0.3, 0.5
    covariance = 1.7**2 * reduce(np.kron, map(correlated, X.shape, correlations))
    expected = multivariate_normal.logpdf(X.ravel(), cov=covariance)
    assert aj.densities.separable_ar1(X, 1.7, correlations) == pytest.approx(expected, rel=1e-12)


def test_a_random_walk_is_conditional_on_its_start():
    x, sums = X[:, 0, 0], np.tri(4)
    first = multivariate_normal.logpdf(x[1:] - x[0], cov=0.09 * sums @ sums.T)
    assert aj.densities.random_walk(x, 0.3) == pytest.approx(first, rel=1e-12)
    twice, line = (sums @ sums)[:3, :3], x[1] + (x[1] - x[0]) * np.arange(1, 4)
    second = multivariate_normal.logpdf(x[2:], line, 0.09 * twice @ twice.T)
    assert aj.densities.random_walk(x, 0.3, order=2) == pytest.approx(second, rel=1e-12)


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match=r"sd has shape \(5,\)"):
        aj.densities.ar1(X[:, 0, 0], np.ones(5), 0.5)
    with pytest.raises(ValueError, match="one sd and 3 correlations"):
        aj.densities.separable_ar1(X, 1.0, [0.5, 0.5])
    with pytest.raises(ValueError, match="at least 3 along its first axis"):
        aj.densities.random_walk([1.0, 2.0], 1.0, order=2)


def mesh(size):
    """The two matrices of a Matérn field's precision, but for their weights."""
    triangles = Delaunay(np.random.default_rng(0).random((size, 2))).simplices
    edges = sparse.csr_array((np.ones(triangles.size), (triangles.ravel(), np.roll(triangles, 1, 1).ravel())))
    stiffness = sparse.csr_array(laplacian(1.0 * (edges + edges.T > 0)))
    return [sparse.eye_array(size), stiffness, stiffness @ stiffness]


@pytest.mark.parametrize("size", [30, pytest.param(1200, marks=pytest.mark.slow)])
def test_a_markov_field_and_its_derivatives_are_those_of_the_dense_precision(size):
    matrices, x, weights = mesh(size), np.random.default_rng(1).normal(size=(size, 2)), np.array([0.04, 0.4, 1.0])
    dense = np.array([each.toarray() for each in matrices])
    covariance = np.linalg.inv(np.tensordot(weights, dense, 1))
    solved = covariance @ dense

    def density(weights):
        return aj.densities.gmrf(x, matrices, weights)

    assert density(weights) == pytest.approx(multivariate_normal.logpdf(x.T, cov=covariance).sum(), rel=1e-10)
    slopes = np.trace(solved, axis1=1, axis2=2) - np.sum(x * (dense @ x), axis=(1, 2)) / 2
    np.testing.assert_allclose(jax.jit(jax.grad(density))(weights), slopes, rtol=1e-9)
    np.testing.assert_allclose(jax.jit(jax.hessian(density))(weights), -np.einsum("aij,bji->ab", solved, solved), 1e-9)
    assert np.isnan(density(-weights))


def test_matrices_that_are_no_precision_are_refused():
    for matrices, message in (([sparse.eye_array(5, k=1)], "not symmetric"), ([sparse.eye_array(4)], "have 4 rows")):
        with pytest.raises(ValueError, match=message):
            aj.densities.gmrf(X[:, 0, 0], matrices, [1.0])


@pytest.mark.slow
def test_a_field_on_a_mesh_is_fitted_as_its_exact_likelihood_has_it():
    matrices, rng = mesh(1200), np.random.default_rng(2)
    eigenvalues, vectors = np.linalg.eigh(matrices[1].toarray())
    y = vectors @ (rng.normal(size=1200) / (0.3 + eigenvalues)) + rng.normal(0, 0.2, 1200)

    def log_likelihood(p, data):
        weights = jnp.array([p["k"] ** 2, 2 * p["k"], 1])
        field = aj.densities.gmrf(p["x"], data["matrices"], weights)
        return {"x": field, "y": aj.Observed(dist.Normal(p["x"], p["sd"]), data["y"])}

    def exact(values):
        return -norm.logpdf(y @ vectors, 0, np.hypot(1 / (values[0] + eigenvalues), values[1])).sum()

    parameters = {
        "k": aj.Parameter(1.0, lower=0),
        "sd": aj.Parameter(1.0, lower=0),
        "x": aj.Parameter(0 * y, random=True),
    }
    fit = aj.fit(aj.Model(log_likelihood, parameters), {"y": y, "matrices": matrices})
    best = minimize(exact, [0.3, 0.2], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    assert [fit.objective, fit.estimates["k"], fit.estimates["sd"]] == pytest.approx([best.fun, *best.x], rel=1e-5)
    sds = np.hypot(1 / (best.x[0] + eigenvalues), best.x[1])
    for scores in (aj.simulate(fit, 5)["y"] @ vectors / sds, aj.residuals(fit)["x"]):
        assert kstest(scores.ravel(), "norm").pvalue > 0.01


@pytest.mark.parametrize(
    "density",
    [
        lambda x, sd: aj.densities.separable_ar1(x, sd, [0.8, -0.5]),
        lambda x, sd: aj.densities.random_walk(x, sd, order=2),
        lambda x, sd: aj.densities.gmrf(x, mesh(30), jnp.array([0.04, 0.4, 1.0]) / sd**2),
    ],
)
@pytest.mark.slow
def test_data_that_have_such_a_density_are_simulated_from_it(density):
    model = aj.Model(lambda p, x: {"x": density(x, p["sd"])}, {"sd": aj.Parameter(1.0, lower=0)})
    fit = aj.fit(model, np.random.default_rng(0).normal(size=(30, 40)))
    (again,) = aj.refit(fit, aj.simulate(fit)["x"])
    residuals = aj.residuals(again)["x"]
    assert again.estimates["sd"] == pytest.approx(fit.estimates["sd"], rel=0.07)
    assert (
        np.nanmean(residuals**2) == pytest.approx(1) and kstest(residuals[np.isfinite(residuals)], "norm").pvalue > 0.01
    )


@pytest.mark.parametrize(
    ("mean", "dispersion", "power"), [(2, 2, 1.5), (0.3, 5, 1.05), (900, 0.1, 1.2), (40, 0.02, 1.95)]
)
def test_the_tweedie_is_a_poisson_number_of_gammas(mean, dispersion, power):
    rate, shape = mean ** (2 - power) / (dispersion * (2 - power)), (2 - power) / (power - 1)
    for y in mean * np.array([0.01, 0.9, 1.3, 20]):
        expected = logsumexp(
            poisson.logpmf(j := np.arange(1, 60_000), rate) + gamma.logpdf(y, j * shape, scale=mean / rate / shape)
        )
        assert aj.densities.tweedie(y, mean, dispersion, power) == pytest.approx(expected, rel=1e-9)
    assert aj.densities.tweedie(0.0, mean, dispersion, power) == pytest.approx(-rate)
