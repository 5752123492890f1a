"""Declared indices, removals and effects, against a simulator that shares no code with the package."""

import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from conftest import replace_in
from scipy.optimize import minimize_scalar
from simulated_parts import ALPHA, KG, M_ADULT, M_JUVENILE, MATURITY, R0, history, settled, write

import alosa_jax as aj
from alosa_jax.river.estimates import Estimates

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
YEARS = 30
RNG = np.random.default_rng(0)
BASS, FLOW = np.linspace(0, 2000, YEARS) * RNG.uniform(0.5, 1.5, YEARS), RNG.normal(size=YEARS)
SEA, RIVER, STEP = RNG.uniform(0.02, 0.2, YEARS), RNG.uniform(0, 0.3, YEARS), 1.0 * (np.arange(YEARS) >= 15)
MEAN = np.exp(0.05**2 / 2)  # of the luck of recruits with that sigma
CURVE = '[model]\nfirst_spawners = "beverton-holt"\n'


def section(kind, **keys):
    lines = (f"{key} = {value if key == 'h' else json.dumps(value)}" for key, value in keys.items())
    return "\n".join([f"[[{kind}]]", *lines, ""])


def life_history(**removals):
    return aj.LifeHistory(weight_kg=[*KG.values()], maturity=[*MATURITY.values()], m_adult=M_ADULT, **removals)


def test_a_step_in_the_cpue_is_the_manuals_new_traps(river):
    with (river / "model.toml").open("a") as file:
        file.write(section("effect", name="traps", on="cpue", from_year=2001))
    fit = aj.fit(aj.load(river))
    assert fit.objective == pytest.approx(4165.41482, abs=1e-5)
    found = fit.estimates["traps_coefficient"], fit.std_errors["traps_coefficient"]
    assert found == pytest.approx((0.1826, 0.1198), abs=1e-4)


def everything(folder, model, sigma):
    """Write a river with a part of every kind, and exact data."""
    rates = {"m_adult": M_ADULT * np.exp(3e-4 * BASS), "m_juvenile": M_JUVENILE * np.exp(0.5 * STEP), "dam": 0.3 * STEP}
    young = np.exp(0.3 * FLOW * bool(model)) * (1 - 0.2 * STEP)
    truth, fish = history(sigma=sigma, sea=SEA, river=RIVER, young=young, **rates)
    columns = {"bass": BASS, "adults_lost": 0.3 * STEP, "young_lost": 0.2 * STEP, **truth[["bycatch_kg", "bait_kg"]]}
    columns |= {"seine": 1e-5 * truth["recruits"], "gillnet": 0.1 * truth["run_kg"] ** 0.7 * np.exp(-0.4 * STEP)}
    columns |= {"eggs": 2e-3 * truth["ssb_kg"], "video": 0.3 * truth["escaped"], **({"flow": FLOW} if model else {})}
    close = {"sigma": 0.002}
    parts = [
        section("index", column="seine", of="recruits", **close),
        section("index", column="gillnet", of="run", h="{ start = 1, estimate = true }", **close),
        section("index", column="eggs", of="spawners", **close),
        section("index", column="video", of="escapement", **close),
        section("removal", name="bycatch", column="bycatch_kg", stage="sea", **close),
        section("removal", name="bait", column="bait_kg", stage="river", **close),
        section("effect", column="bass", on="m_adult"),
        section("effect", name="warm", on="m_juvenile", from_year=2005),
        section("effect", name="mesh", on="gillnet", from_year=2005),
        section("effect", column="flow", on="recruitment") if model else "",
    ]
    losses = 'adult_passage_loss = "adults_lost"\njuvenile_passage_loss = "young_lost"'
    return write(folder, truth, columns, "".join([model, *parts]), life=losses), truth, fish


def assert_recovered(estimates, truth):
    true = {"seine_q": 1e-5, "gillnet_h": 0.7, "gillnet_g": 0.1, "eggs_q": 2e-3, "video_q": 0.3}
    true |= {"bass_coefficient": 3e-4, "warm_coefficient": 0.5, "mesh_coefficient": -0.4}
    true |= {"sea_removal": SEA[-5:].mean(), "river_removal": RIVER[-5:].mean(), "adult_passage_loss": 0.3}
    true |= {"m_adult_used": M_ADULT * np.exp(3e-4 * BASS[-5:].mean()), "m_juvenile": M_JUVENILE * np.exp(0.5)}
    assert {name: estimates[name] for name in true} == pytest.approx(true, rel=1e-3)
    for name, column in {"bycatch_u": "sea", "bait_u": "river", "u": "u", "ssb_kg": "ssb_kg"}.items():
        assert estimates[name][:-2] == pytest.approx(truth[column].to_numpy()[:-2], rel=1e-3)


