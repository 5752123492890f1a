"""The commands from end to end, and what they leave on disk."""

import hashlib
import json
import re
import shutil
import subprocess
from functools import partial
from pathlib import Path

import arviz
import numpy as np
import pandas as pd
import pytest
from conftest import ESTIMATE_M, MARGAREE, alosa, edit_table, replace_in, strict_json
from matplotlib.figure import Figure
from simulated import simulate

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


def assess(model, out, status=0, *options):
    result = alosa("assess", model, "--out", out, "--json", "--no-diagnostics", *(options or ("--draws", 200)))
    assert result.exit_code == status, result.stderr
    stored = strict_json((out / "results.json").read_text())
    assert strict_json(result.stdout) == without_listing(stored)
    return stored, (out / "report.html").read_text(encoding="utf-8")


def without_listing(stored):
    return {key: value for key, value in stored.items() if key not in ("origin", "files", "file_hashes")}


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def margaree(out):
    return assess("margaree/papers", out, 0, "--seed", 0)


@pytest.fixture(scope="module")
def assessment():
    return aj.assess("margaree/papers", diagnostics=False)


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    out = tmp_path_factory.mktemp("checked")
    return *assess("margaree/papers", out, 0, "--diagnostics", "--draws", 200, "--chains", 2), out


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
    assert results["format_version"] == 2 and [each["text"] for each in results["notices"]] == results["warnings"]
    assert {each["code"]: each["severity"] for each in results["notices"]}["no-upper-limit"] == "imprecise"
    assert results["headline"]["escapement_fish"]["value"] == results["series"]["escapement_fish"][-1]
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
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * 12
    assert "most likely in the" in page and "alpha has no upper limit" in page and "Fisheries and Oceans" in page
    assert "do not set limits" not in page


def test_python_gives_the_commands_result(margaree, assessment):
    assert assessment.to_dict() == without_listing(margaree[0])
    assert assessment.to_frame().loc[2019, "biomass"] == "cautious" and "These were not checked" in repr(assessment)


@pytest.mark.slow
def test_the_median_curve_on_request(assessment):
    median = aj.assess("margaree/papers", curve="median", seed=1, diagnostics=False, draws=900)
    fit, life = median.recruitment.spawner_recruit, median.recruitment.life_history
    assert median.reference_points.u_msy == aj.reference_points(life, fit.alpha, fit.r0).u_msy
    assert median.reference_points.u_max_ey < assessment.reference_points.u_max_ey - 0.05
    assert median.headline["u_target"] == median.reference_points.u_max_ey


@pytest.mark.slow
def test_the_diagnostics_of_the_margaree(checked):
    results, page, _ = checked
    found = results["diagnostics"]
    best = {round(row["sigma"] or 0.3, 2): row for row in found["m_profile"]["weights"]}
    assert [best[0.1][key] for key in ("lower", "best", "upper")] == pytest.approx([0.511, 0.7584, 0.971], abs=2e-3)
    assert [best[0.3][key] for key in ("lower", "best", "upper")] == pytest.approx([None, 0.07, 0.77], abs=5e-3)
    assert (
        page.index("imprecise: adult M") < page.index("<img") < page.index("M runs from 0.07 to 0.76 with the weight")
    )
    lower, upper = found["mohns_rho_expected"]["ssb_kg"]
    assert lower < -0.22 and upper > found["mohns_rho"]["ssb_kg"] > 0.3 and "The conventional band is" in page
    assert re.findall("<h2>(.*)</h2>", page)[:2] == ["Status and advice", "Checks"]
    assert found["jitter"]["objectives"] == pytest.approx([4166.587421] * 20, abs=1e-5)
    assert results["carried"] is None and "These figures are too sure" in page


@pytest.mark.slow
def test_the_report_is_rebuilt_from_saved_results(checked, tmp_path):
    _, page, out = checked
    shutil.copy(out / "results.json", tmp_path)
    assert alosa("report", tmp_path).exit_code == 0 and (tmp_path / "report.html").read_text(encoding="utf-8") == page
    replace_in(tmp_path / "results.json", '"series": {', '"serious": {')
    assert "has no series, so it was edited" in alosa("report", tmp_path).stderr


