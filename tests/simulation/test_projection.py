"""Projections against the analytic equilibrium, and against a plain loop over years and fish."""

import json
import tomllib
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from alosa_jax.biology.last_year import LastYear
from alosa_jax.simulation.curves import Curves
from conftest import GASPEREAU, alosa, strict_json
from scipy.special import expit, logit

import alosa_jax as aj
from alosa_jax.biology.life_history import schedules_of
from alosa_jax.biology.population import Curve, Stock
from alosa_jax.simulation.chunks import yearly_noise
from alosa_jax.simulation.projection import design as projection

TOML = GASPEREAU / "published_life_history.toml"
STATED = tomllib.loads(TOML.read_text())["life_history"]
ARGUMENTS = {name: STATED[name] for name in ("weight_kg", "maturity", "m_adult")}
LIFE, ALPHA, R0 = aj.LifeHistory(**ARGUMENTS), 96.1, 1563665
RATES = [0, 0.3, 0.6, 0.95]
SMALL = {"u": RATES, "runs": 25}  # one shape, so one compiled program


def by_hand(life, rates, deviates, logits=None, start=None):
    """The years' runs and totals, fish by fish. Year classes before year 0 have `start` recruits."""
    arrays = schedules_of(life)
    recruits, survivors, years = defaultdict(lambda: start), {}, []
    for year, u in enumerate(rates, start=len(deviates) - len(rates)):
        run = dict(survivors)
        for sex, m in np.ndindex(arrays.maturity.shape):
            born = year - 3 - m
            chance = expit(logit(arrays.maturity[sex]) + (logits or {}).get(born, 0))
            run[sex, m, 0] = (
                recruits[born] * arrays.sex_share[sex] * np.prod(1 - chance[:m]) * chance[m] * np.exp(-0.4 * m)
            )
        catch, ssb, survivors = 0, 0, {}
        for (sex, m, p), fish in run.items():
            caught, weight = fish * u * arrays.selectivity[m + p], arrays.weight_kg[sex, m + p]
            catch, ssb = catch + caught * weight, ssb + (fish - caught) * weight * life.spawning_share
            if m + p < 6:
                kept = np.exp(-arrays.m_adult[sex, m + p]) * (1 - life.adult_passage_loss)
                survivors[sex, m, p + 1] = (fish - caught) * kept
        if year >= 0:
            recruits[year] = ALPHA * ssb / (1 + ALPHA * ssb / R0) * np.exp(deviates[year])
            years.append({"catch_kg": catch, "ssb_kg": ssb, "run": run})
    return pd.DataFrame(years)


def design_of(life, sigma, last_year=None, **noise):
    curves = Curves.of(life, Curve(ALPHA, R0, sigma), 1.0, 0)
    return projection.Design(Stock.of(life, 3, **noise), curves, last_year, np.array(RATES), 50, 25, 0.0, 0.0, 0)


def history(years, sigma):
    """A simulated past at a rate of 0.3: its totals, and its runs as an assessment stores them."""
    deviates = sigma * np.random.default_rng(1).normal(size=years)
    found, runs = by_hand(LIFE, [0.3] * (10 + years), deviates, start=5e5), np.zeros((years, 1, 4, 7))
    for year, run in enumerate(found["run"]):
        for cell, fish in run.items():
            runs[year][cell] = fish
    return found, runs, deviates


@pytest.fixture
def assessed(tmp_path):
    """The stored results of an assessment that knows that past exactly, with two curves in its posterior."""
    past, runs, _ = history(20, 0.5)
    draws = {"alpha": np.array([[ALPHA, 2.0]]), "r0": np.array([[R0, R0]]), "sigma": np.zeros((1, 2))}
    xr.Dataset({name: (("chain", "draw"), each) for name, each in draws.items()}).to_netcdf(
        tmp_path / "posterior.nc", group="posterior", engine="h5netcdf"
    )
    percentiles = {"percent": [50]} | {name: [each.mean()] for name, each in draws.items()}
    series = {"year": range(2001, 2021), "u": [0.3] * 20, "ssb_kg": past["ssb_kg"], "recruits": [1e6] * 20}
    series |= {"ssb_kg_se": [0] * 20, "recruits_se": [0] * 20}
    results = {
        "format_version": 1,
        "name": "A known river",
        "settings": {"life_history": {"first_age": 3}, "advice": {}},
        "fit": {"converged": True, "estimates": {"m_adult": 0.61}, "std_errors": {}, "intervals": {}},
        "series": {name: list(each) for name, each in series.items()},
        "life_history": ARGUMENTS,
        "spawner_recruit": {"sigma": 0.0},
        "advice_curve": {"alpha": ALPHA, "r0": R0},
        "reference_points": {"curve": "mean", "u_msy": aj.reference_points(LIFE, ALPHA, R0).u_msy},
        "expected_yield": {
            "alpha_max": 1e3,
            "k_max": 1e6,
            "percentiles": percentiles,
            "sampler": {"max_rhat": 1.0, "divergences": 0},
        },
        "runs": runs.tolist(),
        "carried": None,
        "diagnostics": {},
    }
    (tmp_path / "results.json").write_text(json.dumps(results))
    return tmp_path


