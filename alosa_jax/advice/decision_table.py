"""Reference rates under four densities for alpha and r0, by three estimators (Gibson and Myers 2004, Table 1)."""

from typing import NamedTuple

import numpy as np

from ..biology.life_history import LifeHistory, per_recruit_of
from ..biology.recruitment import mean_factor
from ..engine.delta import Estimates
from ..recruitment.beverton_holt import ESTIMATED, Pairs, SpawnerRecruitFit
from ..recruitment.posterior import Grid, posterior_grid
from ..recruitment.prior import Prior, Region, Species
from .expected_yield import expected_yield
from .reference_points import solve_points

WIDER = 10


class Priors(NamedTuple):
    """The choices behind the table. `region` bounds the densities that use the river's data."""

    region: Region
    species: Species
    informed: bool  # whether the advice uses the species prior
    risk_aversion: float

    @property
    def for_advice(self) -> Prior:
        return Prior(self.region, self.species if self.informed else None)


class Decision(NamedTuple):
    """One density's row. A mode that lies on a bound is None.

    Attributes:
        u_msy: At the joint mode.
        u_marg: At the mode of alpha's marginal density.
        u_max_utility: None unless there is a risk aversion.
        relative_yield: Expected yield at each of `RATES`, as a share of the most.
    """

    density: str
    curve: str
    u_msy: float | None
    u_marg: float | None
    u_max_ey: float | None
    u_max_utility: float | None
    u_marg_wider_bounds: float | None
    u_max_ey_wider_bounds: float | None
    relative_yield: np.ndarray


def curve_factors(estimates: SpawnerRecruitFit) -> dict[str, float]:
    """Give what turns the fitted alpha and r0 into each curve's.

    Sigma stays at its estimate, as in Gibson and Breau 2024, Table 6. Averaging exp(sigma² / 2) over its
    posterior instead would give an infinite expected yield.
    """
    return {"mean": float(mean_factor(estimates.sigma)), "median": 1.0}


def u_mmy(life_history: LifeHistory, species: Species) -> float | None:
    """Find the rate with the greatest least yield between the prior's 0.1 and 99.9 percentiles of alpha.

    At any rate the lower alpha yields less, so this is its u_msy (Gibson and Myers 2003, reference points).
    """
    return _u_msy(life_history, species.alpha.quantile(0.001))


def rows_without_data(life_history: LifeHistory, priors: Priors) -> list[Decision]:
    """Make the rows for the uniform and the species prior. With no sigma, they are on the median curve."""
    least, region = 1 / per_recruit_of(life_history).spr0, priors.region
    if region.size == "k":  # r0 is then independent of alpha, and only scales the yield
        region = region._replace(size="r0", size_min=1.0, size_max=2.0)
    rows, species = [], priors.species._replace(r0=None) if priors.region.size == "k" else priors.species
    for density, informed in (("uniform", None), ("species prior", species)):
        if least < region.alpha_max:
            grids = grid_pair(None, Prior(region._replace(alpha_min=least), informed))
            row = _row(density, "median", 1.0, life_history, grids, priors.risk_aversion)
            rows.append(_with_mode(row, life_history, grids[0], 1.0) if informed else row)
    return rows


def rows_with_data(
    life_history: LifeHistory, priors: Priors, pairs: Pairs, fit: SpawnerRecruitFit, curve: str
) -> tuple[list[Decision], tuple[Grid, Grid]]:
    """Make the rows for the likelihood and the posterior, and give the advice's grids, as stated and widened."""
    factor = curve_factors(fit)[curve]
    flat, informed = (grid_pair(pairs, Prior(priors.region, species)) for species in (None, priors.species))
    likelihood = _row("likelihood", curve, factor, life_history, flat, priors.risk_aversion)
    # The maximum likelihood estimate owes nothing to the bounds.
    likelihood = likelihood._replace(
        u_msy=_u_msy(life_history, factor * fit.alpha) if fit.status == ESTIMATED else None
    )
    posterior = _row("posterior", curve, factor, life_history, informed, priors.risk_aversion)
    return [likelihood, _with_mode(posterior, life_history, informed[0], factor)], informed if priors.informed else flat


def typical_curve(pairs: Pairs | None, priors: Priors) -> Estimates | None:
    """Give the mean and covariance of the median curve's log alpha and log r0, under the prior and any data."""
    if pairs is None and priors.region.size == "k":
        return None
    grid = posterior_grid(pairs, priors.for_advice)
    logs = np.log([grid.alpha, grid.r0])
    mean = dict(zip(("log_alpha", "log_r0"), logs @ grid.weight, strict=True))
    return Estimates.of(mean, np.cov(logs, aweights=grid.weight))


def grid_pair(pairs: Pairs | None, prior: Prior) -> tuple[Grid, Grid]:
    return posterior_grid(pairs, prior), posterior_grid(pairs, prior._replace(region=prior.region.widened(WIDER)))


def best_rate(life_history: LifeHistory, grid: Grid, factor: float, risk_aversion: float = 0.0) -> float | None:
    curves = factor * grid.alpha, factor * grid.r0
    return expected_yield(life_history, *curves, grid.weight, risk_aversion=risk_aversion).u_max_ey


def _row(
    density: str, curve: str, factor: float, life_history: LifeHistory, grids: tuple[Grid, Grid], risk_aversion: float
) -> Decision:
    stated, wider = grids

    def at(alpha: float | None) -> float | None:
        return None if alpha is None else _u_msy(life_history, factor * alpha)

    expected = expected_yield(life_history, factor * stated.alpha, factor * stated.r0, stated.weight)
    return Decision(
        density,
        curve,
        u_msy=None,
        u_marg=at(stated.marginal_mode),
        u_max_ey=expected.u_max_ey,
        u_max_utility=best_rate(life_history, stated, factor, risk_aversion) if risk_aversion else None,
        u_marg_wider_bounds=at(wider.marginal_mode),
        u_max_ey_wider_bounds=best_rate(life_history, wider, factor),
        relative_yield=expected.yield_kg / (expected.max_yield_kg or 1),
    )


def _with_mode(row: Decision, life_history: LifeHistory, grid: Grid, factor: float) -> Decision:
    alpha = grid.joint_mode()
    return row if alpha is None else row._replace(u_msy=_u_msy(life_history, factor * alpha))


def _u_msy(life_history: LifeHistory, alpha: float) -> float | None:
    return solve_points(life_history, alpha, 1.0, None)["u_msy"]
