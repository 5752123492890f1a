"""A start for the sampler that needs no fit, and so no Laplace approximation. It compiles no Hessian.

The peak of a joint density is no guide to the parameters that set the spread of random effects, so those stay at their
starting values while the rest climb. A poor start costs the sampler time, and never accuracy.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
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

_LEARNING = 50  # gradients from which the coordinates are learnt, for the square root of the draws that will use them
_ROUNDS, _FAR = 3, 0.7  # on a log or logit scale
_LEAST_CURVATURE = 1e-3  # a long random walk has about that in its slowest direction


@dataclass(frozen=True, eq=False)
class Unfitted:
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

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.model)

    @cached_property
    def held(self) -> np.ndarray:
        return _among(self.layout, self.spreads)

    @property
    def leading(self) -> int:
        """Count the coordinates that shape the rest: the ridge, and each element that is held."""
        return 1 + int(self.held.sum())

    def stand_in(self) -> Whitened:
        """Give a density with the shapes that the start will have, for which to make the sampler ready meanwhile."""
        x = self.layout.start
        return unbent(Whitened(self.stages[-1].with_jacobian().joint, x, np.eye(len(x))), self.leading)

    def whitened(self, x: np.ndarray, root: np.ndarray) -> Whitened:
        """Give the last stage in coordinates about x, from a root of its covariance."""
        basis = _turned(root, _among(self.layout, self.ridge), self.held)
        return Whitened(self.stages[-1].with_jacobian().joint, x, basis)

    def start(self, potential: Whitened, centre: "_Centre") -> Start:
        shapes = {name: each.shape[1:] for name, each in centre.shapes.items()}
        names, spread = Names(shapes, dict(self.model.dims), dict(self.model.coords)), np.ones(len(centre.values))
        return Start(potential, self.seed, self.layout, names, centre.values, spread, self.model.description)


class _Centre(NamedTuple):
    """The middle of a learnt density: x, and the `values` and `shapes` of a `Report` there."""

    x: Any
    values: Any
    shapes: Any


_Normal = tuple[np.ndarray, np.ndarray]  # a peak, and a root of the covariance there


def starts_without_fit(models: Sequence[Unfitted], draws: int) -> list[Start]:
    """Climb each density, and then learn coordinates for it, in batches. The more draws, the more learning repays."""
    steps = round(_LEARNING * draws**0.5)
    arrays = [(each.stages, each.held[each.held]) for each in models]  # a batch must also hold equally many elements
    return map_batches(lambda batch, places: _starts(batch, [models[i] for i in places], steps), arrays)


def _starts(batch: Batch, models: Sequence[Unfitted], steps: int) -> list[Start]:
    starts = dict[Unfitted, Start]()
    going = {each: (each.layout.start, 0.1 * np.eye(len(each.held))) for each in models}
    for _ in range(_ROUNDS):
        with blas_threads_for(len(models[0].held)):
            for stage in (*([-1] if starts else range(len(models[0].stages))), -1):
                going = _climbed(batch, going, stage)
            linear = parallel_map(lambda each: each[0].whitened(*each[1]), list(going.items()))
            learnt = warped(linear, models[0].leading, steps, [each.seed for each in going])
        centres = batch.unstacked(_at_the_centre(batch, batch.stacked(learnt)))
        for model, potential, centre in zip(list(going), learnt, centres, strict=False):
            starts[model], (peak, root) = model.start(potential, centre), going.pop(model)
            if np.abs(centre.x - peak)[model.held].max(initial=0) > _FAR:
                going[model] = centre.x, root
        if not going:
            break
    return list(starts.values())


def _climbed(batch: Batch, going: Mapping[Unfitted, _Normal], stage: int) -> dict[Unfitted, _Normal]:
    """Climb that stage of each model."""
    density = batch.stacked([each.stages[stage].with_jacobian() for each in going])
    found = climb(batch, density, *batch.joined([(x, root * ~each.held) for each, (x, root) in going.items()]))
    peaks, hessians = zip(*batch.unstacked(found)[: len(going)], strict=True)
    roots = parallel_map(lambda each: _root(each[0], ~each[1].held), list(zip(hessians, going, strict=True)))
    return dict(zip(going, zip(peaks, roots, strict=True), strict=True))


@partial(brief, static=(0,))
def _at_the_centre(batch: Batch, potentials: Whitened) -> _Centre:
    def one(potential: Whitened) -> _Centre:
        x = potential.placed(0 * potential.centre)[0]
        report = values_of(potential.objective, x)
        return _Centre(x, report.values, report.shapes)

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
