"""Damaged files give a result or a plain error, never a traceback. `FUZZ_RUNS=5000 pytest` goes on for longer."""

import io
import os
import random
import re
import zipfile

import pandas as pd
import pytest
from conftest import GASPEREAU, MARGAREE, TESTS
from open_document import save_ods

import alosa_jax as aj
from alosa_jax.meta_analysis.inputs import read_rivers
from alosa_jax.recruitment.inputs import read_stocks

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
RUNS = int(os.environ.get("FUZZ_RUNS", 48))
ADMB, SIMULATED = TESTS / "data" / "admb", MARGAREE.parent / "simulated-two-sex"
PIECES = [
    *(bytes([each]) for each in b",;\t \"'\r\n\0#.-=[]{}()\\01\xff\xe9"),
    *b"NA nan inf -1 0 1e999 1e-320 19833 1,234 1.234,5 true [] year age 99999999999999999999 (t) 31/12/2021".split(),
    *b"99 999 9999 -9 7+ age3 03-May-21 mai #N/A 1e300 1e15".split(),
    *(b"", b"9" * 5000, b"[" * 2000, "\ufeff²\u0663\u2028İ".encode()),
]


def damaged(raw, rng):
    """A few edits: a word replaced once or throughout, bytes inserted, a line doubled or lost, or the end cut off."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, piece, lines = rng.randrange(len(raw) + 1), rng.choice(PIECES), raw.splitlines(keepends=True)
        word, line = re.compile(rb"[\w.]+|$").search(raw, at), rng.randrange(len(lines) + 1)
        raw = rng.choice(
            [
                *[raw[: word.start()] + piece + raw[word.end() :]] * 3,
                raw.replace(word[0] or b"\n", piece[:30]),
                raw[:at] + piece + raw[at:],
                b"".join([*lines[:line], *lines[line : line + 1] * rng.choice([0, 2]), *lines[line + 1 :]]),
                raw[:at],
            ]
        )
    return raw


def fuzz(path, read, damage=damaged, runs=RUNS):
    clean, rng, outcomes = path.read_bytes(), random.Random(path.name), set()
    read(path)
    for _ in range(runs):
        path.write_bytes(damage(clean, rng))
        try:
            read(path)
            outcomes.add("read")
        except aj.InputError as error:
            assert str(path.parent) in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def copied(source, folder, step=1):
    header, *lines = source.read_bytes().splitlines(keepends=True)
    (folder / source.name).write_bytes(b"".join([header, *lines[::step]]))
    return folder / source.name


@pytest.mark.parametrize("name", ["model.toml", "annual.csv", "composition.csv"])
def test_a_model(tmp_path, name):
    model = aj.example("gaspereau", tmp_path)
    model.write_text(re.sub(r"#.*", "", model.read_text(encoding="utf-8")), encoding="utf-8")
    fuzz(tmp_path / name, lambda _: repr(aj.check(tmp_path)))


@pytest.mark.parametrize(
    ("source", "read"),
    [
        (GASPEREAU / "composition.csv", aj.catch_curve),
        (MARGAREE / "published_series.csv", read_stocks),
        (SIMULATED / "simulated_rivers.csv", read_stocks),
        (SIMULATED / "simulated_rivers.csv", lambda path: read_rivers(path, None)),
        (ADMB / "bh.dat", lambda path: aj.read_admb(path, lambda f: f.numbers("pairs", f.integers("count"), 2))),
        *((ADMB / f"bh.{extension}", aj.read_admb) for extension in ("pin", "par", "rep", "std", "cor", "psv")),
    ],
)
@pytest.mark.slow
def test_a_file_on_its_own(tmp_path, source, read):
    fuzz(copied(source, tmp_path), read)


@pytest.mark.parametrize("name", ["fish", "lengths", "logbook"])
def test_field_records(tmp_path, name):
    paths = {each: copied(SIMULATED / f"simulated_{each}.csv", tmp_path, 90) for each in ("fish", "lengths", "logbook")}
    fuzz(paths[name], lambda _: repr(aj.compose(**paths, species="A", blanks="first-time")), runs=RUNS // 8)


@pytest.mark.parametrize(
    ("content", "read"),
    [
        ("# by age\nyear,age3,age4,age5,age6+,total\n2020,12,140,61,22,235\n2021,30,99,50,,179\n", aj.catch_curve),
        ("age,previous_spawnings,2020,2021\n3,0,50,60\n4,1,20,25\n5,2,9,7\n6+,3+,3,4\n", aj.catch_curve),
        (
            "date,sex,river,fork_length_mm,weight_g,age\n"
            + "".join(
                f"{day} mai 21,{1 + day % 2},Est,{240 + day},{160 + 2 * day},{3 + day % 3}\n" for day in range(1, 8)
            ),
            lambda path: repr(aj.compose(path, by_sex=True, sex_codes={1: "M", 2: "F"})),
        ),
    ],
    ids=["ages across", "years across", "fish"],
)
def test_tables_as_people_lay_them_out(tmp_path, content, read):
    (tmp_path / "table.csv").write_text(content)
    fuzz(tmp_path / "table.csv", read, runs=RUNS // 2)


def inside(raw, rng):
    """Damage to one part of an archive, most often a sheet."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(out, "w") as target:
        names = source.namelist()
        chosen = rng.choice([*names, *[name for name in names if name.endswith(("sheet1.xml", "content.xml"))] * 8])
        for name in names:
            target.writestr(name, damaged(source.read(name), rng) if name == chosen else source.read(name))
    return damaged(out.getvalue(), rng) if rng.random() < 0.2 else out.getvalue()


def overwritten(raw, rng):
    """Damage that keeps a binary file's length."""
    changed = bytearray(raw)
    for _ in range(rng.choice([1, 4, 16])):
        changed[rng.randrange(2500)] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(changed)


def test_a_workbook(tmp_path):
    pd.read_csv(MARGAREE / "published_series.csv")[:5].to_excel(tmp_path / "book.xlsx")
    fuzz(tmp_path / "book.xlsx", read_stocks, inside)


def test_the_other_workbooks(tmp_path):
    fuzz(save_ods(tmp_path / "book.ods", Ages=[["age", "count"], [4, 200], [5, 74], [6, 27]]), aj.catch_curve, inside)
    (tmp_path / "book.xls").write_bytes((TESTS / "data" / "workbook.xls").read_bytes())
    fuzz(tmp_path / "book.xls", lambda path: aj.catch_curve(f"{path}#Ages"), overwritten)
