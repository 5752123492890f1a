"""A river's input and equations, put together as a model for the engine."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax

from ..biology.population import SURVIVALS
from ..engine.model import Model, joint_objective, layout_of
from ..engine.objective import Joint
from . import catch_at_age, vpa
from .data import Data, Values
from .equations import PROCESSES, Bound, Equations, joined
from .from_input import river_data
from .inputs.tables import RiverInput
from .parts.part import Parameters, Part, sex_axis

# The advice and the checks know these by name, so each may come only from the part that it belongs to.
_OWNERS = {"u": "exploitation", "m_adult": "mortality", "selectivity": "selectivity"}
_OWNERS |= dict.fromkeys(("alpha", "r0", "maturity", "recruitment_sigma"), "first_spawners")
_OWNERS |= dict.fromkeys(("theta", "z_init", "female_share", "recruits"), "the model itself")
_OWNERS |= dict.fromkeys(("m_juvenile", *SURVIVALS.values()), "the model itself")
_OF_COHORTS = "recruits", "maturity"


class Assembly(NamedTuple):
    model: Model
    data: Data
    equations: Equations

    @property
    def cells(self) -> Bound:
        """Give the function that gives the fish in each cell of each year's run."""
        return Bound(_cells, self.equations)


def method_of(data: Data) -> Any:
    return vpa if data.exact_catches else catch_at_age


def assemble(read: RiverInput, own: Mapping[str, Part], traced: bool = True) -> Assembly:
    """Put a model together from the parts that its files declare, and the user's `own` by name."""
    data = river_data(read)
    equations, method = Equations.of(data, own), method_of(data)
    parameters = _parameters(equations, data)
    log_likelihood, derived = Bound(method.log_likelihood, equations), Bound(method.derived, equations)
    labels = _labels(equations, data)
    if traced and (own or data.yearly or "random-walk" in data.options.values()):
        # So that their mistakes come to light at once, and their quantities' shapes are known.
        shapes = _shapes(Model(log_likelihood, parameters, derived), data)
        by_year = {name: {"year": data.years} for name, shape in shapes.items() if shape == data.years.shape}
        labels = by_year | {name: axes for name, axes in labels.items() if _lengths(axes) == shapes.get(name)}
    else:
        names = {*parameters, "u", "ssb_kg", "run_kg", "escapement_fish", *["recruit_deviates"] * ("r0" in parameters)}
        labels = {name: labels[name] for name in labels if name in names or (data.cohorts and name in _OF_COHORTS)}
    dims = {name: list(axes) for name, axes in labels.items() if axes}
    coords = {"maturity_age": data.ages[: data.shape[2]]} | {
        axis: values for axes in labels.values() for axis, values in axes.items()
    }
    return Assembly(Model(log_likelihood, parameters, derived, dims=dims, coords=coords), data, equations)


def _parameters(equations: Equations, data: Data) -> Parameters:
    """Gather the parts' parameters. A VPA works out the rates and the first-time spawners from its catches."""

    def of(*names: str) -> Parameters:
        parameters: Parameters = {}
        for name in names:
            stated = equations.parts[name].parameters(data)
            if taken := [each for each in stated if _OWNERS.get(each, name) != name]:
                raise ValueError(f"The name {taken[0]!r} is reserved for {_OWNERS[taken[0]]}. Give {name} another.")
            parameters = joined(parameters, stated, name)
        return parameters

    unseen = [name for name, each in data.series.items() if not (each.seen.any() or name in data.yearly)]
    others = [name for name in equations.parts if name not in (*PROCESSES, *unseen)]
    if data.exact_catches:
        return joined(vpa.parameters(data), of("mortality", *others), "a series")
    rates = joined(of("exploitation", "mortality", "selectivity"), catch_at_age.parameters(data), "a process")
    return joined(rates, of(*others, "first_spawners"), "a process or series")


def _labels(equations: Equations, data: Data) -> dict[str, Any]:
    """Label the axes of every quantity that the model may have."""
    year, age = {"year": data.years}, {"age": data.ages}
    labels: dict[str, Any] = dict.fromkeys(("u", "ssb_kg", "run_kg", "escapement_fish"), year)
    labels |= {name: {"year_class": data.years[: data.cohorts]} for name in ("recruits", "recruits_held")}
    labels |= dict.fromkeys(
        ("maturity", "maturity_used"), sex_axis(data) | {"maturity_age": data.ages[: data.shape[2]]}
    )
    labels |= {"m_adult_used": sex_axis(data) | age, "selectivity_used": age, "yearly_selectivity": year | age}
    for part in equations.parts.values():
        labels |= part.labels(data)
    return labels


def _cells(equations: Equations, p: Values, data: Data) -> jax.Array:
    return method_of(data).run_and_cells(equations, p, data)[1]


def _lengths(axes: Any) -> tuple[int, ...]:
    return tuple(len(values) for values in axes.values())


def _shapes(model: Model, data: Data) -> dict[str, tuple[int, ...]]:
    def traced(joint: Joint, x: jax.Array) -> dict[str, jax.Array]:
        joint(x)
        return joint.quantities(x)

    quantities = jax.eval_shape(traced, joint_objective(model, data), layout_of(model).start)
    return {name: each.shape for name, each in quantities.items()}
