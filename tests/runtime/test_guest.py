"""The package changes nothing in the user's process but float64, and says so when it cannot work there."""

import os
import pickle
import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

import alosa_jax as aj
from alosa_jax.notices import announce, quietly
from alosa_jax.runtime.cores import blas_threads_for

MODEL = """
import alosa_jax as aj, jax, jax.numpy as jnp, numpy as np
def mean(y):
    return float(aj.fit(aj.Model(lambda p, y: -jnp.sum((y - p["a"]) ** 2), {"a": aj.Parameter(0.0)}), y).estimates["a"])
"""


def output_of(script, cache="off"):
    env = os.environ | {"ALOSA_CACHE": str(cache)}
    done = subprocess.run([sys.executable, "-c", MODEL + script], env=env, capture_output=True, text=True, timeout=200)
    assert not done.returncode, done.stderr
    return done.stdout


def test_the_source_has_no_private_import_or_patch_and_only_a_command_sets_a_filter():
    pattern = re.compile(r"\._src\b|unittest|\bmock\b|catch_warnings|filterwarnings|simplefilter")
    sources = Path(aj.__file__).parent.rglob("*.py")
    assert [path.parts[-2:] for path in sources if pattern.search(path.read_text("utf-8"))] == [("cli", "main.py")]


def test_the_users_jax_is_as_it_was_and_their_programs_stay_off_the_disk(tmp_path):
    script = """
import glob, os
before = dict(jax.config.values)
assert mean(np.arange(5.0)) == 2
ours = glob.glob(os.environ["ALOSA_CACHE"] + "/*/*")
jax.jit(lambda x: x * np.arange(9.0))(2.0)
assert ours and glob.glob(os.environ["ALOSA_CACHE"] + "/*/*") == ours
print([name for name, value in before.items() if jax.config.values[name] != value])
"""
    assert output_of(script, tmp_path) == "[]\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows cannot fork.")
def test_a_fork_works_before_jax_has_started_and_is_refused_after():
    script = """
import multiprocessing
def in_a_fork():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(mean, [np.arange(5.0)])
print(round(in_a_fork(), 6))
jnp.ones(3).sum()
try:
    in_a_fork()
except RuntimeError as error:
    print(error)
"""
    assert re.fullmatch(r"2\.0\n.*get_context\(\"spawn\"\).*\n", output_of(script))


def test_limiting_threads_does_not_search_the_loaded_libraries(monkeypatch):
    """That search can deadlock with an import on another thread."""
    blas = ThreadpoolController().select(user_api="blas")
    monkeypatch.setattr(ThreadpoolController, "__init__", lambda _: pytest.fail("searched"))
    with blas_threads_for(5):
        assert {each["num_threads"] for each in blas.info()} == {1}


@pytest.mark.parametrize("scope", [quietly, lambda: blas_threads_for(5)])
def test_work_that_overlaps_on_two_threads_leaves_nothing_behind(scope):
    began, may_end = Event(), Event()

    def other():
        with scope():
            began.set()
            may_end.wait(30)

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before = list(warnings.filters), threadpool_info()
        with scope():
            pool.submit(other)
            began.wait(30)
        with pytest.raises(aj.FitWarning, match="heard"):
            announce(["heard"])
        may_end.set()
        pool.shutdown()
        assert (warnings.filters, threadpool_info()) == before


def test_a_pickle_from_another_python_is_refused_as_it_loads(monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("alosa_jax.runtime.immutable._SOFTWARE", "alosa-jax 0.4.0 on Python 3.9")
        pickled = pickle.dumps(aj.Parameter(1.0))
    with pytest.raises(pickle.UnpicklingError, match=r"pickled by alosa-jax 0\.4\.0 on Python 3\.9, and this is"):
        pickle.loads(pickled)


def test_each_stock_raises_its_warnings():
    ssb = np.linspace(1e4, 5e5, 20)
    flat = pd.DataFrame({"ssb_kg": ssb, "recruits": 1e6 * np.exp(0.3 * np.cos(np.arange(20)) - ssb / 1e6)})
    with pytest.warns(aj.FitWarning) as raised:
        found = aj.sr(pd.concat([flat.assign(stock="Alder"), flat.assign(stock="Birch")]))
    assert [str(each.message) for each in raised] == [
        f"{name}: {text}" for name in found for text in found[name].warnings
    ]
