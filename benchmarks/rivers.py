"""Simulated rivers like the Margaree, with a known truth. The bookkeeping shares no code with the package.

Each river has its own recruitment curve and its own mean rate of fishing, so that all the status zones occur.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

YEARS, BURN_IN, FIRST_AGE = 37, 25, 2
WEIGHT_KG = np.array([0.1304, 0.1853, 0.2359, 0.2867, 0.3161, 0.3485, 0.3837, 0.4357, 0.478])
MATURITY = np.array([0.02, 0.55, 0.8, 0.85, 1.0])
M_JUVENILE, M_ADULT = 0.4, 0.61
RECRUITMENT_SD, MATURITY_SD = 0.9, 0.64
CATCH_SD, CPUE_SD, CPUE_POWER, FISH_AGED = 0.05, 0.3, 0.72, 100

TRUTHS = {
    "as on the Margaree": "ln F is an AR(1) with correlation 0.5 and innovations of s.d. 0.3",
    "a sudden cut": "F falls to a third for the last two years",
    "drifting catchability": "catchability rises by 3% a year",
    "rising M": "adult M rises from 0.61 to 1.0 over the last 15 years",
}


class River(NamedTuple):
    """The truth by year, its limits on the mean curve with the last year's M, and the data."""

    ssb_kg: np.ndarray
    u: np.ndarray
    k: float
    ssb_msy: float
    u_msy: float
    catch_kg: np.ndarray
    cpue: np.ndarray
    aged: np.ndarray  # by year, age at maturity and previous spawnings

    def zone(self, year: int = -1) -> str:
        ssb_kg = self.ssb_kg[year]
        return "critical" if ssb_kg < self.k else "healthy" if ssb_kg > self.ssb_msy else "cautious"


def simulate(truth: str, number: int) -> River:
    """Rivers with one number share their random draws, whatever the truth."""
    rng, span = np.random.default_rng([2024, number]), BURN_IN + YEARS
    alpha, k, mean_f = rng.lognormal(np.log([40, 110e3, 0.9]), [0.25, 0.4, 0.25])
    log_f = rng.normal(size=span) * 0.3
    for year in range(1, span):
        log_f[year] += 0.5 * log_f[year - 1]
    log_f[-2:] -= np.log(3) * (truth == "a sudden cut")
    u = 1 - np.exp(-mean_f * np.exp(log_f))
    m_adult = np.interp(np.arange(span), [span - 16, span - 1], [M_ADULT, 1.0 if truth == "rising M" else M_ADULT])
    luck, lateness = rng.lognormal(0, RECRUITMENT_SD, span), rng.normal(0, MATURITY_SD, (span, len(MATURITY)))

    runs, ssb_kg = np.zeros((span + 20, len(MATURITY), len(WEIGHT_KG))), np.zeros(span)
    for year in range(span):
        ssb_kg[year] = (1 - u[year]) * np.sum(runs[year] * _weights()) if year >= 8 else 2 * k
        runs[year + 1, :, 1:] = (runs[year] * (1 - u[year]) * np.exp(-m_adult[year]))[:, :-1] * (_weights() > 0)[:, 1:]
        immature = luck[year] * alpha * ssb_kg[year] / (1 + ssb_kg[year] / k)
        for age, chance in enumerate(expit(logit(MATURITY) + lateness[year])):
            runs[year + FIRST_AGE + age, age, 0] = immature * chance
            immature *= (1 - chance) * np.exp(-M_JUVENILE)

    runs, u = runs[BURN_IN:span], u[BURN_IN:]
    run_kg = np.sum(runs * _weights(), axis=(1, 2))
    drift = 0.03 * np.arange(YEARS) * (truth == "drifting catchability")
    catch_kg, cpue = u * run_kg * rng.lognormal(0, CATCH_SD, YEARS), rng.lognormal(drift, CPUE_SD) * run_kg**CPUE_POWER
    aged = np.array([rng.multinomial(FISH_AGED, run.ravel() / run.sum()).reshape(run.shape) for run in runs])
    limits = _msy(alpha * np.exp(RECRUITMENT_SD**2 / 2), k, m_adult[-1])
    return River(ssb_kg[BURN_IN:], u, k, *limits, catch_kg, cpue / 50, aged)


def _weights() -> np.ndarray:
    """By age at maturity and previous spawnings, and 0 past the oldest age."""
    return np.array([np.pad(WEIGHT_KG[age:], (0, age)) for age in range(len(MATURITY))])


def _msy(alpha: float, k: float, m_adult: float) -> tuple[float, float]:
    """Spawner biomass and the rate at the greatest equilibrium yield, on a grid."""
    u = np.linspace(0, 0.99, 991)
    chances = expit(logit(MATURITY) + MATURITY_SD * np.random.default_rng(0).normal(size=(2000, 1))).mean(axis=0)
    first = chances * np.cumprod(np.append(1, (1 - chances[:-1]) * np.exp(-M_JUVENILE)))
    run_kg = ((1 - u[:, None]) * np.exp(-m_adult)) ** np.arange(len(WEIGHT_KG)) @ (first @ _weights())
    ssb_kg = k * np.maximum(alpha * run_kg * (1 - u) - 1, 0)
    best = np.argmax(ssb_kg * u / (1 - u))
    return ssb_kg[best], u[best]
