"""The processes and series of one river's model, and what the catch-at-age model and the VPA do alike with them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import jax
import jax.numpy as jnp

from ..runtime.tracing import BuiltIn
from .data import Data, Observations, Run, Values
from .inputs.indices import INDICES
from .outputs import output_name
from .process import Process
from .processes.exploitation import Exploitation
from .processes.first_spawners import FirstSpawners
from .processes.mortality import Mortality
from .processes.selectivity import Selectivity
from .series.counts import CatchFish, CatchKg, PartialCount
from .series.series import Series

PROCESSES: dict[str, type[Process]] = {
    "exploitation": Exploitation,
    "mortality": Mortality,
    "selectivity": Selectivity,
    "first_spawners": FirstSpawners,
}
_TALLIES: dict[str, type[Series]] = {"catch_kg": CatchKg, "catch_fish": CatchFish, "partial_count": PartialCount}


def built_in(name: str) -> type[Process] | None:
    """The package's own class for a process or a series."""
    if name not in INDICES:
        return PROCESSES.get(name) or _TALLIES.get(name)
    module, _, kind = INDICES[name].equation.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), kind)


@dataclass(frozen=True, eq=False)
class Equations:
    """Equal sets share compiled programs. A user's object equals only itself."""

    exploitation: Exploitation
    mortality: Mortality
    selectivity: Selectivity
    first_spawners: FirstSpawners
    series: Mapping[str, Series]

    @classmethod
    def of(cls, series: Iterable[str], own: Mapping[str, Any]) -> "Equations":
        def part(name: str) -> Any:
            return own[name] if name in own else built_in(name)()  # type: ignore[misc]

        return cls(*map(part, PROCESSES), {name: part(name) for name in series})  # type: ignore[call-arg]

    @property
    def parts(self) -> dict[str, Process]:
        return {**{name: getattr(self, name) for name in PROCESSES}, **self.series}

    @property
    def own(self) -> dict[str, Process]:
        """Those that are the user's."""
        return {name: part for name, part in self.parts.items() if type(part) is not built_in(name)}

    def works_out(self, name: str, data: Data) -> bool:
        """Whether that process gives something other than its usual parameter."""
        return name in self.own or data.options.get(name) in ("autoregressive", "random-walk")

    def observed_series(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        """A marked observation for each series."""
        terms = {}
        for name, observations in data.series.items():
            predicted = self.series[name](p, data, run)
            if jnp.ndim(predicted) != 1 or not 0 < len(predicted) <= len(data.years):
                raise ValueError(f"The prediction of {name} has shape {jnp.shape(predicted)}. Give a value a year.")
            terms[name] = self.series[name].observe(p, predicted, _first(observations, len(predicted), data))
        return terms

    def gathered(self, method: str, first: dict[str, Any], *arguments: Any) -> dict[str, Any]:
        """`first`, and then whatever that method of each part returns."""
        for name, part in self.parts.items():
            first = joined(first, getattr(part, method)(*arguments), name)
        return first

    def _identity(self) -> tuple[Any, ...]:
        return tuple(self.series), tuple((name, id(part)) for name, part in self.own.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equations) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(tuple(self.series))


@dataclass(frozen=True)
class Bound(BuiltIn):
    """A function of `(equations, p, data)` as one of `(p, data)`. Unlike a `partial`, it equals its like."""

    function: Callable[[Equations, Values, Data], Any]
    equations: Equations

    @property
    def holds_users_code(self) -> bool:
        return bool(self.equations.own)

    def __call__(self, p: Values, data: Data) -> Any:
        return self.function(self.equations, p, data)


def joined(first: dict[str, Any], more: Mapping[str, Any], source: str) -> dict[str, Any]:
    if clash := sorted(first.keys() & more.keys()):
        raise ValueError(f"The model has {clash[0]!r} already, so {source} cannot use that name. Choose another.")
    return {**first, **more}


def reported(equations: Equations, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
    """The quantities that every river's fit has, besides its parameters."""
    quantities = {"ssb_kg": run.ssb_kg, "run_kg": run.run_kg, "escapement_fish": run.escapement_fish}
    if data.cohorts:
        (recruits, maturity), two_sexes = run.recruits_and_maturity, data.shape[1] == 2
        quantities["recruits"], own = run.recruits, "first_spawners" in equations.own
        if own or "maturity" not in p:
            quantities[output_name("maturity", p)] = maturity if two_sexes else maturity[0]
            if two_sexes and (own or "log_recruits" not in p):
                quantities["female_share"] = recruits[:, 0].sum() / recruits.sum()
    return quantities


def _first(observations: Observations, count: int, data: Data) -> Observations:
    """The first years. A peel shortens the prediction by as many years as it takes off the data."""
    if count == len(data.years):
        return observations
    seen = observations.seen[:count] & (data.kept[-count:] > 0)
    return observations._replace(observed=observations.observed[:count], seen=seen)
