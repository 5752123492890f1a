"""The four recruitment curves, against SciPy, closed forms and a population run to its equilibrium."""

import numpy as np
import pandas as pd
import pytest
from conftest import RECORDS, alosa, strict_json
from scipy.optimize import least_squares
from scipy.special import lambertw
from scipy.stats import lognorm

import alosa_jax as aj

SSB = np.geomspace(5e3, 8e5, 40)
TRUTH = {
    "beverton-holt": (lambda s, alpha, r0: alpha * s / (1 + alpha * s / r0), [50, 3e6]),
    "ricker": (lambda s, alpha, peak: alpha * s * np.exp(-s / peak), [40, 2e5]),
    "hockey-stick": (lambda s, alpha, r0: np.minimum(alpha * s, r0), [40, 3e6]),
    "depensatory": (lambda s, r0, k, delta: r0 * s**delta / (k**delta + s**delta), [3e6, 5e4, 2.0]),
}


def simulated(form, sigma=0.08):
    curve, truth = TRUTH[form]
    return curve(SSB, *truth) * np.random.default_rng(2).lognormal(0, sigma, len(SSB))


@pytest.mark.parametrize("form", TRUTH)
def test_each_form_is_recovered_and_chosen(form):
    (curve, truth), recruits = TRUTH[form], simulated(form)
    found = aj.compare_curves(SSB, recruits)
    best = least_squares(lambda x: np.log(recruits / curve(SSB, *np.exp(x))), np.log(truth), xtol=1e-14, ftol=1e-14)
    fit, values = found[form], list(found[form].parameters.values())
    assert values == pytest.approx(np.exp(best.x), rel=1e-3) and values == pytest.approx(truth, rel=0.1)
    log_likelihood = lognorm.logpdf(recruits, fit.sigma, scale=fit.recruits(SSB)).sum()
    assert fit.aic == pytest.approx(2 * (len(truth) + 1) - 2 * log_likelihood)
    assert found.to_frame()["delta_aic"].idxmin() == form


@pytest.mark.parametrize("form", TRUTH)
def test_a_population_settles_on_the_equilibrium(form, sca3):
    fit = aj.compare_curves(SSB, simulated(form))[form]
    at, points = fit.equilibrium(sca3, curve="median"), fit.reference_points(sca3, "median")
    ssb, spr = np.full(len(at), 1e6), at["spr_kg"].to_numpy()
    for _ in range(20000):  # in small steps, since a Ricker population can cycle
        ssb += 0.3 * (spr * TRUTH[form][0](ssb, *fit.parameters.values()) - ssb)
    assert at["ssb_kg"].to_numpy() == pytest.approx(ssb, rel=1e-6, abs=1e-3)
    assert at["u"][ssb > 1].max() < points["u_col"] < at["u"][ssb < 1].min()
    assert points["msy"] >= at["yield_kg"].max() > 0.98 * points["msy"]


def test_msy_in_closed_form(sca3):
    found, once = aj.compare_curves(SSB, simulated("ricker")), aj.LifeHistory(weight_kg=[1], maturity=[1], m_adult=1)
    alpha = found["ricker"].parameters["alpha"]
    assert found["ricker"].reference_points(once, "median")["u_msy"] == pytest.approx(1 - lambertw(np.e / alpha).real)
    stick = aj.compare_curves(SSB, simulated("hockey-stick"))["hockey-stick"]
    bend = stick.parameters["r0"] / stick.parameters["alpha"]
    assert stick.reference_points(sca3)["ssb_msy"] == pytest.approx(bend)  # as Gibson and Myers 2003 note
    fit = aj.fit_spawner_recruit(SSB, simulated("ricker"))
    by_roots = aj.reference_points(sca3, fit.alpha_mean, fit.r0_mean)
    for name, value in found["beverton-holt"].reference_points(sca3).items():
        assert value == pytest.approx(by_roots[name], rel=1e-6)


def test_a_curve_at_the_end_of_its_family_has_no_equilibrium(sca3):
    flat, rising = (aj.compare_curves(SSB, SSB**power) for power in (-0.1, 1.1))
    assert [flat[form].status for form in TRUTH] == ["alpha unbounded", "estimated", *["alpha unbounded"] * 2]
    assert [rising[form].status for form in TRUTH] == ["r0 unbounded", "ssb_peak unbounded", *["r0 unbounded"] * 2]
    assert set(rising["ricker"].reference_points(sca3).values()) == {None}
    with pytest.raises(ValueError, match="has no equilibrium"):
        flat["hockey-stick"].equilibrium(sca3)


def test_a_batch_equals_single_fits_and_goes_on_past_a_mistake(tmp_path):
    stocks = {
        form: pd.DataFrame({"spawners": SSB, "recruits": simulated(form, 0.4)})[i * 7 :] for i, form in enumerate(TRUTH)
    }
    stocks["typo"] = pd.DataFrame({"spawners": SSB[:5], "recruits": [1, 2, "3?", 4, 5]})
    pd.concat(stocks, names=["stock", "year"]).to_csv(tmp_path / "stocks.csv")
    result = alosa("sr", tmp_path / "stocks.csv", "--json")
    found = strict_json(result.stdout)["stocks"]
    assert found["typo"]["spawner_recruit"]["status"] == "bad data" and "row 122, column recruits" in result.stderr
    for form in TRUTH:
        alone = aj.compare_curves(*stocks[form].to_numpy().T)
        assert [fit["aic"] for fit in found[form]["alternatives"]] == pytest.approx([fit.aic for fit in alone.values()])


@pytest.mark.skipif(not RECORDS.is_dir(), reason="Myers' stock-recruitment records are not part of the project")
def test_no_real_series_has_a_better_fit_on_a_grid():
    path = RECORDS / "spawner_recruit" / "many_stocks.csv"
    with pytest.warns(aj.FitWarning):
        found = aj.sr(path)
    assert len(found) == 409 and sum(each.spawner_recruit.pairs >= 10 for each in found.values()) == 254
    for name, rows in pd.read_csv(path).query("spawners > 0 and recruits > 0").groupby("stock"):
        if curves := found[name].alternatives:
            x, y = np.log(rows[["spawners", "recruits"]].to_numpy().T)
            bends, delta = np.linspace(x.min() - 1, x.max() + 1, 100)[:, None], np.geomspace(1, 10, 20)[:, None, None]
            assert curves["hockey-stick"].sigma <= (y - np.minimum(x, bends)).std(axis=-1).min() * (1 + 1e-9)
            assert curves["depensatory"].sigma <= (y + np.logaddexp(0, delta * (bends - x))).std(axis=-1).min() * (
                1 + 1e-6
            )
