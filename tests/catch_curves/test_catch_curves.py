"""Catch curves against published values, a general Poisson regression, and exact data."""

import tarfile

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, MARGAREE, TESTS, alosa, strict_json
from scipy.stats import linregress

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
AGES = GASPEREAU / "composition.csv"


def table(tmp_path, **columns):
    pd.DataFrame(columns).to_csv(tmp_path / "ages.csv", index=False)
    return tmp_path / "ages.csv"


def glm(cells, x, group):
    """Z and its standard error, by iteratively reweighted least squares with every intercept in the design."""
    design, y = np.column_stack([-x, pd.get_dummies(group, dtype=float)]), cells["count"].to_numpy()
    mean = y + 0.5
    for _ in range(50):
        information = design.T * mean @ design
        coefficients = np.linalg.solve(information, design.T @ (mean * np.log(mean) + y - mean))
        mean = np.exp(design @ coefficients)
    return coefficients[0], np.linalg.inv(information)[0, 0] ** 0.5


def test_the_command_gives_the_published_values():
    result = alosa("catch-curve", AGES, "--empty-cells", "drop", "--json")
    found = strict_json(result.stdout)
    assert found["year"] == list(range(1997, 2003)) and "makes Z lower by up to 0.14" in result.stderr
    assert found["z"] == pytest.approx([1.534, 1.559, 1.927, 2.250, 2.402, 1.686], abs=0.002)


@pytest.mark.parametrize("empty_cells", ["drop", "keep"])
def test_against_a_general_poisson_regression(empty_cells):
    options = {"empty_cells": "drop"} if empty_cells == "drop" else {}
    by_spawnings, by_age = (aj.catch_curve(AGES, by=by, **options).to_dict() for by in ("spawnings", "age"))
    every = pd.MultiIndex.from_tuples([(age, p) for age in range(3, 8) for p in range(age - 2)], names=["age", "p"])
    for i, (_, sample) in enumerate(pd.read_csv(AGES).groupby("year")):
        counts = sample.set_index(["age", "previous_spawnings"])["count"].rename_axis(every.names)
        cells = (counts.reindex(every, fill_value=0) if empty_cells == "keep" else counts).reset_index()
        cells = cells[cells.groupby(cells["age"] - cells["p"])["count"].transform("sum") > 0]
        assert (by_spawnings["z"][i], by_spawnings["z_se_sampling"][i]) == pytest.approx(
            glm(cells, cells["p"], cells["age"] - cells["p"])
        )
        ages = cells.groupby("age")["count"].sum()
        ages = ages.reindex(range(3, 8), fill_value=0) if empty_cells == "keep" else ages
        ages = ages.loc[ages.idxmax() :].reset_index()
        assert (by_age["z"][i], by_age["z_se_sampling"][i]) == pytest.approx(glm(ages, ages["age"], 0 * ages["age"]))


def test_log_regression_on_a_table_with_no_year(tmp_path):
    counts = [20, 130, 70, 41, 9, 6]
    found = aj.catch_curve(table(tmp_path, age=range(1, 7), catch=counts), method="log-regression")
    line = linregress(range(5), np.log(counts[1:]))
    assert (found.z[0], *found.to_dict()["z_se_sampling"]) == pytest.approx((-line.slope, line.stderr))
    assert found.year == (None,)


@pytest.mark.parametrize("method", ["poisson", "chapman-robson"])
def test_equal_year_classes_leave_only_the_error_of_sampling(tmp_path, method):
    rng, spawnings = np.random.default_rng(0), np.arange(14)
    cells = pd.MultiIndex.from_product([range(400), [3, 4], spawnings], names=["year", "matured", "p"]).to_frame()
    count = rng.poisson(50 * (cells["matured"] - 1) * np.exp(-0.9 * cells["p"]))
    ages = table(
        tmp_path, year=cells["year"], age=cells["matured"] + cells["p"], previous_spawnings=cells["p"], count=count
    )
    found = aj.catch_curve(ages, method=method)
    assert found.z.mean() == pytest.approx(0.9, abs=0.01) and found.z_se.mean() == pytest.approx(found.z.std(), rel=0.1)


