"""The commands from end to end, and what they leave on disk."""

import hashlib
import re
import shutil

import arviz
import numpy as np
import pandas as pd
import pytest
from conftest import ESTIMATE_M, MARGAREE, alosa, edit_table, replace_in, strict_json
from simulated import simulate

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


def assess(model, out, status=0):
    result = alosa("assess", model, "--out", out, "--json")
    assert result.exit_code == status, result.stderr
    stored = strict_json((out / "results.json").read_text())
    assert strict_json(result.stdout) | {"files": stored["files"]} == stored
    return stored, (out / "report.html").read_text(encoding="utf-8")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def margaree(out):
    return assess("margaree", out)


@pytest.fixture(scope="module")
def assessment():
    return aj.assess("margaree")


def test_margaree_from_data_to_advice(margaree):
    results, _ = margaree
    curve, points = results["spawner_recruit"], results["reference_points"]
    assert results["fit"]["converged"] and results["fit"]["objective"] == pytest.approx(4166.587421, abs=1e-4)
    assert (curve["alpha_mean"], curve["k"]) == pytest.approx((53.86, 111_751), rel=1e-4)
    assert (points["u_msy"], points["ssb_msy"] / 1e6) == pytest.approx((0.535, 0.373), abs=5e-4)
    assert curve["intervals"]["alpha"][1] is None and points["curve"] == "mean" and points["f_max"] is None
    expected = results["expected_yield"]
    assert abs(points["u_max_ey"] - expected["u_max_ey_grid"]) < 3 * expected["monte_carlo_error"]
    assert results["series"]["year"] == results["status"]["year"] == list(range(1983, 2020))
    assert [value is None for value in results["series"]["recruits"]] == [False] * 31 + [True] * 6
    assert (results["status"]["biomass"][-1], results["status"]["exploitation"][-1]) == ("cautious", "fully exploited")
    assert np.sum([results["status"][f"p_{zone}"] for zone in ("critical", "cautious", "healthy")], 0) == pytest.approx(
        1
    )
    assert results["inputs"]["annual.csv"] == hashlib.sha256((MARGAREE / "annual.csv").read_bytes()).hexdigest()


def test_the_files_open(margaree, out):
    results, _ = margaree
    assert sorted(contents(out)) == results["files"]
    assert pd.read_csv(out / "tables/series.csv")["ssb_kg"].tolist() == pytest.approx(results["series"]["ssb_kg"])
    points = pd.read_csv(out / "tables/reference_points.csv", index_col="name")
    assert points.index.is_unique and points.loc["u_msy", "curve"] == "mean"
    alpha = arviz.from_netcdf(out / "posterior.nc").posterior["alpha"].values
    assert alpha.shape == (4, 5000) and np.median(alpha) == results["expected_yield"]["percentiles"]["alpha"][2]


def test_the_report_stands_alone_and_leads_with_status(margaree):
    _, page = margaree
    assert re.findall("<h2>(.*)</h2>", page)[0] == "Status and advice"
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * 7
    assert "in the cautious zone" in page and "alpha has no upper limit" in page and "Fisheries and Oceans" in page
    assert "do not set limits" not in page


def test_python_gives_the_commands_result(margaree, assessment):
    assert assessment.to_dict() | {"files": margaree[0]["files"]} == margaree[0]
    assert assessment.to_frame().loc[2019, "biomass"] == "cautious" and "cautious zone" in repr(assessment)


def test_the_median_curve_on_request(assessment):
    median = aj.assess("margaree", curve="median", seed=1)
    fit, life = median.recruitment.spawner_recruit, median.recruitment.life_history
    assert median.reference_points.u_msy == aj.reference_points(life, fit.alpha, fit.r0).u_msy
    assert median.reference_points.u_max_ey < assessment.reference_points.u_max_ey - 0.05
    assert "on the median recruitment curve" in repr(median)


def test_an_undetermined_m_is_said_before_the_status(river):
    replace_in(river / "model.toml", *ESTIMATE_M)
    replace_in(river / "model.toml", "Margaree River alewife", "<script>Rivière</script>")
    results, page = assess(river / "model.toml", river / "out")
    assert results["fit"]["intervals"]["m_adult"] == [None, pytest.approx(0.77, abs=0.005)]
    assert "M is not determined" in results["warnings"][0]
    assert page.index("M is not determined") < page.index("spawner biomass was")
    assert "target exploitation rate is" not in page
    assert "<script>" not in page and "Rivière" in page


def test_a_last_year_without_its_catch_has_no_status(river):
    replace_in(river / "annual.csv", "2019,212658", "2019,")
    results, page = assess(river, river / "out")
    assert results["series"]["u"][-1] is results["series"]["ssb_kg"][-1] is results["status"]["biomass"][-1] is None
    assert "u[2019]" in results["warnings"][0] and "In 2018 spawner biomass" in page


def test_years_whose_rate_runs_to_a_bound_are_left_out(river):
    edit_table(river / "composition.csv", lambda table: table[table["year"] > 1997])
    found = aj.assess(river)
    at_bound = found.fit.status["u"] == "at bound"
    assert found.converged and at_bound.any() and found.series["ssb_kg"].isna().tolist() == at_bound.tolist()
    assert found.recruitment.spawner_recruit.pairs == 31 - at_bound.sum()
    assert "no exploitation rate or spawner biomass for 1984" in " ".join(found.warnings)
    assert "takes them as exact" in " ".join(found.warnings) and "do not set limits" in repr(found).splitlines()[1]


