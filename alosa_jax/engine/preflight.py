"""What is checked before a model is first fitted to some data. Fitting the same data again skips it all."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.extend.core import jaxpr_as_fun

from ..notices import Notice, Severity, announce, listing
from ..runtime.compiling import brief
from ..runtime.jaxprs import line_of, longest_chain, operations, rewritten
from .indices import Suspect, suspects
from .inspection import Inspection, inspection_of
from .layout import Layout
from .objective import Joint

_SLOW_CHAIN = 150  # operations
_SIDE_BY_SIDE = 25  # operations that take as long to compile as one more link of such a chain
_LOOP = 50  # operations from one line


class IndexOutOfRange(IndexError, ValueError):
    """A bad index. It is an `IndexError` as in NumPy, and a `ValueError` as other bad data are."""


def check(joint: Joint, layout: Layout) -> None:
    """Warn of a model that will be slow to compile, and refuse one whose results depend on an index out of range."""
    if joint.functions.are_built_in:
        return
    inspection = inspection_of(joint)
    inspection.remembered("length", [], lambda: _check_length(inspection))
    inspection.remembered("indices", jax.tree.leaves(joint), lambda: _check_indices(inspection, joint, layout))


def _check_length(inspection: Inspection) -> None:
    """Warn of a long chain of operations, since the time to compile one grows faster than its length."""
    every = list(operations(inspection.jaxpr))
    if max(longest_chain(inspection.jaxpr), len(every) / _SIDE_BY_SIDE) < _SLOW_CHAIN:
        return
    line, count = Counter(map(line_of, every)).most_common(1)[0]
    if count < _LOOP or (line and Path(line.file).is_relative_to(Path(__file__).parents[1])):  # not the user's to mend
        return
    message = (
        f"The model takes {len(every):,} operations, from a Python loop{f' around {line}' if line else ''}. "
        "JAX compiles each turn of such a loop separately, which can take many minutes. Write the loop with "
        "`jax.lax.scan`, which compiles one turn, or work on whole arrays."
    )
    announce([Notice("slow-to-compile", Severity.NOTE, message)])


def _check_indices(inspection: Inspection, joint: Joint, layout: Layout) -> None:
    leaves = jax.tree.leaves(joint)
    is_data = [any(leaf is array for array in joint.arrays) for leaf in leaves]
    doubts = suspects(inspection.jaxpr, [*leaves, None], [*is_data, False])
    inputs = [*leaves, layout.near_start]
    if doubts and _matter(doubts, inspection, inputs):
        culprit = next((each for each in doubts[:-1] if _matter([each], inspection, inputs)), doubts[-1])
        raise IndexOutOfRange(_message(culprit, joint))


def _matter(doubts: Sequence[Suspect], inspection: Inspection, inputs: list[Any]) -> bool:
    """Tell whether any result changes when these operations treat a bad index in their other way."""
    others = {suspect.address: suspect.otherwise for suspect in doubts}

    def both_ways() -> Any:
        jaxprs = inspection.jaxpr, rewritten(inspection.jaxpr, lambda at, _: others.get(at))
        return brief(lambda *inputs: [jaxpr_as_fun(each)(*inputs) for each in jaxprs])

    program = inspection.remembered(frozenset(others), [], both_ways)
    return not all(map(_agree, *jax.device_get(program(*inputs))))


def _agree(values: np.ndarray, others: np.ndarray) -> bool:
    rounding = 1e-11 * (1 + np.abs(values[np.isfinite(values)]).max(initial=0))
    return bool(np.allclose(values, others, rtol=0, atol=rounding, equal_nan=True))


def _message(culprit: Suspect, joint: Joint) -> str:
    index = "An index" if culprit.bad_index is None else f"The index {culprit.bad_index:g}"
    axis = "" if culprit.size is None else f" for an axis of {culprit.size}, which takes 0 to {culprit.size - 1}"
    spans = [
        f"{path} runs from {array.min()} to {array.max()}"
        for path, array in zip(joint.skeleton.paths(), joint.arrays, strict=True)
        if array.dtype.kind == "i" and array.size and (array.min() < 0 or array.max() >= (culprit.size or 0))
    ]
    return (
        f"{index} is out of range{axis}{f', at {culprit.line}' if culprit.line else ''}. "
        + (f"Of the whole numbers in the data, {listing(spans, 4)}. " if spans else "")
        + "Indices count from 0, so subtract 1 from those of R or ADMB. Leave out rows with a code for a missing "
        "value, such as -1, or mask them. To count from the end, write `index % size`."
    )
