"""Reading back an assessment's draws of the median recruitment curve."""

from pathlib import Path
from typing import Any

import numpy as np

from ..files.errors import InputError

DRAWN = "alpha", "r0", "sigma"


def read_draws(path: Path, results: dict[str, Any]) -> list[np.ndarray]:
    """`DRAWN`, from the `posterior.nc` that was written with these results."""
    import h5netcdf

    remedy = "Run `alosa assess` again, or leave the posterior out with --no-posterior."
    try:
        with h5netcdf.File(path, "r") as file:
            draws = [np.ravel(file["posterior"][name][...]) for name in DRAWN]
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path}: missing, or not an assessment's posterior. {remedy}") from None
    stored = results["expected_yield"]["percentiles"]
    if not np.allclose(np.percentile(draws, stored["percent"], axis=1).T, [stored[name] for name in DRAWN]):
        raise InputError(f"{path}: from another assessment than the results beside it. {remedy}")
    return draws
