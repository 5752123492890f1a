"""A row of data that starts with # is read, or a warning names it."""

import pandas as pd
import pytest

from alosa_jax.files.errors import InputError
from alosa_jax.files.groups import split
from alosa_jax.files.table import Table
from alosa_jax.recruitment.inputs import read_stocks

KNOWN = "year", "count"


def saved(tmp_path, content):
    (tmp_path / "t.csv").write_text(content)
    return tmp_path / "t.csv"


def grouped(path):
    return {name: Table(part, KNOWN) for (name,), part in split(path, ["river"], KNOWN, {}).items()}


@pytest.mark.parametrize("name", ["#2 Dam", "# 2 Dam", "#2", "#North"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_name_may_start_with_the_sign(tmp_path, name, suffix):
    frame = pd.DataFrame({"river": ["Alder", name, "1"], "year": 2000, "count": [5, 6, 7]})
    (frame.to_csv if suffix == ".csv" else frame.to_excel)(path := tmp_path / f"t{suffix}", index=False)
    counts = {name: table.numbers("count").tolist() for name, table in grouped(path).items()}
    assert counts == {"Alder": [5], name: [6], "1": [7]}
    assert list(read_stocks(path, {"stock": "river", "spawners": "year", "recruits": "count"}).stocks) == list(counts)


def test_a_cell_that_comes_first_once_the_group_is_taken_out_is_no_comment(tmp_path):
    (table,) = grouped(saved(tmp_path, "river,tag,year,count\nA,1,2000,5\nA,#2,2001,6\nA,3,2002,7")).values()
    assert table.rows == [2, 3, 4] and not table.warnings


def test_a_row_that_was_commented_out_is_named_in_its_own_group(tmp_path):
    tables = grouped(saved(tmp_path, "river,year,count\nA,2000,5\n# a flood, in May\nB,2000,6\n#B,2001,7"))
    assert [table.rows for table in tables.values()] == [[2], [4]] and not tables["A"].warnings
    assert tables["B"].warnings == [
        "t.csv, row 5: starts with #, and was skipped as a comment. If it is data, remove the #."
    ]


@pytest.mark.parametrize(
    "content", ["year,count\n2000,5\n#2001,6", "year count\n2000 5\n# 2001 6", "year\n2000\n#2001"]
)
def test_a_year_that_was_commented_out_is_named(tmp_path, content):
    table = Table(saved(tmp_path, content), KNOWN)
    assert table.rows == [2] and "row 3: starts with #, and was skipped" in table.warnings[0]


@pytest.mark.parametrize("cell", ["#####", "#N/D", "#VALEUR!"])
def test_a_spreadsheets_error_is_no_comment(tmp_path, cell):
    table = Table(saved(tmp_path, f"count,year\n#######\n5,2000\n{cell},2001"), KNOWN)
    table.numbers("count")
    with pytest.raises(InputError, match=f"row 4, column count: '{cell}' is not a number"):
        table.check()
