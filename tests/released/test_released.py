"""Whatever a release offered is still offered, and whatever it stored still opens."""

import contextlib
import copy
import json
import pickle
import tarfile

import interface
import numpy as np
import pandas as pd
import pytest
from conftest import alosa, fit_of, upgrade

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
# By function and argument. The changelog has the upgrade step for each that changes a result.
NEW_DEFAULTS = {
    ("assess", "diagnostics"): True,
    ("assess", "draws"): None,
    ("catch_curve", "empty_cells"): "keep",
    ("mse", "empty_cells"): "keep",
    **{(name, "maturity_sd"): None for name in ("project", "mse", "catch_curve_study")},
    **{("mse", name): None for name in ("runs", "years", "manage_every")},  # which are as they were without `assess`
    ("meta", "method"): "quadrature",
}
DROPPED_KEYS = {f"/carried/reference_points/plug_in_{name}" for name in ("median", "lower_95", "upper_95")}  # likewise
RELEASES = sorted(interface.HERE.glob("*.json"))


def recorded(part):
    for path in RELEASES:
        for key, value in json.loads(path.read_text()).items():
            if key.startswith(f"{part} "):
                yield key.partition(" ")[2], value


def assert_accepts(now, before, name):
    """Arguments keep their names, places and defaults, and new ones are optional."""
    by_name = {each[0]: (place, *each[1:]) for place, each in enumerate(now)}
    for place, (argument, kind, default) in enumerate(before):
        assert argument in by_name, (name, argument)
        place_now, kind_now, default_now = by_name.pop(argument)
        assert kind_now == kind and (kind == "KEYWORD_ONLY" or place_now == place), (name, argument)
        default = repr(NEW_DEFAULTS[name, argument]) if (name, argument) in NEW_DEFAULTS else default
        assert default in ("required", default_now), (name, argument)
    assert not [each for each in by_name.values() if each[2] == "required" and not each[1].startswith("VAR")], name


def test_functions_take_the_same_arguments():
    now = interface.functions()
    for name, before in recorded("functions"):
        if not any(argument.startswith("_") for argument, *_ in before):  # which only the package can give
            assert_accepts(now[name], before, name)


def test_commands_take_the_same_flags():
    now = interface.flags()
    for name, before in recorded("flags"):
        for flag, details in before.items():
            key = name.replace("-", "_"), flag.removeprefix("--").removeprefix("no-").replace("-", "_")
            details[-1] = str(NEW_DEFAULTS.get(key, details[-1]))
        assert {flag: now[name].get(flag) for flag in before} == before, name
        assert not [flag for flag, (_, required, *_) in now[name].items() if required and flag not in before], name


@pytest.fixture(scope="module")
def keys_and_results(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("commands")):
        interface.examples()
        keys, default = interface.json_keys(), alosa("assess", "margaree", "--no-diagnostics", "--json")
        keys["assess"] += interface.key_paths(json.loads(default.stdout))  # since only that form has `carried`
        return keys, interface.results()


@pytest.mark.manual
def test_json_keeps_its_keys(keys_and_results):
    for name, before in recorded("json_keys"):
        assert sorted(set(before) - DROPPED_KEYS - set(keys_and_results[0][name])) == [], name


@pytest.mark.manual
def test_results_keep_their_attributes(keys_and_results):
    for name, before in recorded("attributes"):
        now = interface.attributes(keys_and_results[1][name])
        for attribute, arguments in before.items():
            assert_accepts(now[attribute], arguments, f"{name}.{attribute}")


def unpacked(release, folder):
    with tarfile.open(release.with_suffix(".tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


def test_a_saved_fit_opens_whole(tmp_path):
    stored, fit = (
        aj.load_fit(unpacked(interface.HERE / "0.3.0-d8d1d4c.json", tmp_path) / "fit.nc"),
        fit_of("margaree/papers"),
    )
    assert stored.converged and stored.components == pytest.approx(fit.components, abs=1e-5)
    pd.testing.assert_frame_equal(stored.to_frame(), fit.to_frame(), rtol=1e-4, atol=1e-6)
    pd.testing.assert_frame_equal(stored.covariance("u"), fit.covariance("u"), rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_stored_model_and_its_results_open(release, tmp_path):
    folder = unpacked(release, tmp_path) / "results"
    stored = json.loads((folder / "results.json").read_text())

    fit = fit_of(upgrade(folder / "model" / "model.toml"))
    assert fit.objective == pytest.approx(stored["fit"]["objective"], abs=1e-6)
    assert fit.components == pytest.approx(stored["fit"]["components"], abs=1e-5)
    assert fit.std_errors["ssb_kg"] == pytest.approx(np.array(stored["series"]["ssb_kg_se"]), rel=1e-5)

    page = aj.write_report(folder).read_text(encoding="utf-8")
    assert "rho is 0.58" in page and page.count("<figure>") >= 16
    assert aj.project(folder, u=0.3, years=3, runs=4).to_dict()["river"]["posterior"]
    status = aj.catch_curve(folder / "model" / "composition.csv", reference=folder).to_dict()["reference"]
    assert status["u_msy"] == pytest.approx(stored["reference_points"]["u_msy"])


@pytest.mark.manual
def test_every_result_is_exported_immutable_and_survives_a_copy(keys_and_results):
    for name, result in keys_and_results[1].items():
        assert type(result) is getattr(aj, name) and type(result).__doc__
        before = repr(result)
        for each in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
            assert repr(each) == before, name
        with pytest.raises(AttributeError):
            result.anything = 1
        for attribute in interface.attributes(result):
            value = getattr(result, attribute)
            if isinstance(value, pd.DataFrame):
                rows = len(value)
                value.drop(value.index, inplace=True)
                assert len(getattr(result, attribute)) == rows, (name, attribute)
            assert not (isinstance(value, np.ndarray) and value.flags.writeable), (name, attribute)
        if hasattr(result, "to_dict"):
            result.to_dict().clear()
        assert repr(result) == before
