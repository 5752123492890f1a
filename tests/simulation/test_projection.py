"""Projections against the analytic equilibrium, and against a plain loop over years and fish."""

import json
import tarfile
import tomllib
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import GASPEREAU, TESTS, alosa, strict_json
from scipy.special import expit, logit

import alosa_jax as aj
from alosa_jax.advice.limits import Adopted
from alosa_jax.assessment.stock import stated_stock, with_errors
from alosa_jax.assessment.stock_migration import last_years_of
from alosa_jax.biology.curves import BevertonHolt
from alosa_jax.biology.life_history import schedules_of
from alosa_jax.biology.population import Future, as_one_draw
from alosa_jax.simulation.projection import design as projection
from alosa_jax.simulation.years import drawn_runs
from alosa_jax.simulation.zones import Zones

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


def stock_of(life, sigma, curve=(ALPHA, R0), **noise):
    return stated_stock(life, 3, BevertonHolt(*curve), sigma, "mean")._replace(**as_one_draw(noise))


def design_of(stock):
    return projection.Design(stock, Zones.of(stock, Adopted()), np.array(RATES), 50, 25, 0)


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
    """The folder that the release wrote for the Margaree."""
    with tarfile.open(TESTS / "released/0.3.0-d8d1d4c.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "results"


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
    design = design_of(stock_of(life, 0.6, maturity_sd=np.array([0.5, 1, 0.7, 0]), implementation_sd=0.2))
    found, noise = design.trajectories(np.arange(25)), drawn_runs(design.stock, 0, np.array([7]), 50)[1].noise
    rates = 1 - 0.4 ** np.exp(0.2 * noise.fishing[0] - 0.02)
    logits = {born: np.zeros(4) for born in range(-5, 48)}
    for year, age in np.ndindex(50, 4):
        logits[year - 2 - age][age] = noise.maturity[0, year, age] * [0.5, 1, 0.7, 0][age]
    fixed = design._replace(stock=design.stock._replace(maturity_sd=np.zeros((1, 4)))).trajectories(np.arange(25))
    start, deviates = aj.equilibrium(life, ALPHA, R0, [0.6])["recruits"].item(), 0.6 * noise.recruitment[0] - 0.18

    expected = by_hand(life, [0.6] * 10 + list(rates), deviates, start=start)
    np.testing.assert_allclose(fixed["u"][7, 2], rates, rtol=1e-12)
    np.testing.assert_allclose(fixed["catch_kg"][7, 2], expected["catch_kg"], rtol=1e-10)
    np.testing.assert_allclose(fixed["ssb_kg"][7, 2], expected["ssb_kg"], rtol=1e-10)
    varied = by_hand(life, [0.6] * 10 + list(rates), deviates, logits, start)
    np.testing.assert_allclose(found["ssb_kg"][7, 2], varied["ssb_kg"], rtol=1e-10)
    assert np.abs(found["ssb_kg"][7, 2, 35:] / fixed["ssb_kg"][7, 2, 35:] - 1).max() > 0.1


@pytest.mark.parametrize("rho", [0.0, 0.7])
def test_recruitment_keeps_its_mean_and_spread_whatever_its_autocorrelation(rho):
    # Fish that spawn once at one age, under a flat curve, make each run one year class's recruits.
    life = aj.LifeHistory(weight_kg=[1] * 7, maturity=[1, 1, 1, 1], m_adult=50)
    design = design_of(stock_of(life, 0.5, (1e9, 1000), autocorrelation=rho))
    runs = np.concatenate([design.trajectories(rows)["ssb_kg"][:, 0, 3:] for rows in np.arange(500).reshape(-1, 25)])
    logs = np.log(runs)
    assert runs.mean() == pytest.approx(1000, rel=0.025) and logs.std() == pytest.approx(0.5, rel=0.025)
    assert logs[:, 0].std() == pytest.approx(0.5, rel=0.1)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(rho, abs=0.02)


@pytest.mark.parametrize("correlation", [1.0, 0.5])
def test_a_rate_that_drifts_has_the_spread_of_its_process(correlation):
    future = as_one_draw(Future(np.array([1.0, 2.0]), 0.1, correlation))
    stock = stock_of(LIFE, 0.0)._replace(futures={"recruitment": {"part": future}})
    logs = np.log(drawn_runs(stock, 0, np.arange(2000), 16)[1].factors["recruitment"])
    assert logs.mean(axis=0) == pytest.approx(np.log([1, *[2] * 15]), abs=0.03)
    assert logs.std(axis=0) == pytest.approx(0.1 * np.cumsum(correlation ** (2 * np.arange(16))) ** 0.5, rel=0.05)


def test_from_a_known_past_it_carries_on_exactly_and_then_settles():
    past, runs, deviates = history(20, 0.5)
    # The classes of the last four years have hardly been seen, so they come from the curve.
    expected = by_hand(LIFE, [0.3] * 30 + [0.6] * 50, np.r_[deviates[:16], np.zeros(54)], start=5e5)
    ssb_kg = past["ssb_kg"].to_numpy()
    last_year = last_years_of(3, schedules_of(LIFE), runs[None, ..., 0], runs[-1:], np.array([0.3]), ssb_kg[None])
    last_year = last_year._replace(seen_variance=last_year.seen_variance.round(9))
    found = design_of(stock_of(LIFE, 1e-9)._replace(last_year=last_year))
    ssb = found.trajectories(np.arange(25))["ssb_kg"][0]
    np.testing.assert_allclose(ssb[2], expected["ssb_kg"][20:], rtol=0.005)
    np.testing.assert_allclose(ssb[:3, -1], aj.equilibrium(LIFE, ALPHA, R0, RATES[:3])["ssb_kg"], rtol=1e-6)

    design = design_of(with_errors(found.stock, np.full(20, 0.3), ssb_kg, np.r_[np.zeros(19), 0.4 * ssb_kg[-1]]))
    first = np.concatenate([design.trajectories(rows)["ssb_kg"][:, 0, 0] for rows in np.arange(200).reshape(-1, 25)])
    assert 0.1 < np.log(first).std() < 0.4


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_the_command_gives_each_run_a_draw_from_a_stored_assessment(assessed):
    options = [part for u in RATES for part in ("--u", u)]
    result = alosa("project", assessed, "--runs", 500, *options, "--out", assessed, "--json")
    found, stored = strict_json(result.stdout), json.loads((assessed / "results.json").read_text())
    table = pd.read_csv(assessed / "projection_decisions.csv").set_index(["u", "year"])
    assert table.index[0] == (0, 2020) and found["river"]["posterior"] and 0 < table.loc[(0.3, 2069), "p_healthy"] < 1
    assert "bounds of the assessment's priors" in result.stderr
    assert (assessed / "projection.html").read_text().count("<img") == 3

    next_year = aj.project(assessed, u=0.3, years=1).to_frame()
    assert next_year.loc[0.3, "catch_kg_mean"] == pytest.approx(207_062.392, rel=1e-8)  # as that release projects it
    estimate, curve = (
        aj.project(assessed, posterior=False, u=0.3, start="equilibrium").to_frame(),
        stored["advice_curve"],
    )
    settled = aj.equilibrium(aj.LifeHistory(**stored["life_history"]), curve["alpha"], curve["r0"], [0.3])
    assert estimate.loc[0.3, "ssb_kg_mean"] == pytest.approx(settled["ssb_kg"][0], rel=0.05)


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_the_carried_draws_that_the_release_stored_are_where_runs_start(assessed):
    stored = json.loads((assessed / "results.json").read_text())
    runs, series, fit = np.array(stored["runs"]), stored["series"], stored["spawner_recruit"]
    draw = {name: fit[name] for name in ("alpha", "r0", "sigma")} | {"factor": 1.0, "u": series["u"][-1]}
    draw |= {"first_spawners": runs[..., 0], "last_run": runs[-1], "ssb_kg": series["ssb_kg"]}
    arrays = {name: np.array(values)[None, None] for name, values in draw.items()}
    dataset = xr.Dataset({name: ([f"{name}{i}" for i in range(each.ndim)], each) for name, each in arrays.items()})
    dataset.to_netcdf(assessed / "carried.nc", group="predictions", engine="h5netcdf")
    edit_results(assessed, lambda results: results["carried"].update(mean_start_kg=series["ssb_kg"][-1]))
    carried = aj.project(assessed, **SMALL)
    edit_results(assessed, lambda results: results["series"].update(ssb_kg_se=[0] * len(runs)))
    pd.testing.assert_frame_equal(carried.to_frame(), aj.project(assessed, posterior=False, **SMALL).to_frame())
    assert carried.to_dict()["river"]["carried"]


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
        (lambda results: results["life_history"].update(maturity=[0.5, 1]), "life_history has other ages"),
        (lambda results: results["expected_yield"]["percentiles"].update(alpha=[1.0] * 5), "another assessment"),
    ],
)
def test_results_that_cannot_be_projected_are_refused(assessed, edit, message):
    edit_results(assessed, edit)
    with pytest.raises(aj.InputError, match=message):
        aj.project(assessed, **SMALL)


