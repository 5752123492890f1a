"""Output is written whole or not at all, and users' text stays text."""

import base64
import errno
import json
import re
import signal
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from conftest import MARGAREE, alosa, strict_json

import alosa_jax as aj
from alosa_jax.files.formats import csv_text, text_writer
from alosa_jax.files.identity import of_same_river
from alosa_jax.files.output import Kind, replace_files, rewrite_file, write_folder
from alosa_jax.meta_analysis.result import AmongRivers, Meta
from alosa_jax.recruitment.stored_prior import StoredPrior

KIND = Kind("list.json", ("a.txt", "tables/b.txt", "c.txt"))
HOSTILE = '=cmd|../../x"><script>alert(1)</script> $\\frac{ {{7*7}}$'


def write(folder, text, names, river="Alder", **others):
    writers = {name: text_writer(text) for name in names} | others
    write_folder(folder, KIND, {"versions": {"alosa-jax": text}, "river": river}, writers)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def earlier(tmp_path):
    write(tmp_path, "old", ["a.txt", "tables/b.txt"])
    (tmp_path / "mine.txt").write_text("mine")
    return contents(tmp_path)


def before_move(monkeypatch, number, act):
    replace, moves = Path.replace, iter(range(100))

    def move(source, target):
        if next(moves) == number:
            act()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)


