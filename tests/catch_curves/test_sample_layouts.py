"""Age samples as agencies lay them out: with blank plus groups, or as percentages beside the number aged."""

import numpy as np
import pytest
from conftest import alosa, strict_json

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "ages.csv").write_text(content, encoding="utf-8")
        return tmp_path / "ages.csv"

    return save


@pytest.mark.parametrize(
    "content",
    [
        "year,age4,age5,age6,age7+\n2020,120,60,25,14\n2021,90,50,20,",
        "year,age4,age5,age6,age7+\n2021,90,50,20,0",
        "year,age4,age5,age6,age7+\n2021,90,50,20,",
        "year,age4,age5,age6,7+\n2021,90,50,20,NA",
        "year,Age 4,Age 5,Age 6,Age 7 and older\n2021,90,50,20,-",
        "age,2020,2021\n4,120,90\n5,60,50\n6,25,20\n7+,14,",
        "age,2021\n4,90\n5,50\n6,20\n7+,",
        "year,age,count\n2020,5,60\n2020,6,25\n2020,7+,14\n2021,4,90\n2021,5,50\n2021,6,20",
    ],
)
def test_a_blank_or_absent_plus_group_is_an_empty_one(saved, content):
    """Survival is the 90 years lived, over those and the 160 deaths."""
    assert aj.catch_curve(saved(content), missing="-").z[-1] == pytest.approx(-np.log(90 / 250))


def test_a_year_that_is_all_blank_had_no_sample(saved):
    assert aj.catch_curve(saved("year,age4,age5,age6+\n2020,,,\n2021,90,50,20")).year == (2021,)


@pytest.mark.parametrize(
    ("content", "header"),
    [
        ("Year,N,Age 3 (%),Age 4 (%),Age 5 (%),Age 6 (%)\n2020,200,5,55,28,12\n2021,50,8,50,30,12", "N"),
        ("Year,N,Age 3 (%),Age 4 (%),Age 5 (%),Age 6 (%)\n2020,200,5,55,28,12\n2021,50,8,50,30,12", None),
        ("Year,% age 3,% age 4,% age 5,6,Total,Read\n2020,5,55,28,12,100,200\n2021,8,50,30,12,100,50", "Read"),
        ("year,count,age3,age4,age5,age6\n2020,200,5,55,28,12\n2021,50,8,50,30,12", None),
        ("year,N,age3,age4,age5,age6\n2020,200,5%,55%,28%,12%\n2021,50,8.0%,50 %,30%,12%", None),
        ("year;Read;3;4;5;6\n2020;200;0,05;0,55;0,28;0,12\n2021;50;0,08;0,5;0,3;0,12", "Read"),
        ("year,Read,age3,age4,age5,age6\n2020,200,10,110,56,24\n2021,50,4,25,15,6", "Read"),
        (
            "year,N,age,proportion (%)\n2020,200,3,5\n2020,200,4,55\n2020,200,5,28\n2020,200,6,12\n"
            "2021,50,3,8\n2021,50,4,50\n2021,50,5,30\n2021,50,6,12",
            "N",
        ),
    ],
)
def test_shares_beside_the_number_aged(saved, content, header):
    result = alosa("catch-curve", saved(content), *["--column", f"count={header}"] * bool(header), "--json")
    found = strict_json(result.stdout)
    assert found["z"] == pytest.approx([0.7392, 0.6641], abs=1e-4) and not found["warnings"]  # by R's glm
    assert found["z_se_sampling"] == pytest.approx([0.1011, 0.2006], abs=1e-4)


def test_rounded_percentages_keep_the_number_aged(saved):
    curves = aj.catch_curve(saved("N,age4 (%),age5 (%),age6 (%),7+ (%)\n37,56.8,27,10.8,5.4"), method="chapman-robson")
    assert curves.to_dict()["fish"] == pytest.approx([37]) and not curves.warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,N,age3,age4\n2020,60,50,10\n2021,90,50,20", "column 'N' has 90 in a row whose cells sum to 70"),
        ("year,N,age3 (%),age4 (%)\n2020,,80,20", r"row 2, column count \('N'\): the number of fish is needed"),
        ("year,N,age3 (%),age4 (%)\n2020,many,80,20", r"row 2, column count \('N'\): 'many' is not a number"),
    ],
)
def test_a_number_aged_that_cannot_be_used(saved, content, message):
    with pytest.raises(aj.InputError, match=message):
        aj.catch_curve(saved(content), columns={"count": "N"})