def test_every_kind_of_part_is_recovered(tmp_path):
    folder, truth, _ = everything(tmp_path, "", 0.4)
    fit = aj.fit(river := aj.load(folder))
    assert fit.converged
    assert_recovered(fit.estimates, truth)
    lowered = [each for each in Estimates.of(river, fit).warnings if each.code == "limits-lowered"]
    assert len(lowered) == 4 and {each.severity for each in lowered} == {"serious"}


@pytest.mark.slow
def test_a_projection_goes_on_as_the_simulated_river_does(tmp_path):
    folder, truth, fish = everything(tmp_path, f"recruitment_sigma = 0.05\n{CURVE}", 0.0)
    assessment = aj.assess(folder, tmp_path / "out", diagnostics=False, draws=100)
    estimates, flow = assessment.fit.estimates, np.exp(0.3 * FLOW[-5:].mean())
    assert_recovered(estimates, truth)
    for name, true in {"flow_coefficient": 0.3, "alpha": 0.8 * flow * ALPHA, "r0": 0.8 * flow * R0}.items():
        assert estimates[name] == pytest.approx(true, abs=assessment.fit.std_errors[name] / 2)

    held = {"sea": SEA[-5:].mean(), "river": RIVER[-5:].mean(), "dam": 0.3, "young": 0.8 * flow * MEAN}
    held |= {"m_adult": M_ADULT * np.exp(3e-4 * BASS[-5:].mean()), "m_juvenile": M_JUVENILE * np.exp(0.5)}
    expected = pd.DataFrame(fish.live(year, u=0.2, **held) for year in range(2020, 2040))
    for source in (assessment, tmp_path / "out"):
        projection = aj.project(source, u=0.2, years=20, runs=2000, posterior=False)
        for name in ("ssb_kg", "catch_kg"):
            assert projection.decision_table[f"{name}_mean"].to_numpy() == pytest.approx(expected[name], rel=0.01)
        taken = expected[["catch_kg", "bait_kg", "bycatch_kg"]].sum(axis=1).mean()
        assert projection.to_frame()["yield_kg_mean"].item() == pytest.approx(taken, rel=0.01)
    assert assessment.to_dict()["outlook"]["exposed_kg"][0] == pytest.approx(expected["run_kg"][0], rel=0.01)


@pytest.mark.parametrize(("river", "sea"), [(0.15, 0.0), (0.0, 0.1), (0.1, 0.05)])
def test_reference_points_count_the_removals_as_fishing(river, sea):
    def taken(u):
        year = settled(u=u, river=river, sea=sea, dam=0.1)
        return year["catch_kg"] + year["bait_kg"] + year["bycatch_kg"]

    best = minimize_scalar(lambda u: -taken(u), bounds=(0, 0.7), options={"xatol": 1e-6})
    points = aj.reference_points(life_history(river_removal=river, sea_removal=sea, adult_passage_loss=0.1), ALPHA, R0)
    assert (points.u_msy, points.msy) == pytest.approx((best.x, -best.fun), rel=1e-4)
    assert points.ssb_msy == pytest.approx(settled(u=best.x, river=river, sea=sea, dam=0.1)["ssb_kg"], rel=1e-4)
    assert points.ssb0 == pytest.approx(settled(u=0, dam=0.1)["ssb_kg"])


@pytest.mark.parametrize("share", [0.2, 0.6, 0.95])
def test_naming_part_of_the_rivers_catch_a_removal_moves_no_limit_of_biomass(share):
    whole, split = (aj.reference_points(life_history(river_removal=each), ALPHA, R0) for each in (0.0, share))
    for name in ("spr0", "ssb0", "ssb_msy", "k"):
        assert split[name] == pytest.approx(whole[name])
    for name in ("u_msy", "u_90_msy", "u_col", "u_35"):
        assert split[name] == pytest.approx(max(0, 1 - (1 - whole[name]) / (1 - share)))
    assert split.msy == pytest.approx(whole.msy) if split.u_msy else split.msy < whole.msy


@pytest.mark.parametrize("share", [0.5, 0.8, 0.99])
def test_too_large_a_removal_at_sea_leaves_no_rate_and_a_sound_upper_limit(share):
    whole, taken = (aj.reference_points(life_history(sea_removal=each), ALPHA, R0) for each in (0.0, share))
    year = settled(u=0, sea=share)
    assert taken.u_msy == 0 and whole.ssb_msy <= taken.ssb_msy <= whole.ssb0 / 2 + 1e-6
    assert taken.msy == pytest.approx(year["bycatch_kg"], rel=1e-3, abs=1)


