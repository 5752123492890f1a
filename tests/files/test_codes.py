"""A code for a missing value is named and never averaged in. A true value that looks like one is used."""

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, alosa, edit_table, replace_in
from simulated_records import simulate

import alosa_jax as aj
from alosa_jax.meta_analysis.inputs import read_rivers
from alosa_jax.recruitment.inputs import read_stocks
from alosa_jax.river.inputs.tables import read_river

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
RIVERS = pd.read_csv(GASPEREAU.parent / "simulated-two-sex" / "simulated_rivers.csv")


def with_value(frame, row, column, value):
    changed = frame.astype({column: object})
    changed.loc[row, column] = value
    return changed


def warned(result, words):
    return any(words in text for text in result.warnings)


@pytest.mark.parametrize(
    ("column", "code"),
    [
        *(("catch_kg", code) for code in (99, 999, 9999, 99999999, -1, -9)),
        ("cpue", 9999),
        ("cpue", 9999.9),
        ("cpue", -9),
    ],
)
def test_a_code_in_the_annual_table_is_refused(river, column, code):
    edit_table(river / "annual.csv", lambda table: with_value(table, 4, column, code))
    result = alosa("fit", river)
    assert result.exit_code == 2 and f"row 6, column {column}: {code} " in result.stderr


def test_a_code_is_judged_as_typed_and_by_how_often_it_comes(river):
    annual = pd.read_csv(river / "annual.csv")
    tonnes = with_value(annual.assign(catch_kg=annual["catch_kg"] / 1000), 4, "catch_kg", 9999)
    for table in (tonnes.rename(columns={"catch_kg": "catch (t)"}), with_value(annual, [4, 9, 20], "cpue", 999)):
        table.to_csv(river / "annual.csv", index=False)
        with pytest.raises(aj.InputError, match=r"row 6, .*999 looks like a code"):
            aj.check(river)


