"""Room for data to grow, so that a series which gains a row is served by the programs that it already has.

A program is compiled for arrays of one length. So the costly ones are compiled for a twin of the model, whose arrays
have a few spare rows that count for nothing. Points are padded on the way to the twin, and its answers are trimmed.
"""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from ..runtime.compiling import fetched
from .descent import Point
from .function import Derivatives
from .layout import Block
from .objective import Joint, Report, values_of


class Room(NamedTuple):
    """Whatever grows does so along its first axis, and has that many `spare` rows.

    Attributes:
        quantities: The parameters and derived quantities that grow, as every marked observation does. They have no
            prior and no tie between elements.
        repeated, blank: The arrays of data that grow, by their places in `Skeleton.paths`. Their spare rows repeat the
            last, or are zeros. It is by those zeros that the model must leave the spare rows out.
    """

    spare: int = 0
    quantities: tuple[str, ...] = ()
    repeated: tuple[int, ...] = ()
    blank: tuple[int, ...] = ()

    def grown(self, array: Any, is_blank: bool = False) -> np.ndarray:
        spare = (array := np.asarray(array))[-1:].repeat(self.spare, axis=0)
        return np.concatenate([array, np.zeros_like(spare) if is_blank else spare])

    def real_rows(self, shapes: Mapping[str, tuple[int, ...]]) -> np.ndarray:
        """Which of the twin's quantities, end to end, are those of a model that has these shapes."""
        flags = {name: np.ones(shape, bool) for name, shape in shapes.items()}
        return np.hstack(
            [(self.grown(on, True) if name in self.quantities else on).ravel() for name, on in flags.items()]
        )


class Padding(NamedTuple):
    """The twin's x. For each element: the one of the model's x that it copies, and whether it is that one or spare."""

    blocks: tuple[Block, ...]
    source: np.ndarray
    is_real: np.ndarray

    def basis(self, basis: np.ndarray, for_spare: float) -> np.ndarray:
        """With a further column for each spare element, which moves it alone and by that much."""
        padded, size = np.zeros((len(self.source),) * 2), len(basis)
        padded[self.is_real, :size] = basis
        padded[~self.is_real, np.arange(size, len(padded))] = for_spare
        return padded


@lru_cache(maxsize=64)
def _padding(blocks: tuple[Block, ...], room: Room) -> Padding:
    grown, sources, flags = [], list[np.ndarray](), []
    for block in blocks:
        source, is_real = np.full(block.shape, -1), np.ones(block.shape, bool)
        source.flat[list(block.free)] = np.arange(len(block.free)) + block.offset
        if block.name in room.quantities:
            source, is_real = room.grown(source), room.grown(is_real, True)
        free = np.flatnonzero(source >= 0)
        grown.append(block._replace(shape=source.shape, free=tuple(free.tolist()), offset=sum(map(len, sources))))
        sources.append(source.flat[free])
        flags.append(is_real.flat[free])
    return Padding(tuple(grown), np.concatenate(sources), np.concatenate(flags))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Roomy(Joint):
    """A model whose searches and Hessians are its twin's. Within any other program it is the model itself."""

    room: Room = field(default=Room(), metadata={"static": True})

    @classmethod
    def of(cls, joint: Joint, room: Room) -> "Roomy":
        return cls(**_parts(joint, room=room))

    @property
    def padding(self) -> Padding:
        return _padding(self.blocks, self.room)

    def twin(self) -> Joint:
        room, (blocks, source, _), arrays = self.room, self.padding, list(self.arrays)
        for place in (*room.repeated, *room.blank):
            arrays[place] = room.grown(arrays[place], place in room.blank)
        held = {name: room.grown(each) if name in room.quantities else each for name, each in self.held.items()}
        lower, upper = (np.asarray(each)[source] for each in (self.lower, self.upper))
        observed = {name: room.grown(each) for name, each in self.other_values.items()}
        grown = {"arrays": arrays, "held": held, "lower": lower, "upper": upper, "other_values": observed}
        return Joint(**_parts(self, blocks=blocks, **grown))

    def padded(self, x: np.ndarray) -> np.ndarray:
        """A spare element that has bounds is always at one place, since a density over x counts its Jacobian."""
        _, source, is_real = self.padding
        is_bounded = np.isfinite(np.asarray(self.lower)) | np.isfinite(np.asarray(self.upper))
        return np.where(is_bounded[source] & ~is_real, 0.0, np.asarray(x)[source])

    def descended(
        self, x: np.ndarray, basis: np.ndarray, reach: np.ndarray, steps: int, tol: float
    ) -> tuple[Self, Point]:
        padding = self.padding
        _, end = self.twin().descended(self.padded(x), padding.basis(basis, 0), reach[padding.source], steps, tol)
        return self, end._replace(x=end.x[padding.is_real], gradient=end.gradient[: len(x)])

    def values_at(self, points: np.ndarray) -> list[float]:
        return self.twin().values_at(np.array(list(map(self.padded, points))))

    def derivatives(self, x: np.ndarray) -> Derivatives:
        gradient, hessian, (values, slopes, grown, terms) = self.twin().derivatives(self.padded(x))
        shapes = OrderedDict(
            (name, each[:, : each.shape[1] - self.room.spare] if name in self.room.quantities else each)
            for name, each in grown.items()
        )
        real, rows = self.padding.is_real, self.room.real_rows({name: each.shape[1:] for name, each in shapes.items()})
        report = Report(values[rows], slopes[real].compress(rows, axis=1), shapes, terms)
        return Derivatives(gradient[real], hessian[real].compress(real, axis=1), report)

    def rehearsal(self, x: np.ndarray) -> list[Callable[[], object]]:
        return [*super().rehearsal(x), lambda: values_of(self, x)]

    def agrees_with_twin(self, x: np.ndarray, values: np.ndarray, terms: Mapping[str, float]) -> bool:
        """Whether the model itself has, at x, the quantities and terms that its twin gave."""
        report = fetched(values_of(self, x))
        twin, own = np.hstack([values, *terms.values()]), np.hstack([report.values, *report.terms.values()])
        return twin.shape == own.shape and np.allclose(twin, own, rtol=1e-9, atol=1e-9, equal_nan=True)


def room_in(function: object) -> Room | None:
    return function.room if isinstance(function, Roomy) else None


def _parts(joint: Joint, **changes: Any) -> dict[str, Any]:
    return {each.name: getattr(joint, each.name) for each in fields(Joint)} | changes
