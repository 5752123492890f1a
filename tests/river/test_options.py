"""Each option of the catch-at-age model, and the VPA, gives back the truth behind simulated data."""

import numpy as np
import pandas as pd
import pytest
from conftest import MARGAREE, edit_table, fit_of, replace_in
from scipy.optimize import least_squares
from scipy.stats import norm
from simulated import River, write

import alosa_jax as aj

SEXES = {
    "weight_kg": {"female": [0.22, 0.27, 0.32, 0.36, 0.38], "male": [0.18, 0.23, 0.27, 0.3, 0.31]},
    "maturity": {"female": [0.2, 0.6, 1.0], "male": [0.45, 0.8, 1.0]},
    "sex_share": {"female": 0.45, "male": 0.55},
}
WEIGHTS = "".join(f"weight_kg.{sex} = {weights}\n" for sex, weights in SEXES["weight_kg"].items())
PASSAGE = {"adult_loss": 0.2, "spawning_share": 0.6}, "adult_passage_loss = 0.2\nspawning_share = 0.6\n"


def assert_recovers(fit, river, rel=2e-3):
    assert fit.converged
    assert fit.estimates["u"] == pytest.approx(river.truth["u"].to_numpy(), rel=rel)
    assert fit.estimates["ssb_kg"] == pytest.approx(river.truth["ssb_kg"].to_numpy(), rel=rel)
    assert fit.estimates["recruits"] == pytest.approx(river.truth["recruits"].to_numpy()[:-5], rel=rel)


def test_two_sexes_with_counts_a_larval_index_and_passage(tmp_path):
    river = River(years=15, **SEXES, m_adult={"female": 0.4, "male": 0.7}, **PASSAGE[0])
    annual = river.annual[["catch_fish", "escapement_fish", "larval_index"]].copy()
    annual.loc[4:9, "escapement_fish"] = np.nan
    annual.loc[12, "escapement_fish"] /= 2
    life = WEIGHTS + PASSAGE[1] + "m_adult = { start = { female = 1, male = 1 }, estimate = true }"
    rest = '[model]\nsexes = "two"\n[data]\npartial_count_years = [12]'
    fit = fit_of(write(tmp_path, annual, river.composition(), life, rest))
    assert_recovers(fit, river)
    assert fit.estimates["m_adult"] == pytest.approx([0.4, 0.7], rel=2e-3)
    assert fit.estimates["maturity"] == pytest.approx(np.array([*SEXES["maturity"].values()]), rel=2e-3)
    assert (fit.estimates["female_share"], fit.estimates["larval_q"]) == pytest.approx((0.45, 0.002), rel=2e-3)
    assert fit.components["partial_count"] == 0

    # A partial count above the truth pulls the estimate up, unless it is left out.
    edit_table(
        tmp_path / "annual.csv", lambda t: t.assign(escapement_fish=t["escapement_fish"] * (1 + 1.1 * (t.index == 12)))
    )
    pulled, count = fit_of(tmp_path), 1.05 * river.annual.loc[12, "escapement_fish"]
    assert pulled.estimates["escapement_fish"][12] > 1.01 * fit.estimates["escapement_fish"][12]
    censored = norm.logsf(np.log(count), np.log(pulled.estimates["escapement_fish"][12]), 0.002)
    assert pulled.components["partial_count"] == pytest.approx(-censored)
    replace_in(tmp_path / "model.toml", "[likelihood]", '[likelihood]\npartial_counts = "leave out"')
    assert "partial_count" not in aj.load(tmp_path).data.series


