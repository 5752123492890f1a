"""Reading back an assessment's draws: of the median recruitment curve, and of where the river stands."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..files.errors import InputError
from ..report.schema import present
from .schema import Results

DRAWN = "alpha", "r0", "sigma"
STARTS = "predictions"  # the group of `carried.nc`, under one of ArviZ's names
_REMEDY = "Run `alosa assess` again, or leave the posterior out with --no-posterior."


class Starts(NamedTuple):
    """Carried draws from which a projection goes on, along the first axis.

    Attributes:
        alpha, r0, sigma, factor: The median curve, and what turns it into the one used for advice.
        first_spawners: By year, sex and age at maturity.
        last_run: By sex, age at maturity and previous spawnings. `u` is the rate that it met.
        ssb_kg: By year.
    """

    alpha: np.ndarray
    r0: np.ndarray
    sigma: np.ndarray
    factor: np.ndarray
    first_spawners: np.ndarray
    last_run: np.ndarray
    u: np.ndarray
    ssb_kg: np.ndarray

    def mean_curve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        scale = np.exp(self.sigma**2 / 2)
        return scale * self.alpha, scale * self.r0, self.sigma

    def check(self) -> float:
        """A number that `results.json` keeps, to tell that the two files belong together."""
        return float(np.mean(self.ssb_kg[:, -1]))


def read_starts(path: Path, results: Results) -> Starts:
    import h5netcdf

    try:
        with h5netcdf.File(path, "r") as file:
            starts = Starts(*(file[STARTS][name][0] for name in Starts._fields))
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path}: missing, or not an assessment's carried draws. {_REMEDY}") from None
    if not np.isclose(starts.check(), present(present(results.carried).mean_start_kg), rtol=1e-9):
        raise InputError(f"{path}: from another assessment than the results beside it. {_REMEDY}")
    return starts


def read_draws(path: Path, results: Results) -> list[np.ndarray]:
    """`DRAWN`, from the `posterior.nc` that was written with these results."""
    import h5netcdf

    try:
        with h5netcdf.File(path, "r") as file:
            draws = [np.ravel(file["posterior"][name][...]) for name in DRAWN]
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path}: missing, or not an assessment's posterior. {_REMEDY}") from None
    stored = present(present(results.expected_yield).percentiles)
    if not np.allclose(np.percentile(draws, stored.percent, axis=1).T, [getattr(stored, name) for name in DRAWN]):
        raise InputError(f"{path}: from another assessment than the results beside it. {_REMEDY}")
    return draws
