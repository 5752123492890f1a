"""Bad input gets a plain error that says where, before any fitting. Harmless variations read the same."""

import subprocess
import sys

import numpy as np
import pytest
from conftest import MARGAREE, alosa, edit_table, replace_in, strict_json

import alosa_jax as aj
from alosa_jax.river.inputs.tables import read_river

ANNUAL, AGES, TOML = "annual.csv", "composition.csv", "model.toml"
ROW = "1983,3,1,1,0.002055"
MISTAKES = [
    (TOML, '"annual.csv"', '"anual.csv"', "anual.csv: no such file. Correct data.annual"),
    (TOML, "cpue_sigma", "cpue_sgima", "likelihood.cpue_sgima: unknown key. Did you mean cpue_sigma?"),
    (TOML, "[likelihood]", "[likelyhood]", "likelyhood: unknown key. Did you mean likelihood?"),
    (TOML, "first_age = 2", "", "life_history.first_age: missing"),
    (TOML, "first_age = 2", "first_age = two", "not valid TOML"),
    (TOML, "m_adult = 0.61", "m_adult = -1", "life_history.m_adult: is -1, but should be greater than or equal to 0"),
    (TOML, "m_adult = 0.61", "m_adult = nan", "life_history.m_adult: is nan"),
    (TOML, "m_adult = 0.61", "m_adult = { start = 1, estimated = true }", "Did you mean estimate?"),
    (TOML, "0.1853", "185.3", "looks like grams"),
    (TOML, "0.1853", '"heavy"', "life_history.weight_kg, item 2: is 'heavy'"),
    (TOML, "last_maturity_age = 6", "last_maturity_age = 11", "outside the ages 2 to 10"),
    (TOML, "last_maturity_age = 6", "last_maturity_age = 5", "after last_maturity_age 5"),
    (TOML, "last_maturity_age = 6", "maturity = [0.1, 0.5]", "maturity must end in 1"),
    (TOML, "catch_sigma = 0.05", "catch_sigma = 0", "likelihood.catch_sigma: is 0"),
    (TOML, '"multinomial"', '"poisson"', "should be 'multinomial', 'dirichlet-multinomial', 'normal' or 'lognormal'"),
    (TOML, "m_adult = 0.61", "m_adult = 0,61", "Write numbers with a decimal point"),
    (TOML, '"annual.csv"', "\u201cannual.csv\u201d", "Use straight quotation marks"),
    (TOML, '"annual.csv"', '"data\\years.csv"', "Write a path with /"),
    (TOML, "[data]", "[data]\ncolumns.cpue = 'PUE'", "data.columns.cpue: neither table has a column 'PUE'"),
    (TOML, "[data]", "[data]\ncolumns.cpeu = 'cpue'", "data.columns.cpeu: not a column that the model fits"),
    (ANNUAL, "catch_kg", "Catch (tons)", "'Catch (tons)' has a unit that cannot be converted to catch_kg"),
    (ANNUAL, "cpue", "cpeu", "row 1: column cpeu is not one that the model fits. Did you mean cpue?"),
    (ANNUAL, "cpue", "catch_fish", "row 2, column catch_fish: this year's catch is also in catch_kg"),
    (ANNUAL, "cpue", "catch_kg", "column catch_kg appears twice"),
    (ANNUAL, "665758", "-665758", "row 3, column catch_kg: -665758 is negative"),
    (ANNUAL, "665758", "665 t", "row 3, column catch_kg: '665 t' is not a number"),
    (ANNUAL, "665758", "665,758", "row 3: 4 values under a header of 3"),
    (ANNUAL, "665758", "inf", "row 3, column catch_kg: 'inf' is not a number"),
    (ANNUAL, "686.3", "0", "row 3, column cpue: 0 cannot be fitted"),
    (ANNUAL, "1984", "1983", "row 3, column year: repeats the year of row 2"),
    (ANNUAL, "1984", "19844", "row 3, column year: 19844 makes the series longer"),
    (ANNUAL, "1984", "1984.5", "row 3, column year: 1984.5 is not a whole number"),
    (ANNUAL, "year,catch_kg,cpue", "year;catch_kg;cpue", "separated by semicolons"),
    (AGES, ROW, "1983,3,2,1,0.002055", "row 3, column previous_spawnings: a fish of age 3 with 2 previous"),
    (AGES, ROW, "1983,11,7,1,0.002055", "row 3, column age: 11 is past 10"),
    (AGES, ROW, "1983,7+,1,1,0.002055", "column age: 9 falls within the plus group 7+ of row 3"),
    (AGES, ROW, "1982,3,1,1,0.002055", "row 3, column year: 1982 is outside"),
    (AGES, ROW, "1983,3,0,1,0.002055", "row 3, column year: repeats the year, age and previous spawnings of row 2"),
    (AGES, ROW, "1983,3,1,1,", "row 3, column proportion: no value"),
    (AGES, ROW, "1983,3,1,1,0.2055", "row 2, column proportion: the proportions for 1983 sum to 1.203"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), MISTAKES)
