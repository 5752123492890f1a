"""Posterior draws as the rows of a `.psv`, and the model evaluated at such rows."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

from ..engine.model import Model, joint_objective, layout_of
from ..engine.names import Names
from ..engine.transforms import unconstrain
from ..files.errors import InputError
from ..files.output import csv_text
from .active import Active


def active_draws(model: Model, draws: Any) -> np.ndarray:
    """A row a draw, chain after chain."""
    layout, count = layout_of(model), draws.posterior.sizes["chain"] * draws.posterior.sizes["draw"]
    columns = [
        draws.posterior[block.name].values.reshape(count, -1)
        if block.free
        else np.zeros((count, layout.held[block.name].size))
        for block in layout.blocks
    ]
    return np.hstack(columns)[:, Active.of(layout).element]


def free_values(model: Model, draws: np.ndarray, psv: Path) -> np.ndarray:
    """The free values in the rows of a `.psv`. Release 0.3.0 wrote only those, and its files are read too."""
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
    """A CSV table of the objective, the parameters and the derived quantities at each row of `free_values`."""
    import pandas as pd

    layout, objective = layout_of(model), joint_objective(model, data)
    x = unconstrain(free, layout.lower, layout.upper)
    values, flat = jax.jit(lambda f, x: jax.lax.map(lambda x: (f(x), f.flat_quantities(x)), x))(objective, x)
    shapes: dict[str, tuple[int, ...]] = {}
    jax.eval_shape(
        lambda f, x: shapes.update({name: each.shape for name, each in f.quantities(x).items()}), objective, x[0]
    )
    table = pd.DataFrame(np.asarray(flat), columns=Names(shapes, model.dims, model.coords).labels)
    table.insert(0, "objective", np.asarray(values), allow_duplicates=True)
    return csv_text(table)
