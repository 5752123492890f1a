"""The parts of the simulations' results. Each is stored in the JSON under the names of its fields."""

from typing import Any, NamedTuple

import numpy as np


class StudiedRiver(NamedTuple):
    """The river of an estimator study, which takes only its life history."""

    name: str
    first_age: int
    life_history: dict[str, Any]
    doubt: str


class ZoneLimits(NamedTuple):
    """The reference points on the estimated or given curve, which is the "mean" or the "median" one."""

    u_90_msy: float
    u_msy: float
    u_col: float | None
    k: float
    ssb_msy: float
    curve: str


class DescribedRiver(NamedTuple):
    """A river with its mean curve, whether the runs took draws, and the limits of its zones."""

    name: str
    first_age: int
    life_history: dict[str, Any]
    doubt: str
    alpha_mean: float
    r0_mean: float
    sigma: float
    posterior: bool
    carried: bool
    reference_points: ZoneLimits
    adopted: dict[str, float]

    @property
    def has_removals(self) -> bool:
        return any(self.life_history.get(name) for name in ("river_removal", "sea_removal"))


class YieldCurve(NamedTuple):
    """The true equilibrium yield at each exploitation rate, for one alpha."""

    alpha: float
    u: np.ndarray
    yield_kg: np.ndarray


class Noise(NamedTuple):
    """The variation that a user adds to a river's runs. The settings of each such simulation end in these fields."""

    maturity_sd: tuple[float, ...]
    autocorrelation: float
    implementation_sd: float


class StudySettings(NamedTuple):
    """The arguments of `study`."""

    alpha: tuple[float, ...]
    sigma: tuple[float, ...]
    k: float
    replicates: int
    points: int
    ssb_range: tuple[float, ...]
    alpha_max: float
    r0_factor: float
    curve: str


class ProjectionSettings(NamedTuple):
    """The arguments of `project`."""

    years: int
    runs: int
    juvenile_loss: float
    adult_loss: float
    start: str
    maturity_sd: tuple[float, ...]
    autocorrelation: float
    implementation_sd: float


class EvaluationSettings(NamedTuple):
    """The arguments of `mse` that all its strategies share, and the error of each series that is `assessed`."""

    runs: int
    years: int
    burn_in: int
    first_scored_year: int
    band: tuple[float, float]
    m_assumed: float
    empty_cells: str
    maturity_sd: tuple[float, ...]
    autocorrelation: float
    implementation_sd: float
    assessed: dict[str, float]


class CatchCurveSettings(NamedTuple):
    """The arguments of `catch_curve_study` that all its cases share."""

    replicates: int
    maturity_sd: tuple[float, ...]
    autocorrelation: float
    implementation_sd: float
