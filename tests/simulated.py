"""A river with other ages than the Margaree, gaps in every series, a closure, and recruits that ignore spawners."""

import numpy as np
import pandas as pd


def simulate(folder, years=30, first_age=3, maturity=(0.3, 0.7, 1.0), weight=(0.2, 0.25, 0.3, 0.33, 0.35)):
    """Exact data from a fish-by-fish bookkeeping that shares no code with the model. Returns the truth."""
    rng = np.random.default_rng(4)
    recruits = {born: 1e6 * rng.lognormal(0, 0.5) for born in range(-20, years)}
    u = dict(enumerate(rng.uniform(0.2, 0.7, years))) | {12: 0.0}
    fish = {}
    for born, immature in recruits.items():
        for i, chance in enumerate(maturity):
            alive = (immature if born + first_age + i >= 0 else 1e6 * immature / recruits[born]) * chance
            immature *= (1 - chance) * np.exp(-0.4)
            for age in range(first_age + i, first_age + len(weight)):
                fish[born + age, age, age - first_age - i] = alive
                alive *= (1 - u.get(born + age, 0.5)) * np.exp(-0.5)
    cells = pd.Series(fish).rename_axis(["year", "age", "previous_spawnings"]).rename("count").reset_index()
    cells = cells[cells["year"].between(0, years - 1)]
    run_kg = (cells["count"] * np.array(weight)[cells["age"] - first_age]).groupby(cells["year"]).sum()
    rates = np.array([u[year] for year in range(years)])
    annual = pd.DataFrame({"year": range(years), "catch_kg": rates * run_kg, "cpue": 0.01 * run_kg**0.8})
    annual.loc[[3, 20], "cpue"] = annual.loc[7, "catch_kg"] = np.nan
    annual[annual["year"] != 13].to_csv(folder / "annual.csv", index=False)
    cells[~cells["year"].isin([5, 12, 13])].to_csv(folder / "composition.csv", index=False)
    (folder / "model.toml").write_text(
        f"[life_history]\nfirst_age = {first_age}\nweight_kg = {list(weight)}\n"
        "m_adult = { start = 0.3, estimate = true }\n"
        "[likelihood]\nsample_size = 5000\ncatch_sigma = 0.01\ncpue_sigma = 0.01\nfirst_spawner_sigma = 100\n"
    )
    return rates, (1 - rates) * run_kg.to_numpy(), np.array([recruits[born] for born in range(years - 5)])
