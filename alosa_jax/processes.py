"""The parts of the river model. Subclass one, and give it to `River.replace` or `River.with_series`."""

from .river.processes.catchability import Catchability
from .river.processes.exploitation import Exploitation
from .river.processes.first_spawners import FirstSpawners
from .river.processes.mortality import Mortality
from .river.processes.selectivity import Selectivity
from .river.series.series import Series

__all__ = ["Catchability", "Exploitation", "FirstSpawners", "Mortality", "Selectivity", "Series"]
