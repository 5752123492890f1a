"""A river: its files as a model and data for the engine, with processes that a user can replace."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.errors import InputError
from ..runtime.immutable import Immutable
from .changes import Change, sentence
from .inputs.added_series import check_new_name, with_added_series
from .inputs.bundled import find_model
from .inputs.combinations import check_own_selectivity, checked
from .inputs.tables import RiverInput

if TYPE_CHECKING:  # bad input need not wait for JAX
    from ..engine.model import Model
    from .model import Assembly


@dataclass(frozen=True, eq=False, repr=False)
class River(Immutable):
    """The result of `load`. Give it to `fit`, `diagnose` or `assess`.

    Attributes:
        name: The title that `model.toml` gives it.
        years: Consecutive, from the first year with data to the last.
        model, data: What `fit` takes. The manual's page on changing the model says what `data` holds.
    """

    name: str
    years: np.ndarray
    model: "Model"
    data: Any
    _assembly: "Assembly"

    def replace(
        self,
        *,
        first_spawners: Any = None,
        mortality: Any = None,
        exploitation: Any = None,
        selectivity: Any = None,
        catchability: Any = None,
    ) -> "River":
        """Give a river with your own processes in place of these. Each is an instance of its class in `processes`."""
        given = {name: process for name, process in locals().items() if name != "self" and process is not None}
        from .equations import PROCESSES
        from .parts.index import Catchability

        read, own = input_of(self), {}
        for name, process in given.items():
            part = "cpue" if name == "catchability" else name
            own[part] = _checked(name, process, PROCESSES.get(name, Catchability))
            if part == "cpue" and part not in read.series:
                raise InputError(f"{self.name} has no CPUE, so catchability plays no part. Add a column cpue.")
            if part != "cpue" and read.settings.model.method == "vpa":
                raise InputError(f'A VPA cannot take another {name} process. Use model.method = "catch-at-age".')
            if name == "selectivity":
                check_own_selectivity(read)
        return self._with(read, own)

    def with_series(self, name: str, series: Any, values: Any, *, sigma: float | None = None) -> "River":
        """Give a river that is also fitted to a yearly series of your own.

        Args:
            name: Of its term in the objective, and of its rows in the tables, such as "juvenile_index".
            series: An instance of your subclass of `processes.Series`, which predicts it.
            values: A pandas Series or a dict by year, or one value for each of `years`. NaN marks a missing one.
            sigma: The standard deviation of its lognormal errors. It is not needed if `series` has its own `observe`.
        """
        from .parts.series import Series

        series = _checked(name, series, Series)
        check_new_name(input_of(self), name, self._assembly.equations.parts)
        read = with_added_series(input_of(self), name, values, sigma, type(series).observe is Series.observe)
        return self._with(read, {name: series})

    def with_part(self, name: str, part: Any) -> "River":
        """Give a river with a further part of your own, which may act on any of the model's rates.

        Args:
            name: Goes before the names of its parameters, if it makes them with `prefixed`.
            part: An instance of your subclass of `processes.Part`.
        """
        from .parts.part import Part

        check_new_name(input_of(self), name, self._assembly.equations.parts)
        if hasattr(part, "observe") or input_of(self).settings.model.method == "vpa":
            raise InputError("A series is added by with_series, and a VPA can take no other part.")
        return self._with(input_of(self), {name: _checked(name, part, Part)})

    def _with(self, read: RiverInput, own: Mapping[str, Any]) -> "River":
        if is_set_by_hand(self):
            raise InputError("This river's model or data were set by hand, and would be lost. Set them afterwards.")
        from .parts.part import with_name

        return built(read, {**self._assembly.equations.own, **{name: with_name(own[name], name) for name in own}})

    def __repr__(self) -> str:
        summary = f"River({self.name!r}, {self.years[0]} to {self.years[-1]}; {self.model!r})"
        return f"{summary}\n{sentence(changes_of(self))}".strip()


def load(model: str | os.PathLike[str]) -> River:
    """Read and check a `model.toml`, a folder that holds one, or a bundled model such as "margaree".

    Args:
        model: A `model.toml`, a folder that holds one, or the name of a bundled model.
    """
    return built(checked(find_model(model)), {})


def built(read: RiverInput, own: Mapping[str, Any]) -> River:
    from .model import assemble

    assembly = assemble(read, own)
    if read.settings.likelihood.weighting == "francis" and assembly.data.options["composition"] == "multinomial":
        from .weighting import reweighted

        assembly = reweighted(assembly) if assembly.data.is_multinomial else assembly
    if own:
        model = dataclasses.replace(assembly.model, description=sentence(_own_parts(assembly)))
        assembly = assembly._replace(model=model)
    return River(read.name, read.years, assembly.model, assembly.data, assembly)


def assembly_of(river: River) -> "Assembly":
    """Give the river as it was put together. Its `model` and `data` may since have been set by hand."""
    return river._assembly


def input_of(river: River) -> RiverInput:
    return river._assembly.data.input


def is_set_by_hand(river: River) -> bool:
    """Tell whether its model or data are no longer those that its files and parts give."""
    return river.model is not river._assembly.model or river.data is not river._assembly.data


def has_own_likelihood(river: River) -> bool:
    return river.model.log_likelihood != river._assembly.model.log_likelihood


def has_inside_curve(river: River) -> bool:
    """Tell whether `alpha` and `r0` in its fit are those of the built-in Beverton-Holt curve."""
    from .parts.first_spawners import FirstSpawners

    (_, data, equations), parameters = river._assembly, river.model.parameters
    unchanged = type(equations.parts["first_spawners"]).log_density is FirstSpawners.log_density
    return data.options["first_spawners"] == "beverton-holt" and parameters.keys() >= {"alpha", "r0"} and unchanged


def has_one_posterior(river: River) -> bool:
    """Tell whether it is in the life-cycle form, and no change has taken away the curve on which the advice rests."""
    has_spread = "recruitment_sigma" in river.model.parameters
    return input_of(river).settings.is_life_cycle and has_spread and has_inside_curve(river)


def changes_of(river: River) -> list[Change]:
    changes, given, assembled = _own_parts(river._assembly), river.model, river._assembly.model
    for name, part in (("log_likelihood", "likelihood"), ("derived", "derived quantities")):
        if (function := getattr(given, name)) != getattr(assembled, name):
            changes.append(Change(part, getattr(function, "__name__", type(function).__name__), True))
    if names := [name for name, each in given.parameters.items() if each is not assembled.parameters.get(name)]:
        changes.append(Change("parameters", ", ".join(names), False))
    return changes + [Change("data", "set by hand", True)] * (river.data is not river._assembly.data)


def _own_parts(assembly: "Assembly") -> list[Change]:
    changes = []
    for name, part in assembly.equations.own.items():
        in_dynamics = name not in ("exploitation", *assembly.data.series)  # a projection sets its own rates of fishing
        label = "catchability" if name == "cpue" else name.replace("_", " ")
        changes.append(Change(label, type(part).__name__, in_dynamics))
    return changes


def _checked(name: str, part: Any, kind: Any) -> Any:
    if not isinstance(part, kind):
        is_class = isinstance(part, type) and issubclass(part, kind)
        remedy = f"Write {part.__name__}(), with brackets." if is_class else "Subclass that, and give an instance."
        raise TypeError(f"{name} must be an instance of aj.processes.{kind.__name__}. {remedy}")
    return part
