"""The yearly indices that `annual.csv` may hold. A new one is a file in `river/series` and an entry here.

The entries are apart from the equations so that input can be checked without importing JAX.
"""

from typing import NamedTuple


class Registered(NamedTuple):
    equation: str  # the module in `river`, and its class, that predict it
    label: str  # as it is called within a sentence
    title: str  # of its figure
    sigma_key: str  # in `[likelihood]`
    default_sigma: float
    fewest_values: int  # one more than the parameters that scale it


INDICES = {
    "escapement_fish": Registered("series.counts.Count", "count", "Count", "escapement_sigma", 0.1, 1),
    "cpue": Registered("processes.catchability.Catchability", "CPUE", "Catch per unit of effort", "cpue_sigma", 0.3, 3),
    "larval_index": Registered(
        "series.larval_index.LarvalIndex", "larval index", "Larval index", "larval_sigma", 0.5, 2
    ),
}
_OTHERS = {"recruits": "recruitment", "composition": "age samples", "first_spawners": "first-time spawners"}
_OTHERS |= {"exploitation": "changes in fishing", "mortality_walk": "drift in M", "catchability_walk": "drift in CPUE"}
_OTHERS |= dict.fromkeys(("catch_kg", "catch_fish"), "catch")


def label(name: str) -> str:
    """Of any series or term of the likelihood, a user's own included."""
    return INDICES[name].label if name in INDICES else _OTHERS.get(name, name.replace("_", " "))