def edit_results(folder, edit):
    results = json.loads((folder / "results.json").read_text())
    edit(results)
    (folder / "results.json").write_text(json.dumps(results))


@pytest.mark.parametrize(("juvenile", "adult"), [(0, 0), (0.3, 0.4)])
def test_with_no_noise_it_stays_at_the_analytic_equilibrium(juvenile, adult):
    found = aj.project(TOML, alpha=ALPHA, r0=R0, sigma=0, juvenile_loss=juvenile, adult_loss=adult, **SMALL)
    life, kept = aj.LifeHistory(**ARGUMENTS, adult_passage_loss=adult), 1 - juvenile
    expected, table = aj.equilibrium(life, kept * ALPHA, kept * R0, RATES), found.to_frame()
    for statistic in ("min", "mean", "max"):
        np.testing.assert_allclose(table[f"catch_kg_{statistic}"], expected["yield_kg"], rtol=1e-10)
        np.testing.assert_allclose(table[f"ssb_kg_{statistic}"], expected["ssb_kg"], rtol=1e-10)
    points, last = aj.reference_points(LIFE, ALPHA, R0), found.decision_table.xs(50, level="year")
    assert last["p_healthy"].tolist() == (expected["ssb_kg"] > points.ssb_msy).tolist()
    assert last["p_critical"].tolist() == (expected["ssb_kg"] < points.k).tolist()
    assert last["p_above_20"].tolist() == (expected["ssb_kg"] > points.ssb_20).tolist()
    assert last["p_fully_exploited"].tolist() == [0, 0, 1, 0] and last["p_over_exploited"].tolist() == [0, 0, 0, 1]


def test_a_noisy_run_of_two_sexes_equals_a_plain_loop():
    life = aj.LifeHistory(
        weight_kg={"female": STATED["weight_kg"], "male": [0.9 * each for each in STATED["weight_kg"]]},
        maturity={"female": [0.01, 0.4, 0.9, 1], "male": [0.1, 0.7, 0.95, 1]},
        m_adult=[0.4, 0.5, 0.7],
        female_share=0.45,
        selectivity=[0.3, 0.8, 1],
        adult_passage_loss=0.1,
        spawning_share=0.8,
    )
    design = design_of(life, 0.6, maturity_sd=[0.5, 1, 0.7, 0], implementation_sd=0.2)
    found, noise = design.trajectories(np.arange(25)), yearly_noise(0, np.array([7]), 50, len(design.stock.maturity_sd))
    rates = 1 - 0.4 ** np.exp(0.2 * noise.fishing[0] - 0.02)
    # A year class has one schedule for life, whichever year it is read in.
    logits = {year - 2 - m: noise.maturity[0, year, m] * [0.5, 1, 0.7, 0] for year in range(50) for m in range(4)}
    fixed = design._replace(stock=design.stock._replace(maturity_sd=np.zeros(4))).trajectories(np.arange(25))
    start, deviates = aj.equilibrium(life, ALPHA, R0, [0.6])["recruits"].item(), 0.6 * noise.recruitment[0] - 0.18

    expected = by_hand(life, [0.6] * 10 + list(rates), deviates, start=start)
    np.testing.assert_allclose(fixed["u"][7, 2], rates, rtol=1e-12)
    np.testing.assert_allclose(fixed["catch_kg"][7, 2], expected["catch_kg"], rtol=1e-10)
    np.testing.assert_allclose(fixed["ssb_kg"][7, 2], expected["ssb_kg"], rtol=1e-10)
    # The classes that had begun to mature at the start differ, and their effect dies away.
    varied = by_hand(life, [0.6] * 10 + list(rates), deviates, logits, start)
    np.testing.assert_allclose(found["ssb_kg"][7, 2, 35:], varied["ssb_kg"][35:], rtol=1e-4)
    assert np.abs(found["ssb_kg"][7, 2, 35:] / fixed["ssb_kg"][7, 2, 35:] - 1).max() > 0.1


@pytest.mark.parametrize("rho", [0.0, 0.7])
def test_recruitment_keeps_its_mean_and_spread_whatever_its_autocorrelation(rho):
    # Fish that spawn once at one age, under a flat curve, make each run one year class's recruits.
    life = aj.LifeHistory(weight_kg=[1] * 7, maturity=[1, 1, 1, 1], m_adult=50)
    design = design_of(life, 0.5, autocorrelation=rho)._replace(curves=Curves.of(life, Curve(1e9, 1000, 0.5), 1.0, 0))
    runs = np.concatenate([design.trajectories(rows)["ssb_kg"][:, 0, 3:] for rows in np.arange(500).reshape(-1, 25)])
    logs = np.log(runs)
    assert runs.mean() == pytest.approx(1000, rel=0.025) and logs.std() == pytest.approx(0.5, rel=0.025)
    assert logs[:, 0].std() == pytest.approx(0.5, rel=0.1)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(rho, abs=0.02)


def as_one_draw(last_year):
    return LastYear(*(np.array([each]) for each in last_year._replace(seen_variance=last_year.seen_variance.round(20))))


