"""An edit to a model, or to anything that it calls or closes over, is fitted as it now is, in the same process too."""

import os
import pickle
import subprocess
import sys
import threading
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

import alosa_jax as aj
from alosa_jax.engine.result import solution_of

CLASS = "class Site:\n  depth = 1.0\n  {}\nsite = Site()"
# What is set up, an expression of it that is 1, and an edit that makes it 2.
EDITS = {
    "global": ("AT = 1.0", "AT", "AT = 2.0"),
    "helper": ("def at(): return 1.0", "at()", "def at(): return 2.0"),
    "helper's global": ("AT = 1.0\ndef at(n=2): return at(n - 1) if n else AT", "at()", "AT = 2.0"),
    "helper's default": ("def at(v=1.0): return v", "at()", "def at(v=2.0): return v"),
    "jitted helper": ("at = jax.jit(lambda: 1.0)", "at()", "at = jax.jit(lambda: 2.0)"),
    "mapped helper": ("AT = 1.0\nat = jax.vmap(lambda v: v * AT)", "at(jnp.ones(1))[0]", "AT = 2.0"),
    "in a comprehension": ("AT = 1.0", "sum([AT for _ in range(1)])", "AT = 2.0"),
    "closure": ("def made(v): return lambda: v\nat = made(1.0)", "at()", "at = made(2.0)"),
    "array, in place": ("at = np.ones(5000)", "jnp.max(at)", "at[2500] = 2"),
    "JAX array": ("at = jnp.ones(3)", "at[1]", "at = at + 1"),
    "dict": ("at = {'a': [1.0]}", "at['a'][0]", "at['a'][0] = 2.0"),
    "table": ("at = pd.DataFrame({'a': [1.0]})", "at['a'].sum()", "at.loc[0, 'a'] = 2"),
    "attribute": (CLASS.format("pass"), "site.depth", "site.depth = 2.0"),
    "class attribute": (CLASS.format("at = property(lambda self: self.depth)"), "site.at", "Site.depth = 2.0"),
    "method": (CLASS.format("def at(self): return 1.0"), "site.at()", "Site.at = lambda self: 2.0"),
    "module": ("import own\nown.AT = 1.0", "own.AT", "own.AT = 2.0"),
    "module, held": ("import own\nown.AT = 1.0\nheld = [own]", "held[0].AT", "own.AT = 2.0"),
    "module, passed": ("import own\nown.AT = 1.0\ndef at(m): return m.AT", "at(own)", "own.AT = 2.0"),
    "import within": ("import own as m\nm.AT = 1.0\ndef at():\n  import own\n  return own.AT", "at()", "m.AT = 2.0"),
    "scan": ("AT = 1.0\ndef step(*_): return AT, None", "jax.lax.scan(step, 0.0, length=2)[0]", "AT = 2.0"),
    "fori_loop": ("AT = 1.0\ndef step(*_): return AT", "jax.lax.fori_loop(0, 2, step, 0.0)", "AT = 2.0"),
    "cond": ("AT = 1.0\ndef at(): return AT", "jax.lax.cond(p['a'] < 9, at, at)", "AT = 2.0"),
    "jitted helper's global": ("AT = 1.0\nat = jax.jit(lambda: AT)", "at()", "AT = 2.0"),
    "jitted helper's array": ("A = np.ones(3)\nat = jax.jit(lambda v: v * A)", "at(1.0)[1]", "A[1] = 2"),
    "array of no axes": ("at = np.array(1.0)", "at", "at[()] = 2"),
    "environment": ("os.environ['AT'] = '1'", "float(os.environ['AT'])", "os.environ['AT'] = '2'"),
    "file": ("file.write_text('1')", "float(file.read_text())", "file.write_text('2')"),
    "beside a lock": ("at = {'lock': threading.Lock(), 'a': 1.0}", "at['a']", "at['a'] = 2.0"),
}


@pytest.fixture
def notebook(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "own", ModuleType("own"))
    monkeypatch.setenv("AT", "")
    modules = {"jax": jax, "jnp": jnp, "np": np, "os": os, "pd": pd, "threading": threading}
    return {"__name__": "__main__", "file": tmp_path / "at", **modules}


def model_in(notebook, setup, centre):
    exec(f"{setup}\ndef log_likelihood(p, data): return -((p['a'] - {centre}) ** 2)", notebook)
    return aj.Model(notebook["log_likelihood"], {"a": aj.Parameter(0.0)})


def functions(fit):
    return solution_of(fit).objective.joint.functions


