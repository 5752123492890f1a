"""Catch per unit of effort, from a logbook whose catches may be of several species."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .expansion import length_weight_power
from .inputs import Records


def cpue(records: Mapping[str, Records]) -> pd.DataFrame:
    """Give the mean catch of a row, which is one trap on one day.

    If the logbook names no species and the samples hold several, each catch is cut to the share of the one wanted, and
    `cpue_all_species` has the whole. `share_of_catch` splits the landings likewise.
    A year has neither if no sample holds the species. Nor is a CPUE ever 0, which a model could not fit.
    """
    logbook = records["logbook"]
    rows = logbook.usable.astype({"year": int})
    whole = rows.groupby("year", as_index=False).agg(cpue=("amount", "mean"), trap_days=("amount", "size"))
    samples = [] if logbook.names_species else _mixed_samples(records, "catch_kg" in logbook.table)
    if samples:
        ours = []
        for year, catches in rows.groupby("year"):
            of_year = (each[each["year"] == year] for each in samples)
            sample = next((each for each in of_year if each["ours"].any()), None)
            ours.append(np.nan if sample is None else np.mean(catches["amount"] * _shares(sample, catches)))
        whole = whole.assign(cpue=ours, cpue_all_species=whole["cpue"], share_of_catch=ours / whole["cpue"])
    return whole.round(6).replace(0.0, np.nan)


def _mixed_samples(records: Mapping[str, Records], in_kg: bool) -> list[pd.DataFrame]:
    """Give the samples that hold other species too, the length samples first. `size` is in the unit of the catch."""
    fish, samples = records["fish"].frame, []
    if "lengths" in records:
        lengths = records["lengths"].frame.query("identified and count > 0 and length > 0").dropna(subset="ours")
        ours = fish[fish["ours"]]
        power = length_weight_power(ours["length"].to_numpy(), ours["kg"].to_numpy())[0] if in_kg else 0
        samples.append(lengths.assign(size=lengths["count"] * lengths["length"] ** power))
    fish = fish[fish["identified"]]
    kg = fish["kg"]
    for alike in (["year", "period", "species"], ["year", "species"], ["species"]):
        kg = kg.fillna(fish.groupby(alike)["kg"].transform("mean"))
    samples.append(fish.assign(size=kg.fillna(kg.mean()).fillna(1.0) if in_kg else 1.0))
    return [each for each in samples if (each["ours"] < 1).any()]


def _shares(sample: pd.DataFrame, catches: pd.DataFrame) -> np.ndarray:
    """Give each catch of a year the share in its period: between those sampled if it was not, or else the year's."""
    ours = sample["size"] * sample["ours"]
    overall = ours.sum() / sample["size"].sum()
    by_period = ours.groupby(sample["period"]).sum() / sample.groupby("period")["size"].sum()
    if by_period.empty:
        return np.full(len(catches), overall)
    return np.where(catches["period"].isna(), overall, np.interp(catches["period"], by_period.index, by_period))
