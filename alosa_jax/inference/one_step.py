"""One-step-ahead residuals (Thygesen et al. 2017): each observation against its prediction from those before it.

The Laplace approximation gives the likelihood of the data up to one observation. As a function of that observation's
value, this is its predictive density. It is what TMB's `oneStepGeneric` uses, and is exact in a linear Gaussian model.
"""

from collections import OrderedDict
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.laplace.effects import Effects
from ..engine.laplace.mode import Mode, find_mode
from ..engine.observed import Observed, with_value
from ..runtime.compiling import brief, compiled, fetched
from ..runtime.cores import blas_threads_for
from ..runtime.parallel import parallel_map, raise_if_cancelled
from ..runtime.restaging import hoisted
from .by_element import by_element
from .predictive_chance import Predictive, Support

_RUN = 32  # observations, each of whose searches starts from the last one's mode
_RIDGE = 1e-11  # under which an effect with a flat density, that no data have yet reached, is no obstacle
_REACH = 300.0  # times the range of a term's values: a prediction that is wider than this is none


class _Elements(NamedTuple):
    """One term's observations, each in the shape of its value. The bounds are those of a `Support`."""

    value: Any
    seen: Any
    lower: Any
    upper: Any
    is_count: Any
    has_mass_at_zero: Any


def one_step_residuals(effects: Effects, names: tuple[str, ...], seed: int) -> dict[str, np.ndarray]:
    """Give the residuals of those terms that can be taken an element at a time. Any other is taken as seen first."""
    terms, rng = fetched(_elements(effects, names)), np.random.default_rng(seed)
    turns, cases = _turns(terms)
    values, uniform = {name: _whole(each, rng) for name, each in terms.items()}, rng.random(len(cases))
    residuals = {name: np.full(each.value.shape, np.nan) for name, each in terms.items()}
    spreads = {name: _spread(each) for name, each in terms.items()}

    def run(first: int) -> None:
        mode = Mode(effects.x, effects.mode, effects.factor, effects.mode, np.array(False))
        steps = {name: spread / 8 for name, spread in spreads.items()}
        for turn in range(first, min(first + _RUN, len(cases))):
            raise_if_cancelled()
            name, at = cases[turn]

            def log_density(value: float, turn: int = turn) -> float:
                nonlocal mode
                found, height = _up_to(effects, tuple(terms), turns, mode, turn, value)
                mode = found if np.isfinite(height := float(height)) else mode
                return height

            term = terms[name]
            support = Support(term.lower[at], term.upper[at], bool(term.is_count), bool(term.has_mass_at_zero))
            predictive = Predictive(log_density, support, steps[name], _REACH * spreads[name])
            residuals[name][at] = predictive.residual(values[name][at], uniform[turn])
            steps[name] = min(predictive.step, spreads[name])

    with blas_threads_for(0):
        parallel_map(run, range(0, len(cases), _RUN))
    return residuals


def _turns(terms: dict[str, _Elements]) -> tuple[dict[str, np.ndarray], list[tuple[str, tuple[int, ...]]]]:
    """Order the observations: term by term, or row by row if every term has as many rows, which are then times."""
    cases = [(name, tuple(at)) for name, each in terms.items() for at in np.argwhere(each.seen).tolist()]
    if len({each.value.shape[:1] for each in terms.values()}) == 1:
        cases.sort(key=lambda case: case[1][:1])
    turns = {name: np.full(each.value.shape, len(cases)) for name, each in terms.items()}
    for turn, (name, at) in enumerate(cases):
        turns[name][at] = turn
    return turns, cases


def _whole(term: _Elements, rng: np.random.Generator) -> np.ndarray:
    """Round counts that are not whole at random, so that their chance is linear between whole numbers."""
    return (
        np.minimum(np.floor(term.value + rng.random(term.value.shape)), term.upper - 0.5)
        if term.is_count
        else term.value
    )


def _spread(term: _Elements) -> float:
    positions = Support(term.lower, term.upper, False, False).position(term.value)[term.seen]
    positions = positions[np.isfinite(positions)]
    return float(np.ptp(positions) if positions.size else 0.0) or 1.0


@partial(brief, static=(1,))
def _elements(effects: Effects, names: tuple[str, ...]) -> dict[str, _Elements]:
    marked = effects.joint.observations(effects.joint.parameters(effects.order.parts(effects.x, effects.mode)))
    terms = OrderedDict()
    for name in names:
        if (each := by_element(marked[name])) is not None:
            support, shape = each.distribution.support, each.value.shape
            is_boolean = support.is_discrete and not hasattr(support, "lower_bound")
            lower = getattr(support, "lower_bound", 0.0 if is_boolean else -np.inf)
            upper = getattr(support, "upper_bound", 1.0 if is_boolean else np.inf)
            if support.is_discrete:
                lower, upper = lower - 0.5, jnp.round(upper) + 0.5
            lower, upper = (jnp.broadcast_to(1.0 * end, shape) for end in (lower, upper))
            kind = support.is_discrete, hasattr(each.distribution, "has_mass_at_zero")
            terms[name] = _Elements(1.0 * each.value, each.seen, lower, upper, *kind)
    return terms


@partial(compiled, static=(1,))
def _up_to(
    effects: Effects, names: tuple[str, ...], turns: dict[str, jax.Array], start: Mode, turn: int, value: float
) -> tuple[Mode, jax.Array]:
    """Give the log-likelihood of the observations up to that turn, with this value in place of the last."""

    def objective(at: jax.Array) -> jax.Array:
        p = effects.joint.parameters(effects.order.parts(effects.x, at))
        marked, total = (
            effects.joint.observations(p),
            sum(replace(effects.joint, left_out=names).components(p).values()),
        )
        for name in names:
            each: Any = by_element(marked[name])
            each = with_value(each, jnp.where(turns[name] == turn, value, each.value).astype(each.value.dtype))
            total -= Observed(each.distribution, each.value, turns[name] <= turn).log_likelihood()
        return jnp.asarray(total)

    f = hoisted(objective, start.effects)
    mode = find_mode(f, effects.sparsity, effects.x, start._replace(exact=jnp.array(False)), _RIDGE)
    return mode, -f(mode.effects) - mode.factor.half_log_determinant()
