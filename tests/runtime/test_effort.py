"""However hard a program is compiled, its answer is the same."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alosa_jax.runtime.compiling import compiled
from alosa_jax.runtime.effort import Effort, options

LEVEL = "xla_backend_optimization_level"


@pytest.fixture(autouse=True)
def as_users_run_it(monkeypatch):
    jax.devices()  # which reads the suite's own flags, once
    monkeypatch.delenv("XLA_FLAGS")


def powers(matrix, turns=20):
    return jax.lax.scan(lambda so_far, _: (so_far @ matrix, None), matrix, length=turns - 1)[0]


def chosen(effort, size, turns=20):
    return options(effort, jax.make_jaxpr(lambda matrix: powers(matrix, turns))(np.ones((size, size))))


@pytest.mark.parametrize("effort", Effort)
def test_the_answer_is_numpy_s(effort):
    matrix = np.random.default_rng(0).dirichlet(np.ones(5), 5)
    program = compiled(powers, (1,), effort)
    assert program(matrix, 20) == pytest.approx(np.linalg.matrix_power(matrix, 20), rel=1e-12)
    within_another = jax.jit(lambda m: program(m, 3) @ program(matrix, 2))
    assert within_another(matrix) == pytest.approx(np.linalg.matrix_power(matrix, 5), rel=1e-12)


def test_only_a_brief_program_that_does_little_is_left_unoptimized():
    assert chosen(Effort.BRIEF, 5)[LEVEL] == 0
    assert chosen(Effort.BRIEF, 500, 1000)[LEVEL] == chosen(Effort.USUAL, 5)[LEVEL] == 1


def test_a_long_sum_is_taken_in_stages_and_so_rounds_little():
    assert compiled(jnp.sum)(np.full(4_000_000, 0.1)) == pytest.approx(400_000, rel=1e-14, abs=0)
    assert "xla_disable_hlo_passes" in options(Effort.USUAL, jax.make_jaxpr(jnp.sum)(np.ones(100)))


def test_a_level_that_the_user_has_set_stands(monkeypatch):
    monkeypatch.setenv("XLA_FLAGS", f"--{LEVEL}=3")
    assert LEVEL not in chosen(Effort.BRIEF, 5)


@pytest.mark.skipif(jax.__version_info__[:2] != (0, 10), reason="Other versions gain nothing by it.")
def test_only_our_light_loops_are_compiled_whole():
    def is_whole(settings):
        lowered = jax.jit(lambda x: jax.lax.fori_loop(0, 9, lambda _, y: jnp.sin(y), x)).lower(np.ones(5000))
        return "xla_cpu_small_call" in lowered.compile(settings).as_text()

    assert is_whole(chosen(Effort.LOOP, 5))
    assert not is_whole(chosen(Effort.LOOP, 100)) and not is_whole(None)
