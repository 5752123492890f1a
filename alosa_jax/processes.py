"""The parts of the river model. Subclass one, and give it to `River.replace`, `with_series` or `with_part`."""

from .biology.population import Future
from .river.parts.first_spawners import FirstSpawners
from .river.parts.fishery import Exploitation, Selectivity
from .river.parts.index import Catchability
from .river.parts.mortality import Mortality
from .river.parts.part import Part
from .river.parts.series import Series

__all__ = ["Catchability", "Exploitation", "FirstSpawners", "Future", "Mortality", "Part", "Selectivity", "Series"]
