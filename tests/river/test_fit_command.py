"""`alosa fit`, and the compiled programs that are kept on disk between processes."""

import os
import re
import subprocess
import sys

import pandas as pd
import pytest
from conftest import ESTIMATE_M, alosa, edit_table, fit_of, replace_in, strict_json


def in_new_process(cache, *arguments):
    """What it printed, the packages that it imported, and how many programs it compiled."""
    env = os.environ | {"ALOSA_CACHE": str(cache), "PYTHONPROFILEIMPORTTIME": "1", "JAX_LOG_COMPILES": "1"}
    done = subprocess.run([sys.executable, *map(str, arguments)], env=env, capture_output=True, text=True, timeout=300)
    assert "Traceback" not in done.stderr
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    return done.stdout, imported, done.stderr.count("Finished XLA compilation")


@pytest.mark.slow
def test_later_fits_reuse_programs_but_never_data_settings_or_a_damaged_file(river, tmp_path):
    def fit():
        printed, imported, compiled = in_new_process(tmp_path / "cache", "-m", "alosa_jax", "fit", river, "--json")
        found, expected = strict_json(printed), fit_of(river)
        assert found["objective"] == pytest.approx(expected.objective, abs=1e-8)
        assert found["series"]["ssb_kg_se"] == pytest.approx(expected.std_errors["ssb_kg"], rel=1e-6)
        assert "jax" in imported and not imported & {"pandas", "matplotlib", "arviz", "numpyro"}
        return compiled

    assert fit() == 2
    replace_in(river / "annual.csv", "437550", "300000")
    replace_in(river / "model.toml", "m_adult = 0.61", "m_adult = 0.5")
    assert fit() == 0
    flipped, cut = sorted(tmp_path.glob("cache/*/*"))
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:1000])
    assert fit() == 2
    assert flipped.read_bytes() != content and cut.stat().st_size > 1000


@pytest.mark.slow
def test_a_users_model_is_cached_and_a_damaged_entry_is_replaced(tmp_path):
    script = "import alosa_jax as aj; print(aj.fit(aj.Model(lambda p, _: -(p['a'] - 3) ** 2, {'a': aj.Parameter(0.)})))"
    first = in_new_process(tmp_path, "-W", "error::UserWarning", "-c", script)[0]
    stored = list(tmp_path.glob("*/*-cache"))
    assert "converged" in first and len(stored) >= 2
    whole = {path: path.stat().st_size for path in stored}
    for i, path in enumerate(stored):
        path.write_bytes(path.read_bytes()[: whole[path] // 2 if i else 0])
    assert in_new_process(tmp_path, "-W", "error::UserWarning", "-c", script)[0] == first
    assert all(path.stat().st_size > 0.9 * size for path, size in whole.items())
    assert in_new_process(stored[0], "-c", script)[0] == first


@pytest.mark.manual
def test_another_version_of_a_library_compiles_everything_again(tmp_path):
    script = """import importlib.metadata as installed, sys
real = installed.version
installed.version = lambda name: real(name) + sys.argv[1] * (name == "optax")
from alosa_jax.cli.main import app
app(["fit", "margaree/papers"])"""
    assert [in_new_process(tmp_path, "-c", script, suffix)[2] for suffix in ("", ".post1", "")] == [2, 2, 0]


@pytest.mark.manual
def test_a_later_process_fits_an_edited_helper_or_array(tmp_path):
    script = "import alosa_jax as aj, numpy as np\ncentres = np.full(500, {})\ndef miss(a): return a - {} * centres\n"
    script += (
        "print(aj.fit(aj.Model(lambda p, _: -(miss(p['a']) ** 2).sum(), {{'a': aj.Parameter(0.)}})).estimates['a'])"
    )
    for centre, times in (1, 1), (2, 1), (2, 3):
        assert float(in_new_process(tmp_path, "-c", script.format(centre, times))[0]) == pytest.approx(centre * times)


def test_the_summary_and_files(river, tmp_path):
    replace_in(river / "model.toml", *ESTIMATE_M)
    result = alosa("fit", river, "--out", tmp_path / "out")
    assert result.exit_code == 0 and "converged, on 1 × " in result.stdout and "4,165.695769" in result.stdout
    assert "estimated M can mislead" in result.stderr and "poorly known" in result.stderr
    stored, table = strict_json((tmp_path / "out/fit.json").read_text()), pd.read_csv(tmp_path / "out/fit.csv")
    assert table.set_index("name").loc["u[2019]", "estimate"] == pytest.approx(stored["series"]["u"][-1])


@pytest.mark.parametrize("command", ["--help", "check", "fit"])
def test_help_and_bad_input_import_no_jax(command, river, tmp_path):
    replace_in(river / "annual.csv", "437550", "-1")
    imported = in_new_process(tmp_path, "-m", "alosa_jax", command, river)[1]
    assert "typer" in imported and "jax" not in imported


def test_a_fit_passes_on_what_was_doubtful_in_its_tables(river):
    edit_table(river / "annual.csv", lambda t: t.assign(cpue=t["cpue"].mask(t["year"] == 1995, 999)))
    assert "cpue in 1995 is 999" in alosa("fit", river).stderr


@pytest.mark.manual
def test_a_later_assessment_traces_nothing_and_follows_its_data(river, tmp_path):
    def assess(cache):
        words = "assess", river, "--no-diagnostics", "--draws", 200, "--json", "--out", tmp_path / "out"
        printed, imported, compiled = in_new_process(cache, "-m", "alosa_jax", *words)
        assert "pandas" in imported and not imported & {"arviz", "xarray"}
        return strict_json(printed), compiled

    before, _ = assess(tmp_path / "cache")
    replace_in(river / "annual.csv", "437550", "300000")
    (after, compiled), (afresh, _) = assess(tmp_path / "cache"), assess("off")
    assert compiled <= 3  # single operations, between the programs
    assert after["fit"]["objective"] != before["fit"]["objective"]
    assert after["series"]["ssb_kg"] == pytest.approx(afresh["series"]["ssb_kg"])
    assert after["reference_points"]["u_msy"] == pytest.approx(afresh["reference_points"]["u_msy"])
