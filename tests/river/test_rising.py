"""The rising factorial, against its definition as a product and against SciPy."""

import jax
import numpy as np
import pytest
from scipy.special import digamma, gammaln

from alosa_jax.densities.rising import log_rising


@pytest.mark.parametrize("n", [0, 1, 7, 300])
def test_it_is_the_product_of_its_factors_at_any_size(n):
    x = np.geomspace(1e-200, 1e30, 461)
    factors = x[:, None] + np.arange(n)
    assert log_rising(x, n) == pytest.approx(np.log(factors).sum(axis=1), rel=1e-12, abs=2e-11)
    slopes = jax.grad(lambda x: log_rising(x, n).sum())(x)
    assert x * slopes == pytest.approx((x[:, None] / factors).sum(axis=1), abs=1e-10)


def test_a_count_need_not_be_whole():
    x, n = np.random.default_rng(0).lognormal(0, 2, (2, 200))
    assert log_rising(x, n) == pytest.approx(gammaln(x + n) - gammaln(x), abs=2e-11)
    assert jax.grad(lambda x: log_rising(x, n).sum())(x) == pytest.approx(digamma(x + n) - digamma(x), abs=1e-10)
