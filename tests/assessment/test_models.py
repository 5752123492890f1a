"""The bundled models from end to end, and the published figures."""

import runpy

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, MARGAREE, RECORDS, TESTS, alosa, fit_of, strict_json

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
ROOT = TESTS.parent


@pytest.mark.parametrize("laplace", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_every_published_figure_is_within_its_tolerance_and_in_the_manual(laplace, tmp_path):
    benchmark, table = (
        runpy.run_path(str(ROOT / "benchmarks/published.py")),
        pd.read_csv(ROOT / "benchmarks/published.csv", dtype=str),
    )
    table[table["case"].str.contains("Laplace|random asymptote") == laplace].to_csv(tmp_path / "published.csv")
    rows = benchmark["compare"](tmp_path / "published.csv", RECORDS)
    if "ours" not in rows:
        pytest.skip("the five rivers and the orange trees are not part of the project")
    assert rows.query("verdict == 'OUTSIDE'").empty and (rows["verdict"] == "within").sum() >= (13 if laplace else 69)
    manual = (ROOT / "docs" / "published.md").read_text(encoding="utf-8")
    exact = rows[~rows["case"].str.contains("flat on alpha")]  # the rest are by NUTS
    cells = (line.split("|") for line in benchmark["markdown"](exact).splitlines() if line.startswith("|"))
    assert [row for row in cells if "|".join(row[2:5]) not in manual] == []


@pytest.mark.slow
def test_gaspereau_has_its_curve_inside_and_says_what_it_assumes(tmp_path):
    found = aj.assess("gaspereau/papers", tmp_path, draws=500, diagnostics=False)
    results, page = found.to_dict(), (tmp_path / "report.html").read_text(encoding="utf-8")
    curve, points = results["spawner_recruit"], results["reference_points"]
    assert (curve["alpha"], curve["r0"], curve["fitted_in"]) == (60.7, found.fit.estimates["r0"], "assessment")
    assert curve["intervals"]["r0"][0] < 1_647_800 < curve["intervals"]["r0"][1]
    assert points["std_errors"]["u_msy"] is None
    assert points["std_errors"]["k"] == pytest.approx(found.fit.std_errors["r0"] / 60.7)
    assert found.series.loc[[1995, 1997], "u"].tolist() == pytest.approx([0.725, 611520 / (611520 + 95433)])
    assert found.status["exploitation"].isna().tolist() == found.series["u_assumed"].tolist()
    assert "assumed in 15 of 24 years" in page and "target exploitation rate is" not in page
    likeliest = found.status[["p_critical", "p_cautious", "p_healthy"]].idxmax(axis=1).str[2:]
    assert found.status["biomass"].tolist() == likeliest.tolist()
    assert "misses catch_fish" in page and "alpha is fixed" in page


@pytest.mark.slow
def test_the_simulated_river_gives_back_its_truth(tmp_path):
    found = aj.assess("simulated-two-sex/papers", tmp_path, draws=500, diagnostics=False)
    truth, series = pd.read_csv(ROOT / "models/simulated-two-sex/simulated_truth.csv", index_col="year"), found.series
    for name in truth:
        misses = ((series[name] - truth[name]) / series[f"{name}_se"]).dropna()
        assert len(misses) > 20 and (misses.abs() < 1.96).mean() > 0.85
    for profile, m_adult in zip(found.m_adult_profiles.values(), (0.5, 0.6), strict=True):
        assert profile.interval()[0] < m_adult < profile.interval()[1]
    curve, passage = found.recruitment.spawner_recruit, found.to_dict()["passage"]
    assert (curve.alpha, curve.r0) == pytest.approx((0.9 * 45, 0.9 * 2.5e6), rel=0.1)
    assert passage["stated"]["msy"] == pytest.approx(found.reference_points.msy)  # the loss is not taken twice
    assert found.reference_points.std_errors["u_35"] > 0 and "SIMULATED" in repr(found)
    assert pd.read_csv(tmp_path / "tables/fitted_composition.csv")["sex"].nunique() == 2

    lent = aj.catch_curve(GASPEREAU / "composition.csv", reference=tmp_path, m_adult=0.6).to_dict()["reference"]
    assert lent["u_msy"] == pytest.approx(found.reference_points.u_msy)


@pytest.mark.slow
def test_a_vpa_gives_what_the_catch_at_age_model_does(tmp_path):
    result = alosa("assess", "margaree/vpa", "--out", tmp_path, "--draws", 500, "--json")
    results, page = strict_json(result.stdout), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert results["reference_points"]["u_msy"] == pytest.approx(0.51, abs=0.05)  # Gibson and Breau 2024, Table 6
    assert None not in results["status"]["biomass"] and "target exploitation rate is" in page
    assert "takes the catch at each age as exact" in page and "no age sample for 1991" in page
    series = pd.DataFrame(results["series"])
    catch = pd.read_csv(MARGAREE / "annual.csv")["catch_kg"].to_numpy()
    assert (series["run_kg"] - series["ssb_kg"]).to_numpy() == pytest.approx(catch)


@pytest.mark.slow
def test_the_state_space_model_agrees_with_tmb():
    fit, tmb = (
        fit_of("margaree/state-space"),
        pd.read_csv(ROOT / "tests/data/margaree_state_space_tmb.csv", index_col=0),
    )
    assert fit.converged and fit.objective == pytest.approx(tmb.loc["objective", "estimate"], abs=1e-6)
    assert np.abs(fit.estimates["u"] - fit_of("margaree/papers").estimates["u"]).mean() < 0.03
    for name in ("recruitment_sigma", "maturity_sigma", "u", "ssb_kg"):
        assert np.column_stack([fit.estimates[name], fit.std_errors[name]]) == pytest.approx(
            tmb.loc[[name]].values, rel=1e-3
        )


@pytest.mark.slow
def test_the_margaree_variants_compared(river, tmp_path):
    (tmp_path / "results.json").write_text("another run's")
    model = river / "model.toml"
    (river / "state-space.toml").unlink()  # which is slow, and has its own test
    result = alosa("compare", model, "--out", tmp_path)
    runs = pd.read_csv(tmp_path / "comparison.csv", index_col="name")
    assert result.exit_code == 0 and len(runs) == 6 and (tmp_path / "results.json").read_text() == "another run's"
    references = runs.loc[["Margaree River alewife", "Margaree SCA 3, close CPUE", "Margaree SCA 3"], "objective"]
    assert references.tolist() == pytest.approx([4166.587421, 4236.110615, 4165.695769], abs=1e-4)
    assert runs["doubt"].dropna().index.tolist() == ["Margaree SCA 3"] and "M is not determined" in result.stderr
    u = pd.read_csv(tmp_path / "comparison_series.csv").pivot(index="year", columns="name", values="u")
    assert np.abs(u["Margaree VPA"] - u["Margaree SCA 2"]).mean() < 0.03  # two methods with the same M
    assert (tmp_path / "comparison.html").read_text(encoding="utf-8").count("<img") == 1
