"""Resuming, a real Dask cluster on loopback, and what the simulations refuse."""

import os
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import GASPEREAU, alosa, strict_json

import alosa_jax as aj
from alosa_jax.simulation.chunks import Job
from alosa_jax.simulation.stored import SavedChunks

TOML = GASPEREAU / "published_life_history.toml"
SETTINGS = {"alpha": 96.1, "r0": 1563665, "sigma": 0.42, "u": [0, 0.3, 0.6, 0.95], "runs": 990}
FLAGS = "--alpha", 96.1, "--r0", 1563665, "--sigma", 0.42
CHUNKS = 40


@pytest.fixture(scope="module")
def alone():
    return aj.project(TOML, **SETTINGS).to_dict()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_port=0, dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def saves(monkeypatch):
    """The chunks saved so far. Whatever is put in `saves.then` is called once, after the fifth."""

    class Saves(list):
        then = None

    saved, save = Saves(), SavedChunks.save

    def watched(self, index, arrays):
        save(self, index, arrays)
        saved.append(index)
        if len(saved) == 5 and saved.then:
            saved.then()

    monkeypatch.setattr(SavedChunks, "save", watched)
    monkeypatch.setattr("alosa_jax.simulation.page.render_simulation", lambda *_: "")
    return saved


def figures(found):
    """All but where it ran."""
    return (found if isinstance(found, dict) else found.to_dict()) | {"devices": None}


def interrupt():
    raise KeyboardInterrupt


def test_an_interrupted_command_resumes_and_redoes_only_what_is_missing_or_damaged(alone, saves, tmp_path):
    rates = [part for u in SETTINGS["u"] for part in ("--u", u)]
    command = "project", TOML, *FLAGS, *rates, "--runs", 990, "--out", tmp_path, "--json"
    saves.then = interrupt
    stopped = alosa(*command)
    assert (stopped.exit_code, stopped.stdout) == (130, "") and "Run the same command" in stopped.stderr
    (folder,) = tmp_path.iterdir()
    truncated, pickled = sorted(folder.iterdir())[:2]
    truncated.write_bytes(truncated.read_bytes()[:-40])
    np.savez(pickled, ssb_kg=np.array([{}]))

    resumed = alosa(*command)
    assert strict_json(resumed.stdout) == alone and f"5 of {CHUNKS} chunks" in resumed.stderr
    assert len(saves) == CHUNKS + 2 and not folder.exists()


@pytest.mark.parametrize("change", [{"seed": 1}, {"sigma": 0.42 + 1e-12}, {"adult_loss": 0.1}, {"maturity_sd": 0.1}])
def test_other_settings_neither_use_nor_remove_saved_chunks(change, saves, tmp_path):
    saves.then = interrupt
    with pytest.raises(KeyboardInterrupt):
        aj.project(TOML, tmp_path, **SETTINGS | {"runs": 150})
    aj.project(TOML, tmp_path, **SETTINGS | {"runs": 150} | change)
    assert len(saves) == 5 + 6 and len(list(tmp_path.glob("*/*.npz"))) == 5


@pytest.mark.slow
def test_a_cluster_gives_the_same_result(client, alone):
    assert figures(aj.project(TOML, scheduler=client.scheduler.address, **SETTINGS)) == figures(alone)
    worked = client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executed_count)).values()
    assert len({pid for pid, count in worked if count} - {os.getpid()}) == 2


def test_a_client_made_as_in_the_manual_listens_only_on_loopback(client):
    import psutil

    processes = map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()])
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_run_interrupted_on_a_cluster_resumes_there(client, alone, saves, tmp_path):
    saves.then = interrupt
    with pytest.raises(KeyboardInterrupt):
        aj.project(TOML, tmp_path, scheduler=client, **SETTINGS)
    assert figures(aj.project(TOML, tmp_path, scheduler=client, **SETTINGS)) == figures(alone)
    assert sorted(saves) == list(range(CHUNKS))