def noisy(folder, seed, last_index=1.0, toml=""):
    """Write a river with bycatch, a step in M and an index of juveniles, all seen with errors."""
    truth, fish = history(seed=seed, sigma=0.6, sea=SEA, m_adult=M_ADULT * np.exp(0.4 * STEP))
    errors = np.random.default_rng([seed, 1]).lognormal(0, [[0.15], [0.05]], (2, YEARS))
    seine = 1e-5 * truth["recruits"] * errors[0] * np.where(np.arange(YEARS) >= YEARS - 3, last_index, 1.0)
    parts = section("index", column="seine", of="recruits", sigma=0.15)
    parts += section("removal", column="bycatch_kg", stage="sea") + section("effect", on="m_adult", from_year=2005)
    columns = {"seine": seine, "bycatch_kg": truth["bycatch_kg"] * errors[1]}
    return write(folder, truth, columns, toml + parts, aged=400, sigma=0.05, seed=seed), truth, fish


@pytest.mark.slow
def test_intervals_cover_the_truth_with_errors_in_the_data(tmp_path):
    scores = []
    for seed in range(100, 160):
        fit = aj.fit(aj.load(noisy(tmp_path, seed)[0]))
        true = {"m_adult_from_2005_coefficient": 0.4, "seine_log_q": np.log(1e-5)}
        scores.append([(fit.estimates[name] - value) / fit.std_errors[name] for name, value in true.items()])
        scores[-1].append((fit.estimates["bycatch_kg_u"][20] - SEA[20]) / fit.std_errors["bycatch_kg_u"][20])
    assert np.all(np.mean(np.abs(scores) < 1.96, axis=0) >= 0.88) and np.all(np.abs(np.mean(scores, axis=0)) < 0.5)


@pytest.mark.slow
def test_a_state_space_model_recovers_the_parts_too(tmp_path):
    folder = noisy(tmp_path, 7, toml='[model]\nfirst_spawners = "recruits"\nstate_space = true\n')[0]
    fit = aj.fit(aj.load(folder))
    for name, true in {"m_adult_from_2005_coefficient": 0.4, "seine_log_q": np.log(1e-5), "bycatch_kg_u": SEA}.items():
        assert np.all(np.abs(fit.estimates[name] - true) < 3 * fit.std_errors[name]), name
    assert fit.std_errors["m_adult_from_2005_coefficient"] < 0.15 and fit.std_errors["seine_log_q"] < 0.1


@pytest.mark.slow
def test_the_latest_years_of_a_juvenile_index_sharpen_the_coming_runs(tmp_path):
    def runs_ahead(last_index):
        folder, truth, fish = noisy(tmp_path, 3, last_index)
        assessment = aj.assess(folder, diagnostics=False, draws=100)
        table = aj.project(assessment, u=0.4, years=3, posterior=False).decision_table
        held = {"sea": SEA[-5:].mean(), "m_adult": truth["m_adult"].iloc[-1]}
        true = [fish.live(year, **held)["catch_kg"] for year in range(2020, 2023)]
        return assessment, table["catch_kg_mean"].to_numpy() / true

    (indexed, ratio), (blind, _), (_, halved) = map(runs_ahead, (1.0, np.nan, 0.5))
    assert ratio == pytest.approx(1, abs=0.2) and halved[-1] / ratio[-1] == pytest.approx(0.55, abs=0.08)
    width = [np.log(np.divide(*each.to_dict()["outlook"]["exposed_kg"][:0:-1])) for each in (indexed, blind)]
    assert width[0] < 0.6 * width[1]
    assert indexed.diagnostics.tables["fitted_series"].query("series == 'seine'")["residual"].notna().all()


@pytest.mark.slow
def test_each_part_has_its_figure_checks_and_row(tmp_path):
    replace_in(noisy(tmp_path, 3)[0] / "model.toml", 'form = "papers"', "")
    aj.assess(tmp_path, out := tmp_path / "out")
    results, page = json.loads((out / "results.json").read_text()), (out / "report.html").read_text(encoding="utf-8")
    effect, checks = results["effects"]["m_adult_from_2005"], pd.read_csv(out / "tables/checks.csv", index_col="check")
    assert effect["lower"] < 0.4 < effect["upper"] and results["headline"]["basis"] == "carried"
    titles = "Residuals of the seine", "Hindcast of the seine", "Fit to the bycatch kg", "Retrospective"
    assert checks.loc[[*titles, "Precision of the effect m_adult_from_2005"], "verdict"].isin(["pass", "caution"]).all()
    assert (
        "hold bycatch_kg at" in page and "an index of the recruits" in page and (out / "figures/varying.svg").exists()
    )
    assert not {"step-failed", "check-refused"} & {each["code"] for each in results["notices"]}

    # Next year's catch and a projection are the same stock run on.
    first = aj.project(out, u=0.3, years=1).decision_table["catch_kg_mean"].item()
    assert first == pytest.approx(0.3 * results["outlook"]["exposed_kg"][0], rel=1e-9)
    (out / "stock.npz").write_bytes(b"another")
    with pytest.raises(aj.InputError, match="from another assessment"):
        aj.project(out)