@pytest.mark.parametrize(
    "change",
    [{"m_adult": -1}, {"maturity": "early"}, {"weight_kg": None}, {"m_juvenile": [0.4]}, {"colour": 1}],
)
def test_an_edited_life_history_is_refused(assessed, change):
    edit_results(assessed, lambda results: results["life_history"].update(change))
    ages = pd.DataFrame({"age": [4, 5, 6], "count": [90, 30, 10]})
    for run in (aj.project, aj.study, lambda river: aj.catch_curve(ages, reference=river)):
        with pytest.raises(aj.InputError, match="life_history cannot be read"):
            run(assessed)


@pytest.mark.parametrize("share", [0, 0.1])
def test_the_summary_says_how_other_removals_count(assessed, share):
    edit_results(assessed, lambda results: results["life_history"].update(river_removal=share))
    found = aj.project(assessed, posterior=False, **SMALL)
    is_said = "The catch is the main fishery's" in " ".join(repr(found).split())
    assert is_said == ("yield_kg_mean" in found.to_frame()) == bool(share)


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
    assessment = aj.assess("simulated-two-sex/papers", tmp_path, draws=1000, diagnostics=False)
    found = aj.project(assessment)
    assert found.to_dict() == aj.project(tmp_path).to_dict()
    assert found.rates["u_max_mean"] == pytest.approx(assessment.reference_points.u_max_ey, abs=0.03)