def test_from_a_known_past_it_carries_on_exactly_and_then_settles():
    past, runs, deviates = history(20, 0.5)
    # The classes of the last four years have hardly been seen, so they come from the curve.
    expected = by_hand(LIFE, [0.3] * 30 + [0.6] * 50, np.r_[deviates[:16], np.zeros(54)], start=5e5)
    last_year = LastYear.of(Stock.of(LIFE, 3), runs[..., 0], runs[-1], 0.3, past["ssb_kg"].to_numpy()[-7:], np.zeros(7))
    found = design_of(LIFE, 1e-9, as_one_draw(last_year))
    ssb = found.trajectories(np.arange(25))["ssb_kg"][0]
    np.testing.assert_allclose(ssb[2], expected["ssb_kg"][20:], rtol=0.005)
    np.testing.assert_allclose(ssb[:3, -1], aj.equilibrium(LIFE, ALPHA, R0, RATES[:3])["ssb_kg"], rtol=1e-6)

    unsure = LastYear.of(
        Stock.of(LIFE, 3), runs[..., 0], runs[-1], 0.3, last_year.ssb_kg, np.r_[np.zeros(6), 0.4 * last_year.ssb_kg[-1]]
    )
    design = design_of(LIFE, 0.0, as_one_draw(unsure))
    first = np.concatenate([design.trajectories(rows)["ssb_kg"][:, 0, 0] for rows in np.arange(200).reshape(-1, 25)])
    assert 0.1 < np.log(first).std() < 0.4


def test_the_command_gives_each_run_a_draw_from_a_stored_assessment(assessed):
    options = [part for u in RATES for part in ("--u", u)]
    result = alosa("project", assessed, "--runs", 50, *options, "--out", assessed, "--json")
    found = strict_json(result.stdout)
    table = pd.read_csv(assessed / "projection_decisions.csv").set_index(["u", "year"])
    # One of the two curves cannot replace the stock.
    assert table.loc[(0.3, 2070), ["p_healthy", "p_critical", "p_over_exploited"]].tolist() == [0.5, 0.5, 0.5]
    assert table.index[0] == (0, 2021) and found["rates"]["u_safe"] is None
    assert "bounds of the assessment's priors" in result.stderr and "No rate is safe" in result.stderr
    assert (assessed / "projection.html").read_text().count("<img") == 3

    estimate = aj.project(assessed, posterior=False, **SMALL).to_frame()
    assert estimate.loc[0.3, "ssb_kg_median"] == pytest.approx(
        aj.equilibrium(LIFE, ALPHA, R0, [0.3])["ssb_kg"][0], 1e-3
    )


def test_an_assessments_doubt_comes_first(assessed):
    edit_results(assessed, lambda results: results["fit"]["intervals"].update(m_adult=[None, 0.77]))
    with pytest.warns(aj.FitWarning, match="Adult M is not determined"):
        found = aj.project(assessed, posterior=False, **SMALL)
    assert repr(found).splitlines()[1].startswith("Adult M is not determined")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda results: results.pop("runs"), "has no runs.*assess` again"),
        (lambda results: results["series"]["ssb_kg"].__setitem__(-1, None), "each of the last 7 years"),
        (lambda results: results["reference_points"].update(u_msy=None), "does not determine"),
        (lambda results: results.update(reference_points=None), "gave no advice"),
        (lambda results: results["expected_yield"]["percentiles"].update(alpha=[1.0]), "another assessment"),
    ],
)
def test_results_that_cannot_be_projected_are_refused(assessed, edit, message):
    edit_results(assessed, edit)
    with pytest.raises(aj.InputError, match=message):
        aj.project(assessed, **SMALL)


def test_the_result_does_not_depend_on_the_chunk_size(monkeypatch):
    settings = {"alpha": ALPHA, "r0": R0, "sigma": 0.6, "u": RATES, "runs": 30, "implementation_sd": 0.1}
    usual = aj.project(TOML, **settings)
    monkeypatch.setattr(projection, "CHUNK", 7)
    pd.testing.assert_frame_equal(aj.project(TOML, **settings).to_frame(), usual.to_frame(), rtol=1e-12)


def test_a_best_rate_at_the_end_of_those_tried_is_not_given():
    u = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
    assert projection.best_rates(u, np.array([5, 8.9, 9.0, 10, 7])) == (0.4, 0.3)
    assert projection.best_rates(u, np.array([9.5, 10, 9, 8, 7])) == (0.2, None)
    assert projection.best_rates(u, u) == projection.best_rates(u, 0 * u) == (None, None)
    assert projection.safe_rate(u, np.array([1, 0.9, 0.89, 0.91, 0])) == 0.2
    assert projection.safe_rate(u, np.ones(5)) is projection.safe_rate(u, np.zeros(5)) is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_an_assessment_and_its_folder_give_one_projection(tmp_path):
    assessment = aj.assess("simulated-two-sex", tmp_path, draws=1000, diagnostics=False)
    found = aj.project(assessment)
    assert found.to_dict() == aj.project(tmp_path).to_dict()
    assert found.rates["u_max_mean"] == pytest.approx(assessment.reference_points.u_max_ey, abs=0.03)