@pytest.mark.parametrize("step", range(6))
@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failure_at_any_step_leaves_the_earlier_results(tmp_path, earlier, monkeypatch, step, fault):
    def fail(*_):
        raise fault

    before_move(monkeypatch, step - 1, fail)
    with pytest.raises(aj.InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        write(tmp_path, "new", ["a.txt", "c.txt"], **({"c.txt": fail} if step == 0 else {}))
    assert contents(tmp_path) == earlier and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("step", range(5))
def test_two_runs_are_never_side_by_side(tmp_path, earlier, monkeypatch, step):
    seen = {}
    before_move(monkeypatch, step, lambda: seen.update(contents(tmp_path)))
    write(tmp_path, "new", ["a.txt", "c.txt"])
    listing = strict_json(seen["list.json"])
    assert all(seen[name].decode() == listing["versions"]["alosa-jax"] for name in seen.keys() & KIND.others)


def test_ctrl_c_waits_for_the_exchange(tmp_path, earlier, monkeypatch):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    before_move(monkeypatch, 2, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "new", ["a.txt", "c.txt"])
    signal.signal(signal.SIGINT, handler)
    found = contents(tmp_path)
    assert found.keys() == {"list.json", "a.txt", "c.txt", "mine.txt"} and found["a.txt"] == found["c.txt"] == b"new"


def kept(folder):
    """The files in each subfolder of earlier results."""
    return [contents(each) for each in sorted(folder.glob("earlier-results/*"))]


def test_the_same_river_replaces_its_results_in_silence(tmp_path, earlier, capsys):
    write(tmp_path, "new", ["a.txt"])
    assert contents(tmp_path).keys() == {"list.json", "a.txt", "mine.txt"} and not capsys.readouterr().err


def test_each_other_rivers_results_are_kept_whole(tmp_path, earlier, capsys):
    for river in ("Birch", "Cedar"):
        write(tmp_path, river, ["a.txt"], river)
    first, second = kept(tmp_path)
    assert first | {"mine.txt": b"mine"} == earlier and second["a.txt"] == b"Birch"
    assert (tmp_path / "a.txt").read_text() == "Cedar" and not (tmp_path / "tables/b.txt").exists()
    assert re.search(r"held results of another river.*now in .*earlier-results", capsys.readouterr().err)


@pytest.mark.parametrize("name", ["a.txt", "tables/b.txt", "list.json"])
def test_an_edited_file_is_kept(tmp_path, earlier, capsys, name):
    (tmp_path / name).write_bytes(edited := earlier[name].replace(b"old", b"mine"))
    write(tmp_path, "new", ["a.txt"])
    assert kept(tmp_path) == [{name: edited}] and f"other work ({name})" in capsys.readouterr().err


def test_results_stored_without_hashes_are_kept_once(tmp_path, earlier):
    listing = json.loads(earlier["list.json"])
    del listing["file_hashes"]
    (tmp_path / "list.json").write_text(json.dumps(listing))
    before = contents(tmp_path)
    for text in ("new", "newer"):
        write(tmp_path, text, ["a.txt"])
    assert [each | {"mine.txt": b"mine"} for each in kept(tmp_path)] == [before]


@pytest.mark.parametrize("step", range(7))
def test_a_failure_while_keeping_another_river_changes_nothing(tmp_path, earlier, monkeypatch, step):
    def fail():
        raise OSError(errno.ENOSPC, "No space left on device")

    before_move(monkeypatch, step, fail)
    with pytest.raises(aj.InputError):
        write(tmp_path, "new", ["a.txt"], "Birch")
    assert contents(tmp_path) == earlier


def test_a_file_that_appears_during_the_work_costs_neither_it_nor_the_results(tmp_path):
    (tmp_path / "a.txt").write_text("mine")
    write_folder(tmp_path, KIND, {}, {"a.txt": text_writer("new")}, is_checked=True)
    assert kept(tmp_path) == [{"a.txt": b"mine"}] and (tmp_path / "a.txt").read_text() == "new"


def test_a_file_written_again_is_not_taken_for_an_edit_but_keeps_one(tmp_path, earlier):
    rewrite_file(tmp_path, KIND, "a.txt", "in French")
    write(tmp_path, "new", ["a.txt"])
    assert not kept(tmp_path)
    (tmp_path / "a.txt").write_text("mine")
    rewrite_file(tmp_path, KIND, "a.txt", "in French")
    assert kept(tmp_path) == [{"a.txt": b"mine"}] and (tmp_path / "a.txt").read_text() == "in French"


def counted(counts, **labels):
    return {"series": {"year": list(range(2000, 2000 + len(counts))), "observed": counts}, **labels}


@pytest.mark.parametrize(
    ("before", "now", "is_same"),
    [
        (counted([1, 2, 3, 4]), counted([1, 2, 3, 4, 5]), True),
        (counted([1, 2, 3, 4]), counted([1, 2, 3, 9]), True),
        (counted([1, 2, 3, 4], name="A", origin="x"), counted([5, 6, 7, 8], name="A", origin="x"), False),
        (counted([1, 2], name="A"), counted([1, 2], name="B"), False),
        (counted([1, 2], origin="x"), counted([1, 2], origin="y"), False),
        (counted([0] * 9 + [1]), counted([0] * 9 + [2]), False),
        (counted([0, None]), counted([0, None]), False),
        ({"groups": {"A": counted([1])}}, {"groups": {"A": counted([1]), "B": counted([2])}}, True),
        ({"groups": {"A": counted([1]), "B": counted([2])}}, {"groups": {"A": counted([1])}}, False),
        ({"name": "A", "inputs": {"t.csv": "1"}}, {"name": "A", "inputs": {"t.csv": "1"}}, True),
        ({"name": "A", "inputs": {"t.csv": "1"}}, {"name": "A", "inputs": {"t.csv": "2"}}, False),
        ({"river": {"name": "A", "sigma": 1}}, {"river": {"name": "A", "sigma": 2}}, False),
    ],
)
def test_what_counts_as_the_same_river(before, now, is_same):
    assert of_same_river(before, now) == is_same


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
@pytest.mark.parametrize("analysis", [aj.trend, aj.catch_curve, aj.compose])
def test_a_new_year_replaces_results_and_another_river_does_not(tmp_path, analysis):
    def run(seed, years):
        rng = np.random.default_rng(seed)
        fish = pd.DataFrame(
            {"year": np.repeat(range(2001, 2013), 200), "age": 2 + rng.geometric(0.6, 2400).clip(max=6)}
        )
        tables = {
            aj.trend: pd.DataFrame({"year": range(2001, 2013), "count": rng.integers(500, 900, 12)}),
            aj.catch_curve: fish.value_counts().sort_index().reset_index(),
            aj.compose: fish,
        }
        analysis(tables[analysis].query(f"year <= {2000 + years}"), out=tmp_path)
        return contents(tmp_path)

    run(0, 11)
    first = run(0, 12)
    assert not kept(tmp_path)
    run(1, 12)
    assert kept(tmp_path) == [first]


def test_files_that_belong_together_are_replaced_together(tmp_path):
    (tmp_path / "m.par").write_text("old")
    (tmp_path / "m.std").mkdir()
    with pytest.raises(aj.InputError, match=r"m\.std is a folder"):
        replace_files({tmp_path / "m.par": "new", tmp_path / "m.std": "new"})
    assert contents(tmp_path) == {"m.par": b"old"}


def test_loose_files_replace_only_their_own_unedited_forerunners(tmp_path):
    def run(text, data):
        replace_files({tmp_path / "m.par": text, tmp_path / "m.std": text}, [tmp_path / data])

    (tmp_path / "m.par").write_text("from ADMB")
    run("first", "alder.dat")
    run("second", "alder.dat")
    (tmp_path / "m.par").write_text("edited")
    run("third", "alder.dat")
    run("fourth", "birch.dat")
    assert kept(tmp_path) == [{"m.par": b"from ADMB"}, {"m.par": b"edited"}, {"m.par": b"third", "m.std": b"third"}]
    assert (tmp_path / "m.par").read_text() == "fourth"


def test_compose_replaces_only_its_own_unchanged_tables(tmp_path):
    (tmp_path / "fish.csv").write_text("year,age\n2020,3\n2020,=2+2")
    command = "compose", tmp_path / "fish.csv", "--out", tmp_path
    assert [alosa(*command).exit_code for _ in range(2)] == [0, 0]
    assert pd.read_csv(tmp_path / "set_aside.csv")["value"].tolist() == ["'=2+2"]
    (tmp_path / "composition.csv").write_text("corrected by hand")
    edited, result = contents(tmp_path), alosa(*command)
    assert result.exit_code == 2 and "has composition.csv" in result.stderr and contents(tmp_path) == edited


def test_no_text_becomes_a_formula(tmp_path):
    texts = ["=1", " +1", "\t@x", "-x", "a;=1", "St. Mary's - East"]
    text_writer(csv_text(pd.DataFrame({"=name": texts, "z": -1.5})))(tmp_path / "t.csv")
    found = pd.read_csv(tmp_path / "t.csv")
    assert found["'=name"].tolist() == ["'=1", "' +1", "'\t@x", "'-x", "a;'=1", texts[-1]] and set(found["z"]) == {-1.5}


def assert_stays_text(html):
    assert "<script>" not in html and "&lt;script&gt;" in html and "{{7*7}}" in html
    for figure in re.findall(r"base64,([\w+/=]+)", html):
        assert not [each for each in ElementTree.fromstring(base64.b64decode(figure)).iter() if "script" in each.tag]


def test_stock_names_stay_text_in_the_page_its_figure_and_its_table(tmp_path):
    how = SimpleNamespace(objective=0.0), None, (HOSTILE,), "ssb-msy", "nuts", True
    rivers = (HOSTILE, "--></svg><script>"), np.array([9, 9]), np.array([0.4, 0.4])
    quantities = [AmongRivers(20.0, 2.0, *np.full((5, 2), 20.0))] * 3
    Meta(*how, *rivers, *quantities, (0.3, 0.1), (0.6, 0.1), StoredPrior(3, 1, 4, 1, 0), {}, 0).save(tmp_path / "out")
    assert_stays_text((tmp_path / "out" / "meta.html").read_text(encoding="utf-8"))
    assert pd.read_csv(tmp_path / "out" / "meta.csv")["stock"][0] == f"'{HOSTILE}"
    assert contents(tmp_path).keys() == {"out/meta.html", "out/meta.csv", "out/meta.json"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_a_models_words_stay_text_in_its_report_and_in_a_comparison(tmp_path):
    lines = f"name = '{HOSTILE}'", f"data.credit = '{HOSTILE}'", f"data.cautions = ['{HOSTILE}']"
    (tmp_path / "hostile.toml").write_text("\n".join([f"based_on = '{MARGAREE / 'papers.toml'}'", *lines]))
    aj.compare([tmp_path / "hostile.toml", "margaree/papers"], tmp_path / "out").assessments[HOSTILE].save(
        tmp_path / "out"
    )
    for name in ("report.html", "comparison.html"):
        assert_stays_text((tmp_path / "out" / name).read_text(encoding="utf-8"))
    for name in ("comparison.csv", "comparison_series.csv"):
        assert pd.read_csv(tmp_path / "out" / name)["name"][0] == f"'{HOSTILE}"
    assert not [name for name in contents(tmp_path) if "cmd" in name or name.startswith("x")]
