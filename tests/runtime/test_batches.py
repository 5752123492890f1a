"""Rows in batches: which device takes them, and that a row's result does not depend on its batch."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from conftest import alosa
from scipy import stats

import alosa_jax as aj
from alosa_jax.engine.model import joint_objective
from alosa_jax.inference.chains import Run, run_chains
from alosa_jax.inference.coordinates import Whitened, warped
from alosa_jax.inference.kernels import Sampler
from alosa_jax.inference.sample import Sampling
from alosa_jax.river.posterior import Case, sample_rivers
from alosa_jax.runtime import batches, compiling
from alosa_jax.runtime.batches import Batch, vectorised
from alosa_jax.runtime.compiler_options import full_precision
from alosa_jax.runtime.jaxprs import operations


@pytest.mark.parametrize(
    ("chosen", "has_gpu", "rows", "batch"),
    [
        ("", True, 4, ("cpu", 1)),
        ("", True, 100, ("gpu", 128)),
        ("", True, 5000, ("gpu", 1024)),
        ("", False, 5000, ("cpu", 1)),
        ("cpu", True, 5000, ("cpu", 1)),
        ("gpu", True, 3, ("gpu", 4)),
    ],
)
def test_only_a_wide_batch_goes_to_a_gpu_unless_the_user_chooses(chosen, has_gpu, rows, batch, monkeypatch):
    monkeypatch.setenv("ALOSA_DEVICE", chosen)
    monkeypatch.setattr(batches, "of_kind", lambda _: ["a card"] * has_gpu)
    monkeypatch.setattr(batches, "cores", lambda: 2)
    assert Batch.for_rows(rows) == batch


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="needs a machine with no GPU")
@pytest.mark.parametrize(("kind", "message"), [("gpu", "JAX finds none"), ("tpu", "Give cpu or gpu")])
def test_a_device_that_is_not_there_is_refused(kind, message, monkeypatch):
    monkeypatch.setenv("ALOSA_DEVICE", "")
    result = alosa("fit", "margaree", "--device", kind)
    assert result.exit_code == 2 and message in result.stderr


def test_rows_of_other_shapes_go_in_other_batches_and_come_back_in_order():
    rows, widths = [np.full(1 + i % 2, i) for i in range(11)], []

    def work(batch, places):
        widths.append(len(places))
        return batch.unstacked(batch.mapped(jnp.sum)(batch.stacked([rows[i] for i in places])))

    with vectorised(4):
        assert batches.map_batches(work, rows) == [each.sum() for each in rows]
    assert sorted(widths) == [1, 2, 4, 4]


def gamma(p, shape):
    return jnp.sum((shape - 1) * jnp.log(p["x"]) - p["x"])


def gammas(shapes):
    model = aj.Model(gamma, {"x": aj.Parameter(np.ones(12), lower=0)})
    densities = (joint_objective(model, np.array(shape)).with_jacobian() for shape in shapes)
    return [
        Whitened(x, np.full(12, np.log(shape)), np.eye(12) / shape**0.5)
        for x, shape in zip(densities, shapes, strict=True)
    ]


@pytest.mark.parametrize("shares_steps", [False, True])
@pytest.mark.slow
def test_each_row_of_a_vmap_has_its_own_posterior(shares_steps):
    shapes = [2.0, 5.0, 40.0]
    with vectorised(4):
        learnt = warped(gammas(shapes), 1, 400, [0, 1, 2])
        runs = [Run(each, 12, seed, 0.9, 1 + seed % 2) for seed, each in enumerate(learnt)]
        drawn = run_chains(runs, 2, Sampler(100, shares_steps), 400, lambda _: None)
    for shape, each in zip(shapes, drawn, strict=True):
        assert stats.kstest(each.quantities.ravel(), stats.gamma(shape).cdf).statistic < 0.025
    assert np.array_equal(drawn[0].n_steps, drawn[2].n_steps) == shares_steps


@pytest.mark.slow
def test_rivers_in_one_vmap_have_the_posteriors_that_they_have_alone():
    rivers = [aj.load(f"simulated-region/{name}") for name in ("dogwood", "elm", "elm")]
    cases = [Case(each.model, each.data, seed) for seed, each in enumerate(rivers)]
    lost = cases[2].data._replace(m_juvenile=np.nan)

    def quantiles(cases, is_bulk):
        def last(_, sampled):
            return np.log(np.quantile(sampled.used["ssb_kg"][:, -1], [0.1, 0.5, 0.9]))

        return sample_rivers(cases, Sampling(600, 2, 0, False), last, lambda *failure: failure, is_bulk)

    with vectorised(4):
        together = quantiles(cases[:2], True)
    *alone, (number, error) = quantiles([*cases[:2], cases[2]._replace(data=lost)], False)
    assert np.array(together) == pytest.approx(np.array(alone), abs=0.07)
    assert number == 2 and "no finite density" in str(error)


@pytest.mark.parametrize(("platform", "precision"), [("gpu", (jax.lax.Precision.HIGHEST,) * 2), ("cpu", None)])
def test_single_precision_is_never_left_to_a_gpus_shorter_format(platform, precision, monkeypatch):
    (potential,), seen = warped(gammas([2.0]), 1, 200, [0]), []
    monkeypatch.setattr(compiling, "full_precision", lambda _: full_precision(platform))
    monkeypatch.setattr(compiling, "compiler_options", lambda jaxpr, _: seen.extend(operations(jaxpr)))
    compiling.compiled(lambda f, z: jax.grad(f)(z))(potential, np.zeros(12))
    products = [x for x in seen if x.primitive.name == "dot_general" and x.invars[0].aval.dtype == "f4"]
    assert [each.params["precision"] for each in products] == [precision] * 2


def test_idle_programs_are_unloaded_before_the_process_runs_out_of_memory_maps(monkeypatch):
    traced, used = [], [0]
    program = compiling.compiled(lambda x: traced.append(len(x)) or x + 1)
    monkeypatch.setattr(compiling, "_slots", type(compiling._slots)())
    monkeypatch.setattr(
        compiling, "memory_maps", lambda: (used[0] * sum(bool(x.program) for x in compiling._slots), 20_000)
    )
    used[0] = (20_000 - compiling.SPARE_MAPS) // 2
    assert [program(np.zeros(size)).sum() for size in (1, 2, 3, 1, 4, 1, 2)] == [1, 2, 3, 1, 4, 1, 2]
    assert traced == [1, 2, 3, 4, 2]


def test_a_new_program_takes_what_one_from_the_cache_gave(tmp_path, monkeypatch):
    """As after a first run that was interrupted between the two."""
    monkeypatch.setenv("ALOSA_CACHE", str(tmp_path))
    for _ in ("compiles", "loads"):
        doubled = compiling.compiled(lambda x: 2 * x)(np.ones(3))
    slopes = compiling.compiled(jax.grad(lambda x: jnp.sum(x.astype("f4").astype(float) ** 2)))
    assert slopes(doubled).tolist() == [4.0] * 3
