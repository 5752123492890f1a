"""Rivers with a known truth, from a bookkeeping of sub-cohorts that shares no code with the package.

Run this file to write the tables of `models/simulated-two-sex` again.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

FIRST_AGE, M_JUVENILE = 3, 0.4
WEIGHT_KG = [0.2, 0.25, 0.3, 0.33, 0.35]


def at(values, age):
    values = np.atleast_1d(values)
    return values[min(age - FIRST_AGE, len(values) - 1)]


@dataclass
class River:
    """Biology is by sex, and "" stands for both. The years before the first are fished at the mean rate."""

    years: int = 30
    weight_kg: dict = field(default_factory=lambda: {"": WEIGHT_KG})
    maturity: dict = field(default_factory=lambda: {"": [0.3, 0.7, 1.0]})
    m_adult: dict = field(default_factory=lambda: {"": 0.5})
    sex_share: dict = field(default_factory=lambda: {"": 1.0})
    selectivity: tuple = (1.0,)
    juvenile_loss: float = 0.0
    adult_loss: float = 0.0
    spawning_share: float = 1.0
    curve: tuple | None = None  # alpha and r0; without them recruits ignore spawners
    sigma: float = 0.5
    rates: dict = field(default_factory=dict)  # by year, in place of random ones
    steady_start: bool = True  # the same first-time spawners every year before the data, as the free form takes them
    maturity_sigma: float = 0.0  # of each year class's logit maturity
    m_added: dict = field(default_factory=dict)  # to adult M, by year
    seed: int = 4

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        luck = dict(zip(range(-20, self.years), rng.lognormal(0, self.sigma, self.years + 20), strict=True))
        u = dict(enumerate(rng.uniform(0.2, 0.7, self.years))) | self.rates
        u |= dict.fromkeys(range(-10, 0), np.mean(list(u.values())))
        schedules = {
            sex: expit(logit(chances) + rng.normal(0, self.maturity_sigma, (self.years + 20, len(chances))))
            for sex, chances in self.maturity.items()
        }
        rows, run = [], {}
        recruits = {born: 1e6 * luck[born] for born in range(-20, 0)}
        for year in range(-10, self.years):
            for sex, share in self.sex_share.items():
                for age in FIRST_AGE + np.arange(len(self.maturity[sex])):
                    *earlier, chance = schedules[sex][year - age + 20, : age - FIRST_AGE + 1]
                    immature = share * np.prod(1 - np.array(earlier)) * np.exp(-M_JUVENILE * len(earlier))
                    run[sex, age, 0] = (
                        (recruits[year - age] if year >= 0 or not self.steady_start else 1e6) * immature * chance
                    )
            ssb, following = 0.0, {}
            for (sex, age, spawnings), fish in run.items():
                caught, kg = fish * u[year] * at(self.selectivity, age), at(self.weight_kg[sex], age)
                rows.append((year, sex, age, spawnings, fish, caught, fish - caught, kg))
                ssb += self.spawning_share * (fish - caught) * kg
                if age + 1 < FIRST_AGE + len(self.weight_kg[sex]):
                    survival = np.exp(-at(self.m_adult[sex], age) - self.m_added.get(year, 0)) * (1 - self.adult_loss)
                    following[sex, age + 1, spawnings + 1] = (fish - caught) * survival
            if year >= 0:
                median = 1 / (1 / (self.curve[0] * ssb) + 1 / self.curve[1]) if self.curve else 1e6
                recruits[year] = median * luck[year] * (1 - self.juvenile_loss)
            run = following

        names = ["year", "sex", "age", "previous_spawnings", "run", "catch", "escapement", "kg"]
        self.cells = cells = pd.DataFrame(rows, columns=names).query("year >= 0")
        fish = cells.groupby("year")[["run", "catch", "escapement"]].sum()
        kg = cells[["run", "catch", "escapement"]].mul(cells["kg"], axis=0).groupby(cells["year"]).sum()
        self.truth = pd.DataFrame({"u": pd.Series(u), "ssb_kg": self.spawning_share * kg["escapement"]}).loc[fish.index]
        self.truth["recruits"] = pd.Series(recruits)
        self.annual = pd.DataFrame(
            {
                "catch_kg": kg["catch"],
                "catch_fish": fish["catch"],
                "escapement_fish": fish["escapement"],
                "cpue": 0.01 * kg["run"] ** 0.8,
                "larval_index": 0.002 * self.truth["ssb_kg"],
            }
        )

    def composition(self, sampled_from="catch"):
        return self.cells[["year", "sex", "age", "previous_spawnings"]].assign(count=self.cells[sampled_from])

    def observed(self, sigmas, fish_aged, seed):
        """The series with lognormal errors, and a multinomial sample of each year's catch."""
        rng = np.random.default_rng(seed)
        annual = self.annual[list(sigmas)] * rng.lognormal(0, list(sigmas.values()), (self.years, len(sigmas)))
        composition = self.composition()
        aged = composition.groupby("year")["count"].transform(lambda n: rng.multinomial(fish_aged, n / n.sum()))
        return annual, composition.assign(count=aged.astype(int)).query("count > 0")


