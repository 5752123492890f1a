"""The closed loop and the catch-curve study, against `catch_curve`, closed forms and rules worked by hand."""

import cloudpickle
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, alosa, strict_json

import alosa_jax as aj
from alosa_jax.biology.run import possible
from alosa_jax.simulation import sampling
from alosa_jax.simulation.mse.rules import Band, OwnRule

TOML = GASPEREAU / "published_life_history.toml"
CURVE = {"alpha": 96.1, "r0": 1563665}
FLAGS = "--alpha", 96.1, "--r0", 1563665
SMALL = {"runs": 25, "years": 30, "burn_in": 6}  # one shape, so one compiled program


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
@pytest.mark.parametrize("by", ["age", "spawnings"])
def test_the_compiled_catch_curve_is_the_one_for_real_samples(by, tmp_path):
    rng, (matured, spawnings) = np.random.default_rng(0), np.indices((4, 7))
    shares = np.array([0.05, 1, 0.6, 0.02])[:, None] * np.exp(-rng.uniform(-0.2, 3, (30, 1, 1)) * spawnings)
    samples = rng.poisson(shares * possible(4, 7) * rng.uniform(4, 60, (30, 1, 1))).astype(float)
    compiled, found, expected = jax.jit(getattr(sampling, f"by_{by}")), [], []
    for number, fish in enumerate(samples):
        table = {"age": 3 + matured + spawnings, "previous_spawnings": spawnings, "count": fish}
        pd.DataFrame({name: each[fish > 0] for name, each in table.items()}).to_csv(tmp_path / "a.csv", index=False)
        found.append(compiled(fish, bool(number % 2)))
        options = {"by": by, "empty_cells": ("drop", "keep")[number % 2], "last_age": 9}
        expected.append(aj.catch_curve(tmp_path / "a.csv", **options).z[0])
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert 15 < np.isfinite(expected).sum() < 30


def test_samples_are_multinomial_and_nested():
    shares, picks = np.array([[0.5, 0.0], [0.3, 0.2]]), np.random.default_rng(0).random((4000, 100))
    draw = jax.jit(jax.vmap(sampling.sample, in_axes=(None, 0, None)))
    small, large = np.asarray(draw(shares, picks, 40)), np.asarray(draw(shares, picks, 100))
    assert (small.sum(axis=(1, 2)) == 40).all() and (small <= large).all()
    np.testing.assert_allclose(large.mean(axis=0), 100 * shares, rtol=0.015)
    np.testing.assert_allclose(large.var(axis=0), 100 * shares * (1 - shares), rtol=0.07)


def test_the_built_in_rules_change_effort_only_outside_the_band():
    band, estimates, f = Band(0.3, 0.5, 0.4), np.array([0.0, 0.29, 0.3, 0.5, 0.52, 0.9]), -np.log(0.4)
    np.testing.assert_allclose(-np.log1p(-band.step(0.6, estimates)) / f, [1.4, 1.4, 1, 1, 0.6, 0.6])
    effort = [1.4, 1.4, 1, 1, np.log(0.6) / np.log(0.48), 0.6]
    np.testing.assert_allclose(-np.log1p(-band.proportional(0.6, estimates)) / f, effort)


def test_decisions_follow_the_calendar():
    settings = {"sigma": 0, "rule": ["none", "step:0.2"], "band": (0.01, 0.02), "start_u": 0.6, **CURVE, **SMALL}
    found = aj.mse(TOML, assess_every=3, manage_every=4, **settings)
    fixed, managed = found.by_year.loc[1], found.by_year.loc[2]
    assert fixed["u_estimate_median"].dropna().index.tolist() == list(range(7, 31, 3))
    cuts = np.maximum(np.arange(30) - 6, 0) // 4
    np.testing.assert_allclose(managed["u_median"], 1 - 0.4 ** (0.8**cuts), rtol=1e-12)

    scores = found.to_frame().loc[1]
    settled = aj.project(TOML, sigma=0, u=[0, 0.3, 0.6, 0.95], runs=1, **CURVE).to_frame().loc[0.6]
    assert scores["catch_kg_mean"] == pytest.approx(settled["catch_kg_mean"], rel=1e-10)
    assert abs(scores["u_estimate_bias"]) < 0.01 and scores["no_estimate"] == 0 and scores["p_fully_exploited"] == 1
    mistaken = aj.mse(TOML, assess_every=3, manage_every=4, m_assumed=0.73, **settings).by_year
    np.testing.assert_allclose(1 - mistaken.loc[1, "u_estimate_median"], (1 - fixed["u_estimate_median"]) * np.exp(0.2))