def test_a_mistake_is_located(river, name, old, new, message):
    replace_in(river / name, old, new)
    result = alosa("assess", river, "--out", river / "out")
    assert result.exit_code == 2 and message in result.stderr and str(river) in result.stderr
    assert result.stdout == "" and not (river / "out").exists()
    assert alosa("check", river).stderr == result.stderr


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        (ANNUAL, lambda table: table.drop(columns="catch_kg"), "no column catch_kg"),
        (ANNUAL, lambda table: table.assign(catch_kg=0), "a catch above 0"),
        (ANNUAL, lambda table: table[:0], "no data"),
        (AGES, lambda table: table.drop(columns="age"), "no column age"),
    ],
)
def test_missing_data_are_named(river, name, edit, message):
    edit_table(river / name, edit)
    with pytest.raises(aj.InputError, match=f"{name}.*{message}"):
        aj.load(river)


def test_a_files_mistakes_are_reported_together(river):
    replace_in(river / ANNUAL, "665758", "many")
    replace_in(river / ANNUAL, "629.3", "-1")
    with pytest.raises(aj.InputError, match=r"row 2, column cpue.*\n.*row 3, column catch_kg"):
        aj.load(river)


def test_every_kind_of_mistake_in_both_tables_comes_at_once(river):
    for old, new in (("cpue", "cpeu"), ("665758", "-1"), ("1985,", "19855,"), ("1987,", "1986,"), ("1990,", "1990,1,")):
        replace_in(river / ANNUAL, old, new)
    for old, new in ((ROW, "1983,3,2,1,0.3"), ("1984,3,0,", "1984,three,0,")):
        replace_in(river / AGES, old, new)
    result = alosa("check", river, "--json")
    found = "cpeu", "is negative", "19855", "repeats the year", "4 values", "sum to 1.298", "matured at 1", "'three'"
    assert result.exit_code == 2 and result.stdout == ""
    assert all(words in line for words, line in zip(found, result.stderr.splitlines(), strict=True))


def test_a_models_mistakes_come_at_once(river):
    for old, new in (("0.1853", "185.3"), ("m_adult = 0.61", "m_adult = -1"), ("cpue_sigma", "cpue_sgima")):
        replace_in(river / TOML, old, new)
    with pytest.raises(aj.InputError, match=r"grams.*\n.*m_adult.*\n.*cpue_sgima"):
        aj.check(river)


def test_check_says_how_the_tables_were_read(river):
    clean = aj.check(river).to_frame()
    french = {"year": "Année", "catch_kg": "Prises (t)", "cpue": "PUE"}
    edit_table(river / ANNUAL, lambda table: table.assign(catch_kg=table["catch_kg"] / 1000).rename(columns=french))
    replace_in(river / AGES, "year", "An")
    mapping = 'columns = { year = ["Année", "An"], catch_kg = "prises (t)", cpue = "PUE" }'
    replace_in(river / TOML, "[data]", f"[data]\n{mapping}")
    (river / TOML).write_bytes((river / TOML).read_text(encoding="utf-8").replace("\n", "\r").encode("cp1252"))
    assert aj.check(river).to_frame().equals(clean)
    assert "'Prises (t)' times 1000 as catch_kg" in alosa("check", river).stdout
    assert strict_json(alosa("check", river, "--json").stdout)["series"]["catch_kg"][1] == 665758
    assert "cpue" not in aj.check(river / "sca2.toml").to_frame()  # ignored by its name, whatever its header


