"""An edit to a model, or to anything that it calls or closes over, is fitted as it now is, in the same process too."""

import sys
import threading
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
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
    "beside a lock": ("at = {'lock': threading.Lock(), 'a': 1.0}", "at['a']", "at['a'] = 2.0"),
}


@pytest.fixture
def notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "own", ModuleType("own"))
    return {"__name__": "__main__", "jax": jax, "jnp": jnp, "np": np, "pd": pd, "threading": threading}


def model_in(notebook, setup, centre):
    exec(f"{setup}\ndef log_likelihood(p, data): return -((p['a'] - {centre}) ** 2)", notebook)
    return aj.Model(notebook["log_likelihood"], {"a": aj.Parameter(0.0)})


def edition(fit):
    return solution_of(fit).objective.joint.edition


@pytest.mark.parametrize(("setup", "centre", "edit"), EDITS.values(), ids=EDITS)
def test_an_edit_is_fitted_and_nothing_else_compiles(notebook, setup, centre, edit):
    model = model_in(notebook, setup, centre)
    first, again = aj.fit(model), aj.fit(model)
    assert first.estimates["a"] == pytest.approx(1) and edition(again) == edition(first)
    exec(edit, notebook)
    assert aj.fit(model).estimates["a"] == pytest.approx(2)


def test_a_change_that_the_model_does_not_use_compiles_nothing(notebook):
    model = model_in(notebook, "settings = {'at': 1.0, 'run': 1}", "settings['at']")
    first = aj.fit(model)
    notebook["settings"]["run"] = 2
    assert edition(aj.fit(model)) == edition(first)


def test_a_prior_and_a_derived_quantity_are_watched_too():
    settings = {"centre": 0.0, "times": 1.0}
    parameters = {"a": aj.Parameter(0.0, prior=lambda a: -((a - settings["centre"]) ** 2))}
    model = aj.Model(lambda p, _: -(p["a"] ** 2), parameters, lambda p, _: {"b": settings["times"] * p["a"]})
    aj.fit(model)
    settings["centre"] = 2.0
    assert aj.fit(model).estimates["b"] == pytest.approx(1)
    settings["times"] = 3.0
    assert aj.fit(model).estimates["b"] == pytest.approx(3)
