"""However hard a program is compiled, its answer is the same."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alosa_jax.runtime.compiler_options import compiler_options
from alosa_jax.runtime.compiling import compiled

LEVEL = "xla_backend_optimization_level"


@pytest.fixture(autouse=True)
def as_users_run_it(monkeypatch):
    jax.devices()  # which reads the suite's own flags, once
    monkeypatch.delenv("XLA_FLAGS")


def powers(matrix, turns=20):
    return jax.lax.scan(lambda so_far, _: (so_far @ matrix, None), matrix, length=turns - 1)[0]


def chosen(is_brief, size, turns=20):
    return compiler_options(jax.make_jaxpr(lambda matrix: powers(matrix, turns))(np.ones((size, size))), is_brief)


@pytest.mark.parametrize("is_brief", [True, False])
def test_the_answer_is_numpy_s(is_brief):
    matrix = np.random.default_rng(0).dirichlet(np.ones(5), 5)
    program = compiled(powers, (1,), is_brief)
    assert program(matrix, 20) == pytest.approx(np.linalg.matrix_power(matrix, 20), rel=1e-12)
    within_another = jax.jit(lambda m: program(m, 3) @ program(matrix, 2))
    assert within_another(matrix) == pytest.approx(np.linalg.matrix_power(matrix, 5), rel=1e-12)


def test_only_a_brief_program_that_does_little_is_left_unoptimized():
    assert chosen(True, 5)[LEVEL] == 0
    assert chosen(True, 500, 1000)[LEVEL] == chosen(False, 5)[LEVEL] == 1


def test_a_long_sum_is_taken_in_stages_and_so_rounds_little():
    assert compiled(jnp.sum)(np.full(4_000_000, 0.1)) == pytest.approx(400_000, rel=1e-14, abs=0)
    assert "xla_disable_hlo_passes" in compiler_options(jax.make_jaxpr(jnp.sum)(np.ones(100)), False)


def test_a_level_that_the_user_has_set_stands(monkeypatch):
    monkeypatch.setenv("XLA_FLAGS", f"--{LEVEL}=3")
    assert LEVEL not in chosen(True, 5)
