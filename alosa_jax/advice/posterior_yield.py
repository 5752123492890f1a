"""From spawners and recruits to u_max_ey: NUTS draws through the integrator, checked on a grid."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..biology.life_history import LifeHistory
from ..engine.fit import fit
from ..engine.sample import sample
from ..estimation.spawner_recruit import Pairs, SpawnerRecruitFit
from ..estimation.spawner_recruit_posterior import posterior_grid, posterior_model
from .expected_yield import ExpectedYield, expected_yield

_WIDER = 10
_BATCHES = 20


class Sampling(NamedTuple):
    draws: int
    chains: int
    seed: int
    progress: bool | None


class Sensitivity(NamedTuple):
    """u_max_ey by quadrature, for one choice of curve and bounds."""

    curve: str
    alpha_max: float
    k_max: float
    u_max_ey: float | None


@dataclass(frozen=True, eq=False)
class PosteriorYield:
    """`alpha` and `r0` are the draws on the curve used for advice; `posterior` has the median curve's."""

    posterior: Any
    alpha: np.ndarray
    r0: np.ndarray
    expected: ExpectedYield
    monte_carlo_error: float
    on_grid: Sensitivity
    widened: Sensitivity
    sensitivity: tuple[Sensitivity, ...]
    warnings: tuple[str, ...]


def curve_factors(estimates: SpawnerRecruitFit) -> dict[str, float]:
    """What turns the fitted alpha and r0 into each curve's.

    Sigma stays at its estimate, as in Gibson and Breau 2024, Table 6. Averaging exp(sigma² / 2) over its
    posterior instead would give an infinite expected yield.
    """
    return {"mean": float(estimates._mean_factor), "median": 1.0}


def posterior_yield(
    pairs: Pairs,
    estimates: SpawnerRecruitFit,
    life_history: LifeHistory,
    curve: str,
    bounds: tuple[float, float],
    sampling: Sampling,
) -> PosteriorYield:
    """`bounds` are the largest alpha and k of the flat priors, on the median curve."""
    factors = curve_factors(estimates)
    posterior = sample(
        fit(posterior_model(pairs, estimates, *bounds), pairs),
        **sampling._asdict(),
        warmup=1000,
        target_accept=0.99,  # the posterior is a bent ridge, and a step costs microseconds
    )
    posterior.posterior.attrs.update(curve="median", alpha_max=bounds[0], k_max=bounds[1])
    alpha, r0 = (factors[curve] * posterior.posterior[name].values.ravel() for name in ("alpha", "r0"))
    expected = expected_yield(life_history, alpha, r0)
    batches = np.array_split(np.arange(len(alpha)), min(_BATCHES, len(alpha)))
    peaks = [expected_yield(life_history, alpha[rows], r0[rows]).u_max_ey or 0.0 for rows in batches]
    error = float(np.std(peaks, ddof=1) / np.sqrt(len(peaks)))

    sensitivity = []
    for limits in (bounds, (_WIDER * bounds[0], _WIDER * bounds[1])):
        grid = posterior_grid(pairs, *limits)
        for name, factor in factors.items():
            peak = expected_yield(life_history, factor * grid.alpha, factor * grid.r0, grid.weight).u_max_ey
            sensitivity.append(Sensitivity(name, *limits, peak))
    on_grid, widened = (row for row in sensitivity if row.curve == curve)

    warnings = posterior.sample_stats.attrs["warnings"].splitlines()
    sampled, exact, wide = (found.u_max_ey or 0.0 for found in (expected, on_grid, widened))
    if abs(sampled - exact) > 4 * error + 0.001:
        warnings.append(
            f"NUTS gives u_max_ey {sampled:.3f} but quadrature gives {exact:.3f}, a gap that Monte Carlo error "
            "does not explain. Trust the quadrature, or take more draws."
        )
    if abs(wide - exact) > 0.01:
        warnings.append(
            f"u_max_ey depends on the bounds of its flat priors: it is {exact:.2f} with alpha up to {bounds[0]:,.0f} "
            f"and k up to {bounds[1]:,.0f} kg, and {wide:.2f} with both {_WIDER} times wider. "
            "Set advice.alpha_max and advice.k_max to the largest values plausible for this river."
        )
    for name, limit in zip(("alpha", "k"), bounds, strict=True):
        if limit < getattr(estimates, name) < np.inf:
            warnings.append(
                f"The estimate of {name}, {getattr(estimates, name):,.0f}, is above its prior's bound of "
                f"{limit:,.0f}, so u_max_ey leaves it out. Raise advice.{name}_max if it is plausible."
            )
    return PosteriorYield(posterior, alpha, r0, expected, error, on_grid, widened, tuple(sensitivity), tuple(warnings))