def test_a_failed_fit_is_written_without_advice(river, margaree, out):
    # Samples for 1983 alone, and no index, say nothing of the later years' exploitation.
    edit_table(river / "composition.csv", lambda table: table[table["year"] == 1983])
    edit_table(
        river / "annual.csv",
        lambda table: table.assign(catch_kg=table["catch_kg"].where(table["year"] == 1983)).drop(columns="cpue"),
    )
    shutil.copytree(out, river / "out")
    results, page = assess(river, river / "out", status=3)
    assert not results["fit"]["converged"] and results["reference_points"] is results["status"] is None
    assert "u[1984]" in " ".join(results["warnings"]) and "No status or advice is given" in page
    assert sorted(contents(river / "out")) == results["files"] and "posterior.nc" not in results["files"]


def test_a_fit_that_runs_away_gives_no_advice(river):
    replace_in(river / "model.toml", "m_adult = 0.61", "m_adult = 3.0")
    found = aj.assess(river)
    assert not found.converged and found.status is None and "has run away" in found.warnings[1]


def test_a_series_too_short_for_a_recruitment_curve(river):
    for name in ("annual.csv", "composition.csv"):
        edit_table(river / name, lambda table: table[table["year"].between(2003, 2010)])
    results, page = assess(river, river / "out")
    assert results["reference_points"]["u_msy"] is None and results["reference_points"]["f_35"] > 0
    assert "No recruitment curve: 2 pairs" in page and "there are no zones" in page


def test_an_unbounded_alpha_gives_no_zones_and_no_target(tmp_path):
    simulate(tmp_path)
    results, page = assess(tmp_path, tmp_path / "out")
    assert results["spawner_recruit"]["status"] == "alpha unbounded" and results["reference_points"]["u_msy"] is None
    assert set(results["status"]["biomass"]) == {None} and "p_healthy" not in results["status"]
    assert "do not support a target" in page and "target exploitation rate is" not in page


def test_other_peoples_files_are_never_replaced(tmp_path, assessment):
    (tmp_path / "notes.txt").write_text("mine")
    assessment.save(tmp_path)
    assessment.save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "results.json").write_text("{}")
    before = contents(tmp_path)
    result = alosa("assess", "margaree", "--out", tmp_path)
    assert result.exit_code == 2 and "report.html" in result.stderr and contents(tmp_path) == before


def test_a_failed_write_keeps_the_earlier_results(tmp_path, margaree, out, assessment, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    shutil.copytree(out, tmp_path / "out")
    monkeypatch.setattr("alosa_jax.engine.draws.save", full_disk)
    with pytest.raises(aj.InputError, match="No space left"):
        assessment.save(tmp_path / "out")
    assert contents(tmp_path / "out") == contents(out)


def test_example_copies_and_never_overwrites(tmp_path):
    assert alosa("example", "margaree", tmp_path).exit_code == 0 and contents(tmp_path) == contents(MARGAREE)
    (tmp_path / "annual.csv").write_text("mine")
    assert alosa("example", "margaree", tmp_path).exit_code == 2 and (tmp_path / "annual.csv").read_text() == "mine"


def test_sr_prints_gibson_and_breaus_fit():
    result = alosa("sr", MARGAREE / "published_series.csv")
    assert result.exit_code == 0 and "alpha has no upper limit" in result.stderr
    assert re.search(r"alpha_mean +82\.6 .*\n +k +64,27[12] (.*\n)+ +sigma +1\.00 ", result.stdout)


def test_sr_with_a_life_history():
    result = alosa(
        "sr", MARGAREE / "published_series.csv", "--life-history", MARGAREE / "published_life_history.toml", "--json"
    )
    results = strict_json(result.stdout)
    assert results["reference_points"]["ssb_msy"] == pytest.approx(276_016, rel=0.01)
    median = next(row for row in results["expected_yield"]["sensitivity"] if row["curve"] == "median")
    assert median["u_max_ey"] == pytest.approx(0.43, abs=0.01)


def test_sr_by_stock_goes_on_past_a_bad_series(tmp_path, published):
    bad = published[:4].assign(stock="B", recruits=[0, 1, 2, 3])
    pd.concat([published.assign(stock="A"), bad]).to_csv(tmp_path / "stocks.csv", index=False)
    stocks = strict_json(alosa("sr", tmp_path / "stocks.csv", "--json").stdout)["stocks"]
    assert stocks["A"]["spawner_recruit"]["alpha_mean"] == pytest.approx(82.6, rel=1e-3)
    assert stocks["B"]["spawner_recruit"]["alpha"] is None and "row 39" in stocks["B"]["warnings"][0]
    assert re.search(r"B +3 .* too few pairs", alosa("sr", tmp_path / "stocks.csv").stdout)


def test_every_public_name_exists():
    assert [getattr(aj, name).__name__ for name in aj.__all__] == aj.__all__
