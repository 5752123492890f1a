"""The parts of one river's model, and what the catch-at-age model and the VPA do alike with them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

from ..biology.population import SURVIVALS
from ..runtime.tracing import BuiltIn
from .data import Data, Values
from .outputs import output_name
from .parts.effect import Effect, PassageLoss
from .parts.first_spawners import FirstSpawners
from .parts.fishery import Exploitation, Selectivity
from .parts.index import Catchability, Index, JuvenileIndex
from .parts.mortality import Mortality
from .parts.part import Part, with_name
from .parts.regional import REGION, Regional
from .parts.removal import Removal
from .parts.series import PartialCount, Series, Tally
from .rates import Rates
from .run import Run

PROCESSES: dict[str, type[Part]] = {
    "exploitation": Exploitation,
    "mortality": Mortality,
    "selectivity": Selectivity,
    "first_spawners": FirstSpawners,
}


def declared_parts(data: Data) -> dict[str, Part]:
    """Make the parts that a river's files call for, by name."""
    read, parts = data.input, {name: kind() for name, kind in PROCESSES.items()}
    larvae = Index("spawners", "kg" if read.settings.model.larvae_follow == "ssb" else "fish")
    series: dict[str, Part] = {"cpue": Catchability(), "larval_index": larvae, "partial_count": PartialCount()}
    series |= {each.name: Removal(each.stage) for each in read.removals}
    for index in read.settings.index:
        kind = JuvenileIndex if index.of == "recruits" else Catchability if index.h else Index
        series[index.name] = kind(index.of, index.unit)
    parts |= {name: series.get(name, Tally()) for name in data.series}
    parts |= {each.name: Effect(each.on) for each in read.effects}
    for name, on in (("juvenile_passage_loss", "recruitment"), ("adult_passage_loss", "adult_passage")):
        parts |= {name: PassageLoss(on)} if name in data.yearly else {}
    parts |= {REGION: Regional()} if read.in_region else {}
    return {name: with_name(part, name) for name, part in parts.items()}


@dataclass(frozen=True, eq=False)
class Equations:
    """A model's parts by name. `own` has those that are the user's, each of which equals only itself.

    Equal sets share their compiled programs.
    """

    parts: Mapping[str, Any]
    own: Mapping[str, Part]

    @classmethod
    def of(cls, data: Data, own: Mapping[str, Part]) -> "Equations":
        declared = declared_parts(data)
        own = {name: part for name, part in own.items() if type(part) is not type(declared.get(name))}
        return cls(declared | own, own)

    def works_out(self, name: str, data: Data) -> bool:
        """Tell whether that process gives something other than its usual parameter."""
        return name in self.own or data.options.get(name) in ("autoregressive", "random-walk")

    def rates(self, p: Values, data: Data) -> Rates:
        return Rates.of(data, {name: (x.rate_factors(p, data), x.future(p, data)) for name, x in self.parts.items()})

    def observed_series(self, p: Values, data: Data, run: Run) -> dict[str, Any]:
        return {name: part.marked(p, data, run) for name, part in self.parts.items() if isinstance(part, Series)}

    def gathered(self, method: str, first: dict[str, Any], *arguments: Any) -> dict[str, Any]:
        """Add to `first` whatever that method of each part returns."""
        for name, part in self.parts.items():
            first = joined(first, getattr(part, method)(*arguments), name)
        return first

    def derived(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        """Give the quantities that a river's fit has, besides its parameters."""
        quantities = {output_name("u", p): run.u} if "u" not in p or self.works_out("exploitation", data) else {}
        quantities |= {"ssb_kg": run.ssb_kg, "run_kg": run.run_kg, "escapement_fish": run.escapement_fish}
        if data.cohorts:
            quantities |= self._of_year_classes(p, data, run)
        elif data.is_life_cycle and "median_maturity" in p:  # no class is seen whole, to give a mean
            quantities["maturity"] = p["median_maturity"]
        return self.gathered("derived", quantities | self._held_rates(p, data, run.rates), p, data, run)

    def _of_year_classes(self, p: Values, data: Data, run: Run) -> dict[str, jax.Array]:
        quantities, maturity = {"recruits": run.recruits}, run.recruits_and_maturity[1]
        own, two_sexes = "first_spawners" in self.own, data.shape[1] == 2
        if "recruitment" in run.rates:
            quantities["recruits_held"] = run.recruits * jnp.exp(-run.rates.log_recruitment_shift(0)[: data.cohorts])
        if own or "maturity" not in p:
            quantities[output_name("maturity", p)] = maturity if two_sexes else maturity[0]
            if two_sexes and (own or "log_recruits" not in p):
                quantities["female_share"] = run.sex_share[0]
        return quantities

    def _held_rates(self, p: Values, data: Data, rates: Rates) -> dict[str, jax.Array]:
        """Give each rate on which the advice rests, where that is not simply what was stated or its parameter."""
        (_, sexes, _, ages), held = data.shape, {}
        if self.works_out("mortality", data) or len(rates.factors["m_adult"]) > 1:
            m, yearly = rates.held("m_adult"), rates.by_year("m_adult")
            held[output_name("m_adult", p)] = jnp.broadcast_to(m, (2, ages)) if sexes == 2 else m.squeeze()
            held |= {"yearly_m_adult": yearly.squeeze()} if len(yearly) > 1 else {}
            if len(yearly) > 1 and data.is_life_cycle:
                held["m_adult_first"] = jnp.broadcast_to(rates.first("m_adult"), (sexes, ages))
        if "selectivity" in self.own:
            yearly = rates.by_year("selectivity")
            held[output_name("selectivity", p)] = jnp.ones(ages) if yearly is None else rates.held("selectivity")[0]
            held |= {"yearly_selectivity": yearly[:, 0]} if yearly is not None and len(yearly) > 1 else {}
        if "m_juvenile" in rates:
            held["m_juvenile"] = data.m_juvenile * rates.held("m_juvenile")
        for name in ("m_adult", "m_juvenile", "adult_passage", "recruitment"):
            if name in rates and len(yearly := rates.by_year(name)) > 1:
                held[f"{name}_held_ratio"] = rates.held(name).mean() / yearly.mean()
        stated = {"adult_passage": 1 - data.adult_passage_loss}
        return held | {loss: 1 - stated.get(on, 1) * rates.held(on) for on, loss in SURVIVALS.items() if on in rates}

    def _identity(self) -> tuple[Any, ...]:
        return tuple(id(part) if name in self.own else (type(part), vars(part)) for name, part in self.parts.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equations) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(tuple(self.parts))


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