@pytest.mark.parametrize("method", ["poisson", "log-regression", "chapman-robson"])
def test_a_sample_that_cannot_give_z_says_so(tmp_path, method):
    ages = table(
        tmp_path,
        year=[1, 1, 2, 2, 2, 3, 4, 4, 4],
        age=[3, 4, 3, 4, 5, 3, 3, 4, 5],
        previous_spawnings=[0, 0, 0, 1, 2, 0, 0, 1, 2],
        count=[40, 30, 5, 60, 70, 0, 90, 30, 10],
    )
    result = alosa("catch-curve", ages, "--method", method, "--m-adult", 2, "--json")
    found = strict_json(result.stdout)
    assert found["z"][:3] == found["z_se"][:3] == found["u"][:3] == [None] * 3 and found["u"][3] == 0
    assert "No Z for 1, 3: no fish at two" in result.stderr and "No Z for 2: the numbers do not" in result.stderr
    assert "Z is below M in 4" in result.stderr and "do not decline" in alosa("catch-curve", ages).stdout


def test_proportions_give_the_shares_and_counts_the_size(tmp_path):
    ages = table(tmp_path, age=[3, 4], proportion=[0.8, 0.2], count=[50, 50])
    assert aj.catch_curve(ages).z[0] == pytest.approx(np.log(4))
    stated, counted = (aj.catch_curve(ages, sample_size=size).to_dict()["z_se_sampling"][0] for size in (400, None))
    assert stated == pytest.approx(counted / 2)


def test_status_as_in_gibson_and_breau_tables_8_and_9(tmp_path):
    z = np.array([2.58, 1.24, 0.91, 1.52])  # three of Table 8's, and the one at ssb_msy
    ages = table(tmp_path, year=np.repeat(range(4), 2), age=[3, 4] * 4, count=np.exp(np.outer(z, [1, 0])).ravel())
    found = aj.catch_curve(ages, reference=MARGAREE / "published_life_history.toml", alpha=82.6, r0=5308999).to_frame()
    assert found["u"][:3].tolist() == pytest.approx([0.86, 0.47, 0.26], abs=0.005)
    assert found["exploitation"][:3].tolist() == ["over-exploited", "fully exploited", "under-exploited"]
    assert found["biomass"][:3].tolist() == ["critical", "healthy", "healthy"]
    assert found["share_of_unfished"][3] == pytest.approx(0.172, rel=0.01)


def test_stored_results_serve_as_a_reference(tmp_path):
    with tarfile.open(min((TESTS / "released").glob("*.tar.xz"))) as archive:
        archive.extract("results/results.json", tmp_path, filter="data")
    stored = tmp_path / "results" / "results.json"
    found, results = aj.catch_curve(AGES, reference=stored).to_dict(), strict_json(stored.read_text())
    assert found["reference"]["u_msy"] == pytest.approx(results["reference_points"]["u_msy"])
    assert found["m_adult"] == results["settings"]["life_history"]["m_adult"]["start"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("age,count\n3,5\n3,2", [], "row 3, column age: repeats the age of row 2"),
        ("age,count\n3,5\n1983,2", [], "row 3, column age: 1983 is too old"),
        ("age,previous_spawnings,count\n3,3,5", [], "row 2, column previous_spawnings: a fish of age 3 cannot"),
        ("age,count\n3,50\n4+,9\n5,2", [], "row 4, column age: 5 falls within the plus group 4+ of row 3"),
        ("age,cuont\n3,5", [], "no column proportion or count"),
        ("age,proportion\n3,1", [], "do not say how many fish"),
        ("age,count\n3,5", ["--by", "spawnings"], "no column previous_spawnings"),
        ("age,count\n3,5", ["--method", "eye"], "Give poisson, log-regression or chapman-robson"),
        ("age,count\n3,5", ["--m-adult", "nan"], "m_adult is nan"),
        ("age,count\n3,5", ["--reference", AGES], "not the results of an assessment"),
        ("age,count\n3,5", ["--reference", MARGAREE / "published_life_history.toml"], "has no curve"),
    ],
)
def test_bad_input(tmp_path, rows, options, message):
    (tmp_path / "ages.csv").write_text(rows)
    result = alosa("catch-curve", tmp_path / "ages.csv", *options)
    assert result.exit_code == 2 and message in result.stderr


