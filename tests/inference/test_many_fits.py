"""Refits and cross-validation, against closed forms and against single fits."""

import pickle

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import alosa_jax as aj

P = aj.Parameter
SHIFT = 0.0


def normal(p, data):
    return {"y": aj.Observed(dist.Normal(p["mean"] + SHIFT, p["sd"]), data["y"])}


NORMAL = aj.Model(normal, {"mean": P(0.0), "sd": P(1.0, lower=0, upper=50)}, lambda p, _: {"variance": p["sd"] ** 2})
RNG = np.random.default_rng(0)
SAMPLES = RNG.normal(RNG.normal(0, 2, (70, 1)), RNG.lognormal(0, 0.7, (70, 1)), (70, 20))


@pytest.fixture(scope="module")
def fit():
    return aj.fit(NORMAL, {"y": SAMPLES[0]})


def assert_closed_form(fits, samples):
    sd = samples.std(axis=1)
    for name, estimate, error in (("mean", samples.mean(axis=1), sd / 20**0.5), ("variance", sd**2, sd**2 / 10**0.5)):
        np.testing.assert_allclose([each.estimates[name] for each in fits], estimate, rtol=1e-5)
        np.testing.assert_allclose([each.std_errors[name] for each in fits], error, rtol=1e-5)


@pytest.mark.parametrize("count", [3, 70])
def test_each_refit_is_of_the_model_as_it_was_fitted(fit, count, monkeypatch):
    monkeypatch.setitem(globals(), "SHIFT", 5.0)
    fits = aj.refit(fit, ({"y": each} for each in SAMPLES[:count]))
    assert_closed_form(fits, SAMPLES[:count])
    assert all(each.converged for each in fits)
    assert aj.residuals(fits[2])["y"] == pytest.approx(stats.zscore(SAMPLES[2]), abs=1e-5)
    assert pickle.loads(pickle.dumps(fits[1])).aic == fits[1].aic


def test_a_refit_that_fails_or_ends_on_a_bound_says_so(fit):
    samples = SAMPLES.copy()
    samples[5, 3], samples[9] = np.nan, 1e3 * samples[9]
    with pytest.warns(aj.FitWarning, match="1 of 70 fits did not converge: number 5"):
        fits = aj.refit(fit, [{"y": each} for each in samples])
    assert fits[5].warnings[0].code == "could-not-start" and np.isnan(fits[5].aic)
    assert (fits[9].status["sd"], fits[9].estimates["sd"]) == ("at bound", 50)
    assert_closed_form(fits[10:], samples[10:])


@pytest.mark.parametrize(
    ("data", "message"),
    [({"y": np.ones(19)}, r"Data set 1: data\['y'\] has shape \(19,\)"), ({"z": np.ones(20)}, "in a name")],
)
def test_other_kinds_of_data_are_refused(fit, data, message):
    with pytest.raises(ValueError, match=message):
        aj.refit(fit, [fit.data, data])


def test_leaving_one_out_scores_as_the_closed_form_does():
    y = RNG.normal(size=40)
    fit = aj.fit(NORMAL, {"y": y})
    found = aj.cross_validate(fit, [{"y": each} for each in ~np.eye(40, dtype=bool)])
    rest = np.array([np.delete(y, i) for i in range(40)])
    np.testing.assert_allclose(found.log_score, stats.norm.logpdf(y, rest.mean(axis=1), rest.std(axis=1)), atol=1e-5)
    assert found.to_frame()["left_out"].eq(1).all() and "40 left out" in repr(found)
    assert np.isnan(aj.residuals(found.fits[3])["y"]).nonzero()[0].tolist() == [3]
    for masks, message in (([{"z": y > 0}], "marked data are y"), ([{"y": np.arange(40)}], "True or False")):
        with pytest.raises(ValueError, match=message):
            aj.cross_validate(fit, masks)


def crossed(p, data):
    mean = p["mean"] + p["a"][data["a"]] + p["b"][data["b"]]
    effects = dist.Normal(0, p["sd"]).log_prob(jnp.append(p["a"], p["b"])).sum()
    return {"effects": effects, "count": aj.Observed(dist.Poisson(jnp.exp(mean)), data["count"])}


@pytest.mark.slow
def test_refits_with_random_effects_equal_single_fits_even_where_other_effects_interact():
    rng, a = np.random.default_rng(1), np.arange(120) // 4

    def drawn(b):
        return {"a": a, "b": b, "count": rng.poisson(np.exp(1 + rng.normal(0, 0.6, 30)[a] + rng.normal(0, 0.6, 15)[b]))}

    effects = {"a": P(np.zeros(30), random=True), "b": P(np.zeros(15), random=True)}
    model = aj.Model(crossed, {"mean": P(0.0), "sd": P(1.0, lower=0)} | effects, lambda p, _: {"total": p["a"].sum()})
    fit = aj.fit(model, drawn(a // 2))
    data_sets = [drawn(a // 2) for _ in range(39)] + [drawn(np.arange(120) % 15)]
    for found, data in list(zip(aj.refit(fit, data_sets), data_sets, strict=True))[-4:]:
        alone = aj.fit(model, data)
        assert found.objective == pytest.approx(alone.objective, abs=1e-8)
        np.testing.assert_allclose(*(each.to_frame().iloc[:, :2] for each in (found, alone)), rtol=1e-4, atol=1e-6)
    with pytest.raises(IndexError, match=r"Data set 0: The index 15 is out of range"):
        aj.refit(fit, [fit.data | {"b": a // 2 + 1}])


@pytest.mark.slow
def test_a_peel_of_a_state_space_model_is_the_fit_to_the_shorter_series():
    def walk(p, y):
        return {"walk": aj.densities.random_walk(p["x"], p["q"]), "y": aj.Observed(dist.Normal(p["x"], p["r"]), y)}

    def fitted(y):
        return aj.fit(aj.Model(walk, {"q": P(1.0, lower=0), "r": P(1.0, lower=0), "x": P(y, random=True)}), y)

    y = np.cumsum(RNG.normal(size=80)) + RNG.normal(size=80)
    found, short = aj.cross_validate(fitted(y), [{"y": np.arange(80) < 79}]), fitted(y[:79])
    assert found.fits[0].estimates["x"][:79] == pytest.approx(short.estimates["x"], abs=1e-5)
    q, r = short.estimates["q"], short.estimates["r"]
    filtered = (-(q**2) + np.sqrt(q**4 + 4 * q**2 * r**2)) / 2  # the Kalman filter's steady variance
    predicted = stats.norm(short.estimates["x"][-1], np.sqrt(filtered + q**2 + r**2))
    assert found.log_score[0] == pytest.approx(predicted.logpdf(y[-1]), abs=1e-5)


@pytest.mark.manual
def test_a_cluster_gives_the_same_fits(fit):
    distributed = pytest.importorskip("distributed")
    samples = np.tile(SAMPLES, (4, 1))
    with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address=None, set_as_default=False) as client:
        assert_closed_form(aj.refit(fit, [{"y": each} for each in samples], client), samples)