def test_a_worker_with_other_software_is_refused(client, monkeypatch):
    monkeypatch.setattr("alosa_jax.simulation.chunks.software", lambda: "a later release")
    with pytest.raises(aj.InputError, match=r"a worker has alosa-jax .* this machine a later release"):
        aj.project(TOML, scheduler=client, **SETTINGS)


def test_a_worker_killed_midway_loses_nothing(client, alone, saves, tmp_path):
    (address, pid), _ = client.run(os.getpid).items()
    saves.then = lambda: os.kill(pid, signal.SIGKILL)
    assert figures(aj.project(TOML, tmp_path, scheduler=client, **SETTINGS)) == figures(alone)
    assert address not in client.nthreads() and sorted(saves) == list(range(CHUNKS))


def test_few_chunks_are_held_at_once():
    begun, finished, waiting = [], [], []

    def work(_, rows):
        begun.append(rows[0])
        waiting.append(len(begun) - len(finished))
        return {"rows": rows}

    with ThreadPoolExecutor(2) as pool:
        total = Job(work, (), 1003, 10, summed=True).run(pool, 4, None, lambda: finished.append(1))
    assert total["rows"] == sum(range(1003)) and max(waiting) <= 4


def test_bad_input_needs_no_jax_and_a_plain_run_no_dask():
    script = f"""
import sys, alosa_jax as aj
for run in (aj.study, aj.project, aj.mse, aj.catch_curve_study):
    curve = {{}} if run is aj.study else dict(alpha=96, r0=1e6)
    try:
        run({str(TOML)!r}, sigma=9, **curve)
    except aj.InputError:
        assert "jax" not in sys.modules
from alosa_jax.simulation import chunks
from alosa_jax.simulation.catch_curve_study import design
from alosa_jax.simulation.mse import design
from alosa_jax.simulation.projection import design
from alosa_jax.simulation.study import design
from alosa_jax.simulation.running import Runner
assert Runner(None, None, 0, None, None).run(chunks.Job(lambda _, rows: dict(n=rows), (), 5, 2, True))["n"] == 10
assert not {{"dask", "distributed"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("study --sigma 0", "sigma is 0.0. Give a number from 0.05 to 2"),
        ("study --alpha nan", "alpha is nan"),
        ("study --alpha 2", "unless alpha is above 2.78"),
        ("study --ssb-range 0.5 0.2", "the lower first"),
        ("study --replicates 900000", "Take fewer replicates"),
        ("study --seed -1", "seed is -1"),
        ("study --scheduler ''", "Give a Dask Client, or an address"),
        ("project TOML", "Give alpha, r0 and sigma"),
        ("project nowhere", "Give the folder that `alosa assess` wrote"),
        ("project TOML --alpha 2 --r0 1e6 --sigma 1", "cannot replace itself"),
        ("project RIVER --u 1", "u is 1.0"),
        ("project RIVER --start last-year", "Only an assessment"),
        ("project RIVER --maturity-sd 1 --maturity-sd 2", "each of 4 ages"),
        ("project RIVER --autocorrelation 1", "from -0.99 to 0.99"),
        ("mse RIVER --rule steps", "Give none, step, proportional, advice or target"),
        ("mse RIVER --rule step:25", "from 0.01 to 0.95"),
        ("mse RIVER --rule step:big", "such as step:0.25"),
        ("mse RIVER --years 30", "Give at least 36"),
        ("mse RIVER --runs 100000", "Take fewer runs"),
        ("catch-curve-study RIVER --sample-size 3", "from 10 to 5,000"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(command, message, tmp_path):
    words = {"TOML": [TOML], "RIVER": [TOML, *FLAGS]}
    result = alosa(
        *(each for word in shlex.split(command) for each in words.get(word, [word])), "--out", tmp_path / "a"
    )
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr and not (tmp_path / "a").exists()


def test_a_file_in_the_way_is_left_alone(tmp_path):
    (tmp_path / "study.csv").write_text("mine")
    assert "Move what is in the way" in alosa("study", "--out", tmp_path).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_scheduler_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(aj.InputError, match=r"alosa-jax\[cluster\]"):
        aj.study(scheduler="tcp://127.0.0.1:8786")
