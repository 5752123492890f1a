"""Simulated rivers like the Margaree, with a known truth. The bookkeeping shares no code with the package.

Each river has its own natural mortality, recruitment curve and mean rate of fishing, so all the status zones occur.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

YEARS, BURN_IN, FIRST_AGE, FIRST_YEAR = 37, 25, 2, 1983
WEIGHT_KG = np.array([0.1304, 0.1853, 0.2359, 0.2867, 0.3161, 0.3485, 0.3837, 0.4357, 0.478])
MATURITY = np.array([0.02, 0.55, 0.8, 0.85, 1.0])
M_JUVENILE, M_ADULT = 0.4, 0.61
RECRUITMENT_SD, MATURITY_SD = 0.9, 0.64
CATCH_SD, CPUE_SD, CPUE_POWER, FISH_AGED = 0.05, 0.3, 0.72, 100
RATES = np.linspace(0, 0.99, 991)
TUNING, REPORTED = 2024, 2027  # seeds: the model's defaults were chosen on the first alone

TRUTHS = {
    "steady fishing": "ln F is an AR(1) with correlation 0.5 and innovations of s.d. 0.3",
    "a sudden cut": "F falls to a third for the last two or three years",
    "a sudden rise": "F rises by a factor of 2.3 for the last two or three years",
    "a fishery wound down": "F falls steadily to a fifth over the last ten years",
    "drifting catchability": "catchability rises by 3% a year",
    "rising M": "adult M rises by 64% over the last 15 years",
    "far productivity": "lifetime alpha is about a quarter of the alewife's, or four times it, in turn",
    "long depleted": "half the usual productivity, and F near the most that it can bear since long before the data",
}


class River(NamedTuple):
    """The truth by year, its limits on the mean curve with the last year's M, and the data."""

    ssb_kg: np.ndarray
    u: np.ndarray
    m_adult: float
    k: float
    ssb_msy: float
    u_msy: float
    share_of_msy: np.ndarray  # the equilibrium yield at each of `RATES`
    catch_kg: np.ndarray
    cpue: np.ndarray
    aged: np.ndarray  # by year, age at maturity and previous spawnings
    escapement_fish: np.ndarray

    @property
    def zone(self) -> str:
        return "critical" if self.ssb_kg[-1] < self.k else "healthy" if self.ssb_kg[-1] > self.ssb_msy else "cautious"

    def write(self, folder: Path, more: str = "") -> Path:
        """Write its files, as a biologist who takes M to be the Margaree's would. `more` is added to the model."""
        annual = pd.DataFrame({"year": FIRST_YEAR + np.arange(YEARS), "catch_kg": self.catch_kg, "cpue": self.cpue})
        annual.to_csv(folder / "annual.csv", index=False)
        year, matured, spawnings = cells = np.nonzero(self.aged)
        ages = {"year": FIRST_YEAR + year, "age": FIRST_AGE + matured + spawnings, "previous_spawnings": spawnings}
        pd.DataFrame(ages | {"count": self.aged[cells]}).to_csv(folder / "composition.csv", index=False)
        (folder / "model.toml").write_text(
            f"[life_history]\nfirst_age = {FIRST_AGE}\nlast_maturity_age = {FIRST_AGE + len(MATURITY) - 1}\n"
            f"weight_kg = {WEIGHT_KG.tolist()}\nm_adult = {M_ADULT}\n\n"
            f"[likelihood]\nsample_size = {FISH_AGED}\n\n{more}"
        )
        return folder

    def write_counts(self, folder: Path, years: int, rng: np.random.Generator) -> Path:
        """Write only its last catches, and counts with a log s.d. of 0.1, of which a fifth before the last are lost."""
        counts = self.escapement_fish * rng.lognormal(0, 0.1, YEARS)
        counts[:-1][rng.random(YEARS - 1) < 0.2] = np.nan
        annual = {"year": FIRST_YEAR + np.arange(YEARS), "catch_kg": self.catch_kg, "escapement_fish": counts.round()}
        pd.DataFrame(annual).tail(years).to_csv(folder / "annual.csv", index=False)
        (folder / "model.toml").write_text(
            f"[life_history]\nfirst_age = {FIRST_AGE}\nmaturity = {MATURITY.tolist()}\n"
            f"weight_kg = {WEIGHT_KG.tolist()}\nm_adult = {M_ADULT}\n"
        )
        return folder


