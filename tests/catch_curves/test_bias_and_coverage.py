"""Catch curves against simulated truth, and their errors against numerical integration."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
METHODS = "poisson", "chapman-robson", "log-regression"


def simulated(rng, by, fish, z, sigma=0.0, years=1, rivers=1, ages=8):
    """Sample each year's run, through which the same year classes pass. By age, every fish matures at 3."""
    maturing = np.array([1.0] if by == "age" else [0.1, 0.55, 0.35])
    late, spawnings = np.nonzero(np.add.outer(range(len(maturing)), range(ages)) < ages)
    born = np.arange(years)[:, None] + ages - late - spawnings
    run = maturing[late] * np.exp(rng.normal(0, sigma, (rivers, years + ages))[:, born] - z * spawnings)
    count = rng.multinomial(fish, run / run.sum(axis=2, keepdims=True))
    river, year, cell = np.indices(count.shape).reshape(3, -1)
    table = {"river": river, "year": 1600 + year, "age": 3 + (late + spawnings)[cell], "count": count.ravel()}
    return pd.DataFrame(table | ({} if by == "age" else {"previous_spawnings": spawnings[cell]}))


def fitted(table, **options):
    rivers = [each.to_dict() for each in aj.catch_curve(table, group="river", **options).values()]
    names = [name for name in ("z", "z_se", "z_se_sampling", "p_above_limit") if name in rivers[0]]
    found = pd.DataFrame({name: np.array([z for each in rivers for z in each[name]], float) for name in names})
    return found.dropna(subset="z")


def coverage(found, z):
    return np.mean(abs(found["z"] - z) < 1.96 * found["z_se"])


@pytest.mark.parametrize("by", ["age", "spawnings"])
def test_small_samples_are_unbiased_and_flag_a_stock_over_its_limit(by):
    table = simulated(np.random.default_rng(1), by, 50, 1.5, years=400).query("count > 0")
    found = fitted(table, z_limit=1.2)
    assert found["z"].mean() == pytest.approx(1.5, abs=0.06) and np.mean(found["p_above_limit"] > 0.5) > 0.9


@pytest.mark.parametrize("by", ["age", "spawnings"])
def test_a_lone_sample_that_lists_only_the_ages_seen_is_unbiased(by):
    table = simulated(np.random.default_rng(2), by, 50, 1.5, rivers=100)
    gap = fitted(table.query("count > 0"))["z"] - fitted(table)["z"]
    assert abs(gap.mean()) < 0.06


@pytest.mark.parametrize(("by", "method"), list(product(["age", "spawnings"], METHODS)))
def test_intervals_and_chances_allow_for_year_classes(by, method):
    found = fitted(simulated(np.random.default_rng(3), by, 500, 1.0, 0.8, years=300), method=method, z_limit=1.0)
    assert 0.9 < coverage(found, 1.0) < 0.995 and found["p_above_limit"].between(0.025, 0.975).mean() > 0.9


def test_one_year_alone_allows_for_year_classes():
    found = fitted(simulated(np.random.default_rng(4), "age", 500, 1.0, 0.8, rivers=200))
    assert coverage(found, 1.0) > 0.9 and coverage(found.assign(z_se=found["z_se_sampling"]), 1.0) < 0.5


def test_the_error_is_that_of_the_stated_model():
    """With counts so large, the logarithms are a linear regression, whose posterior has a closed form given sigma."""
    counts = np.array([[900, 300, 160, 40], [700, 420, 90, 50]]) * 10_000
    found = aj.catch_curve(pd.DataFrame(counts, columns=["age4", "age5", "age6", "age7"]).assign(year=[2020, 2021]))
    (slope, _), squares, *_ = np.polyfit(range(4), np.log(counts.T), 1, full=True)
    sigma = np.linspace(0.01, 5, 5000)
    variance = softmax(-(sigma**2) / 2 - 4 * np.log(sigma) - squares.sum() / (2 * sigma**2)) @ sigma**2
    assert found.to_dict()["year_class_sigma"] == pytest.approx(variance**0.5, rel=0.005)
    assert found.z_se == pytest.approx(np.sqrt(variance / 5 + (found.z + slope) ** 2), rel=0.005)


def test_a_log_regression_on_catch_rates_has_the_same_error_in_any_unit():
    rates = pd.DataFrame({"age": range(4, 9), "catch": [2.53, 1.41, 0.87, 0.29, 0.21]})
    errors = [aj.catch_curve(rates * [1, unit], method="log-regression").z_se[0] for unit in (0.01, 1, 10)]
    assert errors == pytest.approx([errors[0]] * 3)


@pytest.mark.slow
@pytest.mark.parametrize(("by", "fish", "years"), list(product(["age", "spawnings"], [50, 500, 5000], [1, 20])))
def test_coverage_at_every_size(by, fish, years):
    rng = np.random.default_rng([5, fish, years])
    for z, sigma in product([0.8, 1.5], [0.0, 0.6, 1.0]):
        found = fitted(simulated(rng, by, fish, z, sigma, years, rivers=400 if years == 1 else 50))
        assert coverage(found, z) > 0.9
        if not sigma:
            assert np.median(found["z_se"] / found["z_se_sampling"]) < (3 if years == 1 else 1.3)
