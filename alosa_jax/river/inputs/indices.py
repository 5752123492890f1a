"""The yearly indices that `annual.csv` may hold. A new one is a file in `river/series` and an entry here.

The entries are apart from the equations so that input can be checked without importing JAX.
"""

from typing import NamedTuple


class Registered(NamedTuple):
    equation: str  # the module and class in `river/series` that predict it
    label: str  # as it is called within a sentence
    title: str  # of its figure
    sigma_key: str  # in `[likelihood]`
    default_sigma: float
    fewest_values: int  # one more than the parameters that scale it


INDICES = {
    "escapement_fish": Registered("counts.Count", "count", "Count", "escapement_sigma", 0.1, 1),
    "cpue": Registered("cpue.Cpue", "CPUE", "Catch per unit of effort", "cpue_sigma", 0.3, 3),
    "larval_index": Registered("larval_index.LarvalIndex", "larval index", "Larval index", "larval_sigma", 0.5, 2),
}


def label(name: str) -> str:
    """Of any series, a user's own included."""
    return INDICES[name].label if name in INDICES else name.replace("_", " ")
