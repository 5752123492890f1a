"""Each year's composition from field records, by the best method that the year's records allow."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .expansion import APART, Expansion, by_key, by_period, length_weight_power, ratio, total
from .inputs import Records
from .length_classes import Classes, class_numbers, yearly_classes
from .length_selection import years_selected
from .readings import NOT_AGED
from .species_shares import shares_at_length

NO_WEIGHT, NO_LENGTH = "not in the mean weights: no usable weight", "its length is not used"
NO_KEY = "no aged fish with a length in its year"
_NOT_IN_PROPORTIONS = "counted, but not in the proportions"
_NO_RUN = pd.DataFrame({"year": [], "period": [], "amount": []})


class Composing(NamedTuple):
    """The composition, and how it was reached.

    Attributes:
        samples: A row for each year, on its method.
        stands_for: For each aged fish, its share of its year's run, times the number aged in that year.
        sizes_assumed: Whether kg became fish without weights.
    """

    composition: pd.DataFrame
    samples: pd.DataFrame
    stands_for: np.ndarray
    sizes_assumed: bool


def compose_years(
    records: Mapping[str, Records], cell: list[str], period_days: int, class_mm: float, rounding: str | None
) -> Composing:
    """Work out the proportions by the columns named in `cell`, and mark the rows that play no part."""
    for each in records.values():
        each.frame["period"] = APART * each.frame["year"].to_numpy() + each.frame["day"].to_numpy() // period_days
    fish, lengths, run = records["fish"], records.get("lengths"), records.get("counts") or records.get("logbook")
    in_kg = run is not None and "counts" not in records and "catch_kg" in run.table
    ours = fish.frame["ours"].to_numpy()
    power, power_is_fitted = length_weight_power(*(fish.frame[name].to_numpy()[ours] for name in ("length", "kg")))
    classes = _classify(fish, lengths, class_mm, rounding) if lengths else {}

    aged, sampled, totals = fish.usable, _in_run(fish, run), run.usable if run else _NO_RUN
    year = aged["year"].to_numpy()
    found, keyed = by_period(aged, sampled, _kg(sampled) if in_kg else np.ones(len(sampled)), totals), year < 0
    if lengths:
        measured = _in_run(lengths, run).query("count > 0 and length > 0")
        keyed = total(measured["ours"], measured["year"], year) * total(aged["length"].notna(), year, year) > 0
        measured = measured[measured["year"].isin(year[keyed])]
        size = measured["length"].to_numpy() ** (power if in_kg else 0)
        for whole, part in zip(found, by_key(aged[keyed], measured, size, totals), strict=True):
            whole[keyed] = part
    has_sizes = np.where(keyed, power_is_fitted, total(sampled["kg"], sampled["year"], year) > 0)
    sizes_assumed = in_kg and bool((np.isfinite(found.run_sampled) & ~has_sizes).any())

    proportion = found.weight / total(found.weight, year, year)
    table = _describe(aged, sampled, found, keyed, classes)
    _mark_unused(records, run, aged, proportion == 0, keyed, table)
    cells = {"year": year.astype(int)} | {name: _as_cell(aged[name]) for name in cell}
    each_fish = pd.DataFrame(cells | {"count": 1, "proportion": proportion})
    composition = each_fish.groupby(list(cells), dropna=False).sum().round(8).reset_index()
    return Composing(composition, table, proportion * total(1, year, year), sizes_assumed)


def _classify(fish: Records, lengths: Records, class_mm: float, rounding: str | None) -> dict[float, Classes]:
    """Add `length_class` to both tables. Tallies that name no species are shared out as the fish table's are."""
    kind = "ours" if lengths.names_species else "identified"
    tallied = lengths.frame.query(f"{kind} and count > 0 and length > 0 and year > 0")
    classes = yearly_classes(fish.frame[fish.frame[kind]], tallied, class_mm, rounding)
    for each in (fish, lengths):
        each.frame["length_class"] = class_numbers(each.frame, classes)
    if not lengths.names_species and not (identified := fish.frame[fish.frame["identified"]])["ours"].all():
        lengths.frame["ours"] = shares_at_length(lengths.frame, identified)
    return classes


