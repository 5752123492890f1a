"""NUTS against posteriors known in closed form."""

import os
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import signal, stats

import alosa_jax as aj
from alosa_jax import Model, Parameter
from alosa_jax.inference import chains
from alosa_jax.inference.draws import Draws
from alosa_jax.inference.mixing import mixing, mixing_of_each
from alosa_jax.runtime.batches import vectorised

HITS, TRIES, EFFECTS = np.array([0.0, 3.0]), 10.0, np.array([1.0, -2.0, 4.0])
RATE_PRIOR = dist.Gamma(2.0, 1.0)


def log_likelihood(p, hits):
    shares = jnp.sum(hits * jnp.log(p["u"]) + (TRIES - hits) * jnp.log1p(-p["u"]))
    return shares + 4 * jnp.log(p["rate"]) - 2 * p["rate"] - jnp.sum((p["effect"] - EFFECTS) ** 2) / 2


@pytest.fixture(scope="module")
def fit():
    parameters = {
        "u": Parameter([0.5, 0.5], lower=0, upper=1),
        "rate": Parameter(1.0, prior=RATE_PRIOR),
        "effect": Parameter(np.zeros(3), sum_to_zero=True),
    }
    labels = {"dims": {"u": ["year"]}, "coords": {"year": [2001, 2002]}}
    with pytest.warns(aj.FitWarning, match=r"On a bound: u\[2001\] = 0"):
        return aj.fit(Model(log_likelihood, parameters, lambda p, _: {"square": p["rate"] ** 2}, **labels), HITS)


@pytest.fixture(scope="module")
def draws(fit):
    return aj.sample(fit, draws=2000, seed=1)


def test_priors_are_on_the_natural_scale(draws):
    exact = [
        (draws.posterior["u"].sel(year=2001), stats.beta(1, 11)),
        (draws.posterior["u"].sel(year=2002), stats.beta(4, 8)),
        (draws.posterior["rate"], stats.gamma(6, scale=1 / 3)),
        (draws.posterior["effect"][..., 2], stats.norm(3, np.sqrt(2 / 3))),
    ]
    for values, posterior in exact:
        for share in (0.1, 0.5, 0.9):
            below = (values.values < posterior.ppf(share)).astype(float)
            size = mixing(below[..., None])[1][0]
            assert abs(below.mean() - share) < 4 * np.sqrt(share * (1 - share) / size)


def test_every_draw_keeps_its_constraints(draws):
    assert np.abs(draws.posterior["effect"].values.sum(-1)).max() < 1e-12
    assert draws.posterior["square"].values == pytest.approx(draws.posterior["rate"].values ** 2)


def test_lp_is_the_log_density(draws):
    for chain, draw in [(0, 0), (3, 1999)]:
        p = {name: draws.posterior[name].values[chain, draw] for name in ("u", "rate", "effect")}
        expected = log_likelihood(p, HITS) + stats.gamma(2).logpdf(p["rate"])
        assert draws.sample_stats["lp"].values[chain, draw] == pytest.approx(float(expected), abs=1e-9)


def test_the_checks_are_stored(draws):
    checks = draws.sample_stats.attrs
    assert checks["max_rhat"] < 1.01 and checks["min_ess_bulk"] > 1000
    assert checks["divergences"] == 0 and checks["warnings"] == ""


def test_a_chain_depends_on_the_seed_alone(fit, draws, capsys):
    with pytest.warns(aj.FitWarning) as caught:
        short, other = (aj.sample(fit, draws=30, chains=1, seed=seed, progress=True) for seed in (1, 2))
    assert any("Too few effective draws" in str(each.message) for each in caught)
    assert np.array_equal(short.posterior["rate"].values[0], draws.posterior["rate"].values[0, :30])
    assert not np.array_equal(short.posterior["rate"].values, other.posterior["rate"].values)
    printed = capsys.readouterr()
    assert printed.out == "" and "100%" in printed.err


def test_divergences_and_poor_mixing_are_reported():
    def funnel(p, _):
        return -(p["v"] ** 2) / 18 - jnp.sum(p["x"] ** 2) / (2 * jnp.exp(p["v"])) - p["v"]

    fit = aj.fit(Model(funnel, {"v": Parameter(0.0), "x": Parameter(np.ones(2))}))
    with pytest.warns(aj.FitWarning) as caught:
        draws = aj.sample(fit, draws=200, target_accept=0.5)
    messages = " ".join(str(each.message) for each in caught)
    assert "diverged" in messages and "R-hat" in messages
    assert draws.sample_stats.attrs["divergences"] == draws.sample_stats["diverging"].values.sum() > 0


def test_an_improper_posterior_is_refused():
    with pytest.warns(aj.FitWarning):
        fit = aj.fit(Model(lambda p, _: -(p["a"] ** 2), {"a": Parameter(1.0), "idle": Parameter(1.0)}))
    with pytest.raises(ValueError, match=r"improper.*idle"):
        aj.sample(fit)


@pytest.mark.slow
def test_losing_the_race_for_arviz_s_daily_stamp(tmp_path):
    script = """
import os, pathlib
move, shared = pathlib.Path.replace, os.environ['XDG_CACHE_HOME']  # where another process moves it first
pathlib.Path.replace = lambda old, new: [move(old, new) for _ in range(1 + old.is_relative_to(shared))]
import numpy as np
from alosa_jax.inference.draws import Draws
print(float(Draws({'x': np.ones((4, 500))}, {'lp': np.zeros((4, 500))}, {}, {}).for_users().posterior['x'].mean()))
"""
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(1, abs=0.01)


