"""Age-length keys from coarse or unsorted tallies, against runs whose every fish is known."""

import numpy as np
import pandas as pd
import pytest
from conftest import replace_in
from simulated_records import run

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
LENGTH = "fork_length_mm"
SHIFTS = {"down": 0, "nearest": 0.5}


@pytest.fixture(scope="module")
def caught():
    return run(np.random.default_rng(1), 2021, 12_000, 0).drop(columns="year")


@pytest.fixture(scope="module")
def alewife(caught):
    return caught.query("species == 'A'")[[LENGTH, "weight_g", "age"]].assign(year=2021)


def marks(fish, step, rounding="down"):
    return np.floor(fish[LENGTH] / step + SHIFTS[rounding])


def tally(fish, labels, *by):
    return fish.assign(**{LENGTH: labels}).groupby([*by, LENGTH]).size().reset_index(name="count")


def by_hand(aged, of_aged, of_tallied):
    """The textbook key: each class's share of the tallies, times the share of each age among its aged fish."""
    key = pd.crosstab(of_aged, aged["age"], normalize="index")
    return (of_tallied.value_counts(normalize=True) @ key).tolist()


def proportions(found, year=2021):
    return found.composition.query("year == @year").groupby("age")["proportion"].sum().tolist()


def truth(fish):
    return fish["age"].value_counts(normalize=True).sort_index().tolist()


@pytest.mark.parametrize("rounding", SHIFTS)
@pytest.mark.parametrize(("step", "unit", "mm"), [(5, "mm", 1), (10, "cm", 10), (20, "cm", 10), (12.7, "in", 25.4)])
def test_classes_are_those_of_the_tallies(alewife, step, unit, mm, rounding):
    classes = marks(alewife, step, rounding)
    aged = alewife.groupby(classes).head(25)
    lengths = tally(alewife, classes * step / mm, "year").rename(columns={LENGTH: f"Fork length ({unit})"})
    found = aj.compose(aged, lengths=lengths)
    assert proportions(found) == pytest.approx(by_hand(aged, classes[aged.index], classes), abs=1e-6)
    assert found.set_aside.empty and len(found.warnings) == 1  # that there is no spawning history


@pytest.mark.parametrize(
    ("step", "label"),
    [(10, lambda mm: mm + 5), (5, lambda mm: (mm + 2.5).round()), (25.4, lambda mm: mm.round())],
    ids=["midpoints", "rounded midpoints", "inches written in mm"],
)
def test_other_ways_to_label_a_class(alewife, step, label):
    classes = marks(alewife, step)
    aged = alewife.groupby(classes).head(25)
    found = aj.compose(aged, lengths=tally(alewife, label(classes * step), "year"))
    assert proportions(found) == pytest.approx(by_hand(aged, classes[aged.index], classes), abs=1e-6)


@pytest.mark.parametrize("rounding", SHIFTS)
def test_the_aged_fish_may_be_the_coarser(alewife, rounding):
    classes = marks(alewife, 10, rounding)
    aged = alewife.assign(**{LENGTH: 10 * classes}).groupby(classes).head(25)
    found = aj.compose(aged, lengths=alewife[["year", LENGTH]])
    assert proportions(found) == pytest.approx(by_hand(aged, classes[aged.index], classes), abs=1e-6)


def test_each_year_has_its_own_classes_and_a_stray_length_does_not_hide_them(alewife):
    ways = {2019: (10, "down"), 2020: (10, "nearest"), 2021: (20, "down"), 2022: (5, "down")}
    classes = {year: marks(alewife, *way) for year, way in ways.items()}
    aged = {year: alewife.groupby(each).head(25).assign(year=year) for year, each in classes.items()}
    tallies = [tally(alewife, classes[year] * ways[year][0]).assign(year=year) for year in ways]
    stray = pd.DataFrame({"year": list(ways), LENGTH: 253, "count": 1})
    found = aj.compose(pd.concat(aged.values(), ignore_index=True), lengths=pd.concat([*tallies, stray]))
    for year, each in classes.items():
        assert proportions(found, year) == pytest.approx(by_hand(aged[year], each[aged[year].index], each), abs=2e-4)


@pytest.mark.parametrize("rounding", SHIFTS)
@pytest.mark.parametrize("lost", [[0, 1, 2], [-3, -2, -1]])
def test_lost_tallies_at_one_end_are_named_and_do_not_mislead_about_the_rounding(alewife, rounding, lost):
    classes = marks(alewife, 10, rounding)
    lengths = tally(alewife, 10 * classes, "year").astype({LENGTH: str})
    lengths.loc[lengths.index[lost], LENGTH] = "smudged"
    found = aj.compose(alewife.groupby(classes).head(50), lengths=lengths)
    assert found.to_dict()["samples"]["rounding"] == [rounding] and "is not a number" in found.warnings[0]


def test_one_coarse_day_widens_its_year(alewife):
    classes, coarse = marks(alewife, 10), np.arange(len(alewife)) % 3 == 0
    aged = alewife.groupby(classes).head(25)
    days = alewife.assign(month=5, day=1 + coarse)
    found = aj.compose(aged, lengths=tally(days, days[LENGTH].mask(coarse, 10 * classes), "year", "month", "day"))
    assert proportions(found) == pytest.approx(by_hand(aged, classes[aged.index], classes), abs=1e-6)


