"""Simulated data and residuals, for any fit whose model marks its observations."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import jax
import numpy as np

from ..engine.laplace.effects import Effects
from ..engine.laplace.marginal import Marginal
from ..engine.objective import Joint
from ..engine.result import Fit, Solution, solution_of
from ..notices import Notice, Severity, announce, listing
from ..runtime.compiling import brief
from .composition import Composition
from .effect_draws import parameters_at_a_draw
from .laws import Marked, Other, laws

UNMARKED = (
    "The model marks no observations. Have its log-likelihood return them as in "
    '{"count": aj.Observed(dist.Poisson(mean), data["count"])}, with the data themselves as the value.'
)
_NOT_CONVERGED = Notice(
    "not-converged", Severity.SERIOUS, "The fit did not converge, so these rest on values that are not estimates."
)
_VAGUE = 1e4  # times an effect's standard error, past which its own density is taken to be improper


def residuals(fit: Fit, seed: int = 0) -> dict[str, np.ndarray]:
    """Give quantile residuals of each marked observation. If the model is right they are standard normal.

    Those of counts are randomized. Those of a composition or another vector are each given the elements before it.
    With random effects they are taken at one draw of the effects given the data (Waagepetersen 2006), since at the
    effects' estimates they would be too small. The other parameters stay at their estimates.

    Args:
        fit: The result of `fit`.
        seed: Sets the random numbers. The same seed gives the same result.

    Returns:
        By the term's name, an array of the observation's shape. It is NaN where nothing was seen, and in the last
        cell of a composition, which the other cells determine.
    """
    _check_whole(seed=seed)
    solution, rng = solution_of(fit), np.random.default_rng(seed)
    p = parameters_at_a_draw(solution.effects, seed, 0) if solution.effects else solution.parameters()
    if not (marked := laws(solution.objective.joint, p, seed=seed)):
        raise ValueError(UNMARKED)
    if lacking := [name for name, each in marked.items() if each.law is None]:
        text = f"{listing(lacking)} has no residuals, since its distribution cannot be taken an element at a time."
        announce([Notice("no-residuals", Severity.NOTE, text)])
    announce([_NOT_CONVERGED] * (not fit.converged))
    return {
        name: law.residuals(rng).reshape(value.shape) if law else np.full(value.shape, np.nan)
        for name, (value, law, _) in marked.items()
    }


def simulate(fit: Fit, replicates: int = 1, seed: int = 0, *, redraw_effects: bool = True) -> dict[str, np.ndarray]:
    """Draw new values of each marked observation, from the fitted model.

    All else that the model reads from the data stays as it was, even an earlier observation that it uses as a
    covariate. A data set depends only on the seed and its own number.

    Args:
        fit: The result of `fit`.
        replicates: How many data sets to draw.
        seed: Sets the random numbers. The same seed gives the same result.
        redraw_effects: Give each data set its own random effects, from their density in the model. If that is not
            a proper one, they are drawn given the data. If false, they stay at their estimates.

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
    effects: Effects | None

    @classmethod
    def of(cls, fit: Fit, redraw_effects: bool, names: tuple[str, ...] = ()) -> "Simulator":
        solution = solution_of(fit)
        if not (names := names or observed_names(solution)):
            raise ValueError(UNMARKED)
        effects = _unconditioned(solution, names) if redraw_effects and solution.effects else None
        return cls(solution.objective.joint, solution.parameters(), names, effects)

    def truth(self, seed: int, number: int) -> Mapping[str, Any]:
        """Give the parameters behind that data set."""
        return parameters_at_a_draw(self.effects, seed, number) if self.effects else self.parameters

    def draw(self, seed: int, number: int) -> dict[str, np.ndarray]:
        marked = self._common_laws or laws(self.joint, self.truth(seed, number), True, seed, number)
        rng, drawn = np.random.default_rng([seed, number]), {}
        # Compositions use up a varying amount of random numbers, so they go last.
        for name in sorted(self.names, key=lambda name: isinstance(marked[name].law, Composition)):
            if (law := marked[name].law) is None:
                raise ValueError(f"{name!r} cannot be simulated: its distribution is censored, or has no sampler.")
            drawn[name] = law.draw(rng).reshape(marked[name].value.shape)
        return drawn

    @cached_property
    def _common_laws(self) -> dict[str, Marked]:
        """Give the laws if every data set has the same and NumPy does all the drawing, or else nothing."""
        marked = {} if self.effects else laws(self.joint, self.parameters, True)
        return {} if any(isinstance(each.law, Other) for each in marked.values()) else marked


def observed_names(solution: Solution) -> tuple[str, ...]:
    """Name the marked terms that hold data. One whose value moves with the parameters is a density of those."""
    joint, x = solution.objective.joint, solution.layout.start
    first, second = (jax.device_get(_values(joint, x + shift * np.cos(np.arange(len(x))))) for shift in (0.01, 0.02))
    return tuple(name for name in first if np.array_equal(first[name], second[name], equal_nan=True))


@brief
def _values(joint: Joint, x: jax.Array) -> dict[str, Any]:
    return OrderedDict((name, each.value) for name, each in joint.observations(joint.parameters(x)).items())


def _unconditioned(solution: Solution, names: tuple[str, ...]) -> Effects | None:
    """Give the effects as the model has them before it meets the marked data, or else as it has them after."""
    objective, after = solution.objective, solution.effects
    assert isinstance(objective, Marginal) and after is not None
    before = objective.with_joint(replace(objective.joint, left_out=names)).effects(solution.minimum.x, is_fitted=False)
    z = np.random.default_rng(0).normal(size=len(after.mode))
    return before if _are_known(before, after, z) else after


@brief
def _are_known(before: Effects, after: Effects, z: jax.Array) -> jax.Array:
    spread_before, spread_after = (jax.numpy.linalg.norm(each.moved(z) - each.mode) for each in (before, after))
    return spread_before < _VAGUE * spread_after


def _check_whole(**values: int) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or value < int(name != "seed"):
            raise ValueError(f"{name} must be a whole number, at least {int(name != 'seed')}; it is {value!r}.")