def test_known_exploitation_and_a_schedule_through_years_with_only_a_catch(tmp_path):
    river = River(years=24, rates=dict.fromkeys(range(6, 16), 0.6), steady_start=False)
    annual, composition = river.annual[["catch_fish", "escapement_fish"]].copy(), river.composition()
    annual["larval_index"] = 0.01 * annual["escapement_fish"]
    annual.loc[6:15, ["escapement_fish", "larval_index"]] = np.nan
    rest = '[model]\nfirst_spawners = "recruits"\nexploitation = "known"\nu_without_count = 0.6\n'
    rest += 'larvae_follow = "spawners"'
    life = "m_adult = { start = 1, estimate = true }"
    fit = fit_of(write(tmp_path, annual, composition[~composition["year"].between(6, 15)], life, rest))
    assert_recovers(fit, river)
    assert (fit.estimates["m_adult"], fit.estimates["larval_q"]) == pytest.approx((0.5, 0.01), rel=2e-3)
    assert fit.estimates["maturity"] == pytest.approx([0.3, 0.7, 1], rel=2e-3) and set(fit.status["u"]) == {"fixed"}

    replace_in(tmp_path / "model.toml", "u_without_count = 0.6", "")
    measured = river.truth["u"].drop(range(6, 16))
    assert aj.load(tmp_path).model.parameters["u"].start[6:16] == pytest.approx(measured.mean())


def test_beverton_holt_inside_the_model(tmp_path):
    rates = dict(enumerate(np.linspace(0.9, 0.15, 40)))
    river = River(years=40, curve=(40, 2e6), sigma=0.15, juvenile_loss=0.25, rates=rates, steady_start=False)
    life = "m_adult = 0.5\njuvenile_passage_loss = 0.25\nmaturity = [0.3, 0.7, 1.0]"
    rest = '[model]\nfirst_spawners = "beverton-holt"\nestimate_maturity = false'
    annual = river.annual[["catch_kg", "escapement_fish"]]
    fit = fit_of(write(tmp_path, annual, river.composition(), life, rest, "recruitment_sigma = 0.15"))
    assert_recovers(fit, river)
    for name, truth in (("alpha", 0.75 * 40), ("r0", 0.75 * 2e6)):
        assert abs(fit.estimates[name] - truth) < 2 * fit.std_errors[name] < 0.3 * truth

    ssb, recruits = river.truth[["ssb_kg", "recruits"]].to_numpy()[:-3].T
    least = least_squares(lambda x: np.log(recruits * (np.exp(-x[0]) / ssb + np.exp(-x[1]))), [3, 14])
    assert (fit.estimates["alpha"], fit.estimates["r0"]) == pytest.approx(np.exp(least.x), rel=1e-3)
    assert fit.estimates["recruit_deviates"][-37:] == pytest.approx(least.fun, abs=1e-3)

    replace_in(tmp_path / "model.toml", "estimate_maturity", "alpha = 40\nestimate_maturity")
    assert aj.load(tmp_path).model.parameters["alpha"].start == 30


@pytest.mark.parametrize(("sampled_from", "first_spawners"), [("catch", "recruits"), ("escapement", "free")])
def test_selectivity_and_mortality_by_age(tmp_path, sampled_from, first_spawners):
    river = River(
        years=15, selectivity=(0.3, 0.75, 1.0), m_adult={"": [0.3, 0.5, 0.9]}, steady_start=first_spawners == "free"
    )
    life = "m_adult = { start = [1, 1, 1], estimate = true }\nselectivity = { start = [0.5, 0.5, 1], estimate = true }"
    rest = f'[model]\nfirst_spawners = "{first_spawners}"\n[data]\nsampled_from = "{sampled_from}"'
    annual = river.annual[["catch_kg", "escapement_fish"]]
    fit = fit_of(write(tmp_path, annual, river.composition(sampled_from), life, rest))
    assert_recovers(fit, river)
    assert fit.estimates["selectivity"] == pytest.approx([0.3, 0.75, 1], rel=2e-3)
    assert fit.estimates["m_adult"] == pytest.approx([0.3, 0.5, 0.9], rel=2e-3)


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_compositions_as_numbers_caught(tmp_path, kind):
    river = River(years=15)
    annual, composition = river.annual[["catch_kg", "cpue"]], river.composition().query("year != 6")
    likelihood = f'composition = "{kind}"\ncomposition_sigma = 0.001'
    fit = fit_of(write(tmp_path, annual, composition, rest="[model]\nh = 0.8", likelihood=likelihood))
    assert_recovers(fit, river)
    assert np.flatnonzero(fit.data.series["catch_kg"].seen).tolist() == [6] and fit.status["h"] == "fixed"