def test_each_year_weighs_by_its_own_sigma(river):
    annual = pd.read_csv(river / "annual.csv")
    annual.assign(cv=np.where(annual["year"] < 2000, 0.2, 0.5)).to_csv(river / "annual.csv", index=False)
    replace_in(river / "model.toml", "cpue_sigma = 0.3", 'cpue_sigma = "cv"')
    fit = aj.fit(aj.load(river))
    misses = np.log(annual["cpue"] / (fit.estimates["g"] * fit.estimates["run_kg"] ** fit.estimates["h"]))
    assert fit.components["cpue"] == pytest.approx(
        np.sum((misses / np.where(annual["year"] < 2000, 0.2, 0.5)) ** 2) / 2
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "key"),
    [("", "first_spawner_sigma"), (CURVE, "recruitment_sigma"), ('composition = "lognormal"\n', "composition_sigma")],
)
def test_a_column_of_one_sigma_is_that_sigma(tmp_path, model, key):
    truth, fits = history(years=12)[0], []
    for columns, value in (({}, 0.7), ({"spread": 0.7}, '"spread"')):
        folder = write(tmp_path, truth, columns, f"{key} = {value}\n{model}", aged=200, sigma=0.1, seed=0)
        fits.append(aj.fit(aj.load(folder)).objective)
    assert fits[0] == pytest.approx(fits[1], abs=1e-6)


@pytest.mark.slow
def test_a_peel_before_a_step_goes_without_it(river):
    with (river / "model.toml").open("a") as file:
        file.write(section("effect", on="cpue", from_year=2018))
    stepped, plain = (aj.diagnose(each, "retrospective", peels=3, replicates=10) for each in (river, "margaree/papers"))
    found, expected = (each.tables["retrospective"].query("last_year < 2018") for each in (stepped, plain))
    assert len(found) and found["ssb_kg"].to_numpy() == pytest.approx(expected["ssb_kg"], rel=1e-4)


def test_a_second_cpue_has_its_own_parameters():
    river = aj.load("margaree/papers")
    both = river.with_series("nets", aj.processes.Catchability(), 3 * river.data.series["cpue"].observed, sigma=0.3)
    assert both.model.parameters.keys() - river.model.parameters.keys() == {"nets_h", "nets_log_typical"}


class Seals(aj.processes.Mortality):
    """Adults die faster in the second half of the years."""

    def __call__(self, p, data):
        return super().__call__(p, data) + 0.3 * STEP


class MoreSeals(Seals):
    def future(self, p, data):
        return {"m_adult": aj.processes.Future(jnp.array([0.8, 1.0, 1.2]))}


@pytest.mark.slow
@pytest.mark.parametrize(("mortality", "coming"), [(Seals(), [0.8]), (MoreSeals(), [0.8, 1.0, 1.2])])
def test_a_users_mortality_holds_its_last_year_unless_it_says_more(tmp_path, mortality, coming):
    truth, fish = history(sigma=0.0, m_adult=M_ADULT + 0.3 * STEP)
    river = aj.load(write(tmp_path, truth, {}, f"recruitment_sigma = 0.05\n{CURVE}")).replace(mortality=mortality)
    aj.assess(river, tmp_path / "out", diagnostics=False, draws=100)
    found = aj.project(tmp_path / "out", u=0.2, years=10, runs=2000, posterior=False).decision_table["ssb_kg_mean"]
    expected = [
        fish.live(2020 + i, u=0.2, young=MEAN, m_adult=coming[min(i, len(coming) - 1)])["ssb_kg"] for i in range(10)
    ]
    assert found.to_numpy() == pytest.approx(expected, rel=3e-3)


@pytest.mark.slow
def test_a_projection_has_the_fitted_spread_of_maturity():
    assessment = aj.assess("margaree/state-space", diagnostics=False, draws=100)
    fitted, steady = (aj.project(assessment, u=0.4, runs=200, posterior=False, maturity_sd=sd) for sd in (None, 0))
    assert fitted.to_dict()["settings"]["maturity_sd"] == pytest.approx([assessment.fit.estimates["maturity_sigma"]])
    assert fitted.to_frame()["catch_kg_sd"].item() > steady.to_frame()["catch_kg_sd"].item()
