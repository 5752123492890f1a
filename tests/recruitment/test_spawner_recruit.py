"""The Beverton-Holt fit, its profiles and its posterior, against published figures, SciPy and quadrature."""

import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import MARGAREE, RECORDS
from scipy.optimize import brentq, least_squares, minimize_scalar
from scipy.stats import chi2

import alosa_jax as aj
from alosa_jax.inference.mixing import mixing
from alosa_jax.recruitment.beverton_holt import Pairs
from alosa_jax.recruitment.posterior import posterior_grid
from alosa_jax.recruitment.prior import Prior, Region

TABLE, LIFE_HISTORY = MARGAREE / "published_series.csv", MARGAREE / "published_life_history.toml"
SSB = np.geomspace(1e4, 1e6, 12)
WOBBLE = np.exp(0.2 * np.cos(np.pi * np.arange(12)))

# Independent quadrature of the median curve's posterior: bounds, u_max_ey, then percentiles 10, 50 and 90.
QUADRATURE = [
    ((1e3, 1e6), 0.427647, {"alpha": [18.4026, 44.6509, 289.545], "k": [8616.81, 81015.0, 452838.0]}),
    ((1e4, 1e7), 0.311335, {"alpha": [13.0094, 37.7166, 945.219], "k": [2511.6, 104575.0, 3890680.0]}),
]


def analyse(tmp_path, ssb, recruits, life_history=None):
    pd.DataFrame({"ssb_kg": ssb, "recruits": recruits, "stock": "one"}).to_csv(tmp_path / "sr.csv", index=False)
    with warnings.catch_warnings(action="ignore", category=aj.FitWarning):
        return aj.sr(tmp_path / "sr.csv", life_history)["one"]


def scipy_sigma(ssb, recruits):
    def residuals(x):
        return np.log(recruits) + np.logaddexp(-x[0] - np.log(ssb), -x[1])

    middle = np.log([np.median(recruits / ssb), np.median(recruits)])
    fits = [least_squares(residuals, middle + shift, ftol=1e-14, gtol=1e-14) for shift in ([0, 4], [1, 1], [4, 0])]
    return np.sqrt(2 * min(each.cost for each in fits) / len(ssb))


def test_gibson_and_breau_table_6(published):
    fit = aj.fit_spawner_recruit(published["ssb_kg"], published["recruits"])
    assert (fit.alpha_mean, fit.k, fit.r0_mean) == pytest.approx((82.6, 64272, 5308999), rel=1e-3)
    assert fit.sigma == pytest.approx(1.00, abs=0.005) and fit.objective == pytest.approx(497.174, abs=1e-3)
    assert (fit.pairs, fit.status) == (31, "estimated")


def test_a_batch_matches_single_fits_and_scipy():
    rng = np.random.default_rng(5)
    ssb = rng.uniform(1e3, 5e5, (3, 500, 20))
    recruits = 50 * ssb / (1 + ssb / 3e4) * rng.lognormal(0, 0.7, ssb.shape)
    recruits[1, :, :4] = np.nan
    batch = aj.fit_spawner_recruit(ssb, recruits)
    assert batch.alpha.shape == (3, 500) and {"estimated", "alpha unbounded"} <= set(batch.status.ravel())
    for at in zip(rng.integers(3, size=40), rng.integers(500, size=40), strict=True):
        seen = np.isfinite(recruits[at])
        assert batch.alpha[at] == pytest.approx(aj.fit_spawner_recruit(ssb[at], recruits[at]).alpha, rel=1e-9)
        assert batch.sigma[at] == pytest.approx(scipy_sigma(ssb[at][seen], recruits[at][seen]), rel=1e-7)


@pytest.mark.skipif(not RECORDS.is_dir(), reason="Myers' stock-recruitment records are not part of the project")
def test_no_real_series_has_a_better_fit():
    table = pd.read_csv(RECORDS / "spawner_recruit" / "many_stocks.csv").query("spawners > 0 and recruits > 0")
    series = [rows[["spawners", "recruits"]].to_numpy().T for _, rows in table.groupby("stock") if len(rows) >= 10]
    padded = np.array([np.pad(each, [(0, 0), (0, 200 - each.shape[1])], constant_values=np.nan) for each in series])
    sigma = aj.fit_spawner_recruit(padded[:, 0], padded[:, 1]).sigma
    assert len(series) == 254 and sigma == pytest.approx([scipy_sigma(*each) for each in series], rel=1e-6)


@pytest.mark.parametrize(
    ("recruits", "unbounded", "known"),
    [
        (2e6 * WOBBLE[[*range(6), *range(5, -1, -1)]] * SSB**-0.01, "alpha", "r0"),
        (1e11 / SSB, "alpha", "r0"),
        (SSB**1.1 * WOBBLE, "r0", "alpha"),
    ],
    ids=["flat", "falling", "proportional"],
)
@pytest.mark.slow
def test_a_ramp_gives_no_estimate_and_no_msy(tmp_path, recruits, unbounded, known):
    found = analyse(tmp_path, SSB, recruits, LIFE_HISTORY)
    fit, results = found.spawner_recruit, found.to_dict()
    assert fit.status == f"{unbounded} unbounded" and getattr(fit, unbounded) == np.inf
    assert getattr(fit, known) == pytest.approx(np.exp(np.log(recruits / SSB ** (known == "alpha")).mean()))
    assert f"do not determine {unbounded}" in found.warnings[0]
    assert results["spawner_recruit"][unbounded] is results["spawner_recruit"]["k"] is None
    assert results["spawner_recruit"]["intervals"][unbounded][0] > 0
    assert found.reference_points.u_msy is found.reference_points.ssb_msy is None
    assert 0 < found.reference_points.u_max_ey < 1


