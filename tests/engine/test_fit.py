"""The optimizer and standard errors, on problems with known answers and on the ways that fits go wrong."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from jax.scipy.stats import norm

import alosa_jax as aj
from alosa_jax import Model, Parameter

rng = np.random.default_rng(1)
X = np.linspace(0, 10, 40)
LINE = {"x": X, "y": 2 + 0.5 * X + rng.normal(size=40)}


def regression(p, data):
    return norm.logpdf(data["y"], p["intercept"] + p["slope"] * data["x"], p["sigma"]).sum()


def line_model(**changes):
    parameters = {"slope": Parameter(0.0), "intercept": Parameter(0.0), "sigma": Parameter(1.0, lower=0, phase=2)}
    return Model(regression, parameters | changes, line_derived)


def line_derived(p, data):
    return {"variance": p["sigma"] ** 2, "fitted": p["intercept"] + p["slope"] * data["x"]}


def least_squares(design, y):
    beta = np.linalg.lstsq(design, y)[0]
    variance = np.mean((y - design @ beta) ** 2)
    return beta, variance, variance * np.linalg.inv(design.T @ design)


def test_regression_matches_least_squares():
    design = np.column_stack([X, np.ones(40)])
    beta, variance, covariance = least_squares(design, LINE["y"])
    fit = aj.fit(line_model(), LINE)
    assert fit.converged and fit.max_gradient < 1e-6
    assert [fit.estimates["slope"], fit.estimates["intercept"]] == pytest.approx(beta, rel=1e-8)
    assert fit.objective == pytest.approx(20 * (np.log(2 * np.pi * variance) + 1))
    assert fit.covariance("slope", "intercept").to_numpy() == pytest.approx(covariance, rel=1e-6)
    assert fit.std_errors["variance"] == pytest.approx(variance * np.sqrt(2 / 40), rel=1e-6)
    assert fit.std_errors["fitted"] == pytest.approx(np.sqrt(np.diag(design @ covariance @ design.T)), rel=1e-6)
    assert fit.to_frame().loc["fitted[3]", "estimate"] == fit.estimates["fitted"][3]
    assert "converged" in repr(fit)
    with pytest.raises(ValueError, match="read-only"):
        fit.estimates["fitted"][0] = 0


@pytest.mark.parametrize("convert", [pd.DataFrame, lambda data: {k: v.tolist() for k, v in data.items()}])
def test_data_may_be_a_frame_or_lists(convert):
    assert aj.fit(line_model(), convert(LINE)).objective == aj.fit(line_model(), LINE).objective


def test_new_data_starts_and_bounds_compile_nothing(caplog):
    def fitted(parameter, at):
        model = Model(lambda p, data: -((p["a"] - data["at"]) ** 2), {"a": parameter})
        return aj.fit(model, {"at": at, "label": "text"}).estimates["a"]

    with jax.log_compiles():
        assert fitted(Parameter(1.0, lower=0, upper=4), 2.0) == pytest.approx(2) and "Compiling" in caplog.text
        caplog.clear()
        assert fitted(Parameter(5.0, lower=-1, upper=9), 3.0) == pytest.approx(3) and "Compiling" not in caplog.text


@pytest.mark.parametrize("size", [120, 310], ids=["all columns at once", "in chunks"])
def test_many_coupled_parameters_and_their_total_match_the_closed_form(size):
    rng = np.random.default_rng(0)
    design, y = rng.normal(size=(2 * size, size)), rng.normal(size=2 * size)
    model = Model(
        lambda p, data: -jnp.sum((data[1] - data[0] @ jnp.log(p["b"])) ** 2) / 2,
        {"b": Parameter(np.ones(size), lower=0)},
        lambda p, _: {"total": p["b"].sum()},
    )
    fit, b = aj.fit(model, (design, y)), np.exp(np.linalg.lstsq(design, y)[0])
    covariance = np.linalg.inv(design.T @ design) * np.outer(b, b)
    assert fit.estimates["b"] == pytest.approx(b, rel=1e-6)
    assert fit.covariance().to_numpy() == pytest.approx(covariance, abs=1e-8)
    assert fit.std_errors["total"] == pytest.approx(covariance.sum() ** 0.5, rel=1e-6)


def test_rosenbrock_valley():
    model = Model(
        lambda p, _: -jnp.sum(100 * (p["x"][1:] - p["x"][:-1] ** 2) ** 2 + (1 - p["x"][:-1]) ** 2),
        {"x": Parameter(np.tile([-1.2, 1.0], 20))},
    )
    fit = aj.fit(model)
    assert fit.converged and fit.estimates["x"] == pytest.approx(1, abs=1e-7)


def test_scales_from_a_thousandth_to_ten_million():
    truth = np.array([1e-3, 1.0, 1e3, 1e7])
    model = Model(lambda p, _: -jnp.sum(jnp.cumsum(p["x"] / truth - 1) ** 2) / 2, {"x": Parameter(np.ones(4))})
    fit = aj.fit(model)
    assert fit.converged and fit.estimates["x"] == pytest.approx(truth, rel=1e-6)
    assert fit.std_errors["x"] == pytest.approx(truth * np.sqrt([1, 2, 2, 2]))


def test_severe_but_real_collinearity_is_not_called_a_ridge():
    year = np.arange(1980.0, 2020.0)
    y = 1 + 0.01 * (year - 2000) ** 2 + np.random.default_rng(2).normal(size=40)
    model = Model(lambda p, _: -jnp.sum((y - jnp.polyval(p["b"], year)) ** 2) / 2, {"b": Parameter(np.zeros(3))})
    fit = aj.fit(model)
    expected, covariance = np.polyfit(year - 2000, y, 2, cov="unscaled")
    assert fit.converged and fit.estimates["b"][0] == pytest.approx(expected[0], rel=1e-5)
    assert fit.std_errors["b"][0] == pytest.approx(np.sqrt(covariance[0, 0]), rel=1e-3)


def test_steps_back_out_of_a_nan_region():
    fit = aj.fit(Model(lambda p, _: 0.01 * jnp.log(p["a"]) - 50 * p["a"], {"a": Parameter(0.5)}))
    assert fit.converged and fit.estimates["a"] == pytest.approx(2e-4)


def test_leaves_a_saddle():
    fit = aj.fit(Model(lambda p, _: -((p["a"] ** 2 - 4) ** 2) - p["b"] ** 2, {"a": Parameter(0), "b": Parameter(0)}))
    assert fit.converged and abs(fit.estimates["a"]) == pytest.approx(2)


@pytest.mark.parametrize("start", [1e-14, 1 - 1e-14])
def test_comes_back_from_next_to_a_bound(start):
    fit = aj.fit(Model(near_a_third, {"a": Parameter(start, lower=0, upper=1)}))
    assert fit.converged and fit.estimates["a"] == pytest.approx(0.3)


def near_a_third(p, _):
    return -((p["a"] - 0.3) ** 2)


def test_an_earlier_phase_chooses_the_valley():
    def two_valleys(p, _):
        return -((p["a"] - 3) ** 2) / 100 - (p["b"] ** 2 - 1) ** 2 + 0.5 * jnp.tanh(p["a"]) * p["b"]

    def b_with(phase):
        return aj.fit(Model(two_valleys, {"a": Parameter(-20.0), "b": Parameter(0.0, phase=phase)})).estimates["b"]

    assert b_with(1) < 0 < b_with(2)


def test_fixed_values_have_no_error_and_leave_the_rest_alone():
    fit = aj.fit(line_model(intercept=Parameter(2.0, fixed=True)), LINE)
    beta, _, covariance = least_squares(X[:, None], LINE["y"] - 2)
    assert (fit.estimates["intercept"], fit.std_errors["intercept"], fit.status["intercept"]) == (2, 0, "fixed")
    assert (fit.estimates["slope"], fit.std_errors["slope"] ** 2) == pytest.approx((beta[0], covariance[0, 0]))
    assert (fit.std_errors["fitted"][0], fit.status["fitted"][0]) == (0, "fixed")


def test_partly_fixed_array_with_mixed_bounds():
    inf = np.inf
    parameter = Parameter(
        [0, 1, 1, 1, 1], lower=[0, 0, -inf, 0, -inf], upper=[1, inf, 5, 9, inf], fixed=[1, 0, 0, 0, 0]
    )
    target = np.array([0.5, 2, 3, 4, 1e4])
    fit = aj.fit(Model(lambda p, _: -jnp.sum((p["x"] - target) ** 2) / 2, {"x": parameter}))
    assert fit.estimates["x"] == pytest.approx([0, 2, 3, 4, 1e4])
    assert fit.std_errors["x"] == pytest.approx([0, 1, 1, 1, 1])


@pytest.mark.parametrize("prior", [dist.Normal(3.0, 0.5), lambda mean: norm.logpdf(mean, 3.0, 0.5)])
def test_prior_gives_the_conjugate_answer(prior):
    model = Model(lambda p, _: {"data": norm.logpdf(1.0, p["mean"])}, {"mean": Parameter(1.0, lower=0, prior=prior)})
    fit = aj.fit(model)
    assert (fit.estimates["mean"], fit.std_errors["mean"]) == pytest.approx((13 / 5, 5**-0.5))
    assert list(fit.components) == ["data", "prior on mean"]
    assert sum(fit.components.values()) == pytest.approx(fit.objective)


def test_a_priors_support_is_a_bound():
    with pytest.warns(aj.FitWarning, match="On a bound: a = 1"):
        aj.fit(Model(near_a_third, {"a": Parameter(1.5, prior=dist.Uniform(1.0, 2.0))}))


def test_an_unused_element_is_named_by_its_label():
    model = Model(
        lambda p, _: -jnp.sum((p["u"][::2] - 1) ** 2) / 2,
        {"u": Parameter(np.zeros(3))},
        dims={"u": ["year"]},
        coords={"year": [1990, 1991, 1992]},
    )
    with pytest.warns(aj.FitWarning, match=r"do not determine u\[1991\]:"):
        fit = aj.fit(model)
    assert not fit.converged
    assert fit.std_errors["u"] == pytest.approx([1, np.inf, 1])
    with pytest.raises(ValueError, match=r"no u\[2030\].*by year 1990 to 1992"):
        aj.profile(fit, "u[2030]")


@pytest.mark.parametrize("combine", [jnp.multiply, jnp.add, jnp.divide])
@pytest.mark.parametrize("lower", [None, 0])
def test_confounded_parameters_are_named_and_their_combination_is_still_known(combine, lower):
    model = Model(
        lambda p, data: regression({**p, "slope": combine(p["a"], p["b"])}, data),
        {"a": Parameter(0.7, lower=lower), "b": Parameter(1.9, lower=lower)}
        | dict(line_model().parameters)
        | {"slope": Parameter(0, fixed=True)},
        lambda p, _: {"both": combine(p["a"], p["b"])},
    )
    with pytest.warns(aj.FitWarning, match="do not determine a, b:"):
        fit = aj.fit(model, LINE)
    plain = aj.fit(line_model(), LINE)
    assert not fit.converged and fit.std_errors["a"] == fit.std_errors["b"] == np.inf
    assert fit.estimates["both"] == pytest.approx(plain.estimates["slope"])
    assert fit.std_errors["both"] == pytest.approx(plain.std_errors["slope"], rel=1e-5)


@pytest.mark.parametrize(
    ("bounds", "bound"), [({"upper": 0.2}, 0.2), ({"lower": -1, "upper": 0.3}, 0.3), ({"lower": 0.9}, 0.9)]
)
def test_an_optimum_on_a_bound(bounds, bound):
    with pytest.warns(aj.FitWarning, match=f"On a bound: slope = {bound}"):
        fit = aj.fit(line_model(slope=Parameter(1.0 if bound == 0.9 else 0.0, **bounds)), LINE)
    held = aj.fit(line_model(slope=Parameter(bound, fixed=True)), LINE)
    assert fit.converged and fit.estimates["slope"] == bound and np.isnan(fit.std_errors["slope"])
    assert fit.objective == pytest.approx(held.objective, abs=1e-8)
    assert fit.std_errors["intercept"] == pytest.approx(held.std_errors["intercept"])


def test_a_bound_is_reported_beside_a_singular_hessian():
    model = Model(
        lambda p, _: -(p["sd"] ** 2) - (p["a"] * p["b"] - 2) ** 2,
        {"sd": Parameter(1.0, lower=0), "a": Parameter(1.0), "b": Parameter(3.0)},
        lambda p, _: {"variance": p["sd"] ** 2},
    )
    with pytest.warns(aj.FitWarning) as caught:
        fit = aj.fit(model)
    assert "determine a, b" in str(caught[0].message) and "On a bound: sd = 0" in str(caught[1].message)
    assert fit.status["variance"] == "at bound"


@pytest.mark.parametrize("lower", [None, 0])
def test_separated_data_give_an_infinite_estimate(lower):
    model = Model(
        lambda p, _: -jnp.logaddexp(0, -p["b"]) - (p["c"] - 1) ** 2 / 2,
        {"b": Parameter(1.0, lower=lower), "c": Parameter(0.0)},
    )
    with pytest.warns(aj.FitWarning, match="Unbounded.*b = inf"):
        fit = aj.fit(model)
    assert not fit.converged and fit.estimates["b"] == np.inf and fit.std_errors["c"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("log_likelihood", "message"),
    [
        (lambda p, _: {"index": jnp.log(-p["a"])}, "could not start: index is not finite"),
        (lambda p, _: p["a"], "did not converge: the gradient for a"),
        (lambda p, _: -jnp.abs(p["a"] - np.pi), "did not converge"),
        (lambda p, _: -jnp.sqrt(p["a"] - 1), "derivatives for a are not finite"),
        (lambda p, _: -((p["a"] - 3) ** 4), "do not determine a"),
    ],
)
def test_a_failure_is_a_stated_result(log_likelihood, message):
    with pytest.warns(aj.FitWarning, match=message):
        fit = aj.fit(Model(log_likelihood, {"a": Parameter(1.0)}))
    assert not fit.converged and not np.isfinite(fit.std_errors["a"]) and "NOT converged" in repr(fit)


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        (Parameter(-0.1, lower=0), "not between"),
        (Parameter(np.nan), "not between"),
        (Parameter([1, 2], upper=[5, 5, 5]), "upper has shape"),
        (Parameter(1.0, fixed=0.61), "fixed takes True"),
        (Parameter(1.0, phase=-1), "use fixed=True"),
        (Parameter([1.0, 2.0], sum_to_zero=True), "must sum to zero"),
        (Parameter([0.5, 0.5], prior=dist.Dirichlet(np.ones(2))), "ties the elements together"),
        (Parameter([0.5, 0.5], prior=dist.Dirichlet(np.ones(2)).log_prob), "ties the elements together"),
        (Parameter([0.0, 1.0], prior=dist.ImproperUniform(dist.constraints.ordered_vector, (), (2,))), "ties"),
        (Parameter(np.eye(2), prior=dist.LKJ(2)), "ties the elements together"),
        (Parameter([1.0, -1.0], prior=dist.ZeroSumNormal(1.0, (2,))), "ties the elements together"),
        (Parameter(2.0, prior=dist.Poisson(3.0)), "whole numbers"),
        (Parameter(2.0, prior=dist.Normal(np.zeros(3), 1.0)), "the prior has shape"),
        (Parameter([-1.0, 1.0], prior=dist.HalfNormal(np.ones(2)).to_event(1)), "not between"),
        (Parameter([1.0, 1.0], shared=[0, 0], fixed=[True, False]), "all be free, or all fixed"),
        (Parameter([1.0, 1.0], shared=[0, 0, 1]), "shared has shape"),
        (Parameter([1.0, 1.0], shared=[0, None]), "a label for every element"),
        (Parameter([0.0, 0.0], shared=[0, 1], sum_to_zero=True), "cannot go with shared"),
    ],
)
def test_bad_parameters_are_named(parameter, message):
    with pytest.raises(ValueError, match=f"Parameter 'a'.*{message}"):
        Model(near_a_third, {"a": parameter})


def test_a_slope_of_zero_only_here_is_not_called_fixed():
    def derived(p, data):
        a = p["a"]
        flat = [jnp.maximum(a - 2, 0), jnp.minimum(a + 5e4, 0), jnp.round(a), a > 0.5]
        return {"flat": jnp.array(flat), "constant": jnp.array([a * data, p["held"] ** 2])}

    model = Model(near_a_third, {"a": Parameter(1.0), "held": Parameter(2.0, fixed=True)}, derived)
    fit = aj.fit(model, 0.0)
    assert set(fit.status["flat"]) == {"locally flat"} and np.isnan(fit.std_errors["flat"]).all()
    assert fit.status["constant"].tolist() == ["fixed", "fixed"] and fit.converged


def test_a_penalty_can_change_with_the_phase():
    def log_likelihood(p, _, phase):
        wells = -((p["a"] ** 2 - 1) ** 2) - (p["b"] - 2) ** 2
        return {"data": wells, "penalty": -jnp.where(phase == 1, 100.0, 0.0) * (p["a"] + 0.5) ** 2}

    fit = aj.fit(Model(log_likelihood, {"a": Parameter(0.9), "b": Parameter(0.0, phase=2)}))
    assert (fit.estimates["a"], fit.std_errors["a"], fit.components["penalty"]) == pytest.approx((-1, 8**-0.5, 0))


@pytest.mark.filterwarnings("error")
def test_a_long_python_loop_is_named_before_it_is_compiled():
    def log_likelihood(p, catches):
        biomass = 1.0
        for catch in catches:
            biomass = biomass + p["r"] * biomass * (1 - biomass) - catch
        return -(biomass**2)

    with pytest.raises(Warning, match=r"Python loop around test_fit.py.*jax.lax.scan"):
        aj.fit(Model(log_likelihood, {"r": Parameter(0.3)}), np.zeros(70))


def test_an_unsummed_likelihood_is_refused():
    with pytest.raises(ValueError, match="Return the sum"):
        aj.fit(Model(near_a_third, {"a": Parameter(np.zeros(3))}))


@pytest.mark.parametrize(
    "first",
    [
        "import jax.numpy as jnp; jnp.ones(2).sum(); import alosa_jax as aj",
        "import alosa_jax as aj; import jax.numpy as jnp",
    ],
)
def test_float64_whatever_the_order_of_imports(first):
    script = f"""{first}
assert jnp.ones(1).dtype == 'float64'
fit = aj.fit(aj.Model(lambda p, d: -(p['a'] - d) ** 2, {{'a': aj.Parameter(0.0)}}), 1e6 + 1e-3)
assert abs(fit.estimates['a'] - 1e6 - 1e-3) < 1e-6
"""
    environment = {name: value for name, value in os.environ.items() if name != "JAX_ENABLE_X64"}
    assert subprocess.run([sys.executable, "-c", script], env=environment).returncode == 0
