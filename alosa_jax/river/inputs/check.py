"""`alosa check`: everything that an assessment checks in its input, with no fitting."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...files.formats import plain
from ...notices import Notice, announce
from ...runtime.immutable import Immutable
from .bundled import find_model
from .combinations import checked
from .declared import column_name

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Checked(Immutable):
    """The result of `check`.

    Attributes:
        warnings: Values that were read, but may be mistakes.
    """

    warnings: tuple[Notice, ...]
    _results: dict[str, Any]

    def to_frame(self) -> "pd.DataFrame":
        """Give each series as it was read, and the size of each year's age sample."""
        import pandas as pd

        return pd.DataFrame(self._results["series"]).set_index("year")

    def to_dict(self) -> dict[str, Any]:
        """Give what `alosa check --json` prints."""
        return plain({**self._results, "warnings": self.warnings})

    def __repr__(self) -> str:
        return "\n".join([*summary_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def check(model: str | os.PathLike[str]) -> Checked:
    """Read a model as `load` does, and say how it was understood. Its mistakes are raised as one `InputError`.

    Args:
        model: A `model.toml`, a folder that holds one, or the name of a bundled model.
    """
    read = checked(find_model(model))
    sample_size = np.where(read.has_sample, read.sampled.sum(axis=(1, 2, 3)), np.nan)
    series = {
        "year": read.years,
        **read.series,
        **{
            column_name(header): values
            for header, values in read.columns.items()
            if column_name(header) not in read.series
        },
        "sample_size": sample_size,
    }
    announce(read.warnings)
    results = {"name": read.name, "inputs": read.hashes, "read_as": read.read_as, "series": series}
    return Checked(read.warnings, results)


def summary_lines(results: dict[str, Any]) -> Iterator[str]:
    years = results["series"]["year"]
    yield f"{results['name']}, {years[0]} to {years[-1]}: no errors"
    yield from results["read_as"]
    for name, values in results["series"].items():
        if name != "year":
            seen = [value for value in values if value is not None]
            yield f"  {name:<16}{len(seen):>4} years, from {min(seen):,.7g} to {max(seen):,.7g}"