def test_a_rounding_that_the_records_do_not_show_is_asked_for():
    fish = pd.DataFrame({"year": 2021, LENGTH: [241, 247, 252], "age": [3, 4, 5]})
    lengths = pd.DataFrame({"year": 2021, LENGTH: [240, 250], "count": [60, 40]})
    unsaid, said = (aj.compose(fish, lengths=lengths, length_rounding=each) for each in (None, "nearest"))
    assert proportions(unsaid) == [0.3, 0.3, 0.4] and "--length-rounding" in " ".join(unsaid.warnings)
    assert proportions(said) == [0.6, 0.2, 0.2] and "--length-rounding" not in " ".join(said.warnings)


def test_weights_at_age_are_those_of_the_run(alewife):
    classes = marks(alewife, 10)
    aged, expected = alewife.groupby(classes).head(100), alewife.groupby("age")["weight_g"].mean()[:4] / 1000
    assert (aged.groupby("age")["weight_g"].mean()[:4] / 1000 / expected - 1).abs().max() > 0.09
    found = aj.compose(aged, lengths=tally(alewife, 10 * classes, "year")).weight_at_age
    assert found["weight_kg"][:4].tolist() == pytest.approx(expected.tolist(), rel=0.025)


def test_a_class_keeps_its_part_in_the_mean_weight_if_only_some_of_it_was_weighed():
    fish = pd.DataFrame({"year": 2021, LENGTH: [230, 230, 270, 270], "weight_g": [160, None, 250, 270], "age": 4})
    found = aj.compose(fish, lengths=pd.DataFrame({"year": 2021, LENGTH: [230, 270], "count": [80, 20]}))
    assert found.weight_at_age.to_numpy().tolist() == [[4, pytest.approx(0.8 * 0.16 + 0.2 * 0.26), 3]]


@pytest.mark.parametrize("species", "AB")
def test_tallies_with_no_species_are_shared_out_as_the_fish_of_that_length_are(caught, species):
    classes, ours = marks(caught, 5), caught[caught["species"] == species]
    fish = caught.groupby([pd.to_datetime(caught["date"]).dt.day_of_year // 7, classes]).head(40)
    logbook = (caught.groupby("date")["weight_g"].sum() / 1000).reset_index(name="catch_kg")
    found = aj.compose(fish, lengths=tally(caught, 5 * classes, "date"), logbook=logbook, species=species)
    assert proportions(found) == pytest.approx(truth(ours), abs=0.03)
    share = ours["weight_g"].sum() / caught["weight_g"].sum()
    assert found.cpue["share_of_catch"].tolist() == pytest.approx([share], abs=0.01) and not found.warnings


def test_unsorted_tallies_by_hand():
    """Alewife are a quarter of the 80 short fish and all of the 20 long ones, so the two ages are equally common."""
    fish = pd.DataFrame({"year": 2021, LENGTH: [230] * 4 + [270], "species": [*"ABBBA"], "age": [3, 4, 4, 4, 5]})
    lengths = pd.DataFrame({"year": 2021, LENGTH: [230, 270], "count": [80, 20]})
    assert proportions(aj.compose(fish, lengths=lengths, species="A")) == [0.5, 0.5]


def test_a_year_without_the_species_is_blank_and_the_tables_pass_the_check(caught, river):
    years = range(1997, 2003)
    fish = pd.concat([caught[year % 20 :: 20].assign(date=f"{year}-05-20") for year in years])
    fish = fish[(fish["species"] == "A") | ~fish["date"].str.startswith("1999")]
    logbook = pd.DataFrame({"date": [f"{year}-05-20" for year in years], "catch_kg": [510, 620, 430, 0, 750, 560]})
    found = aj.compose(fish, river / "composed", logbook=logbook, lengths=fish[["date", LENGTH]], species="B")
    blank = found.cpue.set_index("year")[["cpue", "share_of_catch"]].isna()
    assert list(blank.index[blank.any(axis=1)]) == list(blank.index[blank.all(axis=1)]) == [1999, 2000]
    assert "no CPUE for 1999 to 2000" in " ".join(found.warnings) and 1999 not in set(found.composition["year"])

    annual = pd.read_csv(river / "annual.csv").drop(columns="cpue").merge(found.cpue[["year", "cpue"]], how="left")
    annual.to_csv(river / "annual.csv", index=False)
    replace_in(river / "model.toml", '"composition.csv"', '"composed/composition.csv"')
    assert aj.check(river).to_frame()["cpue"].count() == 4


def test_faulty_lengths_and_weights_draw_one_warning_and_only_for_this_species(caught):
    fish = caught[:400].copy()
    ours, others = (fish.index[fish["species"] == each] for each in "AB")
    fish.loc[[*ours[:5], *others[:9]], "weight_g"] *= 3
    fish.loc[ours[5:12], LENGTH] = 25
    found = aj.compose(fish, species="A")
    (warning,) = [text for text in found.warnings if "set aside" in text]
    assert "4 more rows are like it" in warning
    assert found.set_aside.query("fate == 'partly used'")["row"].tolist() == list(ours[:12])


def test_the_users_codes_and_spellings():
    fish = pd.DataFrame({"year": 2021, "species": ["Gaspareau é", "GASPAREAU  e\u0301", "ND"], "age": [3, "NC", 4]})
    found = aj.compose(fish, species="gaspareau É", missing=["NC", "ND"])
    assert found.set_aside["reason"].tolist() == ["not aged", "species is blank"]
    assert len(aj.compose(fish, group="species", missing="ND")) == 1
