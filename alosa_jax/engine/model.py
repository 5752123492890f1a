"""A log-likelihood with its named parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..runtime.immutable import Immutable
from . import preflight
from .data import split
from .functions import Functions
from .laplace.marginal import Marginal
from .layout import Layout
from .objective import Joint, Objective
from .parameter import Parameter


@dataclass(frozen=True, eq=False, repr=False)
class Model(Immutable):
    """A pure JAX log-likelihood and its parameters.

    Args:
        log_likelihood: `f(p, data)`, where `p` maps names to natural values. It returns a term, or a dict of
            named terms. A term is a number or an `Observed`. What is to vary belongs in `data`.
            Written as `f(p, data, phase)`, it is also given the number of the phase, as a JAX integer.
        parameters: A `Parameter` for each name.
        derived: `f(p, data)`, giving a dict of further quantities to report, profile and sample.
        dims: Names for the axes of array quantities, such as `{"u": ["year"]}`.
        coords: Labels along those axes, such as `{"year": range(1983, 2020)}`.
        description: A sentence that is printed with its fits, and stored with them and with their draws.
    """

    log_likelihood: Callable[..., Any]
    parameters: Mapping[str, Parameter]
    derived: Callable[[Any, Any], Mapping[str, Any]] | None = None
    _: KW_ONLY
    dims: Mapping[str, Sequence[str]] = field(default_factory=dict)
    coords: Mapping[str, Any] = field(default_factory=dict)
    description: str = ""
    _layout: Layout = field(init=False)
    _takes_phase: bool = field(init=False)

    def __post_init__(self) -> None:
        if not self.parameters:
            raise ValueError("A model needs at least one parameter.")
        for name, parameter in self.parameters.items():
            if not isinstance(parameter, Parameter):
                raise TypeError(f"{name!r} is not a Parameter. Write Parameter(start) for it.")
        object.__setattr__(self, "parameters", dict(self.parameters))
        object.__setattr__(self, "_layout", Layout.of(self.parameters))
        object.__setattr__(self, "_takes_phase", _takes_phase(self.log_likelihood))

    def __repr__(self) -> str:
        effects = f", {count} random" if (count := self._layout.random.sum()) else ""
        return f"Model({', '.join(self.parameters)}; {self._layout.outer.start.size} free values{effects})"


def layout_of(model: Model) -> Layout:
    """Give the layout of every free parameter, random effects included."""
    return model._layout


def rebalanced(model: Model, values: Mapping[str, Any]) -> Model:
    """Lay the model out again, with each row that sums to zero balanced by its roomiest element at these values."""
    other = replace(model)
    object.__setattr__(other, "_layout", Layout.of(model.parameters, values))
    return other


def joint_objective(model: Model, data: Any) -> Joint:
    """Bind the model, as it now is, to the data."""
    layout = model._layout
    skeleton, arrays = split(data)
    last_phase = np.array(layout.outer.phase.max(initial=1), np.int64) if model._takes_phase else None
    functions = Functions.of(model.log_likelihood, model.derived, layout.blocks, skeleton, arrays, last_phase)
    blocks = tuple(block._replace(prior=None) for block in layout.blocks)  # whose priors are among the functions
    return Joint(functions, blocks, skeleton, arrays, layout.held, layout.lower, layout.upper, phase=last_phase)


def objective_of(model: Model, data: Any) -> Objective:
    joint = joint_objective(model, data)
    preflight.check(joint, model._layout)
    return integrated(joint, model._layout)


def integrated(joint: Joint, layout: Layout) -> Objective:
    """Integrate out the random effects, if there are any."""
    return Marginal.of(joint, layout) if layout.random.any() else joint


def _takes_phase(log_likelihood: Callable[..., Any]) -> bool:
    try:
        phase = inspect.signature(log_likelihood).parameters.get("phase")
    except ValueError:  # a function that is built in
        return False
    return phase is not None and phase.default is phase.empty