def test_the_measures_of_mixing_are_arviz_s():
    import arviz

    noise = np.random.default_rng(0).normal(size=(4, 1001, 20))
    draws = signal.lfilter([1], [1, -0.7], noise, axis=1) * np.linspace(1, 1.3, 4)[:, None, None]
    draws[..., 0], draws[..., 1], draws[0, :, 2] = draws[..., 0].round(), np.exp(draws[..., 1]), draws[0, :, 2] + 0.5
    data = Draws({"x": draws}, {"lp": draws[..., 0]}, {}, {}).for_users()
    rhat, bulk, tail = mixing(draws)
    assert rhat == pytest.approx(arviz.rhat(data)["x"].values, abs=1e-3)
    assert bulk == pytest.approx(arviz.ess(data)["x"].values, rel=0.03)
    assert tail == pytest.approx(arviz.ess(data, method="tail", prob=(0.05, 0.95))["x"].values, rel=0.03)


def test_a_wide_batch_measures_mixing_as_one_posterior_does():
    draws = np.random.default_rng(0).normal(size=(19, 2, 101, 6)).cumsum(axis=2).round()
    columns = [np.roll(np.arange(6), shift)[:3] for shift in range(19)]
    with vectorised(32):
        together = mixing_of_each(list(draws), columns)
    assert np.allclose(together, [mixing(each[..., own]) for each, own in zip(draws, columns, strict=True)], rtol=1e-9)


def test_skewed_posteriors_keep_their_shape_in_the_learnt_coordinates():
    """The logarithm of a gamma variable has a long tail on one side, and a wall on the other."""
    shapes = np.linspace(0.3, 3, 12)

    def log_gammas(p, _):
        return jnp.sum(shapes * p["x"] - jnp.exp(p["x"]))

    drawn = aj.sample(aj.fit(Model(log_gammas, {"x": Parameter(np.zeros(12))})), 2000, 2)
    x, stated = drawn.posterior["x"].values.reshape(-1, 12), drawn.sample_stats
    assert np.max([stats.kstest(x[:, i], stats.loggamma(shape).cdf).statistic for i, shape in enumerate(shapes)]) < 0.04
    assert stated["lp"].values.ravel() == pytest.approx(np.sum(shapes * x - np.exp(x), axis=1))
    assert stated["step_size"].values[:, -1].min() > 0.3  # with a linear map it is about half that


@pytest.mark.slow
def test_a_short_warm_up_gives_every_chain_much_the_same_step_size():
    fit = aj.fit(Model(lambda p, _: -jnp.sum(p["x"] ** 2) / 2, {"x": Parameter(np.ones(100))}))
    drawn = aj.sample(fit, 1000, 8, warmup=100)
    x, stated = drawn.posterior["x"].values, drawn.sample_stats
    assert np.log(stated["step_size"].values).mean(axis=1).std() < 0.08
    assert stated["acceptance_rate"].values.mean() == pytest.approx(0.9, abs=0.02)
    assert (x.mean(), x.std()) == pytest.approx((0, 1), abs=0.01)


@pytest.mark.parametrize(("width", "precision"), [(0.5, np.float32), (1e-5, np.float64)])
@pytest.mark.slow
def test_a_narrow_ridge_keeps_its_width(width, precision, monkeypatch):
    """The sampler's basis is rounded only where that cannot be felt."""

    def ridge(p, width):
        return -(jnp.sum((p["x"] - 1000) ** 2) + ((p["x"][0] - p["x"][1]) / width) ** 2) / 2

    run, used = chains.run_chains, []
    monkeypatch.setattr(
        chains, "run_chains", lambda *given: used.append(given[0][0].potential.basis.dtype) or run(*given)
    )
    drawn = aj.sample(aj.fit(Model(ridge, {"x": Parameter(np.full(12, 999.0))}), width), 1500, 2)
    x = drawn.posterior["x"].values.reshape(-1, 12)
    assert used == [precision]
    assert stats.kstest(x[:, 0] - x[:, 1], stats.norm(0, (0.5 + width**-2) ** -0.5).cdf).statistic < 0.04
    assert stats.kstest(x[:, 5], stats.norm(1000).cdf).statistic < 0.04


def test_one_divergence_has_every_chain_run_again(monkeypatch):
    run, runs = chains.run_chains, []

    def with_planted_divergences(*given):
        (trace,) = run(*given)
        if not runs:
            trace.diverging[1, 0] = True
        runs.append(trace.quantities[..., 0].copy())
        return [trace]

    monkeypatch.setattr(chains, "run_chains", with_planted_divergences)
    drawn = aj.sample(aj.fit(aj.Model(standard_normal, {"a": aj.Parameter(1.0)})), 1500)
    first, second = runs
    assert np.array_equal(drawn.posterior["a"], second) and (first != second).any(axis=1).all()
    assert (drawn.sample_stats.attrs["divergences"], drawn.sample_stats.attrs["target_accept"]) == (0, 0.99)


def standard_normal(p, _):
    return -(p["a"] ** 2) / 2
