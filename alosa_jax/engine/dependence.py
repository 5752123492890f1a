"""Tells a quantity that no free parameter affects from one whose slope is zero only at the estimates."""

from itertools import compress

import jax
import numpy as np

from .inspection import inspection_of
from .large import MANY
from .layout import Layout
from .objective import Joint, values_of

_LENGTHS = np.array([0.3, 1, 3, 10, 30, 1e3, 1e6, 1e12])[:, None]  # of moves, as multiples of an element's size


def vary(joint: Joint, layout: Layout) -> np.ndarray:
    """Tell whether each quantity changes over points scattered ever further from the start."""
    if joint.functions.are_built_in and not layout.random.any():  # which has no such quantity
        return np.array(False)
    inspection = inspection_of(joint)
    read = list(compress(jax.tree.leaves(joint), inspection.read_by_quantities))
    return inspection.remembered("vary", read, lambda: _vary(joint, layout))


def _vary(joint: Joint, layout: Layout) -> np.ndarray:
    scales = np.where(layout.bounded, np.minimum(_LENGTHS, 30), _LENGTHS * np.maximum(np.abs(layout.start), 1))
    moves = np.vstack([scales * np.random.default_rng(0).normal(size=scales.shape), scales[2::2]])
    # A fit's own program serves, unless its derivatives would take longer than compiling another.
    report = Joint.report if not layout.random.any() and len(layout.start) <= MANY else values_of
    values = np.array([report(joint, layout.start + move).values for move in np.vstack([moves, -moves])])
    values[~np.isfinite(values)] = np.nan
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    return highest - lowest > 1e-9 * np.abs(highest)
