"""Any supported way of saving a table reads back the same, and what is ambiguous or too large is refused."""

import csv
import io
import tracemalloc
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from conftest import alosa, replace_in
from hypothesis import given, settings, strategies as st

import alosa_jax as aj
from alosa_jax.files.table import Table
from alosa_jax.files.text import decode
from alosa_jax.recruitment.inputs import read_stocks

KNOWN = "stock", "year", "catch_kg", "cpue"
CATCH_HEADERS = {"catch_kg": 0, " CATCH KG ": 0, "Catch (kg)": 0, "Catch..kg.": 0, "catch [t]": -3, "Catch\n(g)": 3}
SEEDED = settings(derandomize=True, database=None, deadline=None)

amounts = st.none() | st.builds(lambda n, places: Decimal(n).scaleb(-places), st.integers(0, 10**8), st.integers(0, 3))
names = st.sampled_from(["Margaree", "Rivière-à-Mars", 'The "Big" one', "a;b, c", "4.1", "=1+1"])
tables = st.lists(st.tuples(names, amounts, amounts), min_size=1, max_size=6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


def laid_out(draw, rows, write):
    """The cells of the table in some order, under some header, with titles, blank rows and row names."""
    catch = draw(st.sampled_from(list(CATCH_HEADERS)))
    header = [
        "Stock",
        draw(st.sampled_from(["year", "YEAR", "Year "])),
        catch,
        draw(st.sampled_from(["cpue", "CPUE (kg/d)"])),
    ]
    missing = draw(st.sampled_from(["", "NA", "na"]))
    body = [
        [
            stock,
            1990 + i,
            missing if kg is None else write(kg.scaleb(CATCH_HEADERS[catch])),
            missing if cpue is None else write(cpue),
        ]
        for i, (stock, kg, cpue) in enumerate(rows)
    ]
    order = draw(st.permutations(range(4)))
    cells = [[row[i] for i in order] for row in [header, *draw(st.permutations(body))]]
    if (names := draw(st.sampled_from([None, "", "X"]))) is not None:
        cells = [[i or names, *row] for i, row in enumerate(cells)]
    cells.insert(draw(st.integers(0, len(cells))), draw(st.sampled_from([[], [""] * 4])))
    return draw(st.sampled_from([[], [["Catch by year, and CPUE; 2019"], []], [["Rivière", 2019]]])) + cells


def assert_reads_back(path, rows):
    table = Table(path, KNOWN)
    table.allow_only(KNOWN, "")
    year, catch, cpue = (table.numbers(name, blanks=True) for name in KNOWN[1:])
    table.check()
    order = np.argsort(year)
    assert year[order].tolist() == list(range(1990, 1990 + len(rows)))
    assert [table.text("stock")[i] for i in order] == [row[0] for row in rows]
    np.testing.assert_array_equal(np.c_[catch, cpue][order], np.array([row[1:] for row in rows], float))


@settings(SEEDED, max_examples=150)
@given(rows=tables, data=st.data())
def test_text_reads_back_the_same_or_is_called_ambiguous(folder, rows, data):
    mark = data.draw(st.sampled_from(".,"))
    gap = data.draw(st.sampled_from(["", " ", "\xa0", ".,".replace(mark, "")]))
    separator, ending = data.draw(st.sampled_from(",;\t")), data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    if gap == "." and separator != ";":
        separator = ";"  # elsewhere a lone 1.234 has a decimal point, as the manual says
    cells = laid_out(data.draw, rows, lambda value: f"{value:,f}".translate({ord(","): gap, ord("."): mark}))
    text, quoting = io.StringIO(newline=""), data.draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(cells)
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]))
    (folder / "table.csv").write_bytes(text.getvalue().replace("\r\n", ending).encode(encoding))
    try:
        assert_reads_back(folder / "table.csv", rows)
    except aj.InputError as error:
        assert all("is ambiguous" in line for line in str(error).splitlines())
        # With no point or comma as a separator, one number that shows the decimal mark settles the table.
        decimals = {
            len(cell.rpartition(mark)[2]) for row in cells[-len(rows) :] for cell in row if is_decimal(cell, mark)
        }
        assert gap in (".", ",") or decimals <= {3}


