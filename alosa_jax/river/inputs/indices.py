"""The indices that `annual.csv` may hold with no declaring, and the words for any series."""

from typing import NamedTuple


class Usual(NamedTuple):
    label: str  # as it is called within a sentence
    title: str  # of its figure
    sigma_key: str  # in `[likelihood]`
    fewest_values: int  # one more than the parameters that scale it


INDICES = {
    "escapement_fish": Usual("count", "Count", "escapement_sigma", 1),
    "cpue": Usual("CPUE", "Catch per unit of effort", "cpue_sigma", 3),
    "larval_index": Usual("larval index", "Larval index", "larval_sigma", 2),
}
_OTHERS = {"recruits": "recruitment", "composition": "age samples", "first_spawners": "first-time spawners"}
_OTHERS |= {"exploitation": "changes in fishing", "mortality_walk": "drift in M", "catchability_walk": "drift in CPUE"}
_OTHERS |= dict.fromkeys(("catch_kg", "catch_fish"), "catch")


def label(name: str) -> str:
    """Give the words for any series or term of the likelihood, a user's own included."""
    return INDICES[name].label if name in INDICES else _OTHERS.get(name, name.replace("_", " "))
