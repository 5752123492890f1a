"""`alosa check`: everything that an assessment checks in its input, with no fitting."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...notices import Notice, announce
from ...report.result import Result
from .bundled import find_model
from .combinations import checked
from .declared import column_name
from .tables import RiverInput

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Checked(Result):
    """The result of `check`.

    Attributes:
        inputs: The hash of each file.
        read_as: How the tables were understood, where that was not plain.
        series: The columns of `to_frame`.
        warnings: Values that were read, but may be mistakes.
    """

    name: str
    inputs: Mapping[str, str]
    read_as: tuple[str, ...]
    series: Mapping[str, np.ndarray]
    warnings: tuple[Notice, ...]

    def to_frame(self) -> "pd.DataFrame":
        """Give each series as it was read, and the size of each year's age sample."""
        import pandas as pd

        return pd.DataFrame(dict(self.series)).set_index("year")

    def _lines(self) -> Iterator[str]:
        years = self.series["year"]
        yield f"{self.name}, {years[0]} to {years[-1]}: no errors"
        yield from self.read_as
        for name, values in self.series.items():
            if name != "year":
                seen = values[np.isfinite(values)]
                yield f"  {name:<16}{len(seen):>4} years, from {min(seen):,.7g} to {max(seen):,.7g}"


def check(model: str | os.PathLike[str]) -> Checked:
    """Read a model as `load` does, and say how it was understood. Its mistakes are raised as one `InputError`.

    Args:
        model: A `model.toml`, a folder that holds one, or the name of a bundled model.
    """
    read = checked(find_model(model))
    announce(read.warnings)
    return Checked(read.name, read.hashes, tuple(read.read_as), by_year(read), read.warnings)


def by_year(read: RiverInput) -> dict[str, np.ndarray]:
    """Give each series and other column as it was read, and the size of any age samples."""
    sample_size = np.where(read.has_sample, read.sampled.sum(axis=(1, 2, 3)), np.nan)
    return {
        "year": read.years,
        **read.series,
        **{
            column_name(header): values
            for header, values in read.columns.items()
            if column_name(header) not in ("year", *read.series)
        },
        **({"sample_size": sample_size} if read.has_ages else {}),
    }