def is_decimal(cell, mark):
    return isinstance(cell, str) and cell != "4.1" and cell[:1].isdigit() and mark in cell


def save_book(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
            for cell in sheet[sheet.max_row]:
                if cell.value == "=1+1":
                    cell.data_type = "s"
    book.save(path)
    return path


@settings(SEEDED, max_examples=25)
@given(rows=tables, data=st.data())
def test_a_workbook_reads_back_the_same(folder, rows, data):
    assert_reads_back(
        save_book(folder / "table.xlsx", Notes=[["year", "as caught"]], Data=laid_out(data.draw, rows, float)), rows
    )


def read(tmp_path, content, column="catch_kg", **options):
    (tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = Table(tmp_path / "table.csv", KNOWN, **options)
    values = table.numbers(column, blanks=True)
    table.check()
    return values.tolist()


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ('year,catch_kg\n1,"437,550"\n2,"1,125,101"', [437550, 1125101]),
        ('year,catch_kg,cpue\n1,"437,550",629.3', [437550]),
        ("year;catch_kg;cpue\n1;437,550;629,3", [437.55]),
        ("year;catch_kg;cpue\n1;437.550;629,3", [437550]),
        ("year,catch_kg\n1,437.550", [437.55]),
        ("year,catch_kg\r\n1,5\r\n\x1a", [5]),
        ("year\tcatch_kg\tremarks\n1\t437.550\t1,5", [437.55]),
        ("sep=;\nyear;catch (lb)\n1;1\u202f000", [453.59237]),
        ('"year" "catch_kg"\n"4" 1983 5\n"9" 1984 6', [5, 6]),
        ("year\tcatch_kg\n1\t1983\t5\n2\t1984\t6", [5, 6]),
    ],
)
def test_what_a_file_settles(tmp_path, content, values):
    assert read(tmp_path, content) == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('year,catch_kg\n1,"437,550"', "row 2, column catch_kg: '437,550' is ambiguous: it is 437550 with"),
        ("year;catch_kg\n1;437.550", "'437.550' is ambiguous"),
        ("year\tcatch_kg\n1\t0.52\n2\t1,234", "row 3, column catch_kg: '1,234' is ambiguous"),
        ("year;catch_kg\n1;1,5\n2;2,5\n3;3.5", "row 4, column catch_kg: '3.5' does not fit the decimal comma"),
        ("year;catch_kg\n1;12 34", "'12 34' is not a number"),
        ("year,catch_kg\n1983,437,550\n1984,665,758", "row 2: 3 values under a header of 2"),
        ("year,catch_kg\n1,437,550\n2,665,758", "row 2: 3 values under a header of 2"),
        ("1983,5\nyear,catch_kg\n1984,6", "row 1: has numbers, but is above the header"),
        ('year,catch_kg,notes\n1,5,"low\n2,6,\n3,7,water"', "row 2: a quotation opens here"),
        ("year,catch_kg (t)\n1,5", "or two that disagree"),
        ("year,catch (kg),catch (t)\n1,5,6", "stands for catch_kg, and so does another"),
        ("year,catch\n1,5", "no column catch_kg"),
        (b"stock,catch_kg\nRivi\x8fre,5\n", "not UTF-8, UTF-16 or Windows-1252"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as .xlsx or CSV"),
    ],
)
def test_what_a_file_leaves_open_is_refused(tmp_path, content, message):
    with pytest.raises(aj.InputError) as caught:
        read(tmp_path, content)
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_short_files_in_each_encoding(encoding):
    for text in (
        "year,count\n2020,5\n",
        "Ann\xe9e;\xc2ge\r\n2020;4\r\n",
        "river\tcatch\nRivi\xe8re-\xe0-Mars\t1\xa0200\n",
        "stock,area (km\xb2)\n\xceLE \xc0 L\u2019\xc9T\xc9,-\n\u0152uf,-\n",
        "a;n\n1;;;;-\n2;;;;-\n\xe9;;;;-\n",
        "1 2 3\n",
    ):
        assert decode(text.encode(encoding), Path("table.csv")) == text


