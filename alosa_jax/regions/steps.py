"""Assessing a region's rivers: those that can be in one model together, and the rest each alone."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from ..files.errors import InputError
from ..notices import Notice, Severity
from ..river.api import River, has_one_posterior, input_of, is_set_by_hand
from ..river.posterior import BULK, Case, sample_rivers
from ..runtime.batches import batches
from ..runtime.cluster import on_cluster
from ..runtime.compiling import SPARE_MAPS, layout_of_arrays
from ..runtime.machine import memory_maps
from ..runtime.parallel import ordered_map, parallel_map
from ..runtime.progress import progress_bar
from .common import common_of
from .outcomes import Outcome, Plan
from .posterior import Joined, sample_region
from .schema import Common

Deliver = Callable[[str, Outcome], None]
Notes = Mapping[str, list[Notice]]
_MAPS = 1400  # of memory, for the program that moves a river
_AHEAD = 64  # rivers on a cluster, whose files may wait here in memory


def left_out(rivers: Mapping[str, River]) -> Iterator[tuple[str, list[Notice]]]:
    """Yield each river that cannot be in the region's model, with the reason."""
    seen: dict[Any, str] = {}
    for name, river in rivers.items():
        why = ""
        tables = tuple(each.tobytes() for each in (*input_of(river).series.values(), input_of(river).sampled))
        if not has_one_posterior(river):
            why = "it is not in the life-cycle form"
        elif is_set_by_hand(river):
            why = "its model or data were set by hand"
        elif (first := seen.setdefault(tables, name)) != name:
            why = f"it has the same data as {first}, which would count twice"
        if why:
            yield name, [Notice("assessed-alone", Severity.NOTE, f"This river was assessed alone, since {why}.")]


def together(rivers: Mapping[str, River], plan: Plan, deliver: Deliver) -> Common | None:
    """Sample the rivers in one model, and deliver each one's outcome. Give what they share."""
    count = len({layout_of_arrays(_case(each, plan).joint()) for each in rivers.values()})
    if count > (most := (memory_maps()[1] - SPARE_MAPS) / _MAPS):
        raise InputError(
            f"These rivers need {count} programs, since their years or kinds of data differ, and this machine can load "
            f"{int(most)} at once. Divide the region, assess them apart, or run: sudo sysctl vm.max_map_count=1048576"
        )

    def join(numbered: tuple[int, str]) -> tuple[str, Joined] | None:
        number, name = numbered
        try:  # Rivers with the same random numbers would move in step.
            return name, Joined.of(
                rivers[name], plan.sampling._replace(seed=(plan.sampling.seed + 1009 * number) % 2**32)
            )
        except Exception as error:
            return deliver(name, Outcome.failed(input_of(rivers[name]).path, error))  # type: ignore[func-returns-value]
        finally:
            advance()

    with progress_bar("Finding each river's start", len(rivers), plan.sampling.progress) as advance:
        joined = dict(filter(None, parallel_map(join, list(enumerate(rivers)))))
    if not joined:
        return None
    samples, shared = sample_region(list(joined.values()), plan.sampling)
    common, waiting = common_of(list(joined.values()), samples, shared), dict(zip(joined, samples, strict=True))
    del samples
    names, potentials = list(joined), [each.start.potential for each in joined.values()]
    devices = {names[i]: batch.devices for batch, places in batches(potentials) for i in places}

    def finish(name: str) -> None:
        river, sampled = joined[name].river, joined[name].sampled(waiting.pop(name), plan.sampling.seed, devices[name])
        deliver(name, Outcome.of(river, sampled, plan, [_borrowing(river, len(joined) - 1)]))
        advance()

    with progress_bar("Working out each river's advice", len(joined), plan.sampling.progress) as advance:
        parallel_map(finish, list(joined))
    return common


def apart(rivers: Mapping[str, River], plan: Plan, notes: Notes, scheduler: Any, deliver: Deliver) -> None:
    """Assess each river alone, here or on a cluster, and deliver its outcome."""
    is_bulk = len(rivers) >= BULK

    def delivered(name: str, outcome: Outcome) -> None:
        deliver(name, outcome)
        advance()

    with progress_bar("Assessing each river", len(rivers), plan.sampling.progress) as advance:
        if scheduler is None:
            return _alone(rivers, plan, notes, is_bulk, delivered)
        with on_cluster(scheduler) as executor:
            for found in ordered_map(executor, partial(_on_a_worker, plan, is_bulk), list(rivers.items()), _AHEAD):
                delivered(*found)
    return None


def _on_a_worker(plan: Plan, is_bulk: bool, named: tuple[str, River]) -> tuple[str, Outcome]:
    found: dict[str, Outcome] = {}
    _alone(dict([named]), plan, {}, is_bulk, found.__setitem__)
    return found.popitem()


def _alone(rivers: Mapping[str, River], plan: Plan, notes: Notes, is_bulk: bool, deliver: Deliver) -> None:
    names = [name for name, river in rivers.items() if has_one_posterior(river)]

    def finish(name: str, sampled: Any) -> None:
        deliver(name, Outcome.of(rivers[name], sampled, plan, notes.get(name, ())))

    sample_rivers(
        [_case(rivers[name], plan) for name in names],
        plan.sampling._replace(progress=False),
        lambda i, sampled: finish(names[i], sampled),
        lambda i, error: deliver(names[i], Outcome.failed(input_of(rivers[names[i]]).path, error)),
        is_bulk,
    )
    for name in (name for name in rivers if name not in names):
        finish(name, None)


def _case(river: River, plan: Plan) -> Case:
    return Case(river.model, river.data, plan.sampling.seed)


def _borrowing(river: River, others: int) -> Notice:
    text = (
        f"This river was fitted in one model with {others} other{'s' * (others != 1)}, so its productivity, its adult "
        "M, any capacity for its nursery area, and its good and poor year classes lean on theirs."
    )
    lacking = " It has no ages, so its limits and its target rest mostly on those rivers and on the priors."
    return Notice("in-a-region", Severity.NOTE, text + lacking * (not input_of(river).has_ages))