def write(folder, annual, composition, life="m_adult = 0.5", rest="", likelihood="", form="papers"):
    """A model for exact data: the observations are close, and the first-time spawners all but free."""
    annual.to_csv(folder / "annual.csv", index_label="year")
    composition.to_csv(folder / "composition.csv", index=False)
    weight = "" if "weight_kg" in life else f"weight_kg = {WEIGHT_KG}"
    rest = (rest if "[model]" in rest else f"{rest}\n[model]").replace("[model]", f'[model]\nform = "{form}"')
    sigmas = "\n".join(f"{name}_sigma = 0.002" for name in ("catch", "cpue", "escapement", "larval"))
    (folder / "model.toml").write_text(
        f"[life_history]\nfirst_age = {FIRST_AGE}\n{weight}\n{life}\n{rest}\n"
        f"[likelihood]\nsample_size = 200000\nfirst_spawner_sigma = 100\n{sigmas}\n{likelihood}\n"
    )
    return folder


def simulate(folder):
    """A river with gaps in every series, a closure, and recruits that ignore spawners. Returns the truth."""
    river = River(rates={12: 0.0})
    annual, composition = river.annual[["catch_kg", "cpue"]].copy(), river.composition()
    annual.loc[[3, 20], "cpue"] = annual.loc[7, "catch_kg"] = np.nan
    composition = composition[~composition["year"].isin([5, 12, 13])]
    write(folder, annual.drop(13), composition, "m_adult = { start = 0.3, estimate = true }")
    return river.truth


def two_sex_river():
    """The truth behind the bundled simulated model."""
    early_and_late = np.concatenate([np.linspace(0.85, 0.7, 10), np.linspace(0.6, 0.25, 17)])
    return River(
        years=27,
        weight_kg={"female": [0.21, 0.25, 0.29, 0.32, 0.35, 0.37], "male": [0.18, 0.22, 0.25, 0.28, 0.30, 0.31]},
        maturity={"female": [0.04, 0.42, 0.9, 1.0], "male": [0.09, 0.56, 0.95, 1.0]},
        m_adult={"female": 0.5, "male": 0.6},
        sex_share={"female": 0.5, "male": 0.5},
        juvenile_loss=0.1,
        adult_loss=0.15,
        curve=(45.0, 2.5e6),
        sigma=0.35,
        rates=dict(enumerate(early_and_late + 0.06 * np.sin(2.3 * np.arange(27)))),
        seed=1,
    )


def many_rivers(count=12, seed=0):
    """Lifetime alpha is lognormal about 20 with sd 0.3, and capacity about 50 t per km² with sd 0.6."""
    rng, rivers = np.random.default_rng(seed), []
    for number in range(1, count + 1):
        alpha, capacity, area = rng.lognormal(np.log([20, 50, 8]), [0.3, 0.6, 1])
        spawners = capacity * rng.lognormal(-2.2, 1.1, rng.integers(6, 30))
        recruits = rng.lognormal(0, rng.uniform(0.3, 0.7), len(spawners)) / (1 / (alpha * spawners) + 1 / capacity)
        area = round(area, 1)
        pairs = {"ssb_kg": np.rint(1000 * area * spawners), "recruits": np.rint(1000 * area * recruits / 0.325)}
        rivers.append(pd.DataFrame({"stock": f"Simulated {number}", **pairs, "nursery_area_km2": area, "spr0": 0.325}))
    return pd.concat(rivers)


if __name__ == "__main__":
    river, folder = two_sex_river(), Path(__file__).parents[1] / "models" / "simulated-two-sex"
    annual, composition = river.observed({"catch_fish": 0.05, "escapement_fish": 0.1, "larval_index": 0.5}, 400, seed=1)
    annual.loc[[11, 12], "escapement_fish"] = annual.loc[:4, "larval_index"] = np.nan
    annual.loc[18, "escapement_fish"] *= 0.6
    annual = annual.round({"catch_fish": 0, "escapement_fish": 0, "larval_index": 1}).assign(notes="simulated")
    truth = river.truth.round({"u": 4, "ssb_kg": 0, "recruits": 0})
    for name, table in (
        ("annual", annual),
        ("composition", composition.set_index("year").sort_values(["year", "sex", "age"])),
        ("truth", truth),
    ):
        table.set_axis(pd.Index(table.index + 1, name="year")).to_csv(
            folder / f"simulated_{name}.csv", float_format="%.10g"
        )
    many_rivers().to_csv(folder / "simulated_rivers.csv", index=False, float_format="%.10g")
