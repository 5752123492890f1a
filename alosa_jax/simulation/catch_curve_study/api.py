"""`alosa catch-curve-study`: how well catch curves estimate Z (Gibson and Breau 2024, Figure 22)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ...files.options import check_size, numbers, whole, wholes
from ...files.output import Folder
from ...notices import Notice, announce
from ..inputs import SimulatedRiver
from ..running import Runner, Simulated, indexed
from ..schema import (
    CatchCurveSettings,
    DescribedRiver,
)
from ..stored import CATCH_CURVE_STUDY
from ..text import catch_curve_study_lines

if TYPE_CHECKING:
    import pandas as pd

RATES, SAMPLE_SIZES = (0.5, 0.75), (100, 200, 300, 500, 1000)
_PERCENTS = 5, 25, 50, 75, 95


@dataclass(frozen=True, eq=False, repr=False)
class CatchCurveStudy(Simulated):
    """The result of `catch_curve_study`.

    Attributes:
        warnings: What a reader of this result must know.
    """

    river: DescribedRiver
    settings: CatchCurveSettings
    _scores: list[dict[str, Any]]
    warnings: tuple[Notice, ...]

    def to_frame(self) -> "pd.DataFrame":
        """Give the errors in Z, by rate, estimator and sample size. The size "all" is the whole run."""
        return indexed(self._scores, "u", "by", "empty_cells", "sample_size")

    def _lines(self) -> list[str]:
        return catch_curve_study_lines(self)


def catch_curve_study(
    river: Any,
    out: Folder | None = None,
    *,
    alpha: float | None = None,
    r0: float | None = None,
    sigma: float | None = None,
    u: float | Sequence[float] = RATES,
    sample_size: int | Sequence[int] = SAMPLE_SIZES,
    replicates: int = 3750,
    maturity_sd: float | Sequence[float] | None = None,
    autocorrelation: float = 0.0,
    implementation_sd: float = 0.0,
    seed: int = 0,
    scheduler: Any = None,
    progress: bool | None = None,
) -> CatchCurveStudy:
    """Fit Poisson catch curves, by age and by previous spawnings, to simulated samples of each size.

    Each replicate is one run of a population that has been fished at `u`, on an assessment's estimated curve or
    the one given.

    Args:
        river, out, alpha, r0, sigma: As in `project`.
        u: The exploitation rates to try, as shares of the run.
        sample_size: The numbers of fish aged to try.
        replicates: Simulated runs for each rate.
        maturity_sd, autocorrelation, implementation_sd, seed, scheduler, progress: As in `project`.
    """
    runner = Runner(CATCH_CURVE_STUDY, out, seed, scheduler, progress)
    found = SimulatedRiver.of(river, alpha, r0, sigma, posterior=False)
    noise, rates = found.noise(maturity_sd, autocorrelation, implementation_sd), numbers("u", u, 0, 0.99, 6)
    sizes, replicates = wholes("sample_size", sample_size, 10, 5000), whole("replicates", replicates, 1, 1_000_000)
    check_size(4 * len(rates) * (len(sizes) + 1) * replicates, "Take fewer replicates, rates or sample sizes.")

    from ...biology.life_history import schedules_of
    from ..sampling import true_mortality
    from .design import ESTIMATORS, Design

    described, stock = found.describe(), found.stock(runner.seed, noise)
    design = Design(stock, np.array(rates), np.array(sizes), replicates, runner.seed)
    life = schedules_of(found.biology.life_history)
    z, true_z = runner.run(design.job())["z"], {rate: float(true_mortality(life, rate)) for rate in rates}
    cases = product(rates, ESTIMATORS, [*sizes, "all"])
    scores = [
        {"u": rate, "by": by, "empty_cells": empty_cells, "sample_size": size} | _score(estimates, true_z[rate])
        for (rate, (by, empty_cells), size), estimates in zip(
            cases, z.swapaxes(2, 3).reshape(replicates, -1).T, strict=True
        )
    ]
    settings = CatchCurveSettings(replicates, *noise)
    result = CatchCurveStudy(runner.devices, runner.seed, described, settings, scores, tuple(found.warnings))
    runner.save(result)
    announce(result.warnings)
    return result


def _score(z: np.ndarray, true_z: float) -> dict[str, float]:
    """Score the estimates of the samples that gave a Z."""
    failed = np.isnan(z)
    z = z if failed.all() else z[~failed]
    spread = {f"z_{percent}th": float(np.percentile(z, percent)) for percent in _PERCENTS}
    errors = {"bias": float(np.mean(z - true_z)), "rmse": float(np.mean((z - true_z) ** 2) ** 0.5)}
    return {"true_z": true_z, **errors, **spread, "no_estimate": float(failed.mean())}
