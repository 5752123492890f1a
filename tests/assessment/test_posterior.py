"""The Margaree in the life-cycle form: one posterior, which agrees with Stan's and tells one story."""

import json
import re

import arviz
import numpy as np
import pandas as pd
import pytest
from conftest import TESTS, alosa, edit_table, replace_in, strict_json

import alosa_jax as aj

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def whole(folder):
    return aj.assess("margaree", folder)


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv", index_col=0)


def test_the_posterior_is_stans(whole):
    """`benchmarks/against_stan.py --save` writes Stan's quantiles. Both sides have Monte Carlo error."""
    assert whole.converged and not whole.warnings
    stan = pd.read_csv(TESTS / "data" / "margaree_stan.csv", index_col="share")
    for name, theirs in stan.items():
        draws = whole.carried.posterior.posterior[name].values.reshape(4000, -1)[:, -1]
        lower, median, upper = (np.mean(draws < each) for each in theirs)
        assert 0.01 < lower < 0.05 and 0.4 < median < 0.6 and 0.95 < upper < 0.99, name


def test_each_quantity_has_one_value(whole, folder):
    last, stored = whole.headline, strict_json((folder / "results.json").read_text())
    draws = arviz.from_netcdf(folder / "carried.nc").posterior
    for key, name in {"limit_kg": "k", "upper_kg": "ssb_msy", "u_limit": "u_msy"}.items():
        places = [stored["reference_points"][name], whole.reference_points[name], np.median(draws[name])]
        places += [whole.carried.reference_points["median"][name], table(folder, "carried_points")["median"][name]]
        places += [table(folder, "reference_points")["value"][name]]
        assert places == pytest.approx([last[key]] * len(places), rel=1e-5), name
    assert stored["spawner_recruit"]["k"] == pytest.approx(last["limit_kg"])
    assert last["u_target"] == pytest.approx(whole.carried.u_max_ey) == stored["expected_yield"]["u_max_ey"]
    for name in ("ssb_kg", "u"):
        places = [whole.series[name][2019], stored["series"][name][-1], np.median(draws[name][..., -1])]
        places += [table(folder, each)[name][2019] for each in ("series", "headline")]
        places += [table(folder, "parameters")["estimate"][f"{name}[2019]"]]
        assert places == pytest.approx([last[name]["value"]] * len(places), rel=1e-5), name
    critical = float((draws["ssb_kg"][..., -1] <= draws["k"]).mean())
    places = [table(folder, each)["p_critical"][2019] for each in ("series", "headline", "carried_status")]
    assert [*places, last["chances"]["p_critical"]] == pytest.approx([critical] * 4)
    limit = f"{last['limit_kg'] / 1000:.0f} t"
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert f"critical below {limit}" in str(whole) and re.search(rf"<td>k</td>\s*<td[^>]*>{limit}", page)
    assert last["limit_kg"] < last["ssb_kg"]["value"] < last["upper_kg"] and last["biomass"] == "cautious"


def test_each_draw_has_its_own_reference_points(whole):
    draws = whole.carried.posterior.posterior
    for number in (0, 500, 999):
        one, stated = draws.isel(chain=1, draw=number), whole.recruitment.life_history
        life = aj.LifeHistory(
            weight_kg=stated.weight_kg, maturity=one["maturity"].values, m_adult=float(one["m_adult"])
        )
        to_mean = np.exp(float(one["recruitment_sigma"]) ** 2 / 2)
        points = aj.reference_points(life, alpha=to_mean * float(one["alpha"]), r0=to_mean * float(one["r0"]))
        for name in ("u_msy", "ssb_msy", "u_35", "k"):
            assert float(one[name]) == pytest.approx(points[name], rel=1e-5), name


def test_the_quick_run_has_the_same_headline(whole, tmp_path):
    result = alosa("assess", "margaree/recommended", "--no-diagnostics", "--json", "--out", tmp_path)
    assert json.loads(result.stdout)["headline"] == whole.headline


@pytest.mark.filterwarnings("ignore:Over only", "ignore:No rate is safe")
def test_next_years_catch_is_the_projections(whole, folder):
    years = aj.project(folder, u=whole.headline["u_advised"], years=1).decision_table
    assert years["catch_kg_mean"].item() == pytest.approx(whole.headline["catch_kg"]["value"], rel=1e-6)


def test_the_checks_pass_and_the_self_test_waits_to_be_asked(whole):
    verdicts = whole.diagnostics.to_frame()["verdict"]
    assert {"Retrospective", "Hindcast of the CPUE", "Age samples", "Deaths of adults"} <= set(verdicts.index)
    assert "fail" not in verdicts.values and "Self-test" not in verdicts
    test = aj.diagnose("margaree", "self_test", replicates=10).to_dict()["self_test"]
    assert test["converged"] == 10 and test["summary"]["ssb_kg"]["coverage"] > 0.8


