"""A log-likelihood with its named parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ..runtime.immutable import Immutable
from .data import split
from .laplace.marginal import Marginal
from .layout import Layout
from .objective import Joint, Objective
from .parameter import Parameter


@dataclass(frozen=True, eq=False, repr=False)
class Model(Immutable):
    """A pure JAX log-likelihood and its parameters.

    Args:
        log_likelihood: `f(p, data)`, where `p` maps names to natural values. It returns a term, or a dict of
            named terms. A term is a number or an `Observed`. It must depend on nothing but its arguments.
        parameters: A `Parameter` for each name.
        derived: `f(p, data)`, giving a dict of further quantities to report, profile and sample.
        dims: Names for the axes of array quantities, such as `{"u": ["year"]}`.
        coords: Labels along those axes, such as `{"year": range(1983, 2020)}`.
        description: A sentence that is printed with its fits, and stored with them and with their draws.
    """

    log_likelihood: Callable[[Any, Any], Any]
    parameters: Mapping[str, Parameter]
    derived: Callable[[Any, Any], Mapping[str, Any]] | None = None
    _: KW_ONLY
    dims: Mapping[str, Sequence[str]] = field(default_factory=dict)
    coords: Mapping[str, Any] = field(default_factory=dict)
    description: str = ""
    _layout: Layout = field(init=False)

    def __post_init__(self) -> None:
        if not self.parameters:
            raise ValueError("A model needs at least one parameter.")
        for name, parameter in self.parameters.items():
            if not isinstance(parameter, Parameter):
                raise TypeError(f"{name!r} is not a Parameter. Write Parameter(start) for it.")
        object.__setattr__(self, "parameters", dict(self.parameters))
        object.__setattr__(self, "_layout", Layout.of(self.parameters))

    def __repr__(self) -> str:
        effects = f", {count} random" if (count := self._layout.random.sum()) else ""
        return f"Model({', '.join(self.parameters)}; {self._layout.outer.start.size} free values{effects})"


def layout_of(model: Model) -> Layout:
    """Of every free parameter, random effects included."""
    return model._layout


def joint_objective(model: Model, data: Any) -> Joint:
    layout = model._layout
    skeleton, arrays = split(data)
    return Joint(
        model.log_likelihood, model.derived, layout.blocks, skeleton, arrays, layout.held, layout.lower, layout.upper
    )


def objective_of(model: Model, data: Any) -> Objective:
    joint = joint_objective(model, data)
    return Marginal.of(joint, model._layout) if model._layout.random.any() else joint
