"""How hard XLA works on a program. That follows from the program alone, so the same call always rounds the same way."""

import math
import os
from enum import Enum, auto
from typing import Any

import jax

from .backend import backend_options
from .jaxprs import numbers_made, operations

_LEVEL = "xla_backend_optimization_level"
_PASSES = "xla_disable_hlo_passes"
_JAX = jax.__version_info__[:2]
_FEW_NUMBERS = 50_000_000  # that a program makes, which unoptimized takes it a tenth of a second
_FEW_TERMS = 4000  # in a sum
_FEW_OPERATIONS, _FEW_BYTES, _FEW_PRODUCTS = 4000, 4_000_000, 20_000  # in a loop that is compiled whole
_WHOLE_LOOPS = {"xla_cpu_small_while_loop_byte_threshold": _FEW_BYTES}  # which then run about twice as fast
# LLVM's, which spare it a quarter of its work on short arrays. Programs compile side by side only if these are equal.
_LESS_CODE = {
    "-force-vector-interleave": 1,
    "-enable-epilogue-vectorization": 0,
    "-unroll-threshold": 50,
    "-forget-scev-loop-unroll": 1,
    "-disable-lsr": 1,
    "-enable-misched": 0,
}


class Effort(Enum):
    BRIEF = auto()  # seldom run, so unless it is laborious it is left unoptimized, and compiles five times as fast
    USUAL = auto()
    LOOP = auto()  # many turns of small operations, where handing each one out takes longer than doing it


def options(effort: Effort, jaxpr: Any) -> dict[str, Any]:
    """Level 1 compiles sooner than XLA's default, to code that is as quick. A level that the user has set stands."""
    is_brief = effort is Effort.BRIEF and numbers_made(jaxpr) <= _FEW_NUMBERS
    chosen: dict[str, Any] = {} if _LEVEL in os.environ.get("XLA_FLAGS", "") else {_LEVEL: int(not is_brief)}
    if _JAX <= (0, 12):  # an option that a later one lacked would be an error
        chosen["xla_cpu_experimental_ynn_fusion_type"] = ""  # a library of sums, which is slower on short ones
    if _longest_sum(jaxpr) <= _FEW_TERMS and _PASSES not in os.environ.get("XLA_FLAGS", ""):
        chosen[_PASSES] = "tree_reduction_rewriter"  # which sums in stages: slow to compile, but it rounds less
    if _JAX == (0, 10):
        chosen["xla_cpu_use_fusion_emitters"] = False  # the earlier code generator compiles in half the time
        if jax.default_backend() == "cpu":
            is_whole = effort is Effort.LOOP and _is_light(jaxpr)
            chosen |= backend_options(_LESS_CODE | _WHOLE_LOOPS if is_whole else _LESS_CODE)
    return chosen


def _longest_sum(jaxpr: Any) -> int:
    sums = (each for each in operations(jaxpr) if each.primitive.name == "reduce_sum")
    return max((each.invars[0].aval.size // max(each.outvars[0].aval.size, 1) for each in sums), default=0)


def _is_light(jaxpr: Any) -> bool:
    """A whole loop is one function, which is slow to compile if it is long, and it multiplies matrices naively."""
    every = list(operations(jaxpr))
    return len(every) <= _FEW_OPERATIONS and all(_products(each) <= _FEW_PRODUCTS for each in every)


def _products(operation: Any) -> int:
    """Of one matrix by another. Those of a matrix by a vector are as quick either way."""
    if operation.primitive.name != "dot_general":
        return 0
    (summed, _), _ = operation.params["dimension_numbers"]
    left, right = (each.aval for each in operation.invars)
    length = math.prod(left.shape[axis] for axis in summed)
    return 0 if length in (left.size, right.size) else length * operation.outvars[0].aval.size
