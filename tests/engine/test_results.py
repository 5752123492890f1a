"""Results cannot be changed, can be copied and sent to another process, and a fit can be stored without code."""

import copy
import pickle
import subprocess
import sys

import h5netcdf
import numpy as np
import pytest
from jax.scipy.stats import norm

import alosa_jax as aj


@pytest.fixture(scope="module")
def fit():
    model = aj.Model(
        lambda p, y: norm.logpdf(y, p["mean"], p["sd"]).sum(),
        {"mean": aj.Parameter(np.zeros(2)), "sd": aj.Parameter(1.0, lower=0), "held": aj.Parameter(2.0, fixed=True)},
        lambda p, y: {"gap": p["mean"][1] - p["mean"][0]},
        dims={"mean": ["year"]},
        coords={"year": range(2020, 2022)},
    )
    return aj.fit(model, np.array([[1.0, 4], [2, 6], [3, 8]]))


def test_nothing_in_a_result_can_be_changed(fit):
    for each in (fit, copy.deepcopy(fit), pickle.loads(pickle.dumps(fit))):
        assert each.estimates["mean"] == pytest.approx([2, 6]) and isinstance(each, aj.Fit)
        with pytest.raises(ValueError, match="read-only"):
            each.estimates["mean"][0] = 0
        with pytest.raises(TypeError):
            each.components["likelihood"] = 0
        with pytest.raises(AttributeError):
            each.objective = 0
        with pytest.raises(ValueError, match="read-only"):
            each.model.parameters["mean"].start[0] = 1
    frame = fit.to_frame()
    frame.loc["sd", "estimate"] = 0
    assert fit.to_frame().loc["sd", "estimate"] == pytest.approx((10 / 6) ** 0.5)


def test_a_fit_with_a_lambda_is_profiled_in_another_process(fit):
    script = (
        "import pickle, sys; fit = pickle.load(sys.stdin.buffer); import alosa_jax as aj;"
        "print(aj.profile(fit, 'mean[2020]', [3.0]).deviance[0])"
    )
    printed = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(fit), capture_output=True, check=True)
    assert float(printed.stdout) == pytest.approx(6 * np.log(13 / 10))


def test_a_saved_fit_has_the_same_numbers_and_no_model(fit, tmp_path):
    for _ in range(2):
        fit.save(tmp_path / "fit.nc")
    loaded = aj.load_fit(tmp_path / "fit.nc")
    assert loaded.to_frame().equals(fit.to_frame()) and repr(loaded) == repr(fit) and loaded.model is None
    assert loaded.components == fit.components and loaded.status["held"] == "fixed"
    assert loaded.covariance("mean", "gap").equals(fit.covariance("mean", "gap"))
    with h5netcdf.File(tmp_path / "fit.nc", decode_vlen_strings=True) as file:
        assert file["element"][0] == "mean[2020]" and file["estimate"][0] == pytest.approx(2)
    with pytest.raises(ValueError, match="loaded from a file"):
        aj.profile(loaded, "sd")


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
def test_a_failed_fit_is_saved_as_failed_and_no_other_file_is_replaced(fit, tmp_path):
    aj.fit(fit.model, np.full((3, 2), np.nan)).save(tmp_path / "failed.nc")
    loaded = aj.load_fit(tmp_path / "failed.nc")
    assert not loaded.converged and loaded.status["sd"] == "not converged"
    assert [(each.code, each.severity) for each in loaded.warnings] == [("could-not-start", "serious")]
    with h5netcdf.File(tmp_path / "failed.nc", "a") as file:
        del file.attrs["warning_kinds"]  # as in a file from release 0.3.0
    (earlier,) = aj.load_fit(tmp_path / "failed.nc").warnings
    assert (earlier, earlier.code, earlier.severity) == (*loaded.warnings, "unclassified", "serious")
    (tmp_path / "notes.nc").write_text("mine")
    for use in (fit.save, aj.load_fit):
        with pytest.raises(aj.InputError, match="not a saved fit"):
            use(tmp_path / "notes.nc")
    assert (tmp_path / "notes.nc").read_text() == "mine"