def simulate(truth: str, number: int, seed: int = REPORTED) -> River:
    rng, span = np.random.default_rng([seed, list(TRUTHS).index(truth), number]), BURN_IN + YEARS
    alpha, k, mean_f, m_first = rng.lognormal(np.log([40, 110e3, 0.9, M_ADULT]), [0.25, 0.4, 0.25, 0.25])
    if truth == "far productivity":  # the others' lifetime alpha is about 14, and the alewife's is 20
        factor = 20 / 14 * (4 if number % 2 else 1 / 4)
        alpha, k = alpha * factor, k / factor
    if truth == "long depleted":
        alpha, k = alpha / 2, k * 2
        mean_f = -np.log1p(-RATES[_msy(alpha, k, m_first)[2] > 0].max())
    log_f = rng.normal(size=span) * 0.3
    for year in range(1, span):
        log_f[year] += 0.5 * log_f[year - 1]
    log_f[-2 - number % 2 :] += np.log({"a sudden cut": 1 / 3, "a sudden rise": 2.3}.get(truth, 1))
    log_f[-10:] -= np.linspace(0.1, 1, 10) * np.log(5) * (truth == "a fishery wound down")
    u = 1 - np.exp(-mean_f * np.exp(log_f))
    m_adult = m_first * np.interp(np.arange(span), [span - 16, span - 1], [1, 1.64 if truth == "rising M" else 1])
    luck, lateness = rng.lognormal(0, RECRUITMENT_SD, span), rng.normal(0, MATURITY_SD, (span, len(MATURITY)))
    drift = 0.03 * np.arange(YEARS) * (truth == "drifting catchability")
    return lived(alpha, k, u, m_adult, luck, lateness, drift, rng)


def lived(
    alpha: float,
    k: float,
    u: np.ndarray,
    m_adult: np.ndarray,
    luck: np.ndarray,
    lateness: np.ndarray,
    drift: np.ndarray | float,
    rng: np.random.Generator,
) -> River:
    """Run a river through its years, and observe it. `luck` multiplies the recruits, and `drift` is in ln CPUE."""
    span = BURN_IN + YEARS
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
    catch_kg = u * run_kg * rng.lognormal(0, CATCH_SD, YEARS)
    cpue = rng.lognormal(drift + np.zeros(YEARS), CPUE_SD) * run_kg**CPUE_POWER
    aged = np.array([rng.multinomial(FISH_AGED, run.ravel() / run.sum()).reshape(run.shape) for run in runs])
    limits = _msy(alpha * np.exp(RECRUITMENT_SD**2 / 2), k, m_adult[-1])
    return River(
        ssb_kg[BURN_IN:], u, m_adult[-1], k, *limits, catch_kg, cpue / 50, aged, (1 - u) * runs.sum(axis=(1, 2))
    )


def _weights() -> np.ndarray:
    """By age at maturity and previous spawnings, and 0 past the oldest age."""
    return np.array([np.pad(WEIGHT_KG[age:], (0, age)) for age in range(len(MATURITY))])


def _msy(alpha: float, k: float, m_adult: float) -> tuple[float, float, np.ndarray]:
    """Spawner biomass and the rate at the greatest equilibrium yield, and each rate's share of that yield."""
    chances = expit(logit(MATURITY) + MATURITY_SD * np.random.default_rng(0).normal(size=(2000, 1))).mean(axis=0)
    first = chances * np.cumprod(np.append(1, (1 - chances[:-1]) * np.exp(-M_JUVENILE)))
    run_kg = ((1 - RATES[:, None]) * np.exp(-m_adult)) ** np.arange(len(WEIGHT_KG)) @ (first @ _weights())
    ssb_kg = k * np.maximum(alpha * run_kg * (1 - RATES) - 1, 0)
    best = np.argmax(yields := ssb_kg * RATES / (1 - RATES))
    return ssb_kg[best], RATES[best], yields / yields[best]
