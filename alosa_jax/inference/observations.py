"""Simulated data and residuals, for any fit whose model marks its observations."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import jax
import numpy as np

from ..engine.field import Field
from ..engine.laplace.bias import skew_shift
from ..engine.laplace.effects import Effects
from ..engine.laplace.marginal import Linear
from ..engine.objective import Joint
from ..engine.observed import aligned
from ..engine.result import Fit, Solution, solution_of
from ..notices import Notice, Severity, announce, listing
from ..runtime.compiling import brief, fetched
from ..runtime.progress import if_slow
from .composition import Composition
from .forwards import CannotSimulate, Forwards
from .laws import Marked, Other, laws

UNMARKED = (
    "The model marks no observations. Have its log-likelihood return them as in "
    '{"count": aj.Observed(dist.Poisson(mean), data["count"])}, with the data themselves as the value.'
)
_NOT_CONVERGED = Notice(
    "not-converged", Severity.SERIOUS, "The fit did not converge, so these rest on values that are not estimates."
)
_METHODS = "one-draw", "one-step"


def residuals(fit: Fit, seed: int = 0, *, method: str = "one-draw") -> dict[str, np.ndarray]:
    """Give quantile residuals of each marked term. If the model is right they are independent and standard normal.

    Those of counts are randomized. Those of a composition or another vector are each given the elements before it.
    The parameters that are not random stay at their estimates.

    Args:
        fit: The result of `fit`.
        seed: Sets the random numbers. The same seed gives the same result.
        method: How random effects are allowed for, since at their estimates the residuals would be too small.
            "one-draw" takes one draw of them given the data (Waagepetersen 2006), and gives the residuals of marked
            states too. "one-step" predicts each observation from those before it, which takes far longer.

    Returns:
        By the term's name, an array of the observation's shape. It is NaN where nothing was seen, where nothing could
        be predicted, as at the start of a random walk, and in the last cell of a composition.
    """
    _check_whole(seed=seed)
    if method not in _METHODS:
        raise ValueError(f"method must be {' or '.join(map(repr, _METHODS))}; it is {method!r}.")
    solution, rng = solution_of(fit), np.random.default_rng(seed)
    p, effects, in_turn = solution.parameters(), solution.effects, method == "one-step"
    if effects and not in_turn:
        z = np.random.default_rng([seed, 1]).normal(size=len(effects.mode))
        p = _at_a_draw(solution.objective.around(effects.x), effects, z)
    marked = laws(solution.objective.joint, p, seed=seed)
    if not (names := observed_names(solution) if in_turn else tuple(marked)):
        raise ValueError(UNMARKED)
    if effects and in_turn:
        from .one_step import one_step_residuals

        with if_slow("Predicting each observation"):
            found = one_step_residuals(effects, names, seed)
    else:
        found = {name: law.residuals(rng) for name in names if (law := marked[name].law)}
    if lacking := [name for name in names if name not in found]:
        text = f"{listing(lacking)} has no residuals, since its distribution cannot be taken an element at a time."
        announce([Notice("no-residuals", Severity.NOTE, text)])
    announce([_NOT_CONVERGED] * (not fit.converged))
    return {name: found.get(name, marked[name].value * np.nan).reshape(marked[name].value.shape) for name in names}


@brief
def _at_a_draw(linear: Linear, effects: Effects, z: jax.Array) -> dict[str, jax.Array]:
    """Give the parameters with the effects drawn from the Laplace approximation, about their mean."""
    return effects.joint.parameters(effects.order.parts(effects.x, effects.moved(z) + skew_shift(linear, effects)))


def simulate(fit: Fit, replicates: int = 1, seed: int = 0, *, redraw_effects: bool = True) -> dict[str, np.ndarray]:
    """Draw new values of each marked observation, from the fitted model.

    All else that the model reads from the data stays as it was, even an earlier observation that it uses as a
    covariate. A data set depends only on the seed and its own number.

    Args:
        fit: The result of `fit`.
        replicates: How many data sets to draw.
        seed: Sets the random numbers. The same seed gives the same result.
        redraw_effects: Give each data set its own random effects, drawn exactly from their density in the model. Any
            whose density is flat stays at its estimate, as they all do if this is false.

    Returns:
        By the term's name, an array of the replicates by the observation's shape. What was not seen is drawn too.
    """
    _check_whole(seed=seed, replicates=replicates)
    simulator = Simulator.of(fit, redraw_effects)
    announce([_NOT_CONVERGED] * (not fit.converged))
    drawn = [simulator.draw(seed, number) for number in range(replicates)]
    return {name: np.stack([each[name] for each in drawn]) for name in simulator.names}


@dataclass(frozen=True, eq=False)
class Simulator:
    """A source of data sets for the terms in `names`. Without `effects` to draw, all have these `parameters`."""

    joint: Joint
    parameters: Mapping[str, Any]
    names: tuple[str, ...]
    effects: Forwards | None

    @classmethod
    def of(cls, fit: Fit, redraw_effects: bool, names: tuple[str, ...] = ()) -> "Simulator":
        solution = solution_of(fit)
        if not (names := names or observed_names(solution)):
            raise ValueError(UNMARKED)
        effects = Forwards.of(fit, names) if redraw_effects and solution.effects else None
        return cls(solution.objective.joint, solution.parameters(), names, effects)

    def truth(self, seed: int, number: int) -> Mapping[str, Any]:
        """Give the parameters behind that data set."""
        return self.effects.parameters(seed, number) if self.effects else self.parameters

    def draw(self, seed: int, number: int) -> dict[str, np.ndarray]:
        marked = self._common_laws or laws(self.joint, self.truth(seed, number), True, seed, number)
        rng, drawn = np.random.default_rng([seed, number]), {}
        # Compositions use up a varying amount of random numbers, so they go last.
        for name in sorted(self.names, key=lambda name: isinstance(marked[name].law, Composition)):
            if (law := marked[name].law) is None:
                raise CannotSimulate(f"{name!r} cannot be simulated: its distribution is censored, or has no sampler.")
            drawn[name] = law.draw(rng).reshape(marked[name].value.shape)
        return drawn

    @cached_property
    def _common_laws(self) -> dict[str, Marked]:
        """Give the laws if every data set has the same and NumPy does all the drawing, or else nothing."""
        marked = {} if self.effects else laws(self.joint, self.parameters, True)
        return {} if any(isinstance(each.law, Other) for each in marked.values()) else marked


def observed_names(solution: Solution) -> tuple[str, ...]:
    """Name the marked terms that hold data. One whose value moves with the parameters is a density of those."""
    return tuple(name for name, moves in _moving(solution, np.array(True)).items() if not moves)


def state_names(solution: Solution) -> tuple[str, ...]:
    """Name the marked terms whose values move with the random effects."""
    return tuple(name for name, moves in _moving(solution, solution.layout.random).items() if moves)


def seen_in(solution: Solution) -> dict[str, np.ndarray]:
    """Give the whole mask of each marked term that can have one."""
    marked = fetched(_values_and_masks(solution.objective.joint, solution.layout.start))
    return {name: seen for name, (_, seen) in marked.items() if seen is not None}


def _moving(solution: Solution, which: np.ndarray) -> dict[str, bool]:
    joint, x = solution.objective.joint, solution.layout.near_start
    first, second = (
        fetched(_values_and_masks(joint, each)) for each in (x, x + 0.01 * which * np.sin(1 + np.arange(len(x))))
    )
    return {name: not np.array_equal(first[name][0], second[name][0], equal_nan=True) for name in first}


@brief
def _values_and_masks(joint: Joint, x: jax.Array) -> dict[str, Any]:
    return OrderedDict(
        (name, (each.value, None if isinstance(each.distribution, Field) else aligned(each)[2]))
        for name, each in joint.observations(joint.parameters(x)).items()
    )


def _check_whole(**values: int) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or value < int(name != "seed"):
            raise ValueError(f"{name} must be a whole number, at least {int(name != 'seed')}; it is {value!r}.")
