"""`results.json`: its schema, its migration from version 1, and what is said of a file that was edited."""

import copy
import json
import tarfile
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import alosa_jax as aj
from alosa_jax.assessment.stored import read_results, results_from
from alosa_jax.assessment.summary import summary
from alosa_jax.assessment.warnings import grouped
from alosa_jax.notices import Notice, Severity
from alosa_jax.report.schema import stored

RELEASES = sorted((Path(__file__).parents[1] / "released").glob("*.tar.xz"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def old(request):
    with tarfile.open(request.param) as archive:
        return json.load(
            archive.extractfile(next(name for name in archive.getnames() if name.endswith("results.json")))
        )


def assert_holds(new, old, place=""):
    """Assert that `new` has every key and value of `old`."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, list):
        for each, before in zip(new, old, strict=True):
            assert_holds(each, before, place)
    else:
        assert new == old or new == pytest.approx(old, rel=1e-12), place


def test_migration_keeps_every_value_and_gives_a_file_of_version_2(old):
    before = copy.deepcopy(old)
    new = results_from(old).to_dict()
    assert old == before and new["format_version"] == 2
    assert_holds(new, {key: value for key, value in old.items() if key not in ("format_version", "files")})
    assert results_from(json.loads(json.dumps(new))).to_dict() == new


def test_a_migrated_headline_has_the_escapement_of_the_stored_series(old):
    fish, error = old["series"]["escapement_fish"][-1], old["series"]["escapement_fish_se"][-1]
    expected = fish * np.exp(np.array([0, -1.96, 1.96]) * error / fish)
    assert results_from(old).headline.escapement_fish == pytest.approx(expected, rel=1e-4)


def test_migrated_checks_of_precision_are_told_from_faults(old):
    results = results_from(old)
    assert "self-test" in [each.topic for each in results.diagnostics.checks if each.of_precision]
    assert not any(each.of_precision for each in results.diagnostics.checks if each.check == "Retrospective")
    assert "recision of" not in " ".join(summary(results).trust)


def test_migrated_warnings_keep_their_order_and_are_not_called_mild(old):
    notices = results_from(old).notices
    assert {(each.code, each.severity) for each in notices} == {("unclassified", None)}
    assert grouped(notices) == {"Warnings": old["warnings"]}


def test_warnings_are_grouped_by_severity_whatever_their_words():
    notices = [Notice("a", Severity.NOTE, "It did not converge."), Notice("b", Severity.SERIOUS, "All is well.")]
    assert list(grouped(stored(notices)).items()) == [
        ("The answer may be wrong", ["All is well."]),
        ("Also note", ["It did not converge."]),
    ]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format_version", 3, "format_version is 3, so a later version"),
        ("format_version", "one", "format_version cannot be read"),
        ("series.ssb_kg", ..., "has no series.ssb_kg, so it was edited"),
        ("series.u", [0.5], "series cannot be read .u is shorter"),
        ("reference_points.msy", "large", "reference_points.msy cannot be read"),
        ("reference_points.k", float("nan"), "reference_points.k cannot be read"),
        ("settings.advice.curve", "modal", "settings.advice.curve cannot be read"),
        ("diagnostics.checks", 3, "diagnostics.checks cannot be read"),
        ("reference_points.curve", "modal", "reference_points.curve cannot be read"),
        ("carried.colour", "red", "carried.colour cannot be read"),
        ("advice_curve", None, "no advice_curve"),
    ],
)
def test_an_edited_file_is_refused_by_its_key(old, version, key, value, message, tmp_path):
    data = copy.deepcopy(old) if version == 1 else results_from(old).to_dict()
    *path, last = key.split(".")
    section = reduce(dict.get, path, data)
    section[last] = value
    if value is ...:
        del section[last]
    (tmp_path / "results.json").write_text(json.dumps(data))
    with pytest.raises(aj.InputError, match=message):
        read_results(tmp_path)


@pytest.mark.parametrize("content", ['{"format_version": 2, "fit": {"obj', "[]", "3", '{"format_version": 1}'])
def test_a_file_that_is_cut_short_or_of_another_kind_is_refused(content, tmp_path):
    (tmp_path / "results.json").write_text(content)
    with pytest.raises(aj.InputError, match="not the results of an assessment"):
        read_results(tmp_path)