def test_zeros_listed_past_the_oldest_fish_are_kept(tmp_path):
    ages = table(tmp_path, age=range(4, 10), count=[60, 20, 9, 0, 0, 0])
    assert aj.catch_curve(ages).z == pytest.approx([1.19926], abs=1e-5)  # by R's glm


@pytest.mark.parametrize("method", ["poisson", "log-regression", "chapman-robson"])
@pytest.mark.parametrize("counts", [[1000, 368, 135, 79], [1000, 819, 670, 3028]])
def test_a_plus_group_holds_all_the_older_fish(tmp_path, method, counts):
    ages = table(tmp_path, age=[4, 5, 6, "7+"], count=counts)
    assert aj.catch_curve(ages, method=method).z == pytest.approx([np.log(counts[0] / counts[1])], abs=0.002)


@pytest.mark.parametrize("oldest", ["age7+", "age7.", "age ≥7", "age_7plus"])
def test_a_plus_group_against_the_closed_form(oldest):
    """Geometric ages pooled from the third on: survival is the years lived, over those and the deaths seen."""
    lived, deaths = 50 + 2 * 30 + 3 * 25, 90 + 50 + 30
    survival = lived / (lived + deaths)
    curves = aj.catch_curve(pd.DataFrame([[90, 50, 30, 25]], columns=["age4", "age5", "age6", oldest]))
    assert curves.z == pytest.approx([-np.log(survival)])
    assert curves.to_dict()["z_se_sampling"] == pytest.approx([(1 - survival) / np.sqrt(deaths * survival)], rel=0.02)


def test_by_spawnings_a_plus_group_is_left_out():
    cells = pd.read_csv(AGES)[["year", "age", "previous_spawnings", "count"]]
    pooled = cells.assign(age=cells["age"].map(lambda age: "6+" if age >= 6 else str(age)))
    pooled = pooled.groupby(["year", "age", "previous_spawnings"], as_index=False).sum()
    curves = aj.catch_curve(pooled)
    assert curves.z == pytest.approx(aj.catch_curve(cells, last_age=5).z)
    assert "The plus group is left out" in curves.warnings[0]
    with pytest.raises(aj.InputError, match="needs every fish"):
        aj.catch_curve(pooled, method="chapman-robson")


def test_a_plus_group_does_not_make_rising_numbers_decline(tmp_path):
    ages = table(tmp_path, age=[4, 5, 6, "7+"], count=[10, 20, 40, 80])
    assert np.isnan(aj.catch_curve(ages, first_age=4).z[0])


def test_chapman_robson_needs_fish():
    rates = pd.DataFrame({"age": range(4, 9), "catch": [2.5, 1.4, 0.8, 0.5, 0.2]})
    with pytest.raises(aj.InputError, match="needs numbers of fish"):
        aj.catch_curve(rates, method="chapman-robson")
    assert "not whole numbers" in aj.catch_curve(rates).warnings[0]
    fish = aj.catch_curve(rates.assign(catch=[25, 14, 8, 5, 2]), method="chapman-robson").z
    for unit in (0.01, 1, 100):
        scaled = rates.assign(catch=rates["catch"] * unit)
        assert aj.catch_curve(scaled, method="chapman-robson", sample_size=54).z == pytest.approx(fish)
