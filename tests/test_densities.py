"""The densities for random effects, against multivariate normals written out in full."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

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
