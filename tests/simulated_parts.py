"""A river with other fisheries, indices and effects, followed fish by fish. It shares no code with the package."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from conftest import upgrade

FIRST_AGE, FIRST_YEAR, M_ADULT, M_JUVENILE, ALPHA, R0 = 3, 1990, 0.5, 0.4, 15.0, 2e6
KG = {3: 0.2, 4: 0.25, 5: 0.3, 6: 0.33, 7: 0.35}
MATURITY = {3: 0.3, 4: 0.7, 5: 1.0}
USUAL = {"u": 0.4, "river": 0.0, "sea": 0.0, "m_adult": M_ADULT, "m_juvenile": M_JUVENILE, "dam": 0.0, "young": 1.0}


@dataclass
class Fish:
    """Adults by age and previous spawnings, immature fish by age, and the recruits of each year of birth."""

    adults: dict = field(default_factory=dict)
    immature: dict = field(default_factory=dict)
    born: dict = field(default_factory=lambda: defaultdict(float))

    def live(self, year, **rates):
        """Go through one year, and give its totals. `young` multiplies the recruits that it spawns."""
        now = USUAL | rates
        waiting = self.immature | {FIRST_AGE: self.born[year - FIRST_AGE]}
        run = self.adults | {(age, 0): fish * MATURITY[age] for age, fish in waiting.items()}
        staying = {age: fish * (1 - MATURITY[age]) for age, fish in waiting.items() if MATURITY[age] < 1}
        fish, kg = sum(run.values()), sum(KG[age] * each for (age, _), each in run.items())
        escaping = (1 - now["u"]) * (1 - now["river"])
        at_sea_kg = kg * escaping * (1 - now["dam"]) + sum(KG[age] * each for age, each in staying.items())

        survival = escaping * (1 - now["dam"]) * (1 - now["sea"]) * np.exp(-now["m_adult"])
        self.adults = {(age + 1, runs + 1): each * survival for (age, runs), each in run.items() if age + 1 in KG}
        self.immature = {age + 1: n * (1 - now["sea"]) * np.exp(-now["m_juvenile"]) for age, n in staying.items()}
        self.born[year] = now["young"] * ALPHA * kg * escaping / (1 + ALPHA * kg * escaping / R0)
        return {
            **{"cells": run, "run_kg": kg, "run_fish": fish, "escaped": fish * escaping, "ssb_kg": kg * escaping},
            **{"catch_kg": kg * now["u"], "bait_kg": kg * (1 - now["u"]) * now["river"]},
            **{"bycatch_kg": at_sea_kg * now["sea"], "recruits": self.born[year], **now},
        }


def history(years=30, sigma=0.4, seed=1, **by_year):
    """Give the truth by year, and the fish at its end. The years before it are like the first, at the mean u."""
    rng = np.random.default_rng(seed)
    by_year = {"u": rng.uniform(0.2, 0.6, years)} | by_year
    by_year["young"] = by_year.get("young", 1.0) * rng.lognormal(0, sigma, years)
    earlier = {name: values[0] for name, values in by_year.items()} | {"u": by_year["u"].mean()}
    fish = Fish()
    for year in range(FIRST_YEAR - 15, FIRST_YEAR):
        fish.live(year, **earlier)
        fish.born[year] = 1.2e6
    rows = [fish.live(FIRST_YEAR + i, **{name: each[i] for name, each in by_year.items()}) for i in range(years)]
    return pd.DataFrame(rows, pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + years, name="year")), fish


def settled(**rates):
    """Give the totals of a year at equilibrium."""
    fish = Fish(born=defaultdict(lambda: 1e6))
    return [fish.live(year, **rates) for year in range(400)][-1]


def write(folder, truth, columns, toml, aged=200_000, sigma=0.002, seed=None, life=""):
    """Write the model of a river in the papers' form. With a seed, those and the age samples have errors."""
    rng, rows = np.random.default_rng(seed), []
    annual = pd.DataFrame({"catch_kg": truth["catch_kg"], "escapement_fish": truth["escaped"]})
    annual *= rng.lognormal(0, sigma * (seed is not None), annual.shape)
    for year, cells in truth["cells"].items():
        shares = np.array(list(cells.values())) / sum(cells.values())
        counts = aged * shares if seed is None else rng.multinomial(aged, shares)
        rows += [(year, *cell, count) for cell, count in zip(cells, counts, strict=True) if count]
    annual.assign(**columns).to_csv(folder / "annual.csv")
    pd.DataFrame(rows, columns=["year", "age", "previous_spawnings", "count"]).to_csv(
        folder / "composition.csv", index=False
    )
    (folder / "model.toml").write_text(
        f"[life_history]\nfirst_age = {FIRST_AGE}\nweight_kg = {list(KG.values())}\nm_adult = {M_ADULT}\n{life}\n"
        f"[likelihood]\nsample_size = {aged}\ncatch_sigma = {sigma}\nescapement_sigma = {sigma}\n{toml}\n"
    )
    upgrade(folder / "model.toml")
    return folder
