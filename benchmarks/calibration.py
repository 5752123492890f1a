"""Simulation-based calibration of the life-cycle form (Talts et al. 2018), as a Markdown table.

Each river is drawn from the priors by the manual's equations, with no code of the package. If the posterior is right,
the truth's rank among its draws is uniform. Scores are kept as in `forms.py`.
"""

import argparse
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from against_tmb import heading, row
from scipy.special import expit, logit
from scipy.stats import hypsecant, kstest

import alosa_jax as aj
from alosa_jax.inference.sample import Sampling
from alosa_jax.river.inputs.priors import DEFAULTS
from alosa_jax.river.posterior import sample_river

YEARS, FIRST_AGE, FISH_AGED, M_JUVENILE = 20, 3, 100, 0.4
WEIGHT_KG, MATURITY = np.array([0.2, 0.25, 0.3, 0.33, 0.35]), np.array([0.3, 0.6])
PRIORS = {name: each[1:3] for name, each in DEFAULTS.items() if each.median} | {
    "m_adult": (0.6, 0.25),
    "r0": (2e6, 1.0),
}
MODEL = f"""[life_history]
first_age = {FIRST_AGE}
weight_kg = {WEIGHT_KG.tolist()}
maturity = {[*MATURITY.tolist(), 1]}
m_adult = {PRIORS["m_adult"][0]}
[priors]
r0 = {{ median = {PRIORS["r0"][0]}, log_sd = {PRIORS["r0"][1]} }}
[likelihood]
sample_size = {FISH_AGED}
"""
SCALARS = "m_adult", "lifetime_alpha", "r0", "recruitment_sigma", "maturity_sigma", "f_sigma", "h", "catchability_sigma"


def simulate(number: int, folder: Path) -> dict[str, float]:
    """Write a river's files, and give its truth. The first class, never aged young, varies only in size."""
    rng, ages = np.random.default_rng([7, number]), len(WEIGHT_KG)
    true, early = {name: rng.lognormal(np.log(median), sd) for name, (median, sd) in PRIORS.items()}, ages - 1
    usual, fading = rng.normal(logit(MATURITY), 1.0), 1 / (1 + true["f_correlation_odds"])
    departures = [rng.normal(0, 0.6)]
    for step in hypsecant.rvs(scale=2 / np.pi * true["f_sigma"], size=YEARS, random_state=rng):
        departures.append(departures[-1] * (1 - fading / (1 + (departures[-1] / 0.4) ** 2)) + step)
    f = true["mean_f"] * np.exp(np.pad(departures, (early - 1, 0), "edge"))
    weights = np.array([np.pad(WEIGHT_KG[age:], (0, age)) for age in range(3)])

    def maturing(logits: np.ndarray) -> np.ndarray:
        return np.append(expit(logits), 1) * np.cumprod(np.append(1, expit(-logits) * np.exp(-M_JUVENILE)))

    alpha = true["lifetime_alpha"] / (maturing(usual) @ weights @ np.exp(-true["m_adult"] * np.arange(ages)))
    runs, ssb_kg = np.zeros((early + YEARS + 3, 3, ages)), np.zeros(early + YEARS)
    for year in range(early + YEARS):
        parents = ssb_kg[year - FIRST_AGE]
        curve = alpha * parents / (1 + alpha * parents / true["r0"])
        expected = curve if year >= early + FIRST_AGE else true["early_recruits"] * true["r0"]
        own = maturing(rng.normal(usual, true["maturity_sigma"] * (year + 3 >= early)))
        runs[year + np.arange(3), np.arange(3), 0] = rng.lognormal(np.log(expected), true["recruitment_sigma"]) * own
        ssb_kg[year] = np.exp(-f[year]) * np.sum(runs[year] * weights)
        runs[year + 1, :, 1:] = (runs[year] * np.exp(-f[year] - true["m_adult"]))[:, :-1] * (weights > 0)[:, 1:]

    runs, u = runs[early : early + YEARS], -np.expm1(-f[early:])
    run_kg, errors = np.sum(runs * weights, axis=(1, 2)), rng.standard_t(6, (2, YEARS))
    drift = np.cumsum(rng.normal(0, true["catchability_sigma"], YEARS))
    annual = {
        "catch_kg": u * run_kg * np.exp(0.05 * errors[0]),
        "cpue": run_kg ** true["h"] * np.exp(drift + 0.3 * errors[1]),
    }
    pd.DataFrame(annual, range(2000, 2000 + YEARS)).to_csv(folder / "annual.csv", index_label="year")
    aged = np.array([rng.multinomial(FISH_AGED, run.ravel() / run.sum()).reshape(run.shape) for run in runs])
    year, matured, spawnings = cells = np.nonzero(aged)
    table = {"year": 2000 + year, "age": FIRST_AGE + matured + spawnings, "previous_spawnings": spawnings}
    pd.DataFrame(table | {"count": aged[cells]}).to_csv(folder / "composition.csv", index=False)
    (folder / "model.toml").write_text(MODEL)
    return {name: true[name] for name in SCALARS} | {"k": true["r0"] / alpha, "ssb_kg": ssb_kg[-1], "u": u[-1]}


def ranks(number: int, folder: Path) -> dict[str, float]:
    """Give the share of the draws that is below each truth, for the last year where there is one a year."""
    truth, river = simulate(number, folder), aj.load(folder)
    draws = sample_river(river.model, river.data, Sampling(500, 1, number, False)).used
    return {name: np.mean(draws[name].reshape(500, -1)[:, -1] < true) for name, true in truth.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivers", type=int, default=600)
    parser.add_argument("--keep", type=Path, help="a file for each river's ranks")
    options, work = parser.parse_args(), Path(tempfile.mkdtemp())
    warnings.simplefilter("ignore", aj.FitWarning)
    (kept := options.keep or work / "ranks.jsonl").touch()
    for number in range(len(kept.read_text().splitlines()), options.rivers):
        score = ranks(number, work)
        with kept.open("a") as file:
            print(json.dumps(score), file=file)
    heading("Quantity", "Mean rank", "Within the 95% interval", "p, for uniform ranks")
    for name, each in pd.read_json(kept, lines=True).items():
        covered = each.between(0.025, 0.975).mean()
        row(str(name), f"{each.mean():.2f}", f"{covered:.1%}", f"{kstest(each, 'uniform').pvalue:.2g}")


if __name__ == "__main__":
    main()
