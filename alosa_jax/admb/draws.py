"""Posterior draws as the rows of a `.psv`, and the model evaluated at such rows."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ..engine.model import Model, joint_objective, layout_of
from ..engine.names import Names
from ..engine.transforms import unconstrain
from ..files.errors import InputError
from ..files.formats import csv_text
from ..runtime.devices import on_device
from .active import Active


def active_draws(model: Model, posterior: Mapping[str, Any]) -> np.ndarray:
    """Give a row for each draw, chain after chain, from arrays by chain and draw."""
    layout = layout_of(model)
    columns = []
    for block in (block for block in layout.blocks if block.free):
        values = np.reshape(np.asarray(posterior[block.name]), (-1, layout.held[block.name].size))
        columns.append(values if block.sum_to_zero else values[:, block.free])
    return np.hstack(columns)


def free_values(model: Model, draws: np.ndarray, psv: Path) -> np.ndarray:
    """Pick the free values from a `.psv`'s rows. Release 0.3.0 wrote only those, and its files are read too."""
    layout = layout_of(model)
    active = Active.of(layout).element
    if draws.shape[1] not in (active.size, layout.element.size):
        raise InputError(
            f"{psv}, byte 0: has {draws.shape[1]} values a draw, but the model has {active.size} active ones. "
            "Run -mcmc again."
        )
    listed = active if draws.shape[1] == active.size else layout.element
    free = np.searchsorted(listed, layout.element)
    names = Names({block.name: block.shape for block in layout.blocks}, {}, {})

    allowed = np.isfinite(draws)
    allowed[:, free] &= (layout.lower <= draws[:, free]) & (draws[:, free] <= layout.upper)
    if not allowed.all():
        draw, column = np.argwhere(~allowed)[0]
        raise InputError(
            f"{psv}, draw {draw + 1}: {names.labels[listed[column]]} is {draws[draw, column]:g}, which the model does "
            "not allow. The file is damaged or from another model; run -mcmc again."
        )
    if listed.size == free.size:
        return draws
    # ADMB's sampler holds a dev_vector's mean near zero by a penalty, and does not centre it.
    elements = np.zeros((len(draws), len(names.labels)))
    elements[:, active] = draws
    values = names.unflatten(elements)
    for name in (block.name for block in layout.blocks if block.sum_to_zero):
        values[name] = values[name] - values[name].mean(-1, keepdims=True)
    return np.hstack([value.reshape(len(draws), -1) for value in values.values()])[:, layout.element]


def evaluated(model: Model, data: Any, free: np.ndarray) -> str:
    """Tabulate as CSV the objective, parameters and derived quantities at each row of `free_values`."""
    import pandas as pd

    layout, objective = layout_of(model), joint_objective(model, data)
    x = unconstrain(free, layout.lower, layout.upper)
    with on_device():
        values, flat = jax.jit(lambda f, x: jax.lax.map(lambda x: (f(x), f.flat_quantities(x)), x))(objective, x)
    shapes: dict[str, tuple[int, ...]] = {}
    jax.eval_shape(
        lambda f, x: shapes.update({name: each.shape for name, each in f.quantities(x).items()}), objective, x[0]
    )
    table = pd.DataFrame(np.asarray(flat), columns=Names(shapes, model.dims, model.coords).labels)
    table.insert(0, "objective", np.asarray(values), allow_duplicates=True)
    return csv_text(table)
