"""A log-likelihood with its named parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any

from .data import split
from .laplace.marginal import Marginal
from .layout import Layout
from .objective import Objective
from .parameter import Parameter


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A pure JAX log-likelihood and its parameters.

    Args:
        log_likelihood: `f(p, data)`, where `p` maps names to natural values. Returns a scalar, or a dict
            of named scalar components. It must depend on nothing but its arguments.
        parameters: A `Parameter` for each name.
        derived: `f(p, data)`, giving a dict of further quantities to report, profile and sample.
        dims: Names for the axes of array quantities, such as `{"u": ["year"]}`.
        coords: Labels along those axes, such as `{"year": range(1983, 2020)}`.
    """

    log_likelihood: Callable[[Any, Any], Any]
    parameters: Mapping[str, Parameter]
    derived: Callable[[Any, Any], Mapping[str, Any]] | None = None
    _: KW_ONLY
    dims: Mapping[str, Sequence[str]] = field(default_factory=dict)
    coords: Mapping[str, Any] = field(default_factory=dict)
    _joint: Layout = field(init=False)
    _layout: Layout = field(init=False)  # without the random effects

    def __post_init__(self) -> None:
        if not self.parameters:
            raise ValueError("A model needs at least one parameter.")
        for name, parameter in self.parameters.items():
            if not isinstance(parameter, Parameter):
                raise TypeError(f"{name!r} is not a Parameter. Write Parameter(start) for it.")
        object.__setattr__(self, "parameters", MappingProxyType(dict(self.parameters)))
        object.__setattr__(self, "_joint", Layout.of(self.parameters))
        object.__setattr__(self, "_layout", self._joint.without_effects())

    def __repr__(self) -> str:
        effects = f", {count} random" if (count := self._joint.random.sum()) else ""
        return f"Model({', '.join(self.parameters)}; {self._layout.start.size} free values{effects})"

    def _objective(self, data: Any) -> Objective | Marginal:
        joint = self._joint_objective(data)
        return Marginal.of(joint, self._joint) if self._joint.random.any() else joint

    def _joint_objective(self, data: Any) -> Objective:
        layout = self._joint
        skeleton, arrays = split(data)
        return Objective(
            self.log_likelihood, self.derived, layout.blocks, skeleton, arrays, layout.held, layout.lower, layout.upper
        )