def test_a_mapped_header_keeps_its_unit(tmp_path):
    for header, kg in (("Landings", 5), ("landings_t", 5000), ("Prises (tonnes)", 5000)):
        assert read(tmp_path, f"year,catch_kg,{header}\n1,9,5", renames={"catch_kg": [header]}) == [kg]
    for header in ("landings_tons", "Landings (pails)"):
        with pytest.raises(aj.InputError, match="unit that cannot be converted"):
            read(tmp_path, f"year,{header}\n1,5", renames={"catch_kg": [header]})


def test_a_column_spelt_exactly_comes_before_its_lookalikes(tmp_path):
    (tmp_path / "stock.csv").write_text("Stock (t),SSB (t),spawners,Recruits (SE),recruits\n1,2,3,4,5")
    (stock,) = read_stocks(tmp_path / "stock.csv").stocks.values()
    assert (stock.ssb[0], stock.recruits[0]) == (3, 5)


def test_sheets_are_chosen_by_name(river):
    clean = aj.check(river).to_frame()
    sheets = {name: list(csv.reader((river / f"{name}.csv").read_text().split())) for name in ("annual", "composition")}
    book = save_book(river / "river.xlsx", **sheets)
    for name in sheets:
        replace_in(river / "model.toml", f'"{name}.csv"', f'"river.xlsx#{name.title()}"')
    assert aj.check(river).to_frame().equals(clean)
    assert alosa("catch-curve", f"{book}#composition").stdout == alosa("catch-curve", river / "composition.csv").stdout
    assert "as in river.xlsx#annual" in alosa("catch-curve", book).stderr
    assert "Did you mean annual?" in alosa("sr", f"{book}#anual").stderr


def rewritten(book, old, new):
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return book.read_bytes()


def test_a_formula_counts_only_with_a_stored_result(tmp_path):
    book = save_book(tmp_path / "book.xlsx", Data=[["year", "catch_kg"], [1, "=2*3"]])
    for content in (book.read_bytes(), rewritten(book, b"</f><v />", b"</f><v>0</v>")):
        with pytest.raises(aj.InputError, match="row 2, column catch_kg: a formula"):
            read(tmp_path, content)
    assert read(tmp_path, rewritten(book, b"<v>0</v>", b"<v>6</v>")) == [6]


def test_a_sheet_that_understates_its_size_is_read_whole(tmp_path):
    book = save_book(tmp_path / "book.xlsx", Data=[["year", "catch_kg"], [1, 5], [2, 6]])
    assert read(tmp_path, rewritten(book, b"A1:B3", b"A1:B2")) == [5, 6]


def test_input_past_a_limit_is_refused_before_it_takes_memory(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(3 * 10**9)
    with zipfile.ZipFile(tmp_path / "inflates.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(101 * 10**6))
    (tmp_path / "long.csv").write_text("year,catch_kg\n" + "1,1\n" * 2_000_000)
    (tmp_path / "large.psv").symlink_to(tmp_path / "large.csv")
    tracemalloc.start()
    try:
        for name, message in (("large.csv", "100 MB"), ("inflates.xlsx", "101 MB"), ("long.csv", "2,000,000 rows")):
            with pytest.raises(aj.InputError, match=message):
                Table(tmp_path / name, KNOWN)
        with pytest.raises(aj.InputError, match="2,000 MB"):
            aj.read_admb(tmp_path / "large.psv")
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
