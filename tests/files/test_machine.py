"""Simultaneous and killed runs, full disks, read-only homes and narrow encodings. Windows is only imitated."""

import ast
import errno
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import packages_distributions
from pathlib import Path

import filelock
import numpy as np
import pytest
from conftest import TESTS, replace_in

import alosa_jax as aj
from alosa_jax.files import lock
from alosa_jax.files.formats import text_writer
from alosa_jax.files.output import Kind, check_destination, replace_files, write_folder
from alosa_jax.river.inputs.bundled import variants_beside
from alosa_jax.simulation.stored import MSE, SavedChunks

KIND = Kind("list.json", ("a.txt", "tables/b.txt", "c.txt"))
on_posix = pytest.mark.skipif(os.name != "posix", reason="sets the system's limits and rights")


def write(folder, run, names=("a.txt", "tables/b.txt")):
    write_folder(
        folder, KIND, {"versions": {"alosa-jax": run}, "river": "Alder"}, {name: text_writer(run) for name in names}
    )


def whole_run(folder):
    """Which run's files the folder has. It must have all of them, and nothing else."""
    listing = json.loads((folder / "list.json").read_text())
    files = {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}
    assert sorted(files) == listing["files"] and not list(folder.glob(".*"))
    assert {files[name] for name in files.keys() - {"list.json"}} == {listing["versions"]["alosa-jax"]}
    return listing["versions"]["alosa-jax"]


def python(*arguments, stdout=subprocess.PIPE, **environment):
    command, environment = [sys.executable, *map(str, arguments)], os.environ | environment
    return subprocess.run(command, env=environment, stdout=stdout, stderr=subprocess.PIPE, timeout=120)


def test_of_simultaneous_runs_one_is_left_whole(tmp_path):
    def run(folder, number):
        check_destination(folder, KIND)
        write(folder, str(number), KIND.others[: 1 + number % 3])

    with ThreadPoolExecutor(4) as pool:
        for folder in (tmp_path / str(attempt) for attempt in range(8)):
            list(pool.map(run, [folder] * 4, range(4)))
            assert whole_run(folder) in "0123"


def test_a_run_that_never_lets_go_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_PATIENCE_SECONDS", 0.05)
    with lock.locked(tmp_path), pytest.raises(aj.InputError, match="another run has been writing there"):
        write(tmp_path, "new")


def test_a_disk_without_locks_is_still_written(tmp_path, monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock, "lock_descriptor", unsupported)
    write(tmp_path, "new")
    assert whole_run(tmp_path) == "new"


@pytest.mark.parametrize(("moves", "survivor"), [(0, "old"), (1, "old"), (2, "old"), (3, "new"), (4, "new")])
def test_the_next_run_puts_right_what_a_killed_one_left(tmp_path, monkeypatch, moves, survivor):
    folder, killed, replace, count = tmp_path / "results", tmp_path / "killed", Path.replace, iter(range(9))

    def move(source, target):
        if next(count) == moves:
            shutil.copytree(folder, killed)  # the folder as a kill at this moment would leave it
        return replace(source, target)

    write(folder, "old")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", move)
        write(folder, "new", ["a.txt", "c.txt"])
    check_destination(killed, MSE)
    assert whole_run(killed) == survivor


