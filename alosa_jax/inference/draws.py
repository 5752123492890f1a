"""Posterior draws as plain arrays. ArviZ takes over a second to import, so it waits until a user asks for them."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..notices import Notice
from ..runtime.cores import importing
from ..runtime.immutable import Wrapped

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Draws(Wrapped):
    """ArviZ's two groups, as arrays by chain and draw. `about` and `checks` are those groups' attributes."""

    posterior: Arrays
    sample_stats: Arrays
    dims: Mapping[str, Sequence[str]]
    coords: Mapping[str, Any]
    about: Mapping[str, Any] = field(default_factory=dict)
    checks: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()

    @property
    def flat(self) -> dict[str, np.ndarray]:
        """Give the posterior, with the chains end to end."""
        return {name: each.reshape(-1, *each.shape[2:]) for name, each in self.posterior.items()}

    def with_variables(self, scalars: Arrays) -> "Draws":
        """Add variables that have a value for each draw, with the chains end to end."""
        more = {name: values.reshape(self.sample_stats["lp"].shape) for name, values in scalars.items()}
        return replace(self, posterior={**self.posterior, **more})

    def for_users(self) -> Any:
        """Make ArviZ's object: `InferenceData` in version 0 and xarray's `DataTree` in 1, by different calls."""
        arviz = imported_arviz()
        groups = {
            group: {name: np.array(each) for name, each in arrays.items()}
            for group, arrays in (("posterior", self.posterior), ("sample_stats", self.sample_stats))
        }
        labels = {
            "dims": {name: list(axes) for name, axes in self.dims.items()},
            "coords": {dim: np.array(values) for dim, values in self.coords.items()},
        }
        is_version_0 = arviz.__version__.startswith("0.")
        made = arviz.from_dict(**groups, **labels) if is_version_0 else arviz.from_dict(groups, **labels)
        made.posterior.attrs.update(self.about)
        made.sample_stats.attrs.update(self.checks)
        return made

    def save(self, path: Path) -> None:
        """Write netCDF as ArviZ would, but in memory first, since HDF5 can crash the process when a disk fills."""
        import h5netcdf

        content, made = io.BytesIO(), {"created_at": datetime.now(UTC).isoformat()}
        with h5netcdf.File(content, "w") as file:
            _fill(file.create_group("posterior"), self.posterior, self.dims, self.coords, {**made, **self.about})
            _fill(file.create_group("sample_stats"), self.sample_stats, {}, {}, {**made, **self.checks})
        path.write_bytes(content.getbuffer())


def _fill(
    group: Any, arrays: Arrays, dims: Mapping[str, Sequence[str]], coords: Mapping[str, Any], attrs: Mapping[str, Any]
) -> None:
    """Fill one group. An axis with no name or labels gets those that ArviZ would give it."""
    group.attrs.update(attrs)
    for name, values in arrays.items():
        stated = dims.get(name, ())
        axes = "chain", "draw", *stated, *(f"{name}_dim_{i}" for i in range(len(stated), values.ndim - 2))
        for axis, length in zip(axes, values.shape, strict=True):
            if axis not in group.dimensions:
                group.dimensions[axis] = length
                _store(group, axis, (axis,), np.asarray(coords.get(axis, range(length))))
        _store(group, name, axes, values)


def _store(group: Any, name: str, axes: tuple[str, ...], values: np.ndarray) -> None:
    """Store one variable. The format has no flags, so mark them as xarray does. What is no number is text."""
    import h5py

    if values.dtype == bool:
        group.create_variable(name, axes, data=values.astype(np.int8)).attrs["dtype"] = "bool"
    elif values.dtype.kind in "iuf":
        group.create_variable(name, axes, data=values)
    else:
        group.create_variable(name, axes, h5py.string_dtype(), data=values.astype(str).astype(object))


def imported_arviz() -> Any:
    """Import ArviZ, whose version 0 notes the date in the user's cache folder as it does so."""
    with importing:
        with suppress(OSError):  # of processes that start together, one may lose the race to write that note
            import arviz
        try:
            import arviz
        except OSError as error:
            error.add_note("ArviZ must write in your cache folder. Set XDG_CACHE_HOME to one that can be written to.")
            raise
    return arviz