@pytest.mark.parametrize(("setup", "centre", "edit"), EDITS.values(), ids=EDITS)
def test_an_edit_is_fitted_and_nothing_else_compiles(notebook, setup, centre, edit):
    model = model_in(notebook, setup, centre)
    first, again = aj.fit(model), aj.fit(model)
    assert first.estimates["a"] == pytest.approx(1) and functions(again) == functions(first)
    exec(edit, notebook)
    assert aj.fit(model).estimates["a"] == pytest.approx(2)
    assert functions(first).terms({"a": 0.0}, [], None)["likelihood"] == pytest.approx(-1)


def test_a_change_that_the_model_does_not_use_compiles_nothing(notebook):
    model = model_in(notebook, "settings = {'at': 1.0, 'run': 1}", "settings['at']")
    first = aj.fit(model)
    notebook["settings"]["run"] = 2
    assert functions(aj.fit(model)) == functions(first)


def test_a_prior_and_a_derived_quantity_are_watched_too():
    settings = {"centre": 0.0, "times": 1.0}
    parameters = {"a": aj.Parameter(0.0, prior=lambda a: -((a - settings["centre"]) ** 2))}
    model = aj.Model(lambda p, _: -(p["a"] ** 2), parameters, lambda p, _: {"b": settings["times"] * p["a"]})
    aj.fit(model)
    settings["centre"] = 2.0
    assert aj.fit(model).estimates["b"] == pytest.approx(1)
    settings["times"] = 3.0
    assert aj.fit(model).estimates["b"] == pytest.approx(3)


@pytest.mark.parametrize("kind", ["jvp", "vjp"])
def test_an_edited_rule_for_a_derivative_is_used(kind):
    slope = {"of": 1.0}
    if kind == "jvp":
        (same := jax.custom_jvp(lambda a: a)).defjvp(lambda a, step: (a[0], slope["of"] * step[0]))
    else:
        (same := jax.custom_vjp(lambda a: a)).defvjp(lambda a: (a, None), lambda _, pull: (slope["of"] * pull,))
    model = aj.Model(lambda p, _: -(same(p["a"]) ** 2) / 2, {"a": aj.Parameter(0.0)})
    assert aj.fit(model).std_errors["a"] == pytest.approx(1)
    slope["of"] = 4.0
    assert aj.fit(model).std_errors["a"] == pytest.approx(1 / 2)


def shifted(settings):
    """Its estimate of f is the mean of the data less the shift."""

    def log_likelihood(p, z):
        return {"z": aj.Observed(dist.Normal(p["f"] + settings["shift"], 0.2), z)}

    parameters = {"f": aj.Parameter(0.5, prior=lambda f: -1e-9 * settings["shift"] * f**2)}
    model = aj.Model(log_likelihood, parameters, lambda p, _: {"z_mean": p["f"] + settings["shift"]})
    return aj.fit(model, np.random.default_rng(0).normal(1.2, 0.2, 25))


def test_later_work_is_on_the_model_as_it_was_fitted():
    first = shifted(settings := {"shift": np.array(0.4)})
    settings["shift"][()], mean = 0.8, first.data.mean()
    for fit in (first, pickle.loads(pickle.dumps(first))):
        assert aj.residuals(fit)["z"] == pytest.approx((first.data - mean) / 0.2)
        assert aj.simulate(fit, 400)["z"].mean() == pytest.approx(mean, abs=0.01)
    assert tuple(aj.profile(first, "z_mean").interval(0.95)) == pytest.approx(
        mean + np.array([-0.0784, 0.0784]), abs=1e-3
    )
    assert aj.diagnose(first, "jitter", "self_test").to_frame()["verdict"].tolist().count("fail") == 0
    assert aj.sample(first, 1000, 2).posterior["f"].mean() == pytest.approx(mean - 0.4, abs=0.01)


@pytest.mark.slow
def test_a_pickle_in_another_process_is_the_model_as_it_was_or_is_refused():
    first = shifted(settings := {"shift": 0.4})
    script = "import pickle, sys, alosa_jax as aj; print(aj.residuals(pickle.load(sys.stdin.buffer))['z'].mean())"

    def elsewhere():
        return subprocess.run([sys.executable, "-c", script], input=pickle.dumps(first), capture_output=True)

    assert float(elsewhere().stdout) == pytest.approx(0, abs=1e-6)
    settings["shift"] = 0.8
    assert b"no longer computes what it did" in elsewhere().stderr


def test_a_river_with_a_process_of_ones_own_is_fitted_as_it_now_is():
    settings = {"m": 0.61}

    class Stated(aj.processes.Mortality):
        def parameters(self, data):
            return {}

        def __call__(self, p, data):
            return settings["m"]

    river = aj.load("margaree/papers").replace(mortality=Stated())
    first = aj.fit(river)
    assert first.objective == pytest.approx(4166.587421, abs=1e-5) and functions(aj.fit(river)) == functions(first)
    settings["m"] = 0.5
    assert aj.fit(river).estimates["m_adult"] == 0.5