def test_only_our_own_hidden_folders_are_cleared(tmp_path):
    for name in (".writing-0123abcd", ".writing-notes"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.txt").touch()
    write(tmp_path, "new")
    assert [path.name for path in tmp_path.glob(".*")] == [".writing-notes"]


def test_chunks_outlast_another_run_and_are_then_cleared(tmp_path):
    ours, theirs = (SavedChunks(tmp_path, MSE, "same") for _ in range(2))
    theirs.save(0, {"x": np.ones(2)})
    theirs.discard()
    ours.save(1, {"x": np.ones(2)})
    assert ours.load(0) is None and ours.load(1)["x"].tolist() == [1, 1]
    (ours.folder / ".writing-0123abcd").mkdir()
    ours.discard()
    assert not list(tmp_path.iterdir())


@on_posix
def test_results_are_made_in_a_folder_with_the_usual_rights(tmp_path):
    """On Windows a file keeps the rights of the folder in which it was made."""
    (tmp_path / "usual").mkdir()
    modes = set()

    def writer(path):
        modes.update(each.stat().st_mode for each in path.parents if tmp_path in each.parents)
        path.touch()

    write_folder(tmp_path / "out", KIND, {}, {"tables/b.txt": writer})
    assert modes == {(tmp_path / "usual").stat().st_mode}


def test_a_folder_that_only_seems_writable_is_refused_at_once(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    monkeypatch.setattr(tempfile, "mkdtemp", lambda *_, **__: pytest.fail("On Windows it would retry."))
    with pytest.raises(aj.InputError, match="not a folder that can be written to"):
        check_destination(tmp_path / "out", KIND)
    with pytest.raises(aj.InputError, match="Access is denied"):
        replace_files({tmp_path / "m.par": ""})


@on_posix
def test_draws_with_no_home_to_write_in_and_then_no_room(tmp_path):
    script = """
import resource, sys
from pathlib import Path
import numpy as np, xarray
from alosa_jax.files.output import InputError, Kind, write_folder
from alosa_jax.inference import draws

def save(count):
    values = np.random.default_rng(0).normal(size=(2, count))
    writer = draws.Draws({"alpha": values}, {"lp": values}, {}, {}).save
    write_folder(Path(sys.argv[1]), Kind("r.json", ("p.nc",)), {"versions": {"alosa-jax": 1}}, {"p.nc": writer})

save(10)
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
try:
    save(20_000)
except InputError as error:
    print(error, xarray.open_dataset(Path(sys.argv[1], "p.nc"), group="posterior")["alpha"].shape)
"""
    (tmp_path / "home").touch()  # nothing can be made in it, even by an administrator
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home" / "cache")}
    done = python("-c", script, tmp_path / "out", **home)
    assert done.returncode == 0 and re.search(rb"could not be written.* \(2, 10\)", done.stdout), done.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["p.nc", "r.json"]


@pytest.mark.parametrize(("encoding", "printed"), [("cp1252", "Mi'kma'ki é dAIC -1 \\u1401"), ("ascii", "'ki e d")])
def test_any_name_prints_in_any_encoding(river, encoding, printed):
    name = "Mi\u02bckma\u02bcki é ΔAIC −1 \u1401"
    replace_in(river / "model.toml", 'name = "', f'name = "{name}')
    done = python("-m", "alosa_jax", "check", river, PYTHONIOENCODING=encoding)
    assert done.returncode == 0 and printed in done.stdout.decode(encoding)
    done = python("-m", "alosa_jax", "check", river, "--json", PYTHONIOENCODING=encoding)
    assert json.loads(done.stdout)["name"].startswith(name)


def test_help_prints_in_windows_1252():
    done = python("-m", "alosa_jax", "--help", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0 and b"assess" in done.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_redirected_to_a_full_disk(river):
    with Path("/dev/full").open("w") as full:
        done = python("-m", "alosa_jax", "check", river, stdout=full)
    assert done.returncode == 2 and done.stderr.startswith(b"Error: The output could not be printed whole")


def test_what_systems_leave_beside_a_model_is_no_variant(river):
    variants = variants_beside(river / "model.toml")
    for name in ("._model.toml", "~$model.toml"):
        (river / name).write_bytes(b"\0\5\26\7Mac OS X")
    (river / "old.toml").mkdir()
    assert variants and variants_beside(river / "model.toml") == variants


def test_the_declared_dependencies_are_those_imported():
    def normal(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    modules = set()
    for path in (TESTS.parent / "alosa_jax").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    providers = packages_distributions()
    modules -= {*sys.stdlib_module_names, "alosa_jax", "distributed"}  # the last is an extra
    imported = {normal(providers[module][0]) for module in modules}
    pyproject = (TESTS.parent / "pyproject.toml").read_text(encoding="utf-8")
    declared = set(map(normal, tomllib.loads(pyproject)["project"]["dependencies"]))
    with_a_reason = set(map(normal, re.findall(r'^ +"(.+)", +#', pyproject, re.MULTILINE)))
    assert imported <= declared and declared - imported <= with_a_reason
