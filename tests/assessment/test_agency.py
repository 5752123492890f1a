"""An agency's year: a river with no ages, a closed one, the update, and quotas."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from conftest import alosa, strict_json
from scipy.stats import t

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")

MODEL = """name = "Alder"
[life_history]
first_age = 3
weight_kg = [0.193, 0.219, 0.264, 0.304, 0.33, 0.347, 0.356]
maturity = [0.05, 0.53, 0.98, 1]
m_adult = 0.6
[likelihood]
escapement_sigma = "count_cv"
[advice]
limit_fish = 235000
upper_fish = 400000
u_lower = 0.35
u_limit = 0.53
"""
LAST_COUNT, LAST_CV = 410_000, 0.03


def written(folder, years=16, u=0.45, model=MODEL):
    rng = np.random.default_rng(0)
    run = np.convolve(rng.lognormal(0, 0.4, years + 2), [0.2, 0.4, 0.4], "valid") * 7e5
    rates = 1 - (1 - u) ** rng.lognormal(0, 0.2, years)
    table = pd.DataFrame(
        {"catch_fish": run * rates, "escapement_fish": run * (1 - rates)}, 2024 - years + np.arange(years)
    )
    table = table.round().assign(count_cv=0.1)
    table.iloc[2, 1], table.iloc[-1, 1:] = np.nan, (LAST_COUNT, LAST_CV)
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "annual.csv", index_label="year")
    (folder / "model.toml").write_text(model)
    return folder


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    folder = written(tmp_path_factory.mktemp("alder"))
    aj.assess(folder, folder / "results", diagnostics=False)
    return folder


def results_in(folder):
    return strict_json((folder / "results.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("years", "old", "new", "message"),
    [
        (4, "", "", "5 years or more"),
        (
            9,
            "maturity = [0.05, 0.53, 0.98, 1]",
            "",
            "no age samples, leave that key out and give life_history.maturity",
        ),
        (9, "[life", '[data]\ncomposition = "ages.csv"\n[life', "Correct data.composition"),
        (9, "[life", '[data]\nignore = ["catch_fish"]\n[life', "catch"),
        (9, "u_lower = 0.35", "u_lower = 0.6", "u_lower is 0.6, above u_limit"),
        (9, "u_lower = 0.35", "reference_year = 1990", "is 1990, but the data are from 2015 to 2023"),
    ],
)
def test_what_cannot_do_without_ages_is_refused(tmp_path, years, old, new, message):
    result = alosa("check", written(tmp_path, years, model=MODEL.replace(old, new)))
    assert result.exit_code == 2 and message in result.stderr


def test_the_lack_of_ages_is_said(tmp_path):
    checked = aj.check(written(tmp_path))
    assert [each.code for each in checked.warnings] == ["no-ages"] and "sample_size" not in repr(checked)


@pytest.mark.slow
def test_a_precise_count_gives_the_chance_that_it_would_alone(last_year):
    results, page = results_in(last_year / "results"), (last_year / "results/report.html").read_text(encoding="utf-8")
    last, catch = results["headline"], results["annual"]["catch_fish"][-1]
    assert last["chances"]["p_healthy"] == pytest.approx(t.cdf(np.log(LAST_COUNT / 4e5) / LAST_CV, 6), abs=0.08)
    assert last["u"]["value"] == pytest.approx(catch / (catch + LAST_COUNT), abs=0.02)
    assert "lifetime_alpha" in results["carried"]["only_the_priors"] and "mostly the prior" in page
    assert not re.search("Deaths of adults|mortality is estimated", page)
    assert all(
        words in page for words in ("Escapement, thousands", "Under-exploited below", "advice.u_lower", "410,000")
    )


@pytest.mark.slow
def test_five_years_of_a_closed_river_have_a_status_and_no_claim_about_its_mortality(tmp_path):
    assessment = aj.assess(written(tmp_path, 5, u=0), tmp_path / "results", diagnostics=False)
    last, first = assessment.headline, pd.read_csv(tmp_path / "annual.csv")["escapement_fish"][0]
    assert first > 1.5 * LAST_COUNT and last["chances"]["p_above_reference_year"] < 0.05
    assert last["z"] is None and "The fishery was closed." in repr(assessment)
    assert [each.code for each in assessment.warnings if each.code == "step-failed"] == []


@pytest.mark.slow
@pytest.mark.parametrize("is_revised", [False, True])
def test_the_update_tells_revisions_from_the_new_year(last_year, tmp_path, is_revised):
    folder = shutil.copytree(last_year, tmp_path / "river")
    table = pd.read_csv(folder / "annual.csv", index_col="year")
    table.loc[2024] = 3e5, 3.2e5, 0.05
    if is_revised:
        table.loc[2023, "escapement_fish"] = 330_000
        (folder / "model.toml").write_text(MODEL.replace("u_limit = 0.53", "u_limit = 0.5"))
    table.to_csv(folder / "annual.csv")
    before = results_in(folder / "results")["headline"]
    result = alosa("assess", folder, "--since", folder / "results", "--out", folder / "results", "--no-diagnostics")
    since = results_in(folder / "results")["since"]
    assert since["before"] == before and "new data for 2024" in " ".join(result.stdout.split())
    assert "Critical below" + " 235,000 fish" * 3 in " ".join(result.stdout.split())
    revised = [tuple(each.values()) for each in (*since["inputs"], *since["settings"]) if each["year"] != 2024]
    between = since["without_new_years"]
    if is_revised:
        assert revised == [("escapement_fish", 2023, "410,000", "330,000"), ("advice.u_limit", None, "0.53", "0.5")]
        assert (between["year"], between["biomass"], between["u_limit"]) == (2023, "cautious", 0.5)
    else:
        assert revised == [] and between == before
    compared = aj.compare([last_year / "results", folder / "results"], tmp_path / "both").to_frame()
    assert compared["u_advised"].tolist() == [
        before["u_advised"],
        results_in(folder / "results")["headline"]["u_advised"],
    ]


@pytest.mark.slow
def test_a_quota_is_taken_whole_while_the_run_allows(last_year, tmp_path):
    projected = aj.project(last_year / "results", tmp_path, u=[0, 0.95], catch=[0, 2e4, 1e9], years=6)
    rates, quotas = projected.decision_table, projected.quota_table
    assert quotas.loc[2e4, "catch_kg_mean"][2024] == pytest.approx(2e4) and quotas.loc[1e9, "p_short"].eq(1).all()
    for quota, rate in ((0, 0), (1e9, 0.95)):
        np.testing.assert_allclose(quotas.loc[quota, list(rates)], rates.loc[rate])
    assert rates.loc[0.95, "p_fall"].min() > 0.95 and rates.loc[0, "p_fall"].max() < 0.1
    rebuilt = quotas.loc[2e4, "p_rebuilt"]
    assert rebuilt.is_monotonic_increasing and (rebuilt >= quotas.loc[2e4, "p_healthy"]).all()
    assert len(pd.read_csv(tmp_path / "projection_quotas.csv")) == 18 and "20.0 t quota" in repr(projected)
    with pytest.raises(aj.InputError, match="A quota needs"):
        aj.project(last_year / "results", catch=1e4, start="equilibrium")
