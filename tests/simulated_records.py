"""Field records from a run whose composition is known. `python tests/simulated_records.py` writes the bundled ones.

Older fish run first, a `pulse` of the youngest within four days, and blueback herring last. Each day's sample is of
one size, so unweighted samples mislead.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

CELL = ["year", "age", "previous_spawnings"]


class Simulated(NamedTuple):
    fish: pd.DataFrame
    lengths: pd.DataFrame
    logbook: pd.DataFrame
    counts: pd.DataFrame
    truth: pd.Series


def run(rng, year, size, pulse):
    matured, spawnings = rng.choice([3, 4, 5], size, p=[0.5, 0.4, 0.1]), (rng.geometric(0.6, size) - 1).clip(max=3)
    age, blueback = matured + spawnings, rng.random(size) < 0.15
    length = (310 * (1 - np.exp(-0.45 * age)) - 15 * blueback + rng.normal(0, 11, size)).round()
    day = (rng.gamma(4, 3, size) - 2 * (age - 4) + 8 * blueback).clip(0, 41).astype(int)
    day = np.where((age == 3) & (rng.random(size) < pulse), rng.integers(16, 20, size), day)
    date = pd.date_range(f"{year}-05-06", periods=42).strftime("%Y-%m-%d")[day]
    return pd.DataFrame(
        {
            "date": date,
            "species": np.where(blueback, "B", "A"),
            "sex": rng.choice(["F", "M"], size),
            "fork_length_mm": length.astype(int),
            "weight_g": (7e-6 * length**3.12 * rng.lognormal(0, 0.06, size)).round(1),
            "age": age,
            "age_at_first_spawning": matured,
        }
    ).assign(year=year, previous_spawnings=spawnings)


def simulate(years=(2021, 2022), size=60_000, aged=60, per_class=None, measured=200, every=1, pulse=0, seed=0):
    """On `every` so many days, `aged` fish are taken at random, or `per_class` from each 10 mm of those measured."""
    rng = np.random.default_rng(seed)
    caught = pd.concat([run(rng, year, size, pulse) for year in years], ignore_index=True)
    sampled = caught[caught["date"].isin(sorted(caught["date"].unique())[::every])]
    tallied = sampled.groupby("date").head(measured)
    classes = ["date", tallied["fork_length_mm"] // 10]
    fish = tallied.groupby(classes).head(per_class) if per_class else sampled.groupby("date").head(aged)
    cells = caught[caught["species"] == "A"].groupby(CELL).size()
    by_trap = caught.groupby(["date", rng.integers(1, 4, len(caught))])["weight_g"].sum().rename_axis(["date", "trap"])
    return Simulated(
        fish.sort_values("date", kind="stable").drop(columns=["year", "previous_spawnings"]).reset_index(drop=True),
        tallied.groupby(["date", "species", tallied["fork_length_mm"] // 5 * 5 + 2]).size().reset_index(name="count"),
        (by_trap / 1000).round(1).reset_index(name="catch_kg"),
        caught.groupby("date").size().reset_index(name="count"),
        cells / cells.groupby("year").transform("sum"),
    )


if __name__ == "__main__":
    records = simulate(years=(2021, 2022, 2023), per_class=3, measured=120, every=4)
    fish = records.fish.astype({"age": str, "age_at_first_spawning": str})
    first_time = fish["age"] == fish["age_at_first_spawning"]
    fish.loc[first_time & fish["date"].str.startswith("2022"), "age_at_first_spawning"] = ""
    fish.loc[7::90, ["age", "age_at_first_spawning"]] = "Bad Scale", ""
    fish.loc[20::300, "age_at_first_spawning"] = "?3"
    folder = Path(__file__).parents[1] / "models" / "simulated-two-sex"
    for name, table in (("fish", fish), ("lengths", records.lengths), ("logbook", records.logbook)):
        table.to_csv(folder / f"simulated_{name}.csv", index=False)