def test_series_that_cannot_be_fitted_say_so():
    fit = aj.fit_spawner_recruit([SSB, SSB, np.ones(12)], [SSB, np.where(SSB < 2e4, SSB, np.nan), SSB])
    assert fit.status.tolist() == ["r0 unbounded", "too few pairs", "spawners do not vary"]
    with pytest.raises(ValueError, match=r"recruits\[2\] is 0"):
        aj.fit_spawner_recruit([1, 2, 3, 4], [1, 2, 0, 4])


def test_a_stock_that_cannot_replace_itself(tmp_path):
    found = analyse(tmp_path, SSB, SSB / (1 + SSB / 1e5) * WOBBLE, LIFE_HISTORY)
    assert found.reference_points.u_msy is None and "cannot replace itself" in " ".join(found.warnings)


def test_bounds_that_cut_off_the_estimate_are_flagged(tmp_path):
    texts = " ".join(analyse(tmp_path, 10 * SSB, 150 * SSB / (1 + SSB / 1e6) * WOBBLE, LIFE_HISTORY).warnings)
    assert "Raise advice.k_max" in texts and "is above u_msy" in texts


def test_profile_limits_of_the_published_series():
    with pytest.warns(aj.FitWarning, match="alpha has no upper limit"):
        found = aj.sr(TABLE)
    intervals = found.to_dict()["spawner_recruit"]["intervals"]  # by a search of their own, with no profile
    assert intervals == {
        "alpha": [pytest.approx(15.0842, rel=1e-5), None],
        "r0": pytest.approx([1775130, 10491600], rel=1e-5),
    }
    assert found.profiles["alpha"].interval() == pytest.approx((15.0842, np.inf), rel=1e-4)
    assert found.profiles["r0"].interval() == pytest.approx((1775130, 10491600), rel=1e-4)


def test_msy_profiles_against_a_search_with_scipy(tmp_path, sca3):
    recruits = 40 * SSB / (1 + SSB / 1e5) * WOBBLE
    found = analyse(tmp_path, SSB, recruits, LIFE_HISTORY)
    fit = found.spawner_recruit
    factor = fit.alpha_mean / fit.alpha

    def excess(ssb_msy):
        def deviance(alpha):
            k = ssb_msy / aj.reference_points(sca3, factor * alpha, factor * alpha).ssb_msy
            return 12 * np.log(np.mean(np.log(recruits * (1 + SSB / k) / (alpha * SSB)) ** 2) / fit.sigma**2)

        return minimize_scalar(deviance, bounds=(10, 200)).fun - chi2.ppf(0.95, 1)

    limits = [brentq(excess, found.reference_points.ssb_msy, end, rtol=1e-6) for end in (5e4, 2e6)]
    assert found.profiles["ssb_msy"].interval() == pytest.approx(limits, rel=1e-4)
    rates = [aj.reference_points(sca3, factor * alpha, 1.0).u_msy for alpha in found.profiles["alpha"].interval()]
    assert found.profiles["u_msy"].interval() == pytest.approx(rates, rel=1e-4)


@pytest.mark.parametrize(("bounds", "u_max_ey", "percentiles"), QUADRATURE)
def test_the_grid_matches_independent_quadrature(published, sca3, bounds, u_max_ey, percentiles):
    grid = posterior_grid(
        Pairs.of(published["ssb_kg"], published["recruits"]), Prior(Region(0, bounds[0], "k", 0, bounds[1]))
    )
    assert aj.expected_yield(sca3, *grid[:3]).u_max_ey == pytest.approx(u_max_ey, abs=5e-4)
    assert [grid.weight[grid.alpha < q].sum() for q in percentiles["alpha"]] == pytest.approx([0.1, 0.5, 0.9], abs=2e-3)


@pytest.mark.parametrize(("bounds", "u_max_ey", "percentiles"), QUADRATURE)
@pytest.mark.slow
def test_nuts_matches_quadrature_within_monte_carlo_error(tmp_path, bounds, u_max_ey, percentiles):
    life = LIFE_HISTORY.read_text().partition("[advice]")[0]
    (tmp_path / "life.toml").write_text(
        f"{life}[advice]\ncurve = 'median'\nalpha_max = {bounds[0]}\nk_max = {bounds[1]}"
    )
    with pytest.warns(aj.FitWarning):
        found = aj.sr(TABLE, tmp_path / "life.toml")
    expected = found.to_dict()["expected_yield"]
    assert abs(expected["u_max_ey"] - u_max_ey) < 3 * expected["monte_carlo_error"] < 0.01
    assert expected["sampler"]["divergences"] == 0 and expected["sampler"]["max_rhat"] < 1.01
    for name, quantiles in percentiles.items():
        below = found.posterior.posterior[name].values[..., None] < quantiles
        shares = np.array([0.1, 0.5, 0.9])
        error = np.sqrt(shares * (1 - shares) / mixing(below.astype(float))[1])
        assert np.all(np.abs(below.mean(axis=(0, 1)) - shares) < 3 * error)