def _as_cell(column: pd.Series) -> Any:
    return (column if column.name == "sex" else column.astype("Int64" if column.hasnans else int)).array


def _kg(sampled: pd.DataFrame) -> np.ndarray:
    """Give each fish's weight. One that was not weighed takes the mean of its period, or of its year, or else 1."""
    kg = weighed = sampled["kg"].to_numpy()
    for keys in (sampled["period"], sampled["year"]):
        mean = ratio(total(weighed, keys, keys), total(~np.isnan(weighed), keys, keys), np.nan)
        kg = np.where(np.isnan(kg), mean, kg)
    return np.nan_to_num(kg, nan=1.0)


def _in_run(sample: Records, run: Records | None) -> pd.DataFrame:
    """Give the sampled fish that the run's catch or count includes: of every species, unless it is of ours alone."""
    frame = sample.frame[sample.frame["identified"]]
    if not (run and run.names_species):
        return frame
    return frame[frame["ours"] > 0].assign(count=lambda rows: rows.get("count", 1) * rows["ours"], ours=True)


def _describe(
    aged: pd.DataFrame, sampled: pd.DataFrame, found: Expansion, keyed: np.ndarray, classes: Mapping[float, Classes]
) -> pd.DataFrame:
    years, first, counts = np.unique(aged["year"].to_numpy(), return_index=True, return_counts=True)
    selected = years_selected(aged, sampled, sampled["reason"].to_numpy() == NOT_AGED)
    used = [classes[year] if key else Classes(np.nan) for year, key in zip(years, keyed[first], strict=True)]
    return pd.DataFrame(
        {
            "year": years.astype(int),
            "fish_aged": counts,
            "key": keyed[first],
            "weighted": np.isfinite(found.run_sampled[first]),
            "run_sampled": found.run_sampled[first],
            "key_borrowed": found.borrowed[first],
            "class_mm": [each.width for each in used],
            "rounding": np.array([each.rounding for each in used], object),
            "rounding_assumed": [each.assumed for each in used],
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
    """Mark the rows that play no part. `idle` flags aged fish that stand for none of the run, `in_key` those keyed."""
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
        fish.use_partly(fish.frame.index[unusable], NO_WEIGHT, "weight_g")
    fish.use_partly(fish.frame.index[fish.frame["fault"] != ""], NO_LENGTH, "fork_length_mm")
    if run:
        undated = run.frame["day"].isna()
        if run is records.get("logbook"):
            run.use_partly(run.frame.index[undated], "in the CPUE, but not the weighting: no date")
        else:
            run.set_aside(undated, "no date")
    if lengths:
        frame = lengths.frame
        keyed, weighted = (samples.loc[samples[name], "year"] for name in ("key", "weighted"))
        lengths.set_aside(~frame["year"].isin(keyed), NO_KEY)
        if run:
            in_run = total(run.usable["amount"], run.usable["period"], frame["period"]) > 0
            lengths.set_aside(frame["year"].isin(weighted) & frame["day"].isna(), "no date")
            lengths.set_aside(frame["year"].isin(weighted) & ~in_run, "no catch or count in its period")


def weight_at_age(fish: Records, stands_for: np.ndarray, by: list[str]) -> pd.DataFrame | None:
    """Average the aged fish of all years, each counting for as much as it does in the composition.

    Fish of one year and age that stand for as many are of one class or period, which keeps its share of that age
    however few of them were weighed. An age whose weighed fish stand for none of the run takes their plain mean.
    """
    if "weight_g" not in fish.table:
        return None
    aged = fish.usable.astype({"age": int}).assign(part=stands_for)
    aged["weighed"] = aged["kg"].notna()
    of_age, of_alike = (aged.groupby(["year", *by, *more])["weighed"].transform("mean") for more in ([], ["part"]))
    weighed = aged.assign(part=stands_for * of_age / of_alike).dropna(subset="kg")
    part = weighed["part"].where(weighed.groupby(by)["part"].transform("sum") > 0, 1.0)
    ages = weighed.assign(part=part, kg=part * weighed["kg"]).groupby(by)
    means = pd.DataFrame({"weight_kg": ages["kg"].sum() / ages["part"].sum(), "fish_weighed": ages.size()})
    return means.round(6).reset_index() if len(means) else None
