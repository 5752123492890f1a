"""A fit's objective at other values, and its curvature in every parameter, both on the natural scale."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from ..runtime.compiling import brief
from ..runtime.parallel import in_chunks
from .laplace.analysis import multiplier
from .layout import Layout
from .objective import Joint, Objective
from .transforms import slope_at, unconstrain

_END = 30.0  # on a log or logit scale, for a value on its bound


def value_and_gradient(
    objective: Objective, layout: Layout, values: Mapping[str, np.ndarray]
) -> tuple[float, dict[str, Any]]:
    """Take every parameter's values, and give the slopes of those that are not random. Any not in x has 0."""
    outer, flat = layout.outer, np.concatenate([values[block.name].ravel() for block in layout.blocks])
    if np.isnan(x := unconstrain(flat[outer.element], outer.lower, outer.upper)).any():
        element = outer.element[np.argmax(np.isnan(x))]
        name = next(name for name, rows in _rows(layout).items() if element in rows)
        raise ValueError(f"{name!r} has the value {flat[element]:g}, which is outside its bounds.")
    x, slopes = np.where(outer.bounded, x.clip(-_END, _END), x), np.zeros(len(flat))
    joint = replace(objective.joint, held={name: values[name] for name in layout.held})
    objective = objective.with_joint(joint)
    if not x.size:
        return objective.value_at(x), {}
    point = (objective.widened(x) or objective).point(x)
    slopes[outer.element] = point.gradient / slope_at(x, outer.lower, outer.upper)
    fixed = [block.name for block in layout.blocks if not layout.random[block.span].any()]
    return float(point.value), {name: slopes[_rows(layout)[name]][()] for name in fixed}


def _rows(layout: Layout) -> dict[str, np.ndarray]:
    ends = np.cumsum([held.size for held in layout.held.values()])
    pairs = zip(layout.held.items(), ends, strict=True)
    return {name: np.arange(end - held.size, end).reshape(held.shape) for (name, held), end in pairs}


def joint_precision(objective: Objective, layout: Layout, x: np.ndarray, hessian: np.ndarray) -> Any:
    """Give the inverse of the covariance of every element of the joint x (Kristensen et al. 2016, section 2.2).

    With H the joint objective's Hessian and u the effects, it is H but in the corner for the other parameters, which
    holds their marginal `hessian` plus H_xu H_uu^-1 H_ux.
    """
    from scipy.sparse import block_array, csr_array, diags_array

    matrix: Any = csr_array(hessian)
    if effects := objective.effects(x):
        joint, order, mode = effects.joint, effects.order, np.asarray(effects.mode)
        among = jax.device_get(effects.sparsity).measured(multiplier(joint, order, x, mode))
        across, solved = (
            in_chunks(lambda rows: _across(effects, rows), 1, np.eye(len(x))) if x.size else [mode[None][:0]] * 2
        )
        matrix = block_array(
            [[csr_array(hessian + across @ solved.T), csr_array(across)], [csr_array(across.T), among]]
        )
    place = np.argsort(np.argsort(layout.random, kind="stable"))
    slopes = np.ones(len(place))
    slopes[~layout.random] = slope_at(x, layout.outer.lower, layout.outer.upper)
    return csr_array(diags_array(1 / slopes) @ csr_array(matrix)[place][:, place] @ diags_array(1 / slopes))


@brief
def _across(effects: Any, rows: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Give a row of H_xu, and that row times the inverse of H_uu."""
    joint: Joint = effects.joint
    gradient = jax.grad(lambda x, u: joint(effects.order.parts(x, u)), 1)
    row = jax.jvp(lambda x: gradient(x, effects.mode), (effects.x,), (rows[0],))[1]
    return row[None], effects.sparsity.solve(effects.factor, row)[None]