def test_a_value_that_may_be_real_is_fitted_and_named_to_every_command(river):
    annual = pd.read_csv(river / "annual.csv")
    with_value(annual.assign(cpue=annual["cpue"] // 7), 4, "cpue", 99).to_csv(river / "annual.csv", index=False)
    assert read_river(river / "model.toml").warnings == ()
    for table, code in ((annual, 999), (annual.assign(cpue=annual["cpue"] / 7), 99)):
        with_value(table, 4, "cpue", code).to_csv(river / "annual.csv", index=False)
        assert warned(read_river(river / "model.toml"), f"row 6: cpue in 1987 is {code}, and was used")
    with_value(with_value(annual, 5, "catch_kg", 999999), 6, "cpue", 62930).to_csv(river / "annual.csv", index=False)
    read = read_river(river / "model.toml")
    assert (read.series["catch_kg"][5], read.series["cpue"][6]) == (999999, 62930)
    assert "row 7: catch_kg in 1988 is 999999" in read.warnings[0] and "row 8: cpue in 1989 differs" in read.warnings[1]
    assert aj.check(river).warnings == read.warnings


def test_a_code_in_the_composition_is_refused(river):
    edit_table(river / "composition.csv", lambda table: with_value(table, 1, "count", 99999))
    with pytest.raises(aj.InputError, match="row 3, column count: 99999 looks like a code"):
        aj.check(river)


@pytest.mark.parametrize(
    ("ages", "counts", "message"),
    [
        ([4, 5, 6, 7, 8, 99], [200, 74, 27, 10, 4, 3], "row 5, column age: 99 is far"),
        ([4, 5, 6, 7, 8, 44], [200, 74, 27, 10, 4, 3], "row 5, column age: 44 is far"),
        ([0, 4, 5, 6], [300, 200, 74, 27], "row 0, column age: 0 is far"),
        ([4, 5, 6, -9], [200, 74, 27, 3], "row 3, column age: -9 is negative"),
        ([4, 5, 6, 7, 8], [200, 74, 27, 10, 99], "row 4, column count: 99 looks like a code"),
        ([4, 5, 6, 7, 8], [200, 74, 999, 10, 4], "row 2, column count: 999 looks like a code"),
        ([4, 5, 6, 7, 8], [9999, 74, 27, 10, 4], "row 0, column count: 9999 looks like a code"),
    ],
)
def test_a_code_in_an_age_sample_is_refused(ages, counts, message):
    with pytest.raises(aj.InputError, match=message):
        aj.catch_curve(pd.DataFrame({"age": ages, "count": counts}))


def test_an_age_code_that_the_options_leave_out_does_no_harm():
    ages = pd.DataFrame({"age": [4, 5, 6, 7, 8, 99], "count": [200, 74, 27, 10, 4, 3]})
    assert aj.catch_curve(ages, last_age=8).z == pytest.approx([0.99426], abs=1e-5)  # by R's glm


@pytest.mark.parametrize("counts", [[270, 99, 36, 13], [99, 12, 2], [999, 368, 135, 50], [2700, 999, 368, 135, 50]])
def test_nines_that_fit_their_sample_pass_in_silence(counts):
    curves = aj.catch_curve(pd.DataFrame({"age": range(4, 4 + len(counts)), "count": counts}))
    assert curves.z == pytest.approx(np.log(counts[0] / counts[1]), rel=0.05) and not curves.warnings


def test_a_long_lived_species_may_have_an_age_of_99():
    ages = pd.DataFrame({"age": range(10, 120)}).assign(
        count=lambda table: (5000 * np.exp(-0.05 * table["age"])).round()
    )
    assert aj.catch_curve(ages).z == pytest.approx([0.05], abs=1e-3)


def test_odd_values_in_age_samples_are_named():
    ages = pd.DataFrame({"year": 2020, "age": [4, 5, 6, 7, 16], "count": [200, 74, 27, 10, 1]})
    assert warned(aj.catch_curve(ages), "row 4: age differs greatly")
    assert warned(aj.catch_curve(with_value(ages[:4], 2, "count", 27000)), "row 2: count differs greatly")
    assert warned(aj.catch_curve(with_value(ages[:4], 3, "year", 9999)), "row 3: year is 9999")


@pytest.mark.parametrize("column", ["ssb_kg", "recruits"])
def test_a_code_among_spawners_and_recruits(column):
    coded = with_value(RIVERS, 2, column, 99)
    for read, table in ((read_stocks, coded[:10].drop(columns="stock")), (lambda each: read_rivers(each, None), coded)):
        with pytest.raises(aj.InputError, match=f"row 2, column {column}: 99 looks like a code"):
            read(table)
    first, *others = read_stocks(coded).stocks.values()
    assert np.isnan([first.ssb[2], first.recruits[2]]).all() and np.isfinite(first.ssb).sum() == len(first.ssb) - 1
    assert warned(first, "row 2") and not any(each.warnings for each in others)


@pytest.mark.parametrize(
    ("rows", "column", "code"),
    [("one", "nursery_area_km2", 99), ("all", "nursery_area_km2", 9999), ("all", "spr0", 99)],
)
def test_a_code_for_a_rivers_constant(rows, column, code):
    first = RIVERS.index[RIVERS["stock"] == RIVERS["stock"][0]]
    with pytest.raises(aj.InputError, match=f"row 0, column {column}: {code} looks like a code"):
        read_rivers(with_value(RIVERS, first if rows == "all" else 0, column, code), None)


def test_rivers_pooled_into_one_stock_are_named():
    (stock,) = read_stocks(RIVERS.rename(columns={"stock": "River"})).stocks.values()
    assert warned(stock, "column 'River' holds 'Simulated") and warned(stock, "--column stock=HEADER")


@pytest.fixture(scope="module")
def records():
    simulated = simulate(years=[2021], size=4000, aged=12, measured=30, every=5)
    fish = simulated.fish.query("species == 'A'").reset_index(drop=True)
    return {"fish": fish, "lengths": simulated.lengths, "logbook": simulated.logbook, "counts": simulated.counts}


@pytest.mark.parametrize(
    ("kind", "column", "value"),
    [
        *(("fish", "weight_g", value) for value in (99, 999, 9999, 99999, -9, 550, 30)),
        *(("fish", "fork_length_mm", value) for value in (99, 999, -1, 620)),
        *(("fish", "age", value) for value in (99, -9, 33, "7+")),
        ("lengths", "fork_length_mm", 999),
        ("lengths", "count", 99),
        *(("logbook", "catch_kg", value) for value in (999, -9)),
        ("counts", "count", 9999),
    ],
)
@pytest.mark.slow
def test_a_code_in_field_records_is_named_and_counts_as_a_blank(records, kind, column, value):
    row = int((records["fish"]["weight_g"] - 250).abs().idxmin()) if kind == "fish" else 20
    tables = {name: records[name] for name in ("fish", "lengths", "counts" if kind == "counts" else "logbook")}
    coded, blank = (
        aj.compose(**tables | {kind: with_value(records[kind], row, column, each)}, species="A")
        for each in (value, None)
    )
    assert coded.composition.equals(blank.composition) and coded.weight_at_age.equals(blank.weight_at_age)
    assert kind == "counts" or coded.cpue.equals(blank.cpue)
    assert warned(coded, f"row {row}") and not warned(blank, f"row {row}")


def test_weight_codes_are_set_aside_without_lengths_and_when_they_are_the_majority(records):
    fish = records["fish"]
    for table in (fish, fish.drop(columns="fork_length_mm")):
        composed = aj.compose(with_value(table, fish.index[20:], "weight_g", 999))
        means = fish[:20].groupby("age")["weight_g"].mean() / 1000
        assert composed.weight_at_age["weight_kg"].tolist() == pytest.approx(means.tolist(), abs=1e-6)
        assert warned(composed, f"{len(fish) - 28} more rows are like it")


def test_a_small_fish_may_weigh_99_g(records):
    fish = with_value(with_value(records["fish"], 0, "weight_g", 99), 0, "fork_length_mm", 196)
    assert aj.compose(fish).weight_at_age["fish_weighed"].sum() == len(fish)


def test_a_year_with_fewer_fish_than_the_sample_size(river):
    ages = pd.read_csv(river / "composition.csv").query("year != 1990")
    two = pd.DataFrame({"year": 1990, "age": [3, 4], "previous_spawnings": 0, "count": 1, "proportion": 0.5})
    pd.concat([ages, two]).to_csv(river / "composition.csv", index=False)
    checked = aj.check(river)
    assert warned(checked, "fewer were aged in 1990 (2 fish)") and checked.to_frame()["sample_size"][1990] == 100
    assert warned(aj.catch_curve(river / "composition.csv", sample_size=100), "1990 (2 fish)")
    replace_in(river / "model.toml", "[likelihood]", "[likelihood]\ncap_sample_size = true")
    capped = aj.check(river)
    assert capped.to_frame()["sample_size"][[1989, 1990]].tolist() == pytest.approx([100, 2], rel=1e-4)
    assert not capped.warnings
    replace_in(river / "model.toml", "sample_size = 100", "")
    with pytest.raises(aj.InputError, match="cap_sample_size: has no effect"):
        aj.check(river)
