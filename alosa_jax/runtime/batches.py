"""Like pieces of work as the rows of one `vmap`, in batches of bounded width.

A CPU gains nothing from rows that move in step, so there a batch is one row, and the cores take one each.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from ..files.options import chosen_device
from .compiling import fetched, layout_of_arrays
from .devices import device_put, devices, of_kind, using
from .machine import cores
from .parallel import ThreadPool, ordered_map, parallel_map

Result = TypeVar("Result")
WIDEST = 1024  # rows, whose draws then take about 3 GB
_FOR_EACH_CORE = 16  # rows, from which a GPU repays its longer compiling
_within: ContextVar["Batch | None"] = ContextVar("within", default=None)
_width: ContextVar[int | None] = ContextVar("width", default=None)


class Batch(NamedTuple):
    """The kind of device, and the number of rows that a program there takes at once."""

    device: str
    width: int

    @classmethod
    def for_rows(cls, count: int) -> "Batch":
        """Choose by the number of like rows. The width is a power of 2, so that few programs serve any number.

        The parts of a batch's own work keep to it however few rows they have, since another width must be compiled.
        """
        if batch := _within.get():
            return batch
        device = chosen_device() or ("gpu" if count >= _FOR_EACH_CORE * cores() and of_kind("gpu") else "cpu")
        return cls(device, min(_width.get() or (WIDEST if device == "gpu" else 1), 1 << (count - 1).bit_length()))

    @property
    def devices(self) -> str:
        """Describe the devices that take such a batch."""
        with using(self.device):
            return devices()

    def mapped(self, function: Any) -> Any:
        return function if self.width == 1 else jax.vmap(function)

    def joined(self, rows: Sequence[Any]) -> Any:
        """Give rows as a mapped function takes them. The last is repeated to fill the width."""
        padded = [*rows, *[rows[-1]] * (self.width - len(rows))]
        return rows[0] if self.width == 1 else jax.tree.map(lambda *each: np.stack(each), *padded)

    def stacked(self, rows: Sequence[Any]) -> Any:
        """Join rows, and send them to the device."""
        return device_put(self.joined(rows))

    def unstacked(self, results: Any) -> list[Any]:
        """Give a mapped function's results by row, those of the padding last."""
        if self.width == 1:
            return [fetched(results)]
        leaves, tree = jax.tree.flatten(fetched(results))
        return [jax.tree.unflatten(tree, row) for row in zip(*leaves, strict=True)]


@contextmanager
def vectorised(width: int) -> Iterator[None]:
    """Take rows that many at a time on any device, which lets a CPU run what a GPU would."""
    token = _width.set(width)
    try:
        yield
    finally:
        _width.reset(token)


def batches(arrays: Sequence[Any], rows_each: int = 1) -> list[tuple[Batch, list[int]]]:
    """Divide trees of arrays into batches of those that one program can take, and give each batch's places."""
    alike: dict[Any, list[int]] = {}
    for place, each in enumerate(arrays):
        alike.setdefault(layout_of_arrays(each), []).append(place)
    found = []
    for places in alike.values():
        size = max(1, (batch := Batch.for_rows(len(places) * rows_each)).width // rows_each)
        found += [(batch, places[first : first + size]) for first in range(0, len(places), size)]
    return found


def map_batches(work: Callable[[Batch, list[int]], Sequence[Result]], arrays: Sequence[Any]) -> list[Result]:
    """Do the work for each batch on its device, and give a result for each place."""

    def within(each: tuple[Batch, list[int]]) -> Sequence[Result]:
        (context := copy_context()).run(_within.set, each[0])
        return context.run(work, *each)

    results: dict[int, Result] = {}
    every = batches(arrays)
    for kind in dict.fromkeys(batch.device for batch, _ in every):
        own = [each for each in every if each[0].device == kind]
        with using(kind):
            for (_, places), found in zip(own, parallel_map(within, own), strict=True):
                results.update(zip(places, found, strict=False))
    return [results[place] for place in range(len(arrays))]


def map_groups(
    work: Callable[[list[int]], Sequence[Result]], arrays: Sequence[Any], rows_each: int = 1
) -> list[Result]:
    """Do longer work, of which batches are a part, on as many places at a time as will fill one batch.

    Those for a GPU go two at a time, which bounds the memory, and gives the GPU work while the cores do their part.
    """
    every = batches(arrays, rows_each)
    narrow, wide = ([places for batch, places in every if (batch.device == "gpu") == side] for side in (False, True))
    results: dict[int, Result] = {}
    with ThreadPool(2) as pool:
        each = *parallel_map(work, narrow), *ordered_map(pool, work, wide, ahead=2)
    for places, found in zip((*narrow, *wide), each, strict=True):
        results.update(zip(places, found, strict=True))
    return [results[place] for place in range(len(arrays))]
