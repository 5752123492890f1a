"""Many parameters that interact sparsely give what dense algebra does, without it."""

import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy.linalg import solve_banded
from simulated import River, write

import alosa_jax as aj
from alosa_jax.engine import fit as fitting
from alosa_jax.engine.laplace import differences, marginal
from alosa_jax.river.parts import first_spawners


def smoother(size):
    def log_likelihood(p, y):
        return norm.logpdf(y, p["level"], 1).sum() + norm.logpdf(p["level"][1:], p["level"][:-1], 0.5).sum()

    return aj.Model(log_likelihood, {"level": aj.Parameter(np.zeros(size))}, lambda p, y: {"mean": p["level"].mean()})


def test_a_smoother_with_too_many_parameters_for_a_dense_hessian_equals_its_closed_form():
    size = 20_000
    y, bands = np.random.default_rng(0).normal(size=size).cumsum(), np.outer([-4.0, 9, -4], np.ones(size))
    bands[1, [0, -1]] = 5
    fit, first = aj.fit(smoother(size), y), solve_banded((1, 1), bands, np.arange(size) == 0)
    assert fit.converged and fit.estimates["level"] == pytest.approx(solve_banded((1, 1), bands, y), abs=1e-6)
    assert fit.std_errors["mean"] == pytest.approx(size**-0.5) and fit.std_errors["level"][0] ** 2 == pytest.approx(
        first[0]
    )
    assert fit.covariance("level[0]", "level[3]").iloc[0, 1] == pytest.approx(first[3])
    with pytest.raises(ValueError, match="whole Hessian of 20,000 parameters"):
        aj.profile(fit, "level[0]")


def test_a_dense_model_that_is_too_large_is_refused():
    model = aj.Model(lambda p, _: -p["x"] @ p["x"] - p["x"].sum() ** 2, {"x": aj.Parameter(np.ones(20_000))})
    with pytest.raises(ValueError, match="the limit is 12,000"):
        aj.fit(model)


def test_a_large_model_with_a_parameter_that_is_not_determined_says_so():
    model = smoother(700)
    model = aj.Model(model.log_likelihood, {**model.parameters, "unused": aj.Parameter(1.0)})
    with pytest.warns(aj.FitWarning, match="do not determine unused"):
        aj.fit(model, np.zeros(700) + 1)


@pytest.mark.slow
def test_a_long_river_has_the_fit_and_the_profile_that_dense_algebra_gives(tmp_path, monkeypatch):
    annual, composition = River(years=210).observed({"catch_kg": 0.002, "cpue": 0.002}, 200_000, seed=0)
    sparse = aj.fit(aj.load(write(tmp_path, annual, composition)))
    assert "mean_log_first_spawners" in sparse.estimates and type(sparse._solution).__name__ == "Deferred"
    for module in (fitting, first_spawners):
        monkeypatch.setattr(module, "MANY", np.inf)
    dense = aj.fit(aj.load(tmp_path))
    assert sparse.objective == pytest.approx(dense.objective, abs=1e-5)
    for name in dense.estimates:
        assert sparse.std_errors[name] == pytest.approx(dense.std_errors[name], rel=1e-5)
    assert aj.profile(sparse, "h", [0.801]).deviance == pytest.approx(
        aj.profile(dense, "h", [0.801]).deviance, rel=1e-4
    )


def test_a_sigma_for_each_group_needs_few_gradients_and_gives_the_same_errors(monkeypatch):
    def log_likelihood(p, y):
        return (
            norm.logpdf(y, p["level"][:, None], p["sigma"][:, None]).sum()
            + norm.logpdf(p["level"], p["mean"], p["sd"]).sum()
        )

    rng, products = np.random.default_rng(0), []
    y = rng.normal(3, 2, (60, 1)) + rng.normal(size=(60, 12))
    parameters = {
        "mean": aj.Parameter(0.0),
        "sd": aj.Parameter(1.0, lower=0),
        "sigma": aj.Parameter(np.ones(60), lower=0),
    }
    model = aj.Model(log_likelihood, parameters | {"level": aj.Parameter(np.zeros(60), random=True)})

    def counted(sparsity, *arguments, sparse=differences.sparse):
        hessian = sparse(sparsity, *arguments)
        products.append(np.inf if hessian is None else sparsity.products)
        return hessian

    monkeypatch.setattr(differences, "sparse", counted)
    sparse = aj.fit(model, y)
    assert max(products) == 3
    monkeypatch.setattr(marginal, "_MANY", np.inf)
    assert sparse.to_frame()["std_error"].to_numpy() == pytest.approx(
        aj.fit(model, y).to_frame()["std_error"], rel=1e-5
    )
