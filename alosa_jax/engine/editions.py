"""Noticing that a model has been edited within a process, as in a notebook, so that it is compiled again.

JAX knows a function by its identity, which stays the same when a helper is redefined or a global variable is changed.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from threading import RLock
from typing import Any
from uuid import uuid4

from ..runtime.command import running
from ..runtime.reach import Reach
from .objective import Joint
from .traces import Trace, kind_of, trace_of


@dataclass
class _Latest:
    """What was last compiled for some functions and shapes."""

    is_built_in: bool = False
    edition: int = 0
    trace: Trace | None = None
    reaches: tuple[Reach, ...] = ()  # before it was traced and after, since a model may count its own calls
    lock: Any = field(default_factory=RLock)


def as_it_now_is(joint: Joint) -> Joint:
    """With a new `edition` if it would now compute something else. In doubt it is traced again, and compared."""
    if running() or (latest := _latest(kind := kind_of(joint))).is_built_in:
        return joint
    reach = _reach(joint)
    if not reach.code and reach.state is not None:
        latest.is_built_in = True
        return joint
    with latest.lock:
        if reach.state is None or reach not in latest.reaches:
            # A trace does not show a rule for a derivative, so other code is always another edition.
            if not (latest.trace and latest.reaches[0].code == reach.code and latest.trace.is_like(Trace(*kind))):
                latest.trace, latest.edition = trace_of(replace(joint, edition=(edition := uuid4().int))), edition
            latest.reaches = (reach,)
        return replace(joint, edition=latest.edition)


def note_own_changes(joint: Joint) -> None:
    """What a model did to its own variables, in being traced, is no edit."""
    if joint.edition and (latest := _latest(kind_of(replace(joint, edition=0)))).edition == joint.edition:
        with latest.lock:
            latest.reaches = latest.reaches[0], _reach(joint)


@lru_cache(maxsize=64)
def _latest(kind: Hashable) -> _Latest:
    return _Latest()


def _reach(joint: Joint) -> Reach:
    return Reach.of((joint.log_likelihood, joint.derived, [block.prior for block in joint.blocks], joint.skeleton))
