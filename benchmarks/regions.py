"""Simulated regions with a known truth, whose rivers are those of `rivers.py`. Run it to write the bundled one."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import rivers
from rivers import BURN_IN, MATURITY, YEARS

SPR0_KG, COUNT_SD, POOR_YEARS = 0.35, 0.25, 12
_TYPICAL, _AMONG_REGIONS, _AMONG_RIVERS = [17, 55e3, rivers.M_ADULT], [0.4, 0.3, 0.17], [0.25, 0.25, 0.12]
_TRUTHS = "ssb_kg", "u", "k", "ssb_msy", "u_msy", "m_adult"
_UNLIKE = np.array([2.5, 3.0, 1.35])  # factors on productivity, capacity and M, each either way


class Member(NamedTuple):
    """A river whose `kind` is "aged", "closed", "poor" or "unlike". The last two have a few counts, and no ages."""

    kind: str
    river: rivers.River
    area_km2: float
    counts: np.ndarray

    def write(self, folder: Path, name: str = "") -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        river, model, years = self.river, folder / "model.toml", rivers.FIRST_YEAR + np.arange(YEARS)
        annual = pd.DataFrame({"year": years, "catch_kg": river.catch_kg.round()})
        if self.kind in ("aged", "closed"):
            river.write(folder)
        else:
            river.write_counts(folder, POOR_YEARS, np.random.default_rng(0))
            model.write_text(f"{model.read_text()}\n[likelihood]\n")
        if self.kind == "aged":
            annual["cpue"] = np.where(river.cpue > 1, river.cpue.round(1), river.cpue)
        else:
            annual["escapement_fish"] = self.counts.round()
            model.write_text(f"{model.read_text().rstrip()}\nescapement_sigma = {COUNT_SD}\n")
        annual.tail(YEARS if self.kind in ("aged", "closed") else POOR_YEARS).to_csv(folder / "annual.csv", index=False)
        text = model.read_text().replace("m_adult", f"nursery_area_km2 = {self.area_km2}\nm_adult")
        model.write_text(f'name = "{name or folder.name}"\n\n{text.rstrip()}\n')
        return folder


def simulate(kinds: list[str], number: int, seed: int = rivers.REPORTED) -> list[Member]:
    """From a fifth to 70% of the variance of recruits is in common. An unlike river has none of it."""
    rng, span = np.random.default_rng([seed, 99, number]), BURN_IN + YEARS
    typical, common, effects = (
        rng.lognormal(np.log(_TYPICAL), _AMONG_REGIONS),
        rng.uniform(0.2, 0.7),
        rng.normal(size=span),
    )

    def member(kind: str) -> Member:
        factors = _UNLIKE ** rng.choice([-1, 1], 3) if kind == "unlike" else rng.lognormal(0, _AMONG_RIVERS)
        (lifetime_alpha, capacity_kg, m_adult), area_km2 = typical * factors, round(rng.lognormal(np.log(20), 0.6), 1)
        log_f, share = rng.normal(size=span) * 0.3, common * (kind != "unlike")
        for year in range(1, span):
            log_f[year] += 0.5 * log_f[year - 1]
        u = 1 - np.exp(-rng.lognormal(np.log(0.8), 0.3) * np.exp(log_f))
        u[-8:] *= kind != "closed"
        luck = np.exp(rivers.RECRUITMENT_SD * (share**0.5 * effects + (1 - share) ** 0.5 * rng.normal(size=span)))
        lateness = rng.normal(0, rivers.MATURITY_SD, (span, len(MATURITY)))
        curve = lifetime_alpha / SPR0_KG, capacity_kg * area_km2 / lifetime_alpha
        river = rivers.lived(*curve, u, np.full(span, m_adult), luck, lateness, 0.0, rng)
        return Member(kind, river, area_km2, river.escapement_fish * rng.lognormal(0, COUNT_SD, YEARS))

    return list(map(member, kinds))


def bundle(folder: Path) -> None:
    """Write the region that ships with the package."""
    kinds = {"alder": "aged", "birch": "aged", "cedar": "closed", "dogwood": "poor", "elm": "poor"}
    truths = []
    for name, member in zip(kinds, simulate(list(kinds.values()), 1), strict=True):
        model = member.write(folder / name, f"Simulated {name.title()}") / "model.toml"
        credit = '[data]\ncredit = "These data are simulated, and describe no real river."\n\n[life_history]'
        model.write_text(model.read_text().replace("[life_history]", credit))
        truths.append({"river": name} | {x: np.ravel(getattr(member.river, x))[-1] for x in _TRUTHS})
    pd.DataFrame(truths).round(3).to_csv(folder / "simulated_truth.csv", index=False)


if __name__ == "__main__":
    bundle(Path(__file__).parents[1] / "models" / "simulated-region")
