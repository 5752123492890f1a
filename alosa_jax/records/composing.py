"""Each year's composition from field records, by the best method that the year's records allow."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .expansion import APART, Expansion, by_key, by_period, length_weight_power, ratio, total
from .inputs import Records
from .length_selection import years_selected
from .readings import NOT_AGED

_NOT_IN_PROPORTIONS = "counted, but not in the proportions"
_NO_RUN = pd.DataFrame({"year": [], "period": [], "amount": []})


class Composing(NamedTuple):
    """`samples` has a row a year on how it was done. `sizes_assumed` is whether kg became fish without weights."""

    composition: pd.DataFrame
    samples: pd.DataFrame
    sizes_assumed: bool


def compose_years(records: Mapping[str, Records], cell: list[str], period_days: int, class_mm: float) -> Composing:
    """`cell` names the columns that divide a year's fish. Rows that play no part are marked as such."""
    for each in records.values():
        each.frame["period"] = APART * each.frame["year"].to_numpy() + each.frame["day"].to_numpy() // period_days
    fish, lengths, run = records["fish"], records.get("lengths"), records.get("counts") or records.get("logbook")
    in_kg = run is not None and "counts" not in records and "catch_kg" in run.table
    ours = fish.frame["ours"].to_numpy()
    power, power_is_fitted = length_weight_power(*(fish.frame[name].to_numpy()[ours] for name in ("length", "kg")))

    aged, sampled, totals = fish.kept, _in_run(fish, run), run.kept if run else _NO_RUN
    year = aged["year"].to_numpy()
    found, keyed = by_period(aged, sampled, _kg(sampled) if in_kg else np.ones(len(sampled)), totals), year < 0
    if lengths:
        measured = _in_run(lengths, run).query("count > 0 and length > 0")
        keyed = total(measured["ours"], measured["year"], year) * total(aged["length"].notna(), year, year) > 0
        measured = measured[measured["year"].isin(year[keyed])]
        size = measured["length"].to_numpy() ** (power if in_kg else 0)
        for whole, part in zip(found, by_key(aged[keyed], measured, size, totals, class_mm), strict=True):
            whole[keyed] = part
    has_sizes = np.where(keyed, power_is_fitted, total(sampled["kg"], sampled["year"], year) > 0)
    sizes_assumed = in_kg and bool((np.isfinite(found.run_sampled) & ~has_sizes).any())

    proportion, table = found.weight / total(found.weight, year, year), _describe(aged, sampled, found, keyed)
    _mark_unused(records, run, aged, proportion == 0, keyed, table)
    cells = {"year": year.astype(int)} | {name: _as_cell(aged[name]) for name in cell}
    each_fish = pd.DataFrame(cells | {"count": 1, "proportion": proportion})
    composition = each_fish.groupby(list(cells), dropna=False).sum().round(8).reset_index()
    return Composing(composition, table, sizes_assumed)


def _as_cell(column: pd.Series) -> Any:
    return (column if column.name == "sex" else column.astype("Int64" if column.hasnans else int)).array


def _kg(sampled: pd.DataFrame) -> np.ndarray:
    """A fish that was not weighed takes the mean of its period, or else of its year, or else 1."""
    kg = weighed = sampled["kg"].to_numpy()
    for keys in (sampled["period"], sampled["year"]):
        mean = ratio(total(weighed, keys, keys), total(~np.isnan(weighed), keys, keys), np.nan)
        kg = np.where(np.isnan(kg), mean, kg)
    return np.nan_to_num(kg, nan=1.0)


def _in_run(sample: Records, run: Records | None) -> pd.DataFrame:
    """The sampled fish that the run's catch or count includes: of every species, unless it is of ours alone."""
    return sample.frame[sample.frame["ours" if run and run.names_species else "identified"]]


def _describe(aged: pd.DataFrame, sampled: pd.DataFrame, found: Expansion, keyed: np.ndarray) -> pd.DataFrame:
    years, first, counts = np.unique(aged["year"].to_numpy(), return_index=True, return_counts=True)
    selected = years_selected(aged, sampled, sampled["reason"].to_numpy() == NOT_AGED)
    return pd.DataFrame(
        {
            "year": years.astype(int),
            "fish_aged": counts,
            "key": keyed[first],
            "weighted": np.isfinite(found.run_sampled[first]),
            "run_sampled": found.run_sampled[first],
            "key_borrowed": found.borrowed[first],
            "looks_selected": np.isin(years, selected) & ~keyed[first],
        }
    )


def _mark_unused(
    records: Mapping[str, Records],
    run: Records | None,
    aged: pd.DataFrame,
    idle: np.ndarray,
    in_key: np.ndarray,
    samples: pd.DataFrame,
) -> None:
    """`idle` and `in_key` mark the aged fish that stand for none of the run, and those of years with a key."""
    fish, lengths = records["fish"], records.get("lengths")
    for where, why in (
        (in_key & np.isnan(aged["length"].to_numpy()), "no usable length for the key"),
        (in_key, "no fish of its length class in the length samples"),
        (np.isnan(aged["period"].to_numpy()), "no date"),
        (~in_key, "no catch or count in its period"),
    ):
        if (idle & where).any():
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
        keyed, weighted = (samples.loc[samples[name], "year"] for name in ("key", "weighted"))
        lengths.set_aside(~frame["year"].isin(keyed), "no aged fish with a length in its year")
        if run:
            in_run = total(run.kept["amount"], run.kept["period"], frame["period"]) > 0
            lengths.set_aside(frame["year"].isin(weighted) & frame["day"].isna(), "no date")
            lengths.set_aside(frame["year"].isin(weighted) & ~in_run, "no catch or count in its period")


def weight_at_age(fish: Records, by: list[str]) -> pd.DataFrame | None:
    """The mean over all years, of the aged fish."""
    if "weight_g" not in fish.table:
        return None
    weighed = fish.kept.dropna(subset="kg").astype({"age": int})
    means = weighed.groupby(by, as_index=False).agg(weight_kg=("kg", "mean"), fish_weighed=("kg", "size"))
    return means.round({"weight_kg": 6}) if len(means) else None