def test_reweighting_foretells_a_run_under_the_other_prior(whole, tmp_path):
    model, foretold = aj.example("margaree", tmp_path), whole.carried.priors.loc["lifetime_alpha"]
    replace_in(model, "[advice]", f"[priors]\nlifetime_alpha = {19 / np.exp(0.7)}\nmortality_sigma = 0.1\n[advice]")
    with pytest.warns(aj.FitWarning, match="priors.mortality_sigma has no effect") as warned:
        last = aj.assess(model, diagnostics=False).headline
    assert len(warned) == 1
    assert last["chances"]["p_critical"] == pytest.approx(foretold["p_critical_if_lower"], abs=0.05)
    assert last["u_target"] == pytest.approx(foretold["u_target_if_lower"], abs=0.01)
    assert last["u_target"] < whole.headline["u_target"] - 0.02


def test_the_results_serve_every_later_command(whole, folder, tmp_path):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert aj.write_report(folder).read_text(encoding="utf-8") == page
    assert "How far each prior moves the advice" in page
    assert "zone de prudence" in aj.write_report(folder, language="fr").read_text(encoding="utf-8")
    reference = aj.catch_curve(aj.example("margaree", tmp_path).with_name("composition.csv"), reference=folder)
    assert reference.to_dict()["reference"]["u_msy"] == pytest.approx(whole.headline["u_limit"])
    assert len(aj.mse(folder, runs=4, rule="none").to_frame())


def test_the_form_can_be_fitted_and_profiled(whole):
    fit = whole.fit
    assert fit.converged
    for name in ("m_adult", "u[2019]"):
        drawn = whole.carried.posterior.posterior[name.partition("[")[0]].values.reshape(4000, -1)[:, -1]
        row, interval = fit.to_frame().loc[name], aj.profile(fit, name).interval(0.95)
        assert abs(row["estimate"] - np.median(drawn)) < drawn.std() and 0.6 < row["std_error"] / drawn.std() < 1.5
        assert list(interval) == pytest.approx(np.quantile(drawn, [0.025, 0.975]), abs=0.15)
    interval, alpha = whole.recruitment.profiles["alpha"].interval(), whole.carried.posterior.posterior["alpha"]
    assert list(interval) == pytest.approx(np.quantile(alpha, [0.025, 0.975]), rel=0.5)


def changed(folder, edit):
    edit_table(aj.example("margaree", folder).with_name("annual.csv"), edit)
    return folder


def assert_alike(last, whole, scale=1.0, chances=0.05):
    assert last["ssb_kg"]["value"] == pytest.approx(scale * whole.headline["ssb_kg"]["value"], rel=2 * chances)
    assert last["u_target"] == pytest.approx(whole.headline["u_target"], abs=0.01)
    assert last["chances"] == pytest.approx(whole.headline["chances"], abs=chances)


def test_a_small_river_has_the_same_chances_and_rates(whole, tmp_path):
    small = changed(tmp_path, lambda annual: annual.assign(catch_kg=annual.catch_kg / 30))
    assert_alike(aj.assess(small, diagnostics=False).headline, whole, 1 / 30)


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_a_wild_value_gives_the_answer_of_the_other_data(tmp_path):
    def last_cpue_times(factor):
        folder = changed(tmp_path / str(factor), lambda a: a.assign(cpue=a.cpue.mask(a.year == 2019, a.cpue * factor)))
        return aj.assess(folder, diagnostics=False)

    wild, blank = last_cpue_times(100), last_cpue_times(np.nan)
    assert "wild-value" in [each.code for each in wild.warnings]
    assert wild.headline["chances"]["p_healthy"] < blank.headline["chances"]["p_healthy"] + 0.15
    assert wild.headline["ssb_kg"]["value"] < 1.5 * blank.headline["ssb_kg"]["value"]


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_a_closed_river_that_still_loses_its_adults_is_advised_no_catch(tmp_path):
    def close(annual):
        return annual.assign(
            catch_kg=annual.catch_kg.where(annual.year < 2010, 0), cpue=annual.cpue[annual.year < 2010]
        )

    assessment = aj.assess(changed(tmp_path, close), tmp_path / "out", diagnostics=False)
    assert assessment.to_dict()["carried"]["withheld"] == ["scale", "deaths"]
    assert "losses of adults that fishing and natural mortality do not explain" in str(assessment).splitlines()[1]
    last = assessment.headline
    assert last["u_advised"] is last["catch_kg"] is last["ssb_kg"]["value"] is last["biomass"] is None


def test_chains_that_fail_give_no_advice(tmp_path):
    result = alosa("assess", "margaree", "--draws", 12, "--json", "--out", tmp_path)
    stored = json.loads(result.stdout)
    assert result.exit_code == 3 and stored["carried"]["withheld"] == ["chains"]
    assert stored["headline"]["u_advised"] is None and "chains" in (tmp_path / "report.html").read_text("utf-8")
