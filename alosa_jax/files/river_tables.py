"""A river's `model.toml` and tables, as checked arrays."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .annual_table import CATCHES, read_annual
from .composition_table import read_composition
from .errors import InputError, suggestion
from .settings import Settings
from .settings_file import read_settings
from .table import Table


class RiverInput(NamedTuple):
    """Years are consecutive, and `series` has NaN where missing.

    `sampled` is by year, sex, age at maturity and previous spawnings.
    """

    name: str
    path: Path
    settings: Settings
    own_keys: set[str]
    years: np.ndarray
    series: dict[str, np.ndarray]
    sampled: np.ndarray
    hashes: dict[str, str]

    def values(self, name: str) -> np.ndarray:
        """A series, all NaN if the river lacks it."""
        return self.series.get(name, np.full(len(self.years), np.nan))

    @property
    def catch(self) -> np.ndarray:
        """In kg or in fish, as each year gives it."""
        return np.fmax(*map(self.values, CATCHES))

    @property
    def has_sample(self) -> np.ndarray:
        return self.sampled.sum(axis=(1, 2, 3)) > 0

    @property
    def measured_u(self) -> np.ndarray:
        """Catch over catch and count: 0 in a closed year, and NaN where either is missing."""
        catch = self.values("catch_fish")
        return np.where(self.catch == 0, 0.0, catch / (catch + self.values("escapement_fish")))

    @property
    def u_is_assumed(self) -> np.ndarray:
        return np.isnan(self.measured_u) & (self.settings.model.exploitation == "known")


def read_river(path: Path) -> RiverInput:
    settings, hashes, own_keys = read_settings(path, Settings)
    data = settings.data
    annual, composition = tables = [
        Table(path.parent / name, f"Correct data.{key} in {path.name}; paths are relative to that file.")
        for key, name in (("annual", data.annual), ("composition", data.composition))
    ]
    columns = list(dict.fromkeys(name for table in tables for name in table.columns))
    for name in data.ignore:
        if not any([table.drop(name) for table in tables]):  # noqa: C419 (both tables must drop it)
            raise InputError(f"{path}, data.ignore: neither table has a column {name}. {suggestion(name, columns)}")
    years, series = read_annual(annual, data)
    if settings.likelihood.partial_counts == "leave out":
        series.pop("partial_count", None)
    hashes |= {data.annual: annual.sha256, data.composition: composition.sha256}
    name = settings.name or (path.stem if settings.based_on and path.stem != "model" else path.resolve().parent.name)
    sampled = read_composition(composition, years, settings)
    return RiverInput(name, path, settings, own_keys, years, series, sampled, hashes)
