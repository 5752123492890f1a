"""All use of ArviZ. Version 0 has `InferenceData` and version 1 xarray's `DataTree`, with different calls."""

import io
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs


def _import_with_another_cache() -> Any:
    from unittest.mock import patch

    with tempfile.TemporaryDirectory() as folder, patch.object(platformdirs, "user_cache_dir", return_value=folder):
        return import_module("arviz")


with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # version 0 announces version 1 on import
    warnings.filterwarnings("ignore", "IProgress not found")  # from a progress bar that is not used
    try:
        import arviz
    except OSError:  # version 0 notes the date in the user's cache, which may be read-only, full or in another's use
        arviz = _import_with_another_cache()

_VERSION_0 = arviz.__version__.startswith("0.")


def collect(
    posterior: Mapping[str, np.ndarray],
    sample_stats: Mapping[str, np.ndarray],
    dims: Mapping[str, Sequence[str]],
    coords: Mapping[str, Any],
) -> Any:
    """ArviZ's object, from arrays by chain and draw."""
    groups = {"posterior": posterior, "sample_stats": sample_stats}
    labels = {
        "dims": {name: list(axes) for name, axes in dims.items()},
        "coords": {dim: np.asarray(values) for dim, values in coords.items()},
    }
    return arviz.from_dict(**groups, **labels) if _VERSION_0 else arviz.from_dict(groups, **labels)


def with_variables(draws: Any, scalars: Mapping[str, np.ndarray]) -> Any:
    """A copy with more in its posterior: a value for each draw, with the chains end to end."""
    draws = draws.copy()
    for name, values in scalars.items():
        draws.posterior[name] = draws.sample_stats["lp"].copy(data=values.reshape(draws.sample_stats["lp"].shape))
    return draws


def save(draws: Any, path: Path, more: Mapping[str, Mapping[str, np.ndarray]] = {}) -> None:
    """As ArviZ would, but in memory first, since the HDF5 library can crash the process when a disk fills.

    Each of `more` is a further group, of arrays by draw.
    """
    import xarray

    groups = dict(draws) if _VERSION_0 else {name: node.to_dataset() for name, node in draws.children.items()}
    for group, arrays in more.items():
        axes = {name: ["chain", "draw", *(f"{name}_{i}" for i in range(1, each.ndim))] for name, each in arrays.items()}
        groups[group] = xarray.Dataset({name: (axes[name], each[None]) for name, each in arrays.items()})
    content = io.BytesIO()
    for i, (name, dataset) in enumerate(groups.items()):
        content.seek(0)
        dataset.to_netcdf(content, mode="a" if i else "w", group=name, engine="h5netcdf")
    path.write_bytes(content.getvalue())
