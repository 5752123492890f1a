"""Several devices give what one does, and the programs that take the time would run on a GPU alone."""

import json
import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
from conftest import GASPEREAU

import alosa_jax as aj
from alosa_jax.advice import expected_yield
from alosa_jax.engine import descent, function, objective
from alosa_jax.engine.model import layout_of, objective_of
from alosa_jax.inference import chains, conditional
from alosa_jax.recruitment import beverton_holt as spawner_recruit
from alosa_jax.simulation.mse import design as closed_loop
from alosa_jax.simulation.projection import design as projection
from alosa_jax.simulation.study import design as study

LIFE = GASPEREAU / "published_life_history.toml"
WORK = f"""
import json, warnings, jax, numpy as np, alosa_jax as aj
from alosa_jax.inference import chains
from alosa_jax.inference.checks import jitter
from alosa_jax.inference.refit import Problem
from alosa_jax.recruitment import beverton_holt as spawner_recruit
from alosa_jax.simulation.projection import design as projection

warnings.simplefilter("ignore", aj.FitWarning)
used = {{}}
def watch(module, name):
    def watched(*arguments, program=getattr(module, name)):
        result = program(*arguments)
        used.setdefault(name, set()).update(device.id for device in jax.tree.leaves(result)[0].devices())
        return result
    setattr(module, name, watched)
watch(chains, "_block"), watch(spawner_recruit, "_fit_all"), watch(projection, "_project")

rng = np.random.default_rng(0)
model = aj.Model(lambda p, y: jax.scipy.stats.norm.logpdf(y, p["mean"], p["sd"]).sum(),
                 dict(mean=aj.Parameter(0.0), sd=aj.Parameter(1.0, lower=0)))
fit = aj.fit(model, rng.normal(size=20))
projected = aj.project({str(LIFE)!r}, alpha=96, r0=1.5e6, sigma=0.5, u=[0.3], years=5, runs=80)
print(json.dumps(dict(
    chains=aj.sample(fit, 50, 3, warmup=50).posterior["sd"].values.tolist(),
    profile=aj.profile(fit, "sd", np.linspace(0.5, 2, 30)).objective.tolist(),
    refits=[each.objective for each in jitter(Problem.of(fit), 4, 0.5, 0)],
    stocks=aj.fit_spawner_recruit(*rng.lognormal(size=(2, 800, 10))).objective.tolist(),
    catch=projected.to_frame()["catch_kg_mean"].tolist(),
    said=projected.to_dict()["devices"], used={{name: sorted(each) for name, each in used.items()}},
)))
"""


def on(count, before="", platforms="cpu"):
    env = os.environ | {"JAX_PLATFORMS": platforms, "JAX_NUM_CPU_DEVICES": str(count)}
    return json.loads(subprocess.check_output([sys.executable, "-c", before + WORK], env=env, timeout=300))


@pytest.mark.manual
def test_three_devices_share_the_work_and_give_what_one_does():
    one, three = on(1), on(3)
    assert (one.pop("said"), three.pop("said")) == ("1 × cpu", "3 × cpu")
    assert list(one.pop("used").values()) == [[0]] * 3 and list(three.pop("used").values()) == [[0, 1, 2]] * 3
    assert one == three


@pytest.mark.manual
def test_work_stays_on_the_cpu_where_jax_would_take_a_gpu():
    """The first of two devices plays the GPU: it is JAX's default, and is not among the CPU's."""
    pretence = "import jax; every = jax.local_devices(); jax.local_devices = lambda backend=None: every[bool(backend):]"
    assert list(on(2, pretence, platforms="")["used"].values()) == [[1]] * 3


@pytest.mark.manual
def test_a_wide_batch_of_chains_goes_to_the_gpu_and_the_rest_only_on_request():
    """Again the first of two devices plays the GPU."""
    pretence = """
import jax; every = jax.local_devices()
jax.local_devices = lambda backend=None: {None: every, "gpu": every[:1], "cpu": every[1:]}[backend]
from alosa_jax.runtime import batches; batches._FOR_EACH_CORE = 3 / batches.cores()
"""
    wide = on(2, pretence, platforms="")
    assert wide["used"] == {"_block": [0], "_fit_all": [1], "_project": [1]}
    forced = on(2, pretence + "import os; os.environ['ALOSA_DEVICE'] = 'gpu'", platforms="")
    assert list(forced["used"].values()) == [[0]] * 3 and forced["chains"] == wide["chains"]


class Called(Exception):
    pass


def margaree():
    river = aj.load("margaree/papers")
    return aj.fit(river.model, river.data)


def state_space():
    river = aj.load("margaree/state-space")
    x = layout_of(river.model).outer.start
    descent.descend(objective_of(river.model, river.data), x, np.eye(len(x)), descent.Control(x, 1, 0.0))


CURVE = {"alpha": 96.1, "r0": 1.5e6, "sigma": 0.4}


@pytest.mark.parametrize(
    ("module", "name", "static", "run"),
    [
        (function, "descend", (), margaree),
        (objective, "_derivatives", (), margaree),
        (conditional, "descend_all", (), lambda: aj.profile(margaree(), "h", [0.7])),
        (chains, "_block", (0, 1), lambda: aj.sample(margaree(), chains=1)),
        (descent, "descend", (), state_space),
        (spawner_recruit, "_fit_all", (), lambda: aj.fit_spawner_recruit(*np.ones((2, 100, 4)))),
        (expected_yield, "integrate", (), lambda: aj.refpoints(LIFE, 96.1, 1.5e6)),
        (study, "_posteriors", (), lambda: aj.study(replicates=1)),
        (study, "_rates", (), lambda: aj.study(replicates=1)),
        (projection, "_project", (0,), lambda: aj.project(LIFE, **CURVE)),
        (closed_loop, "_loop", (0,), lambda: aj.mse(LIFE, **CURVE)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_a_hot_program_lowers_for_cuda_with_no_call_to_the_host(module, name, static, run, monkeypatch):
    def stop(*arguments):
        raise Called(arguments)

    program = getattr(module, name).__wrapped__
    monkeypatch.setattr(module, name, stop)
    with pytest.raises(Called) as called:
        run()
    lowered = jax.jit(program, static_argnums=static).trace(*called.value.args[0]).lower(lowering_platforms=("cuda",))
    calls = set(re.findall(r"custom_call @(\w+)", lowered.as_text()))
    assert all(call.startswith(("cusolver", "cublas", "cu_threefry")) for call in calls), calls
    assert not re.search(r"stablehlo\.(send|recv|infeed|outfeed)", lowered.as_text())
