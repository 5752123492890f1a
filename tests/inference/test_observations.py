"""Marked observations: their likelihood, residuals and simulated values against SciPy and closed forms."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import alosa_jax as aj
from alosa_jax.inference.composition import Composition

P = aj.Parameter
RNG = np.random.default_rng(0)
EFFORT = RNG.uniform(1, 5, 200)
COUNTS = {"effort": EFFORT, "count": RNG.poisson(2 * EFFORT).astype(float), "seen": np.arange(200) % 10 != 3}


def poisson(p, data):
    return {"count": aj.Observed(dist.Poisson(p["rate"] * data["effort"]), data["count"], seen=data["seen"])}


RATE = aj.Model(poisson, {"rate": P(1.0, lower=0)})


def is_standard_normal(residuals):
    return stats.kstest(residuals[np.isfinite(residuals)], "norm").pvalue > 0.01


@pytest.mark.parametrize(("count", "effort"), [(np.nan, 1.0), (-1.0, 0.0), (1e9, 1e9)])
def test_the_likelihood_is_of_what_was_seen(count, effort):
    seen = COUNTS["seen"]
    hidden = {"count": np.where(seen, COUNTS["count"], count), "effort": np.where(seen, EFFORT, effort)}
    fit, rate = aj.fit(RATE, COUNTS | hidden), COUNTS["count"][seen].sum() / EFFORT[seen].sum()
    assert (fit.estimates["rate"], fit.std_errors["rate"]) == pytest.approx((rate, (rate / EFFORT[seen].sum()) ** 0.5))
    assert fit.objective == pytest.approx(-stats.poisson.logpmf(COUNTS["count"], rate * EFFORT)[seen].sum())
    assert np.array_equal(np.isfinite(aj.residuals(fit)["count"]), seen)


def test_simulated_counts_follow_the_fit_and_the_seed():
    fit = aj.fit(RATE, COUNTS)
    drawn, mean = aj.simulate(fit, 400, seed=1)["count"], fit.estimates["rate"] * EFFORT
    scores = (drawn - mean) / mean**0.5
    assert drawn.shape == (400, 200) and (scores.mean(), scores.var()) == pytest.approx((0, 1), abs=0.015)
    assert np.array_equal(aj.simulate(fit, 3, seed=1)["count"], drawn[:3])
    assert not np.array_equal(aj.simulate(fit, 3, seed=2)["count"], drawn[:3])


SCALAR = {  # ours, and SciPy's
    "normal": (lambda m: dist.Normal(m, 2.0).expand([300]).to_event(1), stats.norm(3, 2)),
    "lognormal": (lambda m: dist.LogNormal(jnp.log(m), 0.5), stats.lognorm(0.5, scale=3)),
    "gamma": (lambda m: dist.Gamma(m, 2.0), stats.gamma(3, scale=0.5)),
    "poisson": (dist.Poisson, stats.poisson(3)),
    "negative binomial": (lambda m: dist.NegativeBinomial2(m, 2.0), stats.nbinom(2, 0.4)),
    "binomial, with no cdf": (lambda m: dist.Binomial(10, m / 10), stats.binom(10, 0.3)),
    "bernoulli": (lambda m: dist.Bernoulli(m / 10), stats.bernoulli(0.3)),
    "von Mises, by ranks": (lambda m: dist.VonMises(0.0, m), stats.vonmises(3)),
}


def held_at_three(terms, data):
    """A fit whose only free parameter has nothing to do with the observations."""
    model = aj.Model(
        lambda p, data: terms(p["m"], data) | {"other": -(p["x"] ** 2)}, {"m": P(3.0, fixed=True), "x": P(1.0)}
    )
    return aj.fit(model, data)


def test_residuals_lie_where_scipy_puts_them():
    data = {name: theirs.rvs(300, random_state=1) for name, (_, theirs) in SCALAR.items()}
    fit = held_at_three(lambda m, data: {name: aj.Observed(SCALAR[name][0](m), data[name]) for name in SCALAR}, data)
    for name, residuals in aj.residuals(fit).items():
        theirs, chance = SCALAR[name][1], stats.norm.cdf(residuals)
        below = theirs.cdf(data[name] - hasattr(theirs.dist, "pmf"))
        slack = 0.05 if "ranks" in name else 1e-9  # 2,000 draws give a standard error of up to 0.011
        assert np.all((below - slack <= chance) & (chance <= theirs.cdf(data[name]) + slack)), name
        assert is_standard_normal(residuals), name


def test_vectors_are_taken_an_element_at_a_time():
    shares, covariance = np.array([0.5, 0.3, 0.15, 0.05]), 0.8 + 0.2 * np.eye(4)
    totals = RNG.integers(30, 80, 500)
    data = {
        "multinomial": RNG.multinomial(totals, shares),
        "overdispersed": RNG.multinomial(totals, RNG.dirichlet(9 * shares, 500)),
        "dirichlet": RNG.dirichlet(30 * shares, 500),
        "normal": RNG.multivariate_normal(np.full(4, 3), covariance, 500),
    }

    def terms(m, data):
        distributions = {
            "multinomial": dist.Multinomial(data["multinomial"].sum(axis=1), shares),
            "overdispersed": dist.DirichletMultinomial(3 * m * shares, data["overdispersed"].sum(axis=1)),
            "dirichlet": dist.Dirichlet(10 * m * shares),
            "normal": dist.MultivariateNormal(m * jnp.ones(4), covariance),
        }
        return {name: aj.Observed(each, data[name], np.arange(500) > 0) for name, each in distributions.items()}

    fit = held_at_three(terms, data)
    for name, residuals in aj.residuals(fit).items():
        assert np.isnan(residuals[0]).all() and np.isnan(residuals[1:, 3]).all() == (name != "normal")
        whole = residuals[np.isfinite(residuals[:, :2]).all(axis=1)]
        assert is_standard_normal(residuals) and abs(np.corrcoef(whole[:, :2].T)[0, 1]) < 0.12, name
    drawn = aj.simulate(fit, 20)
    assert (drawn["multinomial"].sum(axis=2)[:, 1:] == totals[1:]).all()
    for name, theirs in (("multinomial", stats.multinomial), ("overdispersed", stats.dirichlet_multinomial)):
        variance = theirs.cov(50, shares)[0, 0] if name == "multinomial" else theirs.var(9 * shares, 50)[0]
        assert np.var(drawn[name][:, 1:, 0] - totals[1:] / 2) == pytest.approx(
            variance * (totals.mean() / 50) ** (1 if name == "multinomial" else 2), rel=0.1
        )


@pytest.mark.parametrize("concentration", [None, np.full(1500, 18.0)])
def test_effective_counts_give_normal_residuals(concentration):
    rng = np.random.default_rng(0)
    shares = rng.dirichlet([5, 2, 1, 0.5, 1], 1500)
    law = Composition(None, np.ones(1500, bool), shares, np.full(1500, 60.4), concentration)
    drawn = law.draw(rng)
    assert drawn.sum(axis=1) == pytest.approx(60.4) and is_standard_normal(law._replace(counts=drawn).residuals(rng))


def groups(p, y):
    return {
        "effects": aj.Observed(dist.Normal(0, p["sd"]), p["effect"]),
        "y": aj.Observed(dist.Poisson(jnp.exp(p["mean"] + p["effect"][:, None])), y),
    }


@pytest.mark.slow
def test_random_effects_are_drawn_for_residuals_and_drawn_again_for_new_data():
    rng = np.random.default_rng(3)
    y = rng.poisson(np.exp(0.5 + rng.normal(0, 1, (600, 1))), (600, 2))
    fit = aj.fit(aj.Model(groups, {"mean": P(0.0), "sd": P(0.5, lower=0), "effect": P(np.zeros(600), random=True)}), y)
    residuals = aj.residuals(fit)
    assert is_standard_normal(residuals["y"]) and is_standard_normal(residuals["effects"])
    assert residuals["y"].std() == pytest.approx(1, abs=0.05) and abs(residuals["y"].mean()) < 0.07
    anew, held = (aj.simulate(fit, 40, redraw_effects=each) for each in (True, False))
    assert list(anew) == ["y"]
    assert anew["y"].mean() == pytest.approx(np.exp(fit.estimates["mean"] + fit.estimates["sd"] ** 2 / 2), rel=0.03)
    with_data = [np.corrcoef(each["y"].mean(axis=(0, 2)), y.mean(axis=1))[0, 1] for each in (anew, held)]
    assert abs(with_data[0]) < 0.15 and with_data[1] > 0.95
    checked = aj.diagnose(fit, "residuals", "self_test", replicates=20).to_dict()
    assert list(checked["residuals"]) == ["y", "effects"]
    assert checked["self_test"]["summary"]["sd"]["coverage"] >= 0.8


def test_a_model_that_is_right_passes_and_one_that_is_not_is_told_why():
    checked = aj.diagnose(aj.fit(RATE, COUNTS))
    assert checked.to_frame()["verdict"].tolist() == ["pass"] * 4, repr(checked)
    assert checked.to_dict()["self_test"]["summary"]["rate"]["coverage"] == pytest.approx(0.95, abs=0.05)
    for mean, words in (
        (2 * EFFORT * RNG.gamma(2, 0.5, 200), "scatter more"),
        (EFFORT * np.linspace(1.4, 2.6, 200), "drift"),
    ):
        fit = aj.fit(RATE, COUNTS | {"count": RNG.poisson(mean).astype(float)})
        verdict, finding = aj.diagnose(fit, "residuals").to_frame().loc["Residuals of count"]
        assert verdict == "fail" and words in finding


def test_the_self_test_finds_a_biased_estimator():
    """A mean for each pair leaves the estimate of the variance at half its true value (Neyman and Scott 1948)."""
    model = aj.Model(
        lambda p, y: aj.Observed(dist.Normal(p["mean"][:, None], p["sd"]), y),
        {"mean": P(np.zeros(50)), "sd": P(1.0, lower=0)},
    )
    checked = aj.diagnose(aj.fit(model, RNG.normal(size=(50, 2))), "self_test", replicates=40)
    assert checked.to_frame().loc["Self-test", "verdict"] == "fail"
    assert checked.to_dict()["self_test"]["summary"]["sd"]["bias"] == pytest.approx((0.5**0.5 - 1) * 200**0.5, abs=0.5)


def test_a_better_optimum_is_adopted_and_unmarked_data_are_named():
    first = aj.fit(aj.Model(lambda p, _: -((p["x"] ** 2 - 1) ** 2) + 0.3 * p["x"], {"x": P(-0.5)}))
    checked, roots = aj.diagnose(first), np.roots([4, 0, -4, -0.3])
    assert (first.estimates["x"], checked.fit.estimates["x"]) == pytest.approx((roots.min(), roots.max()))
    assert checked.to_frame()["verdict"].tolist() == ["pass", "caution", "no verdict", "no verdict"]
    for refused in (aj.residuals, aj.simulate, lambda fit: aj.diagnose(fit, "self_test")):
        with pytest.raises(ValueError, match="marks no observations"):
            refused(first)
    with pytest.raises(aj.InputError, match="needs a river"):
        aj.diagnose(first, "retrospective")


@pytest.mark.parametrize(
    ("distribution", "seen", "message"),
    [
        (dist.Normal(np.zeros((3, 1))), None, r"has shape \(3, 1\)"),
        (dist.Normal(np.zeros(3)), np.ones(4, bool), "`seen` has shape"),
    ],
)
def test_shapes_that_would_broadcast_into_more_data_are_refused(distribution, seen, message):
    with pytest.raises(ValueError, match=message):
        aj.Observed(distribution, np.zeros(3), seen).log_likelihood()


def test_arithmetic_gives_a_number():
    observed, value = aj.Observed(dist.Normal(0, 1), [1.0, 2.0]), stats.norm.logpdf([1, 2]).sum()
    assert [sum([observed, observed]), 3 * observed, 1 - observed] == pytest.approx([2 * value, 3 * value, 1 - value])


@pytest.mark.slow
def test_the_laplace_check_passes_an_exact_model_and_finds_the_bias_in_pairs_of_coin_tosses():
    """The approximation is exact for normal data, and understates the spread among binary pairs (Joe 2008)."""
    rng, checked = np.random.default_rng(0), {}
    effect = rng.normal(0, 2, (1000, 1))
    for name, family, y in (
        ("normal", lambda mean: dist.Normal(mean, 1.0), rng.normal(effect, 1, (1000, 2))),
        ("binary", lambda mean: dist.Bernoulli(logits=mean), rng.random((1000, 2)) < 1 / (1 + np.exp(-effect))),
    ):
        model = aj.Model(
            lambda p, y, family=family: {
                "y": aj.Observed(family(p["sd"] * p["z"][:, None]), y),
                "z": -p["z"] @ p["z"] / 2,
                "penalty": -50 * p["sd"] ** 2 * (family(0.0).support is dist.constraints.real),
            },
            {"sd": P(1.0, lower=0), "z": P(np.zeros(1000), random=True)},
        )
        checked[name] = aj.diagnose(aj.fit(model, 1.0 * y), "laplace", replicates=40)
    assert [each.to_frame()["verdict"].iloc[-1] for each in checked.values()] == ["pass", "fail"]
    assert checked["binary"].to_dict()["laplace"]["bias"]["sd"] < -1


def test_the_curvature_at_a_logit_of_zero_is_right():
    model = aj.Model(lambda p, y: aj.Observed(dist.Bernoulli(logits=p["logit"]), y), {"logit": P(0.0)})
    fit = aj.fit(model, np.arange(100) % 2)
    assert (fit.estimates["logit"], fit.std_errors["logit"]) == pytest.approx((0, (100 / 4) ** -0.5), abs=1e-9)
