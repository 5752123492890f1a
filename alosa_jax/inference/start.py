"""A start for the sampler that needs no fit, and so no Laplace approximation. It compiles no Hessian.

The peak of a joint density is no guide to the parameters that set the spread of random effects, so those stay at their
starting values while the rest climb. A poor start costs the sampler time, and never accuracy.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.layout import Layout
from ..engine.model import Model, layout_of
from ..engine.names import Names
from ..engine.objective import Joint, values_of
from ..runtime.batches import Batch, map_batches
from ..runtime.compiling import brief
from ..runtime.cores import blas_threads_for
from ..runtime.parallel import parallel_map
from .climb import climb
from .coordinates import Whitened, unbent, warped
from .sample import Start

_LEARNING = 3200  # gradients, from which the coordinates are learnt
_ROUNDS, _FAR = 3, 0.7  # on a log or logit scale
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
    """Climb each density, and then learn coordinates for it, in batches."""
    stages = [each.stages for each in models]
    return map_batches(lambda batch, places: _starts(batch, [models[i] for i in places]), stages)


def stand_in(model: Unfitted) -> Whitened:
    """Give a density with the shapes that the model's start will have, for which to compile the sampler meanwhile."""
    layout = layout_of(model.model)
    linear = Whitened(model.stages[-1].with_jacobian().joint, layout.start, np.eye(len(layout.start)))
    return unbent(linear, 1 + int(_among(layout, model.spreads).sum()))


def _starts(batch: Batch, models: Sequence[Unfitted]) -> list[Start]:
    layouts, starts = [layout_of(each.model) for each in models], dict[int, Start]()
    held = [_among(layout, each.spreads) for layout, each in zip(layouts, models, strict=True)]
    bases = {place: 0.1 * np.eye(len(each.start)) for place, each in enumerate(layouts)}
    points = {place: each.start for place, each in enumerate(layouts)}  # of those that have further to go

    def turned(place: int) -> Whitened:
        basis = _turned(bases[place], _among(layouts[place], models[place].ridge), held[place])
        return Whitened(models[place].stages[-1].with_jacobian().joint, points[place], basis)

    for _ in range(_ROUNDS):
        places, numbers = list(points), range(len(models[0].stages))[-1 if starts else 0 :]
        densities = [batch.stacked([models[i].stages[n].with_jacobian() for i in places]) for n in numbers]
        with blas_threads_for(len(layouts[0].start)):
            for density in (*densities, densities[-1]):
                found = climb(batch, density, *batch.joined([(points[i], bases[i] * ~held[i]) for i in places]))
                peaks, hessians = (dict(zip(places, batch.unstacked(each), strict=False)) for each in found)
                roots = parallel_map(lambda each: _root(*each), [(hessians[i], ~held[i]) for i in places])
                points |= peaks
                bases |= zip(places, roots, strict=True)
            leading, seeds = [1 + int(held[i].sum()) for i in places], [models[i].seed for i in places]
            learnt = warped(parallel_map(turned, places), leading, _LEARNING, seeds)
        centres = batch.unstacked(_at_the_centre(batch, batch.stacked(learnt)))
        for place, potential, (values, shapes, points[place]) in zip(places, learnt, centres, strict=False):
            model = models[place].model
            names = Names({name: each.shape[1:] for name, each in shapes.items()}, dict(model.dims), dict(model.coords))
            about = layouts[place], names, values, np.ones(len(values)), model.description
            starts[place] = Start(potential, models[place].seed, *about)
            if not np.abs(points[place] - potential.centre)[held[place]].max(initial=0) > _FAR:
                del points[place]
        if not points:
            break
    return list(starts.values())


@partial(brief, static=(0,))
def _at_the_centre(batch: Batch, potentials: Whitened) -> tuple[Any, ...]:
    def one(potential: Whitened) -> tuple[Any, ...]:
        x = potential.placed(0 * potential.centre)[0]
        report = values_of(potential.objective, x)
        return report.values, report.shapes, x

    return batch.mapped(one)(potentials)


def _among(layout: Layout, names: Collection[str]) -> np.ndarray:
    return np.concatenate([np.full(len(block.free), block.name in names) for block in layout.blocks])


def _root(hessian: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Give a square root of the covariance. The peak of what moves follows each element that was held."""
    if not np.isfinite(hessian).all():
        raise ValueError("The model gives no finite density near its starting values. `alosa fit` names the term.")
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
