"""Output is written whole or not at all, and users' text stays text."""

import base64
import errno
import re
import signal
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from conftest import MARGAREE, alosa, strict_json

import alosa_jax as aj
from alosa_jax.files.output import Kind, csv_writer, replace_files, text_writer, versions, write_folder
from alosa_jax.meta_analysis.api import Meta

KIND = Kind("list.json", ("a.txt", "tables/b.txt", "c.txt"))
HOSTILE = '=cmd|../../x"><script>alert(1)</script> $\\frac{ {{7*7}}$'


def write(folder, text, names, **others):
    writers = {name: text_writer(text) for name in names} | others
    write_folder(folder, KIND, {"versions": {"alosa-jax": text}}, writers)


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


def test_files_that_belong_together_are_replaced_together(tmp_path):
    (tmp_path / "m.par").write_text("old")
    (tmp_path / "m.std").mkdir()
    with pytest.raises(aj.InputError, match=r"m\.std is a folder"):
        replace_files({tmp_path / "m.par": "new", tmp_path / "m.std": "new"})
    assert contents(tmp_path) == {"m.par": b"old"}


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
    csv_writer(pd.DataFrame({"=name": texts, "z": -1.5}))(tmp_path / "t.csv")
    found = pd.read_csv(tmp_path / "t.csv")
    assert found["'=name"].tolist() == ["'=1", "' +1", "'\t@x", "'-x", "a;'=1", texts[-1]] and set(found["z"]) == {-1.5}


def assert_stays_text(html):
    assert "<script>" not in html and "&lt;script&gt;" in html and "{{7*7}}" in html
    for figure in re.findall(r"base64,([\w+/=]+)", html):
        assert not [each for each in ElementTree.fromstring(base64.b64decode(figure)).iter() if "script" in each.tag]


def test_stock_names_stay_text_in_the_page_its_figure_and_its_table(tmp_path):
    estimates = {"lifetime_alpha": 20.0, "ssb_msy_t_per_km2": 8.0, "capacity_t_per_km2": 50.0}
    estimates |= {"sd_log_lifetime_alpha": 0.3, "sd_log_ssb_msy": 0.6}
    rivers = {"stock": [HOSTILE, "--></svg><script>"], "pairs": [9, 9], "sigma": [0.4, 0.4]}
    for form in ("{}", "alone_{}", "{}_lower_95", "{}_upper_95"):
        rivers |= {form.format(name): [value, value] for name, value in estimates.items()}
    results = {"versions": versions(), "form": "ssb-msy", "method": "nuts", "converged": True, "warnings": [HOSTILE]}
    results |= estimates | {"std_errors": estimates, "rivers": rivers}
    Meta(None, None, (), results).save(tmp_path / "out")
    assert_stays_text((tmp_path / "out" / "meta.html").read_text(encoding="utf-8"))
    assert pd.read_csv(tmp_path / "out" / "meta.csv")["stock"][0] == f"'{HOSTILE}"
    assert contents(tmp_path).keys() == {"out/meta.html", "out/meta.csv", "out/meta.json"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_a_models_words_stay_text_in_its_report_and_in_a_comparison(tmp_path):
    lines = f"name = '{HOSTILE}'", f"data.credit = '{HOSTILE}'", f"data.cautions = ['{HOSTILE}']"
    (tmp_path / "hostile.toml").write_text("\n".join([f"based_on = '{MARGAREE / 'model.toml'}'", *lines]))
    aj.compare([tmp_path / "hostile.toml", "margaree"], tmp_path / "out").assessments[HOSTILE].save(tmp_path / "out")
    for name in ("report.html", "comparison.html"):
        assert_stays_text((tmp_path / "out" / name).read_text(encoding="utf-8"))
    for name in ("comparison.csv", "comparison_series.csv"):
        assert pd.read_csv(tmp_path / "out" / name)["name"][0] == f"'{HOSTILE}"
    assert not [name for name in contents(tmp_path) if "cmd" in name or name.startswith("x")]
