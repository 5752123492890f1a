"""Patterns, orderings and factors, against dense linear algebra."""

import jax
import numpy as np
import pytest
from scipy import sparse

from alosa_jax.matrices.factors import ridged_factor
from alosa_jax.matrices.pattern import find_pattern
from alosa_jax.matrices.sparsity import Sparsity


def chain(size, order=1):
    return sparse.diags_array([1.0] * (2 * order + 1), offsets=range(-order, order + 1), shape=(size, size))


def factors(*labels):
    """Effects that meet in an observation, from each observation's level of each factor."""
    design = sparse.hstack([sparse.csr_array((np.ones(len(each)), (np.arange(len(each)), each))) for each in labels])
    return design.T @ design


def with_hubs(pattern, count):
    size = pattern.shape[0]
    return sparse.block_array([[np.ones((count, count)), np.ones((count, size))], [np.ones((size, count)), pattern]])


RNG, CASES = np.random.default_rng(0), np.arange(600)
# The pattern, and the most that it should need of products, of a block's width and of the border.
PATTERNS = {
    "independent": (sparse.eye_array(200), 1, 1, 0),
    "chain": (chain(300), 3, 1, 0),
    "third order": (chain(300, 3), 7, 3, 0),
    "ring": (chain(300) + sparse.eye_array(300, k=299) + sparse.eye_array(300, k=-299), 4, 2, 0),
    "three states": (sparse.kron(np.ones((3, 3)), chain(100)), 9, 3, 0),
    "chains": (sparse.block_diag([chain(size) for size in (90, 40, 40, 7, 1, 1)]), 3, 1, 0),
    "grid": (sparse.kron(chain(8), chain(40)), 12, 8, 0),
    "groups": (sparse.block_diag([chain(size, size - 1) for size in [12, 7, 7, 2, 1] * 6]), 12, 12, 0),
    "nested": (factors(CASES // 2, CASES // 6, CASES // 150), 4, 4, 4),
    "crossed": (factors(CASES // 3, RNG.integers(12, size=600)), 13, 1, 12),
    "thinly crossed": (factors(CASES // 3, RNG.integers(40, size=600)), 13, 2, 40),
    "hubs": (with_hubs(chain(300), 2), 5, 1, 2),
    "grid and hubs": (with_hubs(sparse.kron(chain(40), chain(6)), 5), 17, 7, 5),
    "dense": (np.ones((40, 40)), 40, 40, 0),
}


def positive_definite(pattern, shuffled):
    rng, pattern = np.random.default_rng(1), sparse.csr_array(pattern).toarray() != 0
    half = np.tril(pattern * rng.normal(size=pattern.shape), -1)
    matrix = half + half.T + np.diag(np.abs(half + half.T).sum(axis=1) + 0.1)
    order = rng.permutation(len(matrix)) if shuffled else np.arange(len(matrix))
    return matrix[np.ix_(order, order)]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("name", PATTERNS)
def test_the_structure_is_found_in_any_order(name, shuffled):
    pattern, products, width, border = PATTERNS[name]
    matrix = positive_definite(pattern, shuffled)
    pattern = find_pattern(lambda rows: rows @ matrix, len(matrix))
    assert (pattern.toarray() == (matrix != 0)).all()
    sparsity = Sparsity.of(pattern)
    np.testing.assert_allclose(sparsity.measured(lambda rows: rows @ matrix).toarray(), matrix, rtol=0, atol=1e-12)
    assert sparsity.products <= products * (1.5 if shuffled else 1)  # the colouring is greedy
    assert sparsity.ordering.band.shape[2] <= width and len(sparsity.ordering.border) <= border
    assert sparsity.ordering.band.size < 1.6 * len(matrix)


@pytest.mark.parametrize("name", ["three states", "chains", "groups", "nested", "thinly crossed", "grid and hubs"])
def test_the_factors_give_what_dense_ones_do(name):
    matrix = positive_definite(PATTERNS[name][0], shuffled=True)
    sparsity, inverse, identity = Sparsity.of(sparse.csr_array(matrix != 0)), np.linalg.inv(matrix), np.eye(len(matrix))

    @jax.jit
    def factorized(sparsity, matrix):
        factor, ridged = ridged_factor(sparsity.hessian(lambda v: matrix @ v))
        solved, root = jax.lax.map(lambda v: (sparsity.solve(factor, v), sparsity.spread(factor, v)), identity)
        return ridged, factor.half_log_determinant(), solved, root, sparsity.partners(factor)

    ridged, half_log_determinant, solved, root, partners = jax.device_get(factorized(sparsity, matrix))
    assert not ridged and 2 * half_log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1], rel=1e-12)
    np.testing.assert_allclose(solved, inverse, atol=1e-12)
    np.testing.assert_allclose(root.T @ root, inverse, atol=1e-12)
    other = np.sin(7 * matrix)
    assert np.sum(sparsity.directions @ other * partners) == pytest.approx(np.trace(inverse @ other), rel=1e-10)

    ridged, half_log_determinant, *_ = factorized(sparsity, matrix - 1.01 * np.linalg.eigvalsh(matrix)[0] * identity)
    assert ridged and np.isfinite(half_log_determinant)


def test_a_long_chain_is_found_with_few_products():
    matrix, counted = sparse.csr_array(chain(20_000)), []
    pattern = find_pattern(lambda rows: counted.append(len(rows)) or rows @ matrix, 20_000)
    assert (pattern != (matrix != 0)).nnz == 0 and sum(counted) < 120


def test_an_element_outside_the_pattern_is_noticed_whatever_the_units():
    matrix, scale = positive_definite(chain(50), shuffled=False), np.logspace(-6, 6, 50)
    sparsity = Sparsity.of(sparse.csr_array(matrix != 0))
    assert sparsity.measured(lambda rows: rows @ (matrix * np.outer(scale, scale))) is not None
    matrix[3, 45] = matrix[45, 3] = 1e-7
    assert sparsity.measured(lambda rows: rows @ (matrix * np.outer(scale, scale))) is None


@pytest.mark.parametrize("size", [1, 4, 5, 12, 13, 24])
def test_a_few_effects_are_solved_for_as_a_dense_matrix(size):
    root, sparsity = np.random.default_rng(size).normal(size=(size, size + 2)), Sparsity.dense(size)

    @jax.jit
    def solved(matrix):
        factor, ridged = ridged_factor(sparsity.hessian(lambda v: matrix @ v))
        return sparsity.solve(factor, matrix[0] + 1), sparsity.variances(factor), factor.half_log_determinant(), ridged

    solution, variances, half, ridged = solved(matrix := root @ root.T)
    assert solution == pytest.approx(np.linalg.solve(matrix, matrix[0] + 1), rel=1e-9) and not ridged
    assert variances == pytest.approx(np.diag(np.linalg.inv(matrix)), rel=1e-9)
    assert half == pytest.approx(np.linalg.slogdet(matrix)[1] / 2) and solved(-matrix)[3]
