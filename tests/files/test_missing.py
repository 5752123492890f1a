"""Codes that the user names for a missing value read as blanks do."""

import numpy as np
import pandas as pd
import pytest
from conftest import alosa, replace_in
from openpyxl import Workbook

import alosa_jax as aj
from alosa_jax.files.errors import InputError
from alosa_jax.files.groups import split
from alosa_jax.files.table import Table

KNOWN = "year", "count", "stock"
CELLS = [120, "NC", "nd", "-", "\u2013", -99, -99.0, "-99.0", "#N/A", 99]
CODES = ["NC", "ND", "-", -99, "#N/A"]
RIGHT = [120, *[np.nan] * 8, 99]


def saved(kind, folder):
    rows = [[cell, 2000 + i, "NC"] for i, cell in enumerate(CELLS)]
    frame = pd.DataFrame(rows, columns=["count", "year", "stock"])
    if kind == "frame":
        return frame
    if kind == "csv":
        frame.to_csv(folder / "t.csv", index=False)
    else:
        book = Workbook()
        for row in [list(frame), *rows]:
            book.active.append(row)  # which stores #N/A as an error
        book.save(folder / "t.xlsx")
    return folder / f"t.{kind}"


@pytest.mark.parametrize("kind", ["csv", "xlsx", "frame"])
def test_codes_are_blanks_but_a_name_stays(kind, tmp_path):
    source = saved(kind, tmp_path)
    whole = Table.alone(source, KNOWN, None, missing=CODES)
    part = Table.alone(split(source, ["stock"], KNOWN, {})["NC",], KNOWN, None, missing=CODES)
    for table in whole, part:
        np.testing.assert_array_equal(table.numbers("count", blanks=True), RIGHT)
        table.check()
    assert set(whole.names("stock")) == {"NC"}


def test_a_number_matches_under_the_tables_own_decimal_mark(tmp_path):
    (path := tmp_path / "t.csv").write_text("year;count\n1;9,999\n2;9999,0\n3;-99,9\n4;1,5\nNC;NC\n")
    table = Table.alone(path, KNOWN, None, missing=["9999", -99.9, "NC"])
    np.testing.assert_array_equal(table.numbers("count", blanks=True), [9.999, np.nan, np.nan, 1.5])


@pytest.mark.parametrize(("cell", "remedy"), [("NC", "NC"), ("-99", "-99"), ("#N/A", "'#N/A'")])
def test_a_refusal_names_the_remedy(cell, remedy, tmp_path):
    (path := tmp_path / "t.csv").write_text(f"year,count\n2000,5\n2001,{cell}\n")
    table = Table.alone(path, KNOWN, None)
    table.numbers("count", blanks=True)
    with pytest.raises(InputError, match=f"row 3, column count: .* --missing {remedy}"):
        table.check()


@pytest.mark.parametrize("missing", [True, [None], [["NC"]], b"NC"])
def test_codes_are_words_or_numbers(missing):
    with pytest.raises(InputError, match="missing is"):
        Table.alone(pd.DataFrame({"year": [1]}), KNOWN, None, missing=missing)


def test_a_model_names_its_codes(river):
    replace_in(river / "annual.csv", "665758", "")
    blank = aj.check(river).to_frame()
    replace_in(river / "annual.csv", "1984,,", "1984,NC,")
    with pytest.raises(InputError, match=r'missing = \["NC"\] under \[data\]'):
        aj.check(river)
    replace_in(river / "model.toml", "[data]", '[data]\nmissing = ["NC", -99]')
    assert aj.check(river).to_frame().equals(blank)


def test_a_code_within_a_wide_sample_is_named():
    frame = pd.DataFrame({"year": [2000, 2001, 2002], "age3": [5, "NC", 4], "age4": "NC", "age5": [1, "NC", 3]})
    table = Table.alone(frame, ["year", "age", "count"], None, wide=["age"], missing="NC")
    assert table.numbers("count").tolist() == [5, 1, 4, 3]
    assert [text.partition(" is read")[0] for text in table.warnings] == [
        f"DataFrame, row {row}: 'NC' under 'age4'" for row in (0, 2)
    ]


def test_a_first_time_spawner_is_not_missing():
    frame = pd.DataFrame({"previous_spawnings": [0, 1], "count": [4, 0]})
    table = Table.alone(frame, list(frame), None, missing=0)
    assert (table.text("previous_spawnings"), table.text("count")) == (["0", "1"], ["4", ""])


def test_compose_takes_codes_from_the_command_line(tmp_path):
    (tmp_path / "fish.csv").write_text("year,age,Wt lbs\n2020,4,0.5\n2020,4,NC\n2020,4,NC\n2020,4,NC\n2020,4,-99\n")
    command = "compose", tmp_path / "fish.csv", "--column", "weight_g=Wt lbs", "--out", tmp_path / "out"
    assert "--missing NC" in alosa(*command).stderr
    assert alosa(*command, "--missing", "NC", "--missing", "-99").exit_code == 0
    assert pd.read_csv(tmp_path / "out" / "weight_at_age.csv")["weight_kg"].tolist() == [pytest.approx(0.2268, 1e-3)]