@pytest.mark.parametrize(
    "command", [["report"], ["project"], ["catch-curve", MARGAREE / "composition.csv", "--reference"]]
)
def test_results_that_are_too_old_are_refused(margaree, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    old = {key: value for key, value in margaree[0].items() if key not in ("runs", "carried")}
    (tmp_path / "results.json").write_text(json.dumps(old))
    result = alosa(*command, tmp_path)
    assert result.exit_code == 2 and "too early a version of alosa-jax. Run `alosa assess` again" in result.stderr


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Debian's chromium")
@pytest.mark.slow
def test_the_report_in_a_browser_with_no_network(checked, tmp_path):
    probe = """<script>onload = () => document.title = JSON.stringify({
        drawn: [...document.images].filter(image => image.naturalWidth > 0).length,
        requests: performance.getEntriesByType("resource").length,
        overflow: document.documentElement.scrollWidth > innerWidth})</script>"""
    (tmp_path / "page.html").write_text(checked[1] + probe, encoding="utf-8")
    offline = "--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking", "--no-first-run"
    browser = "chromium", "--headless", "--no-sandbox", f"--user-data-dir={tmp_path}", "--window-size=700,900", *offline
    run = partial(subprocess.run, capture_output=True, text=True, timeout=120, check=True)
    found = strict_json(
        re.search("<title>(.*)</title>", run([*browser, "--dump-dom", tmp_path / "page.html"]).stdout)[1]
    )
    assert found == {"drawn": checked[1].count("<img"), "requests": 0, "overflow": False} and found["drawn"] == 16


@pytest.mark.slow
def test_each_figure_draws_on_the_callers_axes(checked):
    kinds = {"cohorts": {"matured": 3}, "profile": {"name": "alpha"}}
    kinds |= dict.fromkeys(("fitted_series", "residuals", "hindcast"), {"name": "cpue"})  # noqa: RUF024
    for name in set(aj.figures.__all__) - {"females", "passage", "varying", "prior", "zone_chances"}:
        ax = Figure().add_subplot()
        assert getattr(aj.figures, name)(checked[0], ax, **kinds.get(name, {})) is ax
        assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel(), name
    with pytest.raises(ValueError, match="no passage"):
        aj.figures.passage(checked[2], name="msy")


@pytest.mark.parametrize("step", ["advice.from_curve.posterior_yield", "assessment.page.render"])
@pytest.mark.slow
def test_a_late_failure_keeps_the_fit(tmp_path, monkeypatch, step):
    monkeypatch.setattr(f"alosa_jax.{step}", lambda *_: 1 / 0)
    result = alosa("assess", "margaree/papers", "--out", tmp_path, "--draws", 100, "--no-diagnostics")
    stored = strict_json((tmp_path / "results.json").read_text())
    assert stored["fit"]["objective"] == pytest.approx(4166.587421) and sorted(contents(tmp_path)) == stored["files"]
    assert "ZeroDivisionError" in result.stderr and "ZeroDivisionError" in " ".join(stored["warnings"])


@pytest.mark.slow
def test_an_undetermined_m_is_said_before_the_status(river):
    replace_in(river / "model.toml", *ESTIMATE_M)
    replace_in(river / "model.toml", "Margaree River alewife", "<script>Rivière</script>")
    results, page = assess(river / "model.toml", river / "out")
    assert results["fit"]["intervals"]["m_adult"] == [None, pytest.approx(0.77, abs=0.005)]
    assert "M is not determined" in results["warnings"][0]
    assert page.index("M is not determined") < page.index("spawner biomass was")
    assert "target exploitation rate is" not in page
    assert "<script>" not in page and "Rivière" in page


@pytest.mark.slow
def test_a_last_year_without_its_catch_has_no_status(river):
    replace_in(river / "annual.csv", "2019,212658", "2019,")
    results, page = assess(river, river / "out")
    assert results["series"]["u"][-1] is results["series"]["ssb_kg"][-1] is results["status"]["biomass"][-1] is None
    assert "u[2019]" in results["warnings"][0] and "In 2018 spawner biomass" in page


def test_years_whose_rate_runs_to_a_bound_are_left_out(river):
    edit_table(river / "composition.csv", lambda table: table[table["year"] > 1997])
    found = aj.assess(river, diagnostics=False, draws=200)
    at_bound = found.fit.status["u"] == "at bound"
    assert found.converged and at_bound.any() and found.series["ssb_kg"].isna().tolist() == at_bound.tolist()
    assert found.recruitment.spawner_recruit.pairs == 31 - at_bound.sum()
    assert "no exploitation rate or spawner biomass for 1984" in " ".join(found.warnings)
    assert "takes them as exact" in " ".join(found.warnings) and "do not set limits" in repr(found).splitlines()[1]


@pytest.mark.slow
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
    (kept,) = (river / "out" / "earlier-results").iterdir()
    assert contents(kept) == contents(out) and "Margaree-River-alewife" in kept.name
    shutil.rmtree(kept)
    assert sorted(contents(river / "out")) == results["files"] and "posterior.nc" not in results["files"]


@pytest.mark.slow
def test_a_fit_that_runs_away_gives_no_advice(river):
    replace_in(river / "model.toml", "m_adult = 0.61", "m_adult = 3.0")
    found = aj.assess(river, diagnostics=False, draws=200)
    assert not found.converged and found.status is None and "has run away" in found.warnings[1]


@pytest.mark.slow
def test_a_series_too_short_for_a_recruitment_curve(river):
    for name in ("annual.csv", "composition.csv"):
        edit_table(river / name, lambda table: table[table["year"].between(2003, 2010)])
    results, page = assess(river, river / "out")
    assert results["reference_points"]["u_msy"] is None and results["reference_points"]["f_35"] > 0
    assert "No recruitment curve: 2 pairs" in page and "there are no zones" in page


@pytest.mark.slow
def test_an_unbounded_alpha_gives_no_zones_and_no_target(tmp_path):
    simulate(tmp_path)
    results, page = assess(tmp_path, tmp_path / "out")
    assert results["spawner_recruit"]["status"] == "alpha unbounded" and results["reference_points"]["u_msy"] is None
    assert set(results["status"]["biomass"]) == {None} and "p_healthy" not in results["status"]
    assert "do not support a target" in page and "target exploitation rate is" not in page


@pytest.mark.slow
def test_other_peoples_files_are_never_replaced(tmp_path, assessment):
    (tmp_path / "notes.txt").write_text("mine")
    assessment.save(tmp_path)
    assessment.save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine" and not (tmp_path / "earlier-results").exists()
    (tmp_path / "results.json").write_text("{}")
    before = contents(tmp_path)
    result = alosa("assess", "margaree/papers", "--out", tmp_path)
    assert result.exit_code == 2 and "report.html" in result.stderr and contents(tmp_path) == before


@pytest.mark.slow
def test_a_copy_of_an_example_is_another_river_but_its_next_year_is_not(river, margaree, out):
    folder, year_2019 = shutil.copytree(out, river / "out"), (river / "annual.csv").read_text()
    replace_in(river / "annual.csv", "2019,212658", "2019,")
    assess(river, folder)
    (kept,) = (folder / "earlier-results").iterdir()
    (river / "annual.csv").write_text(year_2019)
    replace_in(river / "model.toml", "cpue_sigma = 0.3", "cpue_sigma = 0.25")
    assess(river, folder)
    assert contents(folder / "earlier-results").keys() == {str(Path(kept.name, name)) for name in contents(out)}
    assert contents(kept) == contents(out) and aj.figures.biomass(kept, Figure().add_subplot()).has_data()


@pytest.mark.slow
def test_a_failed_write_keeps_the_earlier_results(tmp_path, margaree, out, assessment, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    shutil.copytree(out, tmp_path / "out")
    monkeypatch.setattr("alosa_jax.inference.draws.Draws.save", full_disk)
    with pytest.raises(aj.InputError, match="No space left"):
        assessment.save(tmp_path / "out")
    assert contents(tmp_path / "out") == contents(out)


def test_example_copies_and_never_overwrites(tmp_path):
    assert alosa("example", "margaree", tmp_path).exit_code == 0 and contents(tmp_path) == contents(MARGAREE)
    (tmp_path / "annual.csv").write_text("mine")
    assert (
        alosa("example", "margaree/papers", tmp_path).exit_code == 2 and (tmp_path / "annual.csv").read_text() == "mine"
    )


def test_every_public_name_exists():
    assert [getattr(aj, name).__name__.removeprefix("alosa_jax.") for name in aj.__all__] == aj.__all__
