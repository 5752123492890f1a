"""ADMB's files and flags, against what ADMB 13.2 read and wrote for the same model."""

import shutil

import numpy as np
import pandas as pd
import pytest
from conftest import TESTS, alosa, replace_in

import alosa_jax as aj

ADMB = TESTS / "data" / "admb"


def copy(folder):
    for name in ("bh.py", "bh.dat", "bh.pin"):
        shutil.copy(ADMB / name, folder)
    return folder / "bh.py"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    model = copy(tmp_path_factory.mktemp("admb"))
    result = alosa("admb", model, "-lprof", "-mcmc", 200, "-mcsave", 10, "-mcseed", 3, "-mceval", "-nox", "-crit", 1e-4)
    assert result.exit_code == 0 and "-nox has no effect" in result.stderr
    return model


def test_the_output_is_admbs(run):
    for extension in (".std", ".cor", ".rep"):
        ours, theirs = (
            path.read_text().replace("-0.0000", " 0.0000")
            for path in (run.with_suffix(extension), ADMB / f"bh{extension}")
        )
        assert ours == theirs
    ours, theirs = aj.read_admb(run.with_suffix(".par")), aj.read_admb(ADMB / "bh.par")
    assert list(ours) == list(theirs) and ours.attrs["count"] == 3
    # ADMB stopped at a gradient of 1e-6, and its barrier at the bounds adds a little to its objective.
    assert np.hstack(list(ours.values())) == pytest.approx(np.hstack(list(theirs.values())), rel=1e-6)
    assert ours.attrs["objective"] == pytest.approx(theirs.attrs["objective"], abs=1e-4)


def test_the_manual_shows_this_model():
    assert (ADMB / "bh.py").read_text() in (ADMB.parents[2] / "docs" / "admb.md").read_text(encoding="utf-8")


def test_draws_and_profiles(run):
    draws, table = aj.read_admb(run.with_suffix(".psv")), pd.read_csv(run.with_name("bh_mceval.csv"))
    assert draws.shape == aj.read_admb(ADMB / "bh.psv").shape == (20, 3)
    assert table["alpha"].to_numpy() == pytest.approx(np.exp(draws[:, 0])) and table["objective"].min() > 497.174
    lines = run.with_name("sigma.plt").read_text().splitlines()
    level, *limits = map(float, lines[lines.index("Minimum width confidence limits:") + 3].split())
    ratio = (1.0005065 / np.array(limits)) ** 2
    assert level == 0.95 and 31 * (ratio - np.log(ratio) - 1) == pytest.approx([3.8415] * 2, abs=2e-3)


def test_without_estimating_and_with_too_few_steps(tmp_path):
    model = copy(tmp_path)
    assert alosa("admb", model, "-noest").exit_code == 0 and not model.with_suffix(".std").exists()
    assert aj.read_admb(model.with_suffix(".par"))["log_curve"].tolist() == [4, 11]
    model.with_suffix(".std").write_text("old")
    result = alosa("admb", model, "-maxfn", 1)
    assert result.exit_code == 3 and "bh.std is from an earlier run" in result.stderr


def test_reading_each_kind(tmp_path):
    cor = aj.read_admb(ADMB / "bh.cor")
    assert cor.loc[2, 1] == cor.loc[1, 2] == -0.9766 and cor.attrs["log_determinant"] == 7.30436
    assert aj.read_admb(ADMB / "bh.std").equals(cor[["name", "value", "std_dev"]].astype({"value": float}))
    assert aj.read_admb(ADMB / "bh.rep")["predicted"].shape == (31,) and aj.read_admb(ADMB / "bh.pin")["sigma"] == 0.8
    assert aj.read_admb(ADMB / "bh.dat", {"count": (), "pairs": (31, 2)})["pairs"][1].tolist() == [655190, 19424000]
    assert aj.read_admb(ADMB / "bh.psv")[0] == pytest.approx([3.91353586, 11.07087071, 1.0005065])
    (tmp_path / "old.std").write_bytes(b" index name value std dev\r\n 1 sel[1] 1.5000e-002 2.0000e-003\r\n")
    assert aj.read_admb(tmp_path / "old.std").loc[1].tolist() == ["sel[1]", 0.015, 0.002]


def test_any_fit_can_be_written(tmp_path):
    parameters = {"x": aj.Parameter(np.zeros((2, 2)), fixed=[[0, 1], [0, 0]])}
    fit = aj.fit(aj.Model(lambda p, _: -((p["x"] - np.arange(4.0).reshape(2, 2)) ** 2).sum() / 8, parameters))
    aj.write_admb(tmp_path / "m", fit, report={"ragged name": [[1, 2], [3, 4]]})
    assert aj.read_admb(tmp_path / "m.par")["x"] == pytest.approx(np.array([[0, 0], [2, 3]]))
    assert aj.read_admb(tmp_path / "m.std")["std_dev"].tolist() == [2, 2, 2]
    assert aj.read_admb(tmp_path / "m.rep")["ragged name"].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("bh.dat", "\n31\n", "\n32\n", "bh.dat, line 35: the file ends after 62 of the 64 values of pairs"),
        ("bh.dat", "\n31\n", "\n31.7\n", "bh.dat, line 3: count is 31.7. Give a whole number"),
        ("bh.dat", "655190 ", "655,190 ", "bh.dat, line 6: '655,190' is not a number, for value 3 of pairs"),
        ("bh.pin", "\n1\n", "\n", "bh.pin, line 4: the file ends after 0 of the 1 values of ssb_scale"),
        ("bh.pin", "\n1\n", "\n1 2\n", "bh.pin, line 6: 1 more values after ssb_scale"),
        ("bh.pin", "0.8", "high", "bh.pin, line 4: 'high' is not a number, for sigma"),
        ("bh.pin", "0.8", "8", "bh.pin: Parameter 'sigma': the start 8 is not between"),
        ("bh.py", 'data["ssb"]', 'data["sbb"]', "bh.py, line 19: KeyError: 'sbb'"),
    ],
)
def test_a_mistake_is_located(tmp_path, name, old, new, message):
    model = copy(tmp_path)
    replace_in(tmp_path / name, old, new)
    result = alosa("admb", model)
    assert result.exit_code == 2 and message in result.stderr and not model.with_suffix(".par").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-mceval"], "bh.psv, byte 104: cut off in draw 5, after 0 of its 3 values"),
        (["-hybrid"], "-hybrid is not supported"),
        (["-mcmc", "lots"], "-mcmc is lots"),
        (["-ind", "other.dat"], "other.dat: no such file"),
        (["-ainp", "other.pin"], "other.pin: no such file"),
    ],
)
def test_a_bad_command(tmp_path, flags, message):
    (tmp_path / "bh.psv").write_bytes((ADMB / "bh.psv").read_bytes()[:104])
    result = alosa("admb", copy(tmp_path), *flags)
    assert result.exit_code == 2 and message in result.stderr
    assert "not translated" in alosa("admb", "bh.tpl").stderr
