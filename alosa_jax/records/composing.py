"""Each year's composition from field records, by the best method that the year's records allow."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .expansion import Expansion, by_key, by_period, length_weight_power
from .inputs import Records
from .length_selection import looks_selected
from .readings import NOT_AGED

_NOT_IN_PROPORTIONS = "counted, but not in the proportions"


class Composing(NamedTuple):
    """`samples` has a row a year on how it was done. `sizes_assumed` is whether kg became fish without weights."""

    composition: pd.DataFrame
    samples: pd.DataFrame
    sizes_assumed: bool


def compose_years(records: Mapping[str, Records], cell: list[str], period_days: int, class_mm: float) -> Composing:
    """`cell` names the columns that divide a year's fish. Rows that play no part are marked as such."""
    for each in records.values():
        each.frame["period"] = each.frame["day"] // period_days
    fish, lengths, run = records["fish"], records.get("lengths"), records.get("counts") or records.get("logbook")
    in_kg = run is not None and "counts" not in records and "catch_kg" in run.table
    ours = fish.frame[fish.frame["ours"]]
    power, power_is_fitted = length_weight_power(ours["length"], ours["kg"])

    sampled = _in_run(fish, run)
    kg = sampled["kg"].fillna(sampled.groupby(["year", "period"])["kg"].transform("mean"))
    kg = kg.fillna(sampled.groupby("year")["kg"].transform("mean"))
    sampled = sampled.assign(size=kg.fillna(1.0) if in_kg else 1.0)
    measured = _in_run(lengths, run).query("count > 0 and length > 0") if lengths else sampled[:0]
    measured = measured.assign(size=measured["length"] ** power if in_kg else 1.0)
    totals = run.kept if run else pd.DataFrame({"year": [], "period": [], "amount": []})

    weights, samples, sizes_assumed = [], [], False
    for year, aged in fish.kept.groupby("year"):
        in_year, tallies = sampled[sampled["year"] == year], measured[measured["year"] == year]
        by_periods = totals[totals["year"] == year].groupby("period")["amount"].sum()
        keyed = bool(tallies["ours"].any() and aged["length"].notna().any())
        found = by_key(aged, tallies, by_periods, class_mm) if keyed else by_period(aged, in_year, by_periods)
        if in_kg and np.isfinite(found.run_sampled):
            sizes_assumed |= not (power_is_fitted if keyed else in_year["kg"].notna().any())
        selected = not keyed and looks_selected(aged, in_year.loc[in_year["reason"] == NOT_AGED, "length"])
        weights.append(found.weight / found.weight.sum())
        samples.append(_describe(year, found, keyed, selected))

    aged = fish.kept.assign(proportion=pd.concat(weights), count=1).astype({"year": int, "age": int})
    aged = aged.astype({"previous_spawnings": "Int64" if aged["previous_spawnings"].isna().any() else int})
    table = pd.DataFrame(samples).astype({"year": int})
    _mark_unused(records, run, aged, table)
    composition = aged.groupby(["year", *cell], as_index=False, dropna=False)[["count", "proportion"]].sum()
    return Composing(composition.round({"proportion": 8}), table, sizes_assumed)


def _in_run(sample: Records, run: Records | None) -> pd.DataFrame:
    """The sampled fish that the run's catch or count includes: of every species, unless it is of ours alone."""
    return sample.frame[sample.frame["ours" if run and run.names_species else "identified"]]


def _describe(year: Any, found: Expansion, keyed: bool, selected: bool) -> dict[str, Any]:
    return {
        "year": year,
        "fish_aged": len(found.weight),
        "key": keyed,
        "weighted": bool(np.isfinite(found.run_sampled)),
        "run_sampled": found.run_sampled,
        "key_borrowed": found.borrowed,
        "looks_selected": selected,
    }


def _mark_unused(
    records: Mapping[str, Records], run: Records | None, aged: pd.DataFrame, samples: pd.DataFrame
) -> None:
    fish, lengths = records["fish"], records.get("lengths")
    keyed, weighted = (samples.loc[samples[name], "year"] for name in ("key", "weighted"))
    idle, in_key = aged["proportion"] == 0, aged["year"].isin(keyed)
    for where, why in (
        (in_key & aged["length"].isna(), "no usable length for the key"),
        (in_key, "no fish of its length class in the length samples"),
        (aged["period"].isna(), "no date"),
        (~in_key, "no catch or count in its period"),
    ):
        fish.use_partly(aged.index[idle & where], f"{_NOT_IN_PROPORTIONS}: {why}")
    if "weight_g" in fish.table:
        unusable = fish.frame["kg"].isna() & (fish.words("weight_g") != "")
        fish.use_partly(fish.frame.index[unusable], "not in the mean weights: no usable weight", "weight_g")
    if run:
        undated = run.frame["day"].isna()
        if run is records.get("logbook"):
            run.use_partly(run.frame.index[undated], "in the CPUE, but not the weighting: no date")
        else:
            run.set_aside(undated, "no date")
    if lengths:
        frame = lengths.frame
        lengths.set_aside(~frame["year"].isin(keyed), "no aged fish with a length in its year")
        if run:
            fished = run.kept.query("amount > 0").dropna(subset="period").set_index(["year", "period"]).index
            in_run = frame.set_index(["year", "period"]).index.isin(fished)
            lengths.set_aside(frame["year"].isin(weighted) & frame["day"].isna(), "no date")
            lengths.set_aside(frame["year"].isin(weighted) & ~in_run, "no catch or count in its period")


def weight_at_age(fish: Records, by: list[str]) -> pd.DataFrame | None:
    """The mean over all years, of the aged fish."""
    weighed = fish.kept.dropna(subset="kg").astype({"age": int})
    means = weighed.groupby(by, as_index=False).agg(weight_kg=("kg", "mean"), fish_weighed=("kg", "size"))
    return means.round({"weight_kg": 6}) if len(means) else None
