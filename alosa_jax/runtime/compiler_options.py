"""The options with which XLA compiles one of our programs.

They follow from the program alone, so the same call always rounds the same way, and no other program is touched.
"""

import os
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax

from .jaxprs import numbers_made, operations

_LEVEL = "xla_backend_optimization_level"
_PASSES = "xla_disable_hlo_passes"
_JAX = jax.__version_info__[:2]
_FEW_NUMBERS = 50_000_000  # that a program makes, which unoptimized takes it a tenth of a second
_FEW_TERMS = 4000  # in a sum


def compiler_options(jaxpr: Any, is_brief: bool) -> dict[str, Any]:
    """Choose the options for a program on the CPU.

    Level 1 compiles sooner than XLA's default, to code that is as quick. A brief program is seldom run, so unless it is
    laborious it is left unoptimized, and compiles five times as fast. What the user has set in `XLA_FLAGS` stands.
    """
    flags, level = os.environ.get("XLA_FLAGS", ""), int(not is_brief or numbers_made(jaxpr) > _FEW_NUMBERS)
    chosen: dict[str, Any] = {_LEVEL: level}
    if _longest_sum(jaxpr) <= _FEW_TERMS:
        chosen[_PASSES] = "tree_reduction_rewriter"  # which sums in stages: slow to compile, but it rounds less
    if _JAX <= (0, 12):  # an option that a later one lacked would be an error
        chosen["xla_cpu_experimental_ynn_fusion_type"] = ""  # a library of sums, which is slower on short ones
    if _JAX == (0, 10):
        chosen["xla_cpu_use_fusion_emitters"] = False  # the earlier code generator compiles in half the time
    return {name: value for name, value in chosen.items() if name not in flags}


def full_precision(platform: str) -> AbstractContextManager[Any]:
    """Keep a GPU from multiplying single-precision matrices in TF32, which has only 10 bits for each number.

    A CPU never does, and on JAX 0.12.2 the same request there makes a step of the sampler four times as slow.
    """
    return nullcontext() if platform == "cpu" else jax.default_matmul_precision("highest")


def _longest_sum(jaxpr: Any) -> int:
    sums = (each for each in operations(jaxpr) if each.primitive.name == "reduce_sum")
    return max((each.invars[0].aval.size // max(each.outvars[0].aval.size, 1) for each in sums), default=0)
