"""`compose` against runs of known composition, small cases worked by hand, and the Margaree records."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from conftest import MARGAREE, RECORDS, alosa, replace_in, strict_json
from simulated_records import CELL, simulate

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
HEADER = "year,age,age_at_first_spawning"


@pytest.fixture
def table(tmp_path):
    def write(content, name="fish"):
        path = tmp_path / f"{name}.csv"
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="module")
def at_random():
    return simulate(years=[2021], aged=250, pulse=0.7)


def error(found, truth):
    return found.composition.set_index(CELL)["proportion"].sub(truth, fill_value=0).abs().max()


def cells(found, column="count"):
    return found.composition.set_index(CELL[1:])[column].to_dict()


def warned(found, words):
    return any(words in text for text in found.warnings)


@pytest.mark.parametrize("run", ["logbook", "counts"])
def test_weighting_by_period_recovers_the_run(table, at_random, run):
    fish = table(at_random.fish)
    weighted = aj.compose(fish, species="a", period_days=1, **{run: table(getattr(at_random, run), run)})
    assert error(weighted, at_random.truth) < 0.02 < 0.04 < error(aj.compose(fish, species="A"), at_random.truth)
    assert not weighted.warnings


def test_a_key_undoes_selection_by_length(table):
    records = simulate(per_class=8, measured=400)
    fish, logbook = table(records.fish), table(records.logbook, "logbook")
    keyed = aj.compose(fish, species="A", logbook=logbook, lengths=table(records.lengths, "lengths"))
    unkeyed = aj.compose(fish, species="A", logbook=logbook)
    assert error(keyed, records.truth) < 0.03 < 0.05 < error(unkeyed, records.truth)
    assert warned(unkeyed, "selected by length in 2021 to 2022") and not keyed.warnings


def test_fish_that_were_measured_and_not_aged_show_selection_and_can_make_the_key(table, at_random):
    fish = at_random.fish.astype({"age": "Int64"})
    whole = aj.compose(table(fish), species="A").composition.set_index(CELL)["proportion"]
    fish.loc[(fish["fork_length_mm"] < 255) & (fish.index % 3 > 0), "age"] = None
    path = table(fish)
    unkeyed, keyed = aj.compose(path, species="A"), aj.compose(path, species="A", lengths=path)
    assert warned(unkeyed, "selected by length") and error(keyed, whole) < 0.02 < 0.1 < error(unkeyed, whole)


def test_weighting_and_cpue_by_hand(table):
    """Week 1 has 100 kg / 0.2 kg = 500 alewife. Week 2 has 600 kg / 0.3 kg, half of them alewife: 1,000.

    By weight, alewife are all of the first 100 kg, and two thirds of the 600.
    """
    fish = table(
        "date,species,weight_g,age,previous_spawnings\n2020-05-01,A,100,3,0\n2020-05-01,A,300,4,1\n"
        "2020-05-10,A,400,4,1\n2020-05-10,B,200,3,0\n2020-06-20,A,500,5,0"
    )
    logbook = table("date,Catch (t)\n2020-05-01,0.1\n2020-05-10,0.6\n2020-05-11,0\n2020-05-12,lots", "logbook")
    found = aj.compose(fish, species="A", logbook=logbook)
    assert cells(found, "proportion") == pytest.approx({(3, 0): 1 / 6, (4, 1): 5 / 6, (5, 0): 0})
    assert found.cpue.to_numpy() == pytest.approx(np.array([[2020, 500 / 3, 3, 700 / 3, 5 / 7]]))
    assert found.weight_at_age["weight_kg"].tolist() == [0.1, (250 * 0.3 + 1000 * 0.4) / 1250, 0.5]
    assert warned(found, "cannot be read in 1 of its rows, from row 5")
    assert "no catch or count in its period" in found.set_aside.set_index(["table", "row"])["reason"]["fish", 6]


def test_a_key_by_hand(table):
    """The 30 fish of 250 mm are as near to either class with aged fish, and join the shorter."""
    fish = table(f"{HEADER},Length (cm)\n2020,3,3,24.1\n2020,4,3,24.4\n2020,5,4,26\n2020,6,4,2.6")
    found = aj.compose(fish, lengths=table("year,fork_length_mm,count\n2020,240,50\n2020,250,30\n2020,290,20", "tally"))
    assert cells(found, "proportion") == pytest.approx({(3, 0): 0.4, (4, 1): 0.4, (5, 1): 0.2, (6, 2): 0})
    assert warned(found, "length classes with no aged fish")


def test_every_row_is_accounted_for(table):
    rows = {
        "2020,4,3,A,F": None,
        "2020,Bad Scale,,A,F": "age is not a whole number",
        "2020,4,?3,A,F": "spawning history is not a whole number",
        "2020,3,4,A,F": "first spawning after age",
        "2020,3,1,A,F": "first spawning earlier than age 2",
        "2020,8,7,A,F": "first spawning later than age 6",
        "2020,11,4,A,F": "age is outside 2 to 10",
        "2020,NA,,A,F": "not aged",
        "2020,4,,A,F": "spawning history is blank",
        "20200,4,3,A,F": "no year from 1800 to 2200",
        "2020,4,3,B,F": "another species",
        "2020,4,3,,F": "species is blank",
        "2020,4,3,A,U": "sex is not F or M",
        "2020,4.0,3,a,male": None,
    }
    path = table("\n".join([f"{HEADER},species,sex", *rows]))
    found = aj.compose(path, species="A", by_sex=True, first_age=2, last_maturity_age=6, last_age=10)
    expected = {number: reason for number, reason in enumerate(rows.values(), start=2) if reason}
    assert found.set_aside.set_index("row")["reason"].to_dict() == expected
    account = found.to_dict()["tables"]["fish"]
    assert (account["rows"], account["used"], account["set_aside"]) == (14, 2, 12)
    assert found.composition.to_numpy().tolist() == [[2020, "F", 4, 1, 1, 0.5], [2020, "M", 4, 1, 1, 0.5]]
    assert "('Bad Scale')" in repr(found) and "('?3')" in repr(found)


@pytest.mark.parametrize(
    ("reading", "expected"),
    [
        (1, {(3, 0): 2}),
        (2, {(4, 1): 2, (5, 0): 1}),
        ("any", {(3, 0): 2, (5, 0): 1}),
        ("agreed", {(4, 1): 1, (5, 0): 1}),
    ],
)
def test_a_choice_among_readings(table, reading, expected):
    header = f"{HEADER},age_2,previous_spawnings_2,age_3,age_at_first_spawning_3"
    found = aj.compose(table(f"{header}\n2020,3,3,4,1,4,3\n2020,3,3,4,1,,\n2020,,,5,0,BS,"), reading=reading)
    assert cells(found) == expected and warned(found, "only in another reading") == (reading == 1)


def test_blanks_are_never_guessed(table):
    path = table(HEADER + "\n2016,3,3" * 20 + "\n2016,3," + "\n2017,3," * 6 + "\n2017,4,3" * 3)
    result = alosa("compose", path, "--out", path.parent / "out")
    assert result.exit_code == 2 and "in 2017 (6 of 9), against 1 of 21" in result.stderr
    assert "--blanks 2017=first-time" in result.stderr and not (path.parent / "out").exists()
    for setting, counts in (("2017=first-time", [20, 6, 3]), ("first-time", [21, 6, 3]), ("unknown", [20, 3])):
        result = alosa("compose", path, "--blanks", setting, "--out", path.parent / "out", "--json")
        assert strict_json(result.stdout)["composition"]["count"] == counts
    assert "left out in 2017" in result.stderr


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d %H:%M:%S", "parts"])
def test_dates_in_any_form_that_settles_them(table, at_random, form):
    fish, counts = at_random.fish[::10], table(at_random.counts, "counts")
    clean, dates = aj.compose(table(fish), species="A", counts=counts), pd.to_datetime(fish["date"]).dt
    parts = fish.drop(columns="date").assign(year=dates.year, month=dates.month, day=dates.day)
    path = table(parts if form == "parts" else fish.assign(date=dates.strftime(form)))
    assert aj.compose(path, species="A", counts=counts).composition.equals(clean.composition)


def test_ages_alone_serve_a_catch_curve(table, tmp_path):
    path = table("Année;Âge lu" + "\n2020;3" * 40 + "\n2020;4" * 10)
    result = alosa("compose", path, "--column", "year=Année", "--column", "age=Âge lu", "--out", tmp_path / "out")
    assert "by age alone" in result.stderr
    assert aj.catch_curve(tmp_path / "out" / "composition.csv").z[0] == pytest.approx(np.log(4))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("year,age,species\n2020,3,A\n2020,3,B", [], "holds 'A' (1 rows), 'B' (1 rows). Choose one with --species"),
        ("year,age,species\n2020,3,A", ["--species", "alewife"], "None is 'alewife'"),
        ("year,age\n2020,3", ["--species", "A"], "no column species"),
        ("year,age\n2020,3", ["--by-sex"], "no column sex"),
        ("year,age\n2020,3", ["--reading", "2"], "no column age_2"),
        ("year,age\n2020,3", ["--reading", "best"], "reading is 'best'"),
        ("year,age\n2020,3", ["--blanks", "zero"], "Give first-time, unknown or unmarked"),
        ("year,age\n2020,3", ["--column", "age=Ages"], "No table has a column 'Ages'"),
        ("year,age,w\n2020,3,1", ["--column", "wieght_g=w"], "Did you mean weight_g?"),
        ("year,age\n20,3", [], "every row is set aside: no year from 1800 to 2200 (1)"),
        ("date,age\n05/06/2020,3", [], "row 2, column date: '05/06/2020' is ambiguous"),
        ("date,age\n44322,3", [], "row 2, column date: '44322', like most of the column, is not a date"),
        ("year,age,weight_g\n2020,3,210 g", [], "column weight_g: '210 g', like most of the column, is not a number"),
        ("year,age,fork_length_mm\n2020,3,25.1", [], "column fork_length_mm: the usual value is 25.1"),
        ("year,age,weight_kg\n2020,3,210", [], "column weight_g: the usual value is 210000"),
        ("year;age;weight_g\n2020;3;1,210", [], "row 2, column weight_g: '1,210' is ambiguous"),
    ],
)
def test_bad_input(table, tmp_path, rows, options, message):
    result = alosa("compose", table(rows), "--out", tmp_path / "out", *options)
    assert result.exit_code == 2 and message in result.stderr


def test_the_manual_runs_as_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (MARGAREE.parents[1] / "docs" / "compose.md").read_text(encoding="utf-8")
    commands = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).replace("\\\n", "").splitlines()
    assert commands and [alosa(*shlex.split(line)[1:]).exit_code for line in commands] == [0] * len(commands)
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
    assert "previous_spawnings" in capsys.readouterr().out


def test_the_composition_goes_straight_into_a_model(table, at_random, river):
    fish = at_random.fish.assign(date=at_random.fish["date"].str.replace("2021", "2011"))[::10]
    found = aj.compose(table(fish), river / "composed", species="A", by_sex=True)
    replace_in(river / "model.toml", '"composition.csv"', '"composed/composition.csv"')
    assert aj.check(river).to_frame()["sample_size"].dropna().to_dict() == pytest.approx({2011: 100})
    assert pd.read_csv(river / "composed" / "weight_at_age.csv").equals(found.weight_at_age)


@pytest.mark.skipif(not RECORDS.is_dir(), reason="the Margaree sampling records are not part of the project")
def test_the_margaree_records_give_the_bundled_tables():
    folder = RECORDS / "margaree"
    options = {"species": "A", "first_age": 2, "last_maturity_age": 6, "last_age": 10}
    options["blanks"] = {2017: "first-time", 2018: "first-time"}
    plain = aj.compose(folder / "fish.csv", **options)
    samples = pd.DataFrame(plain.to_dict()["samples"])
    selected = samples.groupby(samples["year"] >= 1990)["looks_selected"].mean()
    assert selected[False] == 0 and selected[True] > 0.75

    composition, annual, weights = (
        pd.read_csv(MARGAREE / f"{name}.csv") for name in ("composition", "annual", "weight_at_age")
    )
    # The bundled composition takes every tallied fish as an alewife, and the bundled weights are plain means.
    lengths = pd.read_csv(folder / "length_frequency.csv").assign(species="A")
    found = aj.compose(folder / "fish.csv", lengths=lengths, logbook=folder / "logbook.csv", **options)
    assert error(found, composition.set_index(CELL)["proportion"]) < 0.003
    assert found.cpue["cpue_all_species"].tolist() == pytest.approx(annual["cpue"].tolist(), abs=0.05)

    # Those means take in a few fish whose lengths rule their weights out.
    named = plain.set_aside.query("reason.str.contains('no usable weight')")["row"]
    fish = pd.read_csv(folder / "fish.csv", low_memory=False).loc[named - 2]
    assert len(fish) == 12
    grams = fish["weight_g"].groupby(fish["age"].astype(int)).agg(["sum", "size"]).reindex(range(2, 11), fill_value=0)
    means = plain.weight_at_age.set_index("age")
    with_them = (means["weight_kg"] * means["fish_weighed"] + grams["sum"] / 1000) / (
        means["fish_weighed"] + grams["size"]
    )
    assert with_them.tolist() == pytest.approx(weights["weight_kg"].tolist(), abs=1e-4)


def test_coded_sexes(table, tmp_path):
    fish = table("date,sex,age" + "\n03-May-21,1,4" * 13 + "\n04-mai-21,2e+00,4.000e+00" * 11 + "\n05-May-21,9,4")
    result = alosa("compose", fish, "--by-sex", "--out", tmp_path / "out")
    assert result.exit_code == 2 and "row 2, column sex" in result.stderr and "--sex-code 1=M" in result.stderr
    codes = "--sex-code", "1=M", "--sex-code", "2=female"
    cells = strict_json(alosa("compose", fish, "--by-sex", *codes, "--out", tmp_path / "out", "--json").stdout)[
        "composition"
    ]
    assert (cells["year"], cells["sex"], cells["count"]) == ([2021, 2021], ["F", "M"], [11, 13])


@pytest.mark.parametrize(
    ("header", "values", "named"),
    [
        ("river", ["West", "East"], True),
        ("Rivière", [1, 2], True),
        ("Caught at", ["Cole Brook", "Tusket River"], True),
        ("Spp", ["A", "B"], True),
        ("river", ["West", "west"], False),
        ("reader", ["JG", "CB"], False),
    ],
)
def test_several_rivers_or_species_in_a_column_that_is_not_read(header, values, named):
    composed = aj.compose(pd.DataFrame({"year": 2020, "age": [3, 4], header: values}))
    assert warned(composed, f"column {header!r} holds") == named


def test_the_cpue_is_the_species_own():
    """Blueback are none of week 1, half of week 3 by number and a quarter by weight, and so half that in week 2."""
    fish = pd.DataFrame({"date": ["2020-05-01", "2020-05-15", "2020-05-15"], "species": [*"AAB"], "age": 4})
    fish["weight_g"] = 300, 300, 100
    days = pd.DataFrame({"date": ["2020-05-01", "2020-05-08", "2020-05-15", "2021-05-01"]})
    for column, expected in (("catch_kg", (80 / 8 + 40 / 4) / 3), ("catch_fish", (80 / 4 + 40 / 2) / 3)):
        a, b = (aj.compose(fish, logbook=days.assign(**{column: [120, 80, 40, 9]}), species=each) for each in "AB")
        assert (b.cpue["cpue"][0], a.cpue["cpue"][0] + b.cpue["cpue"][0]) == pytest.approx((expected, 80))
        assert np.isnan(b.cpue["cpue"][1]) and warned(b, "no CPUE for 2021")
    by_species = aj.compose(fish, logbook=days.assign(species=[*"ABBA"], catch_kg=[120, 80, 40, 9]), species="B")
    assert by_species.cpue.to_numpy().tolist() == [[2020, 60, 2]]
