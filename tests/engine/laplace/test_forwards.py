"""Simulated random effects, against the closed forms of their distributions."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import sparse, stats

import alosa_jax as aj
from alosa_jax.matrices.singular import HeldNormal

P = aj.Parameter


def states_drawn(terms, shape, count=600, prior=None):
    """The states are seen with so little error that a simulated data set shows them."""

    def log_likelihood(p, y):
        return terms(p["x"]) | {"y": aj.Observed(dist.Normal(p["x"], 1e-4), y)}

    y = 0.1 * np.cos(np.arange(np.prod(shape))).reshape(shape)
    fit = aj.fit(aj.Model(log_likelihood, {"x": P(y, random=True, prior=prior)}), y)
    return aj.simulate(fit, count)["y"], y


def follows(values, distribution):
    return stats.kstest(np.ravel(values), distribution.cdf).pvalue > 0.001


def steps(size, order=1):
    differences = np.diff(np.eye(size), order, axis=0)
    return sparse.csr_array(differences.T @ differences)


@pytest.mark.parametrize(
    ("precision", "held"),
    [
        (steps(3000), [0]),
        (steps(1000, 2), [0, 1]),
        ((fading := sparse.eye_array(499, 500, k=1) - 0.9 * sparse.eye_array(499, 500)).T @ fading, [0]),
        (sparse.kron([[2.0, 1], [1, 2]], steps(50)), [0, 50]),
        (sparse.block_diag([steps(5), [[0.0]], steps(7, 2), [[1e-9]], 1e9 * steps(2)]), [0, 5, 6, 7, 14]),
        (steps(500) + sparse.eye_array(500) * 1e-6, []),
    ],
)
def test_only_the_first_of_what_is_flat_is_held(precision, held):
    normal = HeldNormal(sparse.csr_array(precision), np.zeros(precision.shape[0]))
    assert np.setdiff1d(np.arange(precision.shape[0]), normal.free).tolist() == held


def test_a_held_normal_has_the_mean_and_covariance_of_its_precision():
    rng = np.random.default_rng(0)
    root = sparse.random_array((12, 12), density=0.2, rng=rng) + sparse.eye_array(12)
    precision, slope = sparse.csr_array(root @ root.T), rng.normal(size=12)
    normal = HeldNormal(precision, slope)
    whitened = (np.array([normal.draw(rng) for _ in range(5000)]) + np.linalg.solve(precision.toarray(), slope)) @ root
    np.testing.assert_allclose(whitened.T @ whitened / 5000, np.eye(12), atol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("is_marked", [True, False])
def test_a_walk_is_drawn_on_from_its_start(is_marked):
    def terms(x):
        walk = aj.densities.random_walk(x, np.array([0.5, 2]), order=2)
        return {"walk": walk if is_marked else walk + 0}

    drawn, y = states_drawn(terms, (30, 2))
    np.testing.assert_allclose(drawn[:, :2] - y[:2], 0, atol=1e-3)
    assert follows(np.diff(drawn, 2, axis=1) / [0.5, 2], stats.norm)


def chaotic(x):
    return 3 * jnp.sin(2 * x)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("term", "noise"),
    [
        (lambda x: aj.Observed(dist.Normal(chaotic(x[:-1]), 0.1), x[1:]), stats.norm(0, 0.1)),
        (lambda x: aj.Observed(dist.StudentT(3.0), 10 * (x[1:] - chaotic(x[:-1]))), stats.t(3, 0, 0.1)),
        (lambda x: aj.densities.ar1(x[1:] - chaotic(x[:-1]), 0.1, 0.0), stats.norm(0, 0.1)),
    ],
)
def test_nonlinear_states_are_drawn_in_order(term, noise):
    drawn, y = states_drawn(lambda x: {"x": term(x)}, (60,), 200)
    np.testing.assert_allclose(drawn[:, 0], y[0], atol=1e-3)
    assert follows(drawn[:, 1:] - chaotic(drawn[:, :-1]), noise)


@pytest.mark.slow
def test_a_threshold_that_has_no_slope_is_still_obeyed():
    def mean(x):
        return jnp.where(x > 0, -1.0, 2.0)

    drawn, _ = states_drawn(lambda x: {"x": aj.Observed(dist.StudentT(5.0, mean(x[:-1])), x[1:])}, (20,))
    assert follows(drawn[:, 1:] - mean(drawn[:, :-1]), stats.t(5))


@pytest.mark.slow
def test_a_normal_block_is_drawn_before_the_states_that_depend_on_it():
    def terms(x):
        volatile = aj.Observed(dist.Normal(0, jnp.exp(x[0])), x[1])
        return {"volatile": volatile, "log_sd": aj.densities.ar1(x[0], 0.7, 0.8) + 0}

    drawn, _ = states_drawn(terms, (2, 25))
    assert follows(drawn[:, 1] / np.exp(drawn[:, 0]), stats.norm) and follows(drawn[:, 0, -1], stats.norm(0, 0.7))


@pytest.mark.slow
def test_a_prior_serves_as_a_mark():
    assert follows(states_drawn(lambda x: {}, (10,), prior=dist.StudentT(4.0, 1.0))[0], stats.t(4, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("term", "reason"),
    [
        (lambda x: dist.StudentT(4.0).log_prob(x).sum(), "is not marked"),
        (lambda x: aj.Observed(dist.StudentT(4.0, 0.4 * jnp.roll(x, 1)), x), "depend on itself"),
        (lambda x: aj.Observed(dist.Gamma(3.0), jnp.exp(x)), "must be a random effect"),
    ],
)
def test_what_cannot_be_drawn_exactly_is_refused_by_name(term, reason):
    def log_likelihood(p, y):
        return {"odd": term(p["x"]), "y": aj.Observed(dist.Normal(p["x"] + p["mean"], 0.3), y)}

    fit = aj.fit(aj.Model(log_likelihood, {"mean": P(0.0), "x": P(np.zeros(9), random=True)}), np.cos(np.arange(9)))
    with pytest.raises(ValueError, match=f"odd.*{reason}"):
        aj.simulate(fit)
    assert aj.simulate(fit, 2, redraw_effects=False)["y"].shape == (2, 9)
    assert aj.diagnose(fit, jitters=2).to_frame()["verdict"].tolist()[-2:] == ["no verdict"] * 2


@pytest.mark.slow
def test_a_river_in_the_life_cycle_form_can_be_simulated():
    fit = aj.fit(aj.load("margaree"))
    catches = aj.simulate(fit, 30)["catch_kg"]
    assert (
        np.isfinite(catches).all() and 0.1 < np.median(catches) / np.median(fit.data.series["catch_kg"].observed) < 10
    )
    assert np.log(catches).std(axis=0).min() > 0.3
