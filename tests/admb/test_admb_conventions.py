"""What users' scripts and files take for granted of ADMB: dev_vectors, zeros in the .cor, the .plt, notes."""

import re
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from conftest import alosa

import alosa_jax as aj
from alosa_jax.admb import write
from alosa_jax.admb.profiles import file_names

# Each observation is normal with a standard deviation of 1, so every estimate, error and limit is known exactly.
MODEL = """
import jax.numpy as jnp
import alosa_jax as aj

def read_data(dat):
    return dat.numbers("y", 2, dat.integers("count"))

def log_likelihood(p, y):
    return -jnp.sum((y - p["overall_mean"] - p["devs"]) ** 2) / 2 - (p["floor"] + 1) ** 2

parameters = {
    "held": aj.Parameter(jnp.zeros(2), sum_to_zero=True, fixed=True),
    "devs": aj.Parameter(jnp.zeros((2, 3)), sum_to_zero=True),
    "overall_mean": aj.Parameter(0.0),
    "floor": aj.Parameter(1.0, lower=0),
}
model = aj.Model(log_likelihood, parameters, derived=lambda p, y: {"first held": p["held"][0]})
likeprof = ["overall_mean"]
"""
DEVS = [-2, -1, 3, -1, 0, 1]


def folder_with_model(folder):
    (folder / "m.py").write_text(MODEL)
    (folder / "m.dat").write_text("3\n1 2 6\n2 3 4\nFrom the 1996 survey\n")
    (folder / "m.pin").write_text("1 2\n5 5 8\n1 1 1\n0\n1\n")
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = folder_with_model(tmp_path_factory.mktemp("devs"))
    result = alosa("admb", folder / "m.py", "-lprof", "-mcmc", 20, "-mceval")
    assert result.exit_code == 0, result.stderr
    return folder, result.stderr


def test_every_element_of_a_dev_vector_is_written(run):
    std, cor, draws = (aj.read_admb(run[0] / f"m.{extension}") for extension in ("std", "cor", "psv"))
    assert std["name"].tolist() == cor["name"].tolist() == [*["devs"] * 6, "overall_mean", "floor", "first_held"]
    assert std["value"][:7].tolist() == pytest.approx([*DEVS, 3], abs=1e-6)
    assert std["std_dev"][:7].tolist() == pytest.approx(np.sqrt([*[2 / 3] * 6, 1 / 6]), abs=1e-5)
    assert cor.loc[3, [1, 2, 3, 4]].tolist() == [-0.5, -0.5, 1, 0]
    assert cor.attrs["log_determinant"] == pytest.approx(np.log(3 * 3 * 6), abs=1e-5)
    assert draws.shape == (20, 8) and aj.read_admb(run[0] / "m.par").attrs["count"] == 8
    assert draws[:, :6].reshape(-1, 3).sum(axis=1) == pytest.approx(0, abs=1e-12)


def test_starts_are_centred_unless_they_are_fixed(tmp_path):
    result = alosa("admb", folder_with_model(tmp_path) / "m.py", "-noest")
    starts = aj.read_admb(tmp_path / "m.par")
    assert starts["devs"].tolist() == [[-1, -1, 2], [0, 0, 0]] and starts["held"].tolist() == [1, 2]
    assert "held is fixed at values that do not sum to zero" in result.stderr


@pytest.mark.parametrize("draw", [[-1.9, -0.9, 3.1, -1, 0, 1, 3, 0.5], [-2, -1, -1, 0, 3, 0.5]], ids=["ADMB", "0.3.0"])
def test_draws_saved_elsewhere_are_evaluated(tmp_path, draw):
    (folder_with_model(tmp_path) / "m.psv").write_bytes(write.psv(np.array([draw])))
    assert alosa("admb", tmp_path / "m.py", "-mceval").exit_code == 0
    row = pd.read_csv(tmp_path / "m_mceval.csv").iloc[0]
    assert row.filter(like="devs").tolist() == pytest.approx(DEVS) and row["objective"] == pytest.approx(1.5**2)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        ([*DEVS, 3], "has 7 values a draw, but the model has 8"),
        ([*DEVS, 3, -1], "draw 1: floor is -1"),
        ([0, 0, np.nan, 0, 0, 0, 3, 1], "draw 1: devs[0, 2] is nan"),
    ],
)
def test_draws_of_another_model_are_refused(tmp_path, draw, message):
    (folder_with_model(tmp_path) / "m.psv").write_bytes(write.psv(np.array([draw])))
    result = alosa("admb", tmp_path / "m.py", "-mceval")
    assert result.exit_code == 2 and message in result.stderr and not (tmp_path / "m_mceval.csv").exists()


def test_what_has_no_variance_has_correlations_of_zero(run):
    cor = aj.read_admb(run[0] / "m.cor")
    assert not cor.loc[[8, 9], range(1, 10)].to_numpy().any()
    assert np.isnan(cor.loc[8, "std_dev"]) and cor.loc[9, "std_dev"] == 0


def test_a_profile_is_found_by_admbs_name_and_headings(run):
    text = (run[0] / "overall_.plt").read_text()
    assert text == (run[0] / "overall_mean.plt").read_text() and "from the likelihood ratio" in text
    lines, truth = text.splitlines(), NormalDist(3, 6**-0.5)
    assert lines[:2] == ["overall_mean:", "Profile likelihood"]
    starts = 2, lines.index("Normal approximation") + 1
    ends = [i for i, line in enumerate(lines) if line == "Minimum width confidence limits:"]
    for start, end in zip(starts, ends, strict=True):
        values, density = np.loadtxt(lines[start:end]).T
        assert density == pytest.approx([truth.pdf(value) for value in values], rel=2e-3)
        expected = [[p, truth.inv_cdf((1 - p) / 2), truth.inv_cdf((1 + p) / 2)] for p in (0.9, 0.95, 0.975)]
        assert np.loadtxt(lines[end + 2 : end + 5]) == pytest.approx(np.array(expected), abs=1e-4)
    one_sided = re.findall(r"The probability is +(\S+) that overall_mean is (greater|less) than (\S+)", text)
    assert len(one_sided) == 12
    for level, side, limit in one_sided:
        below = truth.cdf(float(limit))
        assert float(level) == pytest.approx(below if side == "less" else 1 - below, abs=1e-4)


def test_no_profile_takes_anothers_file():
    files, warnings = file_names(["biomass_1990", "biomass_2020", "u[2019]"])
    assert list(files.values()) == [["biomass_1990.plt"], ["biomass_2020.plt"], ["u_2019.plt"]] and len(warnings) == 2
    with pytest.raises(ValueError, match="K and k would share a file"):
        file_names(["K", "k"])


def test_notes_after_the_data_are_counted(run):
    assert "m.dat, line 4: 4 more words or values after y, from 'From' on" in run[1]


@pytest.mark.parametrize(
    ("name", "rest", "message"),
    [
        ("m.dat", "3 4", "2 more values after x.*a size earlier in the file is too small"),
        ("m.dat", "\n// 1,5 kg; été", "line 2: 4 more words or values"),
        ("m.pin", "from last year", "3 more words or values"),
    ],
)
def test_from_python_what_is_left_is_a_warning(tmp_path, name, rest, message):
    (tmp_path / name).write_text(f"1 2 {rest}", encoding="utf-8")
    with pytest.warns(aj.FitWarning, match=message):
        assert aj.read_admb(tmp_path / name, {"x": 2})["x"].tolist() == [1, 2]
