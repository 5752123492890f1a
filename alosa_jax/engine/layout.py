"""The flat vector `x` of free, unconstrained values, and its link to the named parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .parameter import Parameter, checked_arrays, first_with_label, phases
from .transforms import constrain_alike, unconstrain

_WALL = 1e6  # the penalty for being a whole range, or else one unit, outside a bound


class Block(NamedTuple):
    """What the compiler must know of one parameter. Values and bounds stay out, so they can change freely."""

    name: str
    shape: tuple[int, ...]
    free: tuple[int, ...]  # flat indices of the elements that x holds
    offset: int  # where they begin in x
    ends: tuple[bool, bool] | None  # whether those elements have a lower and an upper bound. None if they differ
    sum_to_zero: bool
    prior: Any
    copied_from: tuple[int, ...] | None = None  # for each element, the one whose value it takes, if any are shared
    # With bounds and `sum_to_zero`: the flat index, lower bound and upper bound of the element that balances each row
    limits: tuple[tuple[int, float, float], ...] = ()

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + len(self.free))

    def unpack(self, own: jax.Array, lower: jax.Array, upper: jax.Array, held: jax.Array) -> jax.Array:
        """Give this parameter's natural value from its `own` part of x, with its fixed elements taken from `held`."""
        if not self.free:
            return held
        value = constrain_alike(own, lower[self.span], upper[self.span], self.ends)
        if self.limits:
            value = jnp.zeros(held.size).at[np.array(self.free)].set(value).reshape(self.shape)
            return value - ~np.isin(np.arange(held.size), self.free).reshape(self.shape) * value.sum(-1, keepdims=True)
        if self.sum_to_zero:
            value = value.reshape(*self.shape[:-1], -1)
            return jnp.concatenate([value, -value.sum(-1, keepdims=True)], axis=-1)
        if len(self.free) < held.size:
            value = held.ravel().at[np.array(self.free)].set(value, unique_indices=True, mode="promise_in_bounds")
        return (value if self.copied_from is None else value[np.array(self.copied_from)]).reshape(self.shape)

    def wall(self, value: Any) -> Any:
        """Give the penalty on balancing elements that are outside their bounds, which no transform can keep them in."""
        index, lower, upper = map(np.array, zip(*self.limits, strict=True))
        balancing, unit = value.ravel()[index], np.where(np.isfinite(upper - lower), upper - lower, 1.0)
        return _WALL * (((balancing - balancing.clip(lower, upper)) / unit) ** 2).sum()

    def log_prior(self, value: jax.Array) -> jax.Array:
        density = jnp.asarray(getattr(self.prior, "log_prob", self.prior)(value))
        if density.shape == self.shape and len(self.free) < value.size and not self.sum_to_zero:
            density = density.ravel()[np.array(self.free)]
        return density.sum()


@dataclass(frozen=True, eq=False)
class Layout:
    """The place of each parameter in x. The arrays have one entry for each element of x."""

    blocks: tuple[Block, ...]
    held: dict[str, np.ndarray]
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    phase: np.ndarray
    element: np.ndarray  # its index among all the parameters' elements, fixed ones included
    random: np.ndarray

    @classmethod
    def of(cls, parameters: Mapping[str, Parameter], near: Mapping[str, np.ndarray] = {}) -> "Layout":
        """Lay them out. A bounded row that sums to zero is balanced by its roomiest element, at the start or `near`."""
        blocks, held, columns, offset, elements = [], {}, [], 0, 0
        for name, parameter in parameters.items():
            held[name], lower, upper, fixed = checked_arrays(name, parameter)
            first = first_with_label(name, parameter)
            is_first = first == np.arange(first.size).reshape(first.shape)
            moves = np.array(~fixed & is_first)
            limits: Any = ()
            if parameter.sum_to_zero and moves.any() and np.isfinite([lower, upper]).any():
                at = near.get(name, held[name])
                np.put_along_axis(moves, np.minimum(at - lower, upper - at).argmax(-1, keepdims=True), False, -1)
                limits = zip(
                    np.flatnonzero(~moves).tolist(), lower[~moves].tolist(), upper[~moves].tolist(), strict=True
                )
            elif parameter.sum_to_zero:
                moves[..., -1] = False
            free = np.flatnonzero(moves)
            start, lower, upper = (values.ravel()[free] for values in (held[name], lower, upper))
            kinds = set(zip(np.isfinite(lower).tolist(), np.isfinite(upper).tolist(), strict=True)) or {(False, False)}
            ends = kinds.pop() if len(kinds) == 1 else None
            prior = parameter.prior if free.size else None
            copied_from = None if is_first.all() else tuple(first.ravel().tolist())
            ties = parameter.sum_to_zero, prior, copied_from, tuple(limits)
            blocks.append(Block(name, moves.shape, tuple(free.tolist()), offset, ends, *ties))
            phase, random = phases(name, parameter).ravel()[free], np.full(free.size, bool(parameter.random))
            columns.append((unconstrain(start, lower, upper), lower, upper, phase, elements + free, random))
            offset, elements = offset + free.size, elements + moves.size
        return cls(tuple(blocks), held, *(np.concatenate(column) for column in zip(*columns, strict=True)))

    @cached_property
    def outer(self) -> "Layout":
        """Give the layout of what is left once the random effects are integrated out."""
        columns = "start", "lower", "upper", "phase", "element", "random"
        return replace(self, **{name: getattr(self, name)[~self.random] for name in columns})

    @cached_property
    def original(self) -> np.ndarray:
        """Give each element's source in x, as an index among the elements: its own, unless it is shared."""
        rows: list[int] = []
        for block in self.blocks:
            rows += [len(rows) + index for index in block.copied_from or range(math.prod(block.shape))]
        return np.array(rows, int)

    @property
    def near_start(self) -> np.ndarray:
        """Give a point with none of the zeros and ties by which a start can hide what the model depends on."""
        return self.start + 0.01 * np.cos(np.arange(len(self.start)))

    @property
    def bounded(self) -> np.ndarray:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def max_step(self) -> np.ndarray:
        """Give how far one step may go. A long one on a log or logit scale lands where the gradient has vanished."""
        return np.where(self.bounded, 4.0, np.inf)