def test_the_command_shows_catch_curves_bringing_the_rate_into_the_band(tmp_path):
    sizes = [part for name, value in SMALL.items() for part in (f"--{name.replace('_', '-')}", value)]
    options = "--sigma", 0.42, "--manage-every", 4, "--start-u", 0.85, "--rule", "none", "--rule", "proportional"
    found = strict_json(alosa("mse", TOML, *FLAGS, *sizes, *options, "--out", tmp_path, "--json").stdout)
    scores, (lower, upper) = found["strategies"], found["settings"]["band"]
    assert scores["u_mean"][0] == pytest.approx(0.85) and lower < scores["u_mean"][1] < upper
    assert scores["p_over_exploited"][1] < 0.2 and scores["ssb_kg_mean"][1] > 3 * scores["ssb_kg_mean"][0]
    years = pd.read_csv(tmp_path / "mse_years.csv").set_index(["strategy", "year"])
    pd.testing.assert_frame_equal(
        years.loc[1][:10], years.loc[2][:10]
    )  # common random numbers, until the first decision
    assert "2. proportional, from 0.85" in (tmp_path / "mse.html").read_text()


def test_a_users_rule_runs_beside_the_built_in_ones():
    def own(u, estimate):
        return 1 - (1 - u) ** jnp.where(estimate > 0.5, 0.75, jnp.where(estimate < 0.3, 1.25, 1.0))

    rules = {
        "built in": "step",
        "own": own,
        "closing": lambda u, estimate: jnp.where(u < 0.6, -1, u * jnp.sqrt(0.8 - u)),
    }
    settings = {"sigma": 0.42, "rule": rules, "band": (0.3, 0.5), **CURVE, **SMALL}
    found = aj.mse(TOML, start_u=0.55, **settings).by_year
    pd.testing.assert_frame_equal(found.loc[2], found.loc[1], rtol=1e-10)
    assert (found.loc[3, "catch_kg_90th"][12:] == 0).all()
    with pytest.raises(aj.InputError, match="closing gave NaN"):
        aj.mse(TOML, start_u=0.85, **settings)
    with pytest.raises(aj.InputError, match=r"jnp\.where for if"):
        aj.mse(TOML, **settings | {"rule": lambda u, estimate: 0.1 if estimate > 0.5 else u})


def test_a_rule_is_known_by_what_it_computes():
    table = np.linspace(0, 1, 2000)

    @jax.jit
    def rule(u, estimate):
        return jnp.asarray(table)[(1999 * estimate).astype(int)]

    before = OwnRule.of(rule)
    assert OwnRule.of(rule) == before == cloudpickle.loads(cloudpickle.dumps(before))
    table = np.where(np.arange(2000) == 1000, table + 1e-12, table)
    assert repr(OwnRule.of(rule)) != repr(before)


def test_samples_with_no_estimate_are_counted_and_change_nothing():
    with pytest.warns(aj.FitWarning, match="gave no Z under strategy 1,"):
        found = aj.mse(TOML, sigma=0, rule="step", start_u=0.99, sample_size=[10, 500], **CURVE, **SMALL)
    assert found.to_frame().loc[1, "no_estimate"] > 0.5
    # Most runs have no estimate by the first decision, at the end of year 12. With 500 fish, most do.
    assert (
        found.by_year.loc[(1, 13), "u_median"] == pytest.approx(0.99) and found.by_year.loc[(2, 13), "u_median"] < 0.98
    )


def test_the_catch_curve_study_is_exact_for_a_whole_steady_run(tmp_path):
    options = "--sigma", 0, "--replicates", 125, "--sample-size", 50, "--sample-size", 800, "--out", tmp_path
    assert "spawnings, keep" in alosa("catch-curve-study", TOML, *FLAGS, *options).stdout
    scores = pd.read_csv(tmp_path / "catch_curve_study.csv").set_index(["u", "by", "empty_cells", "sample_size"])
    for u in (0.5, 0.75):
        kept, dropped = (scores.sort_index().loc[u, "spawnings", cells] for cells in ("keep", "drop"))
        assert kept.loc["all", "z_50th"] == pytest.approx(0.53 - np.log(1 - u), rel=1e-10) == kept.loc["all", "true_z"]
        assert kept.loc["50", "rmse"] > 2 * kept.loc["800", "rmse"] > 0.05
        assert dropped.loc["50", "bias"] < -0.1 and abs(kept.loc["50", "bias"]) < 0.06
    # Fish that mature late flatten a curve by age, however many are sampled.
    assert scores.loc[(0.75, "age", "keep", "all"), "bias"] < -0.1