def test_check_warns_of_likely_slips(river):
    replace_in(river / ANNUAL, "665758", "665.758")
    replace_in(river / ANNUAL, "1991,", "1891,")
    result = alosa("check", river)
    assert result.exit_code == 0 and "catch_kg in 1984 differs" in result.stderr and "1891 and 1983" in result.stderr


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: ("\n" + text.upper().replace(",", " , ") + ",,\n").encode(),
        lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]).encode(),
    ],
    ids=["excel", "unicode text", "spaced", "reversed"],
)
def test_other_ways_of_saving_read_the_same(river, save):
    for name in (ANNUAL, AGES):
        (river / name).write_bytes(save((river / name).read_text()))
    saved, clean = aj.load(river).data, aj.load("margaree").data
    assert np.array_equal(saved.composition.observed, clean.composition.observed)
    assert all(np.array_equal(saved.series[name].observed, clean.series[name].observed) for name in clean.series)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["assess", "miramichi"], "no such model"),
        (["assess", "margaree", "--curve", "mode"], "Give mean or median"),
        (["assess", "margaree", "--draws", "0"], "draws is 0"),
        (["assess", "margaree", "--out", MARGAREE / TOML / "out"], "not a folder"),
        (["example", "miramichi", "anywhere"], "Choose from: gaspereau, gaspereau/papers, margaree,"),
        (["sr", MARGAREE / ANNUAL], "no column ssb_kg or spawners"),
        (["sr", MARGAREE], "cannot be read"),
        (["sr", MARGAREE / "published_series.csv", "--life-history", MARGAREE / TOML], "maturity: missing"),
    ],
)
def test_a_bad_command(arguments, message):
    result = alosa(*arguments)
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["--help"], 0), (["check", "margaree"], 0), (["assess", "nowhere"], 2), (["sr", "nothing.csv"], 2)],
)
def test_help_and_errors_do_not_wait_for_jax(arguments, status):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "alosa_jax", *arguments], capture_output=True, text=True
    )
    assert ran.returncode == status and "Traceback" not in ran.stderr
    assert "jax" not in {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}


def test_coded_sexes_in_the_composition(tmp_path):
    model = aj.example("simulated-two-sex", tmp_path)
    worded = read_river(model).sampled
    edit_table(
        tmp_path / "simulated_composition.csv", lambda ages: ages.assign(sex=ages["sex"].map({"male": 1, "female": 2}))
    )
    with pytest.raises(aj.InputError, match=r"row 2, column sex: .* data\.sex_codes"):
        aj.check(model)
    replace_in(model, "[data]", '[data]\nsex_codes = { 1 = "M", 2 = "F" }')
    assert np.array_equal(read_river(model).sampled, worded)


def test_a_model_too_large_to_fit_is_refused(tmp_path):
    years = range(1601, 2001)
    (tmp_path / ANNUAL).write_text("year,catch_kg\n" + "".join(f"{year},{year}\n" for year in years))
    (tmp_path / AGES).write_text("year,age,previous_spawnings,count\n2000,2,0,50\n2000,40,0,50")
    (tmp_path / TOML).write_text(f"[life_history]\nfirst_age = 2\nm_adult = 0.6\nweight_kg = {[0.2] * 39}")
    result = alosa("check", tmp_path)
    assert result.exit_code == 2 and "400 years and 39 ages of maturity" in result.stderr and "4,000" in result.stderr


def test_a_total_that_every_row_repeats_is_counted_once(river):
    replace_in(river / "model.toml", "sample_size =", "# sample_size =")
    edit_table(
        river / "composition.csv",
        lambda table: table[["year", "age", "previous_spawnings", "proportion"]].assign(count=200),
    )
    fish = aj.load(river).data.composition.observed.sum(axis=(1, 2, 3))
    assert fish[fish > 0] == pytest.approx(200, rel=0.02)
