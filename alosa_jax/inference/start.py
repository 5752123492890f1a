"""A start for the sampler that needs no fit, and so no Laplace approximation. It compiles no Hessian.

The peak of a joint density is no guide to the parameters that set the spread of random effects, so those stay at their
starting values while the rest climb. A poor start costs the sampler time, and never accuracy.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from ..engine.layout import Layout
from ..engine.model import Model, layout_of
from ..engine.names import Names
from ..engine.objective import Joint, values_of
from ..runtime.compiling import brief, compiled, fetched
from ..runtime.cores import blas_threads_for, importing
from ..runtime.devices import device_put
from ..runtime.parallel import parallel_map
from .coordinates import Whitened, warped
from .sample import Start

_STEPS = 150  # of L-BFGS, between Hessians
_LEARNING = 3200  # gradients, from which the coordinates are learnt
_ROUNDS, _FAR = 3, 0.7  # on a log or logit scale
_BATCH = 32  # points in one call
_NUDGE = 1e-7  # for a Hessian by differences
_LEAST_CURVATURE = 1e-3  # a long random walk has about that in its slowest direction


class Unfitted(NamedTuple):
    """A model to find a start for.

    Attributes:
        stages: Densities to climb in turn. The last is the one to sample.
        spreads: The parameters to hold meanwhile. If the learning finds them far off, it all begins again from there.
        ridge: Those that move together along the posterior's longest ridge, which the first coordinate then follows.
    """

    model: Model
    stages: Sequence[Joint]
    spreads: Collection[str]
    ridge: Collection[str]
    seed: int


def starts_without_fit(models: Sequence[Unfitted]) -> list[Start]:
    """Climb each density, and then learn coordinates for them all in batches."""
    layouts, starts = [layout_of(each.model) for each in models], dict[int, Start]()
    held = [_among(layout, each.spreads) for layout, each in zip(layouts, models, strict=True)]
    bases = [0.1 * np.eye(len(each.start)) for each in layouts]
    points = {place: each.start for place, each in enumerate(layouts)}  # of those that have further to go

    def climbed(place: int) -> Whitened:
        x, moves, stages = points[place], ~held[place], models[place].stages[-1 if place in starts else 0 :]
        densities = [device_put(stage.with_jacobian()) for stage in stages]
        for density in (*densities, densities[-1]):
            x = _climbed(density, x, bases[place][:, moves])
            bases[place] = _root(_hessian(density, x), moves)
        return Whitened(density, x, _turned(bases[place], _among(layouts[place], models[place].ridge), ~moves))

    for _ in range(_ROUNDS):
        with blas_threads_for(max(map(len, bases))):
            linear = parallel_map(climbed, places := list(points))
            leading, seeds = [1 + int(held[i].sum()) for i in places], [models[i].seed for i in places]
            learnt = warped(linear, leading, _LEARNING, seeds)
        for place, potential in zip(places, learnt, strict=True):
            (values, shapes, points[place]), model = fetched(_at_the_centre(potential)), models[place].model
            names = Names({name: each.shape[1:] for name, each in shapes.items()}, dict(model.dims), dict(model.coords))
            about = layouts[place], names, values, np.ones(len(values)), model.description
            starts[place] = Start(potential, models[place].seed, *about)
            if not np.abs(points[place] - potential.centre)[held[place]].max(initial=0) > _FAR:
                del points[place]
        if not points:
            break
    return list(starts.values())


@brief
def _at_the_centre(potential: Whitened) -> tuple[Any, ...]:
    x = potential.placed(0 * potential.centre)[0]
    report = values_of(potential.objective, x)
    return report.values, report.shapes, x


def _among(layout: Layout, names: Collection[str]) -> np.ndarray:
    return np.concatenate([np.full(len(block.free), block.name in names) for block in layout.blocks])


def _climbed(density: Joint, x: np.ndarray, basis: np.ndarray) -> np.ndarray:
    with importing:
        from scipy.optimize import minimize

    def along(z: np.ndarray) -> tuple[float, np.ndarray]:
        (both,) = _evaluated(density, (x + basis @ z)[None])
        return (both[0], both[1:] @ basis) if np.isfinite(both).all() else (1e15, 0 * z)

    options: Any = {"maxiter": _STEPS, "gtol": 0.01}
    return x + basis @ minimize(along, np.zeros(basis.shape[1]), jac=True, method="L-BFGS-B", options=options).x


def _hessian(density: Joint, x: np.ndarray) -> np.ndarray:
    points = np.vstack([x, x + _NUDGE * np.eye(len(x))])
    gradients = np.vstack([_evaluated(density, points[i : i + _BATCH]) for i in range(0, len(points), _BATCH)])[:, 1:]
    if not np.isfinite(gradients).all():
        raise ValueError("The model gives no finite density near its starting values. `alosa fit` names the term.")
    slopes = (gradients[1:] - gradients[0]) / _NUDGE
    return (slopes + slopes.T) / 2


def _root(hessian: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Give a square root of the covariance. The peak of what moves follows each element that was held."""
    curvature, directions = np.linalg.eigh(hessian[np.ix_(moves, moves)])
    own, root = directions / np.sqrt(np.abs(curvature).clip(min=_LEAST_CURVATURE)), np.eye(len(moves))
    root[np.ix_(moves, moves)], root[np.ix_(moves, ~moves)] = own, -own @ own.T @ hessian[np.ix_(moves, ~moves)]
    root[:, ~moves] /= np.sqrt(np.abs(np.diag(hessian))[~moves].clip(min=1))
    return root


def _turned(root: np.ndarray, ridge: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Turn the root, so that the ridge's first principal component comes first, and then the held elements."""
    rows = root[ridge if ridge.any() else ~held]
    along = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True), full_matrices=False)[2][0]
    return root @ np.linalg.qr(np.vstack([along, root[held], root[~held]]).T)[0]


def _evaluated(density: Joint, points: np.ndarray) -> np.ndarray:
    """Give a row for each of a few points: the value, and then the gradient."""
    rows = np.zeros((_BATCH, points.shape[1] + 1))
    rows[: len(points), 1:] = points
    return np.asarray(_in_place(density, rows, len(points)))[: len(points)]


@compiled
def _in_place(density: Joint, rows: jax.Array, count: int) -> jax.Array:
    def evaluate(i: jax.Array, rows: jax.Array) -> jax.Array:
        return rows.at[i].set(jax.numpy.append(*jax.value_and_grad(density)(rows[i, 1:])))

    return jax.lax.fori_loop(0, count, evaluate, rows)
