"""`alosa check`: everything that an assessment checks in its input, with no fitting."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...files.output import plain
from ...runtime.immutable import Immutable
from ...runtime.notices import announce, listing
from .bundled import find_model
from .combinations import checked
from .tables import RiverInput

if TYPE_CHECKING:
    import pandas as pd

_FAR = 100  # times the median; a slip between kg and tonnes is 1,000
_LONG_GAP = 20  # years


@dataclass(frozen=True, eq=False, repr=False)
class Checked(Immutable):
    """The result of `check`."""

    warnings: tuple[str, ...]
    _results: dict[str, Any]

    def to_frame(self) -> "pd.DataFrame":
        """Each series as it was read, and the size of each year's age sample."""
        import pandas as pd

        return pd.DataFrame(self._results["series"]).set_index("year")

    def to_dict(self) -> dict[str, Any]:
        """As `alosa check --json` prints it."""
        return plain({**self._results, "warnings": self.warnings})

    def __repr__(self) -> str:
        return "\n".join([*summary_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def check(model: str | os.PathLike[str]) -> Checked:
    """Read a model as `load` does, and say how it was understood. Its mistakes are raised as one `InputError`."""
    read = checked(find_model(model))
    sample_size = np.where(read.has_sample, read.sampled.sum(axis=(1, 2, 3)), np.nan)
    series = {"year": read.years, **read.series, "sample_size": sample_size}
    warnings = tuple(_likely_slips(read))
    announce(warnings)
    return Checked(warnings, {"name": read.name, "inputs": read.hashes, "read_as": read.read_as, "series": series})


def summary_lines(results: dict[str, Any]) -> Iterator[str]:
    years = results["series"]["year"]
    yield f"{results['name']}, {years[0]} to {years[-1]}: no errors"
    yield from results["read_as"]
    for name, values in results["series"].items():
        if name != "year":
            seen = [value for value in values if value is not None]
            yield f"  {name:<16}{len(seen):>4} years, from {min(seen):,.7g} to {max(seen):,.7g}"


def _likely_slips(read: RiverInput) -> Iterator[str]:
    """Values that can be fitted, but are more likely mistyped than true."""
    for name, values in read.series.items():
        if (above_0 := values > 0).any():
            logs = np.log(values[above_0])
            far = np.abs(logs - np.median(logs)) > np.log(_FAR)
            if years := [str(year) for year in read.years[above_0][far]]:
                yield f"{name} in {listing(years)} differs from its median by over {_FAR} times. Check the unit."
    with_data = read.years[read.has_sample | np.isfinite(list(read.series.values())).any(axis=0)]
    edges = np.unique([read.years[0], *with_data, read.years[-1]])
    for i in np.flatnonzero(np.diff(edges) > _LONG_GAP):
        yield f"There are no data between {edges[i]} and {edges[i + 1]}. Check those two years."
