"""Profiles and surfaces against closed forms."""

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy.optimize import brentq
from scipy.stats import chi2

import alosa_jax as aj
from alosa_jax import Model, Parameter

Y = np.random.default_rng(3).normal(5, 2, size=8)
N, MEAN, VARIANCE = len(Y), Y.mean(), Y.var()


@pytest.fixture(scope="module")
def normal():
    model = Model(
        lambda p, y: norm.logpdf(y, p["mean"], p["sigma"]).sum(),
        {"mean": Parameter(0.0), "sigma": Parameter(1.0, lower=0), "held": Parameter([1.0, 2.0], fixed=True)},
        lambda p, _: {"variance": p["sigma"] ** 2, "twice": 2 * p["mean"]},
    )
    return aj.fit(model, Y)


def deviance(mean, variance):
    return N * (np.log(variance / VARIANCE) + (VARIANCE + (mean - MEAN) ** 2) / variance - 1)


def variance_limits(level=0.95):
    return [brentq(lambda v: deviance(MEAN, v) - chi2.ppf(level, 1), VARIANCE, end) for end in (1e-3, 1e5)]


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999999])
def test_intervals_at_any_level(normal, level):
    half = np.sqrt(VARIANCE * np.expm1(chi2.ppf(level, 1) / N))
    assert aj.profile(normal, "mean").interval(level) == pytest.approx([MEAN - half, MEAN + half], abs=2e-4 * half)
    assert aj.profile(normal, "sigma").interval(level) == pytest.approx(np.sqrt(variance_limits(level)), rel=2e-4)


@pytest.mark.parametrize("bounds", [None, (0, np.inf)])
def test_interval_of_a_derived_quantity(normal, bounds):
    assert aj.profile(normal, "variance", bounds=bounds).interval() == pytest.approx(variance_limits(), rel=2e-4)


def test_a_given_grid_is_kept_and_the_search_widens_past_it(normal):
    grid = MEAN + np.array([0.2, -0.1, 0.0])
    found = aj.profile(normal, "mean", values=grid)
    assert found.to_frame()["value"].tolist() == grid.tolist()
    assert found.deviance == pytest.approx(N * np.log1p((grid - MEAN) ** 2 / VARIANCE), abs=1e-8)
    assert found.interval() == pytest.approx(aj.profile(normal, "mean").interval(), rel=1e-4)


@pytest.mark.parametrize(("name", "power"), [("sigma", 2), ("variance", 1)])
def test_impossible_points_are_marked_and_the_rest_kept(normal, name, power):
    with pytest.warns(aj.FitWarning, match="1 of 4 points"):
        found = aj.profile(normal, name, values=[-1, 1, 3, 20])
    assert found.ok.tolist() == [False, True, True, True]
    assert found.deviance[1:] == pytest.approx(deviance(MEAN, np.array([1, 3, 20]) ** power), abs=1e-4)


def test_limit_just_short_of_a_nan_region():
    fit = aj.fit(Model(lambda p, _: jnp.log(p["rate"]) - p["rate"], {"rate": Parameter(2.0)}))
    limits = [brentq(lambda r: 2 * (r - 1 - np.log(r)) - chi2.ppf(0.95, 1), 1, end) for end in (1e-9, 99)]
    assert aj.profile(fit, "rate").interval() == pytest.approx(limits, rel=1e-3)


@pytest.mark.slow
def test_a_plateau_is_unbounded_or_reaches_the_bound():
    model = Model(
        lambda p, _: jnp.exp(-((p["a"] - 1) ** 2)) - (p["b"] - p["a"]) ** 2,
        {"a": Parameter(2.0, lower=0), "b": Parameter(0.0)},
        lambda p, _: {"share": p["a"] / (1 + p["a"])},
    )
    fit = aj.fit(model)
    interval = aj.profile(fit, "a").interval()
    assert interval == (0, np.inf) and interval.reached == (False, False) and "unbounded" in repr(interval)
    assert aj.profile(fit, "share", bounds=(0, 1)).interval() == (0, 1)
    interval = aj.profile(fit, "share").interval()
    assert interval == (0, 1) and interval.reached == (False, False)


def test_a_limit_on_a_nearly_level_profile():
    height = chi2.ppf(0.95, 1) / 2 + 1e-3
    fit = aj.fit(Model(lambda p, _: height / (1 + p["a"] ** 2), {"a": Parameter(0.3)}))
    limit = np.sqrt(height / 1e-3 - 1)
    assert aj.profile(fit, "a").interval() == pytest.approx((-limit, limit), rel=1e-3)


def test_profiles_from_an_optimum_on_a_bound():
    model = Model(
        lambda p, _: -((p["a"] + 0.1 - p["b"]) ** 2 + p["b"] ** 2) / 2,
        {"a": Parameter(1.0, lower=0), "b": Parameter(0.0)},
    )
    with pytest.warns(aj.FitWarning, match="On a bound"):
        fit = aj.fit(model)
    limit = chi2.ppf(0.95, 1) + 0.005
    assert aj.profile(fit, "a").interval() == pytest.approx((0, np.sqrt(2 * limit) - 0.1), rel=1e-4)
    # Above b = 0.1, a must leave its bound again.
    assert aj.profile(fit, "b").interval()[1] == pytest.approx(np.sqrt(limit), rel=1e-4)


def test_a_better_optimum_is_reported():
    model = Model(
        lambda p, _: -((p["a"] ** 2 - 1) ** 2) - 0.3 * p["a"] - p["b"] ** 2, {"a": Parameter(1.0), "b": Parameter(1.0)}
    )
    fit = aj.fit(model)
    with pytest.warns(aj.FitWarning, match="better optimum"):
        found = aj.profile(fit, "a", values=np.linspace(-2, 2, 41))
    assert fit.estimates["a"] > 0 and found.better_optimum["a"] == pytest.approx(-1) and found.deviance.min() == 0


@pytest.mark.parametrize(("name", "power"), [("sigma", 2), ("variance", 1)])
def test_surface(normal, name, power):
    means, spreads = np.linspace(3, 7, 5), np.array([1.5, 2.0, 4.0])
    found = aj.surface(normal, "mean", name, means, spreads)
    assert found.deviance == pytest.approx(deviance(means[:, None], spreads**power), abs=1e-4)
    assert list(found.to_frame().columns[:2]) == ["mean", name]


def test_default_surface_reoptimizes_the_rest():
    precision = np.array([[2.0, 1.0, 0.5], [1.0, 3.0, 1.0], [0.5, 1.0, 1.0]])
    fit = aj.fit(Model(lambda p, _: -p["x"] @ precision @ p["x"] / 2, {"x": Parameter(np.ones(3))}))
    frame = aj.surface(fit, "x[0]", "x[1]").to_frame()
    points = frame[["x[0]", "x[1]"]].to_numpy()
    marginal = np.linalg.inv(np.linalg.inv(precision)[:2, :2])
    assert frame["deviance"].to_numpy() == pytest.approx(np.sum(points @ marginal * points, axis=1), abs=1e-7)


@pytest.mark.parametrize(
    ("name", "message"), [("sigmaa", "It has sigma"), ("held", r"such as 'held\[0\]'"), ("held[1]", "is fixed")]
)
def test_bad_names(normal, name, message):
    with pytest.raises(ValueError, match=message):
        aj.profile(normal, name)