@pytest.mark.slow
def test_the_state_space_model_recovers_its_variances(tmp_path):
    estimates, rest = [], '[model]\nfirst_spawners = "recruits"\nstate_space = true\nexploitation = "known"'
    for seed in range(10):
        river = River(years=25, sigma=0.5, maturity_sigma=0.7, steady_start=False, seed=seed)
        write(
            tmp_path,
            river.annual[["catch_fish", "escapement_fish"]],
            river.observed({"cpue": 1}, 300, seed)[1],
            rest=rest,
        )
        replace_in(tmp_path / "model.toml", "sample_size = 200000", "")
        fit = fit_of(tmp_path)
        assert fit.converged
        estimates.append(
            [
                [found[f"{name}_sigma"] for name in ("recruitment", "maturity")]
                for found in (fit.estimates, fit.std_errors)
            ]
        )
    values, errors = np.mean(estimates, axis=0)
    assert np.all(np.abs(values - [0.5, 0.7]) < 3 * errors / 10**0.5) and errors.max() < 0.1


def test_the_vpa_recovers_exact_data_exactly(tmp_path):
    river = River(years=20, **SEXES, m_adult={"female": [0.3, 0.6], "male": [0.5, 0.8]}, **PASSAGE[0], rates={11: 0.0})
    life = WEIGHTS + PASSAGE[1] + "m_adult = { female = [0.3, 0.6], male = [0.5, 0.8] }"
    composition = river.composition().query("year not in (5, 11, 12)")
    fit = fit_of(
        write(tmp_path, river.annual[["catch_kg", "cpue"]], composition, life, '[model]\nmethod = "vpa"\nsexes = "two"')
    )
    assert_recovers(fit, river, rel=1e-9)
    assert fit.estimates["h"] == pytest.approx(0.8, rel=1e-9) and fit.objective < 1e-12


def test_a_vpa_of_noisy_catches_follows_the_papers_recursion(tmp_path):
    annual, composition = River(years=12).observed({"catch_fish": 0.1, "larval_index": 0.2}, 5000, seed=0)
    fit = fit_of(write(tmp_path, annual, composition, rest='[model]\nmethod = "vpa"'))
    cells = composition.set_index(["year", "age", "previous_spawnings"])["count"]
    caught, run = (cells / 5000).mul(annual["catch_fish"], level="year"), {}
    for year in range(11, -1, -1):
        for age in range(3, 8):
            for spawnings in range(age - 2):
                catch, later = caught.get((year, age, spawnings), 0), run.get((year + 1, age + 1, spawnings + 1))
                run[year, age, spawnings] = (
                    catch / fit.estimates["u"][year] if later is None else catch + later * np.exp(0.5)
                )
    escapement = pd.Series(run).groupby(level=0).sum() - annual["catch_fish"]
    assert fit.estimates["escapement_fish"] == pytest.approx(escapement.to_numpy(), rel=1e-9)


def test_a_count_gives_the_scale_of_a_river_that_is_never_fished(tmp_path):
    river = River(years=12, rates=dict.fromkeys(range(12), 0.0))
    annual, life = river.annual[["catch_fish", "escapement_fish"]], "m_adult = { start = 1, estimate = true }"
    fit = fit_of(write(tmp_path, annual, river.composition("escapement"), life))
    assert_recovers(fit, river)
    assert fit.estimates["m_adult"] == pytest.approx(0.5, rel=2e-3)


def test_a_variant_inherits_from_another_folder(tmp_path):
    (tmp_path / "mine.toml").write_text(f"based_on = '{MARGAREE / 'sca2.toml'}'\n[data]\nfirst_year = 1990")
    river = aj.load(tmp_path / "mine.toml")
    assert (river.name, river.years[0], list(river.data.series)) == ("mine", 1990, ["catch_kg"])
    assert river.model.parameters["m_adult"].start == 0.4 and len(river.data.input.hashes) == 6
