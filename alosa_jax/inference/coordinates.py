"""Coordinates z in which a posterior is near standard normal, so that the sampler can take long steps.

The normal approximation at the mode gives a linear map. What it misses is then learnt by variational inference, as in
Hoffman et al. (2019), though with a few numbers for each parameter in place of their neural network. Any invertible map
leaves the posterior as it is, so a poor one costs time and never accuracy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from ..engine.objective import Joint
from ..matrices.registers import filling_registers
from ..runtime.batches import Batch, map_batches
from ..runtime.compiling import compiled
from ..runtime.cores import blas_threads_for, importing
from ..runtime.parallel import parallel_map

FEW = 10  # parameters, for which the sampler's own warm-up can learn a dense metric
_MOST_LEADING = 30  # elements of z
FEWEST_STEPS = 200  # of learning, and as many as measure its result
_PROBES = 32
_UNSEEN = 3e-5  # an error in z, whose spread is 1
_RATE, _STEEPEST = 0.02, 100.0


class Warp(NamedTuple):
    """What is learnt, for each element of z.

    Attributes:
        shift, log_scale: Of z.
        funnel: A row for each of the leading elements of z, such as those that set the spread of random effects: how
            far it moves the log scale of the later elements.
        ridge: How far the first element shifts the others: in a straight line, and in a curve.
        skew, knee, log_width, pinch: Of x, in standard deviations. Its slope changes by the skew over that width about
            the knee, and the pinch shortens both tails. A log abundance that no sample saw needs them, because its
            posterior has a long tail on one side and a wall on the other.
    """

    shift: Any
    log_scale: Any
    funnel: Any
    ridge: Any
    skew: Any
    knee: Any
    log_width: Any
    pinch: Any

    def stretch(self, z: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Give the shift and the log scale of each element of z. They depend only on the elements before it."""
        shift, log_scale, place = self.shift, self.log_scale, np.arange(len(z))
        for number, row in enumerate(self.funnel):
            log_scale += 0.4 * jnp.tanh(z[number] / 2) * (place > number) * row
        if len(self.funnel):
            shift += (place > 0) * (z[0] * self.ridge[0] + (jnp.sqrt(4 + z[0] ** 2) - 2.25) * self.ridge[1])
        return shift, log_scale

    def bent(self, t: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Apply an increasing map with slope 1 through the origin, and give its log Jacobian determinant too."""
        skew, pinch, width = jnp.tanh(self.skew), jax.nn.sigmoid(self.pinch - 1), jnp.exp(self.log_width)

        def curve(y: jax.Array) -> tuple[jax.Array, jax.Array]:
            root, side = jnp.sqrt(1 + y**2), jnp.where(y < 0, -1, 1)
            height = (1 - pinch) * (y + skew * root) + pinch * side * jnp.log(side * y + root)
            return height, (1 - pinch) * (1 + skew * y / root) + pinch / root

        (height, slope), (height_at_0, slope_at_0) = curve((t - self.knee) / width), curve(-self.knee / width)
        return width * (height - height_at_0) / slope_at_0, jnp.log(slope / slope_at_0).sum()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Whitened:
    """A potential, which is minus a log density, as a function of z."""

    objective: Joint
    centre: Any
    basis: Any  # a matrix, or with random effects a `JointRoot`
    sd: Any = None  # of each element of x, roughly
    warp: Warp | None = None

    def placed(self, z: jax.Array) -> tuple[jax.Array, Any]:
        """Give x, and the log of the Jacobian determinant less a constant."""
        if self.warp is None:
            return self.centre + self.basis @ z, 0.0
        precision = getattr(self.basis, "dtype", float)
        warp, sd, z = jax.tree.map(lambda each: each.astype(precision), (self.warp, self.sd, z))
        shift, log_scale = warp.stretch(z)
        bent, log_bend = warp.bent(filling_registers(self.basis) @ (shift + z * jnp.exp(log_scale)) / sd)
        return self.centre + self.sd * bent, log_scale.sum().astype(float) + log_bend

    def __call__(self, z: jax.Array) -> jax.Array:
        x, log_jacobian = self.placed(z)
        return self.objective(x) - log_jacobian


def warped(linear: Sequence[Whitened], leading: int, steps: int, seeds: Sequence[int]) -> list[Whitened]:
    """Add warps learnt from that many gradients, unless that went astray or there are too few parameters to need one.

    The densities are of one size, and that many `leading` elements shape the rest.
    """
    if steps < FEWEST_STEPS or len(linear[0].centre) <= FEW:
        return list(linear)

    def learnt(batch: Batch, places: list[int]) -> list[Whitened]:
        firsts = parallel_map(lambda i: unbent(linear[i], leading), places)
        if any(first.basis is linear[i].basis for first, i in zip(firsts, places, strict=True)):  # all in one precision
            firsts = [replace(first, basis=linear[i].basis) for first, i in zip(firsts, places, strict=True)]
        rows = batch.stacked([(first, seeds[i]) for first, i in zip(firsts, places, strict=True)])
        befores, afters = (
            batch.unstacked(_learn(batch, *each, *rows)) for each in ((FEWEST_STEPS, 0.0), (steps, _RATE))
        )
        found = zip(firsts, befores, afters, strict=False)
        return [replace(first, warp=warp) if after < before else first for first, (_, before), (warp, after) in found]

    return map_batches(learnt, linear)


def preload_learning(potential: Whitened) -> None:
    """Read the program that learns one warp like this from the cache, if it is there."""
    batch = Batch.for_rows(1)
    _learn.preload(batch, FEWEST_STEPS, _RATE, *batch.stacked([(potential, 0)]))


def unbent(linear: Whitened, leading: int) -> Whitened:
    """Add a warp that has yet to be learnt."""
    sd = np.sqrt(np.mean(np.square(linear.basis @ _probes(size := len(linear.centre))), axis=1))
    zeros, funnel = np.zeros(size), np.zeros((leading * (leading <= _MOST_LEADING), size))
    warp = Warp(zeros, zeros - 0.1, funnel, np.zeros((2, size)), *[zeros] * 4)
    return replace(linear, basis=_lightened(linear.basis, sd), sd=sd, warp=warp)


@lru_cache(maxsize=1)
def _probes(size: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(size, _PROBES))


def _lightened(basis: Any, sd: np.ndarray) -> Any:
    """Put the basis in single precision, if its rounding is lost among the narrowest widths of the posterior.

    The whole map then is, which in double precision takes more of a step than the model does.
    Only the move from the centre is rounded, never the density.
    """
    if not isinstance(basis, np.ndarray) or not (np.abs(np.log10(sd)) < 20).all():
        return basis
    single, z = basis.astype(np.float32), _probes(len(sd))
    with blas_threads_for(len(sd)):
        rounding = np.linalg.solve(basis, single @ z.astype(np.float32)) - z
    return single if np.abs(rounding).max() < _UNSEEN else basis


@partial(compiled, static=(0,))
def _learn(batch: Batch, steps: int, rate: float, potential: Whitened, seed: int) -> tuple[Warp, jax.Array]:
    return batch.mapped(partial(_learn_one, steps, rate))(potential, seed)


def _learn_one(steps: int, rate: float, potential: Whitened, seed: int) -> tuple[Warp, jax.Array]:
    """Lower the Kullback-Leibler divergence, and give it too: less a constant, as a mean over the last few steps."""
    with importing:
        import optax

    optimizer = optax.chain(
        optax.zero_nans(), optax.clip(_STEEPEST), optax.adam(lambda done: rate * (1 - done / steps), b2=0.9995)
    )
    first, as_warp = ravel_pytree(potential.warp)  # Adam takes half the time on one array

    def loss(flat: jax.Array, z: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Take off the noise that a perfect map's slopes would have, whose mean is 0 (after Roeder et al. 2017)."""
        warp = as_warp(flat)
        height, (shift, log_scale) = replace(potential, warp=warp)(z), warp.stretch(z)
        return height - shift @ (z * jnp.exp(-jax.lax.stop_gradient(log_scale))) - log_scale @ (z**2 - 1), height

    def step(number: jax.Array, carried: tuple[Any, ...]) -> tuple[Any, ...]:
        warp, state, divergence = carried
        z = jax.random.normal(
            jax.random.fold_in(jax.random.key(seed, impl="philox4x32"), number), potential.centre.shape
        )
        slopes, height = jax.grad(loss, has_aux=True)(warp, z)
        change, state = optimizer.update(slopes, state)
        divergence += jnp.where(number >= steps - FEWEST_STEPS, (height - z @ z / 2) / FEWEST_STEPS, 0.0)
        return optax.apply_updates(warp, change), state, divergence

    warp, _, divergence = jax.lax.fori_loop(0, steps, step, (first, optimizer.init(first), 0.0))
    return as_warp(warp), jnp.nan_to_num(divergence, nan=jnp.inf, posinf=jnp.inf)
