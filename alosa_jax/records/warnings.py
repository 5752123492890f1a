"""What a user should know before trusting a composition."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

import pandas as pd

from .composing import Composing
from .inputs import USED, Records
from .readings import NOT_AGED

_MUCH = 0.1
_ENOUGH_OF_THE_RUN = 0.75
_FEW_FISH = 30
_HARMLESS = f"^(?:{NOT_AGED}|another species|no aged fish|not in the mean weights|its length is not used)"
_ROWS_NAMED = 8


def years_in_words(years: Iterable[float]) -> str:
    """Such as "1983 to 1990, 1992"."""
    spans = [[year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{span[0]:.0f}" + f" to {span[-1]:.0f}" * (len(span) > 1) for span in spans)


def of_samples(records: Mapping[str, Records], found: Composing) -> Iterator[str]:
    samples = found.samples.set_index("year")
    has_run = "logbook" in records or "counts" in records
    borrowing, few = samples["key_borrowed"] > _MUCH, samples["fish_aged"] < _FEW_FISH
    gaps = ", which leaves length classes with no aged fish" if (borrowing & few).any() else ""
    for where, text in (
        (
            samples["looks_selected"],
            "The aged fish look selected by length in {}, and no age-length key was used. If they were, the "
            "composition has too many of the youngest and oldest fish. Give the length samples with --lengths.",
        ),
        (
            ~samples["weighted"] & has_run,
            "The samples of {} are not weighted, since none has a date in a period with a catch or count.",
        ),
        (
            samples["run_sampled"] < _ENOUGH_OF_THE_RUN,
            f"Over {1 - _ENOUGH_OF_THE_RUN:.0%} of the catch or count in {{}} is from periods with no sample, and is "
            "left out. Older fish tend to run first. Try a longer --period-days.",
        ),
        (
            samples["rounding_assumed"],
            "The records do not clearly show whether the coarse lengths of {} were rounded down or to the nearest, "
            "which changes the composition. The summary says which was taken. Give --length-rounding down or nearest.",
        ),
        (
            borrowing & ~few,
            f"Over {_MUCH:.0%} of the fish in {{}} are in length classes with no aged fish, and take the ages of the "
            "nearest. Check that both tables measure the same length, or try a wider --length-class-mm.",
        ),
        (
            few,
            f"Fewer than {_FEW_FISH} fish were aged in {{}}{gaps}. Check for a mistyped year.",
        ),
    ):
        if where.any():
            yield text.format(years_in_words(samples.index[where]))
    if found.sizes_assumed:
        yield (
            "The fish have too few sound weights to turn the catch into numbers. Weight is taken as the cube of length "
            "where a key is used, and elsewhere as the same in every period."
        )


def of_columns(records: Mapping[str, Records]) -> Iterator[str]:
    for kind, each in records.items():
        name = each.table.name
        yield from each.table.warnings
        yield from (f"{name}: {doubt} It was not read." for doubt in each.table.doubts)
        if "fault" in each.frame:
            yield from _of_faults(name, each.frame[(each.frame["fault"] != "") & (each.frame["ours"] != 0)])
        if kind == "fish" and "count" in each.table:
            yield f"{name}: column count was not read. Each row is taken as one fish."
        if kind == "lengths" and "count" not in each.table:
            yield f"{name}: no column count, so each row is taken as one fish. For tallies, give --column count=HEADER."


def _of_faults(name: str, faulty: pd.DataFrame) -> Iterator[str]:
    """Give one warning for all of a table's lengths and weights that were not believed."""
    if len(faulty):
        first, *others = faulty["row"][:_ROWS_NAMED]
        text = f"{name}, row {first}: {faulty['fault'].iloc[0]}"
        if others:
            text += f" So was a length or weight in row{'s' * (len(others) > 1)} {', '.join(map(str, others))}."
        if (more := len(faulty) - _ROWS_NAMED) > 0:
            text += f" {more:,} more rows are like it, and set_aside.csv lists them."
        yield text


def of_rows(records: Mapping[str, Records]) -> Iterator[str]:
    for kind, each in records.items():
        name, frame = each.table.name, each.frame
        if (frame["fate"] == USED).all():
            continue
        if len(rows := frame["row"][frame["year"].isna()]):
            yield f"{name}: there is no usable year in {len(rows):,} of its rows, from row {rows.min()}."
        if len(rows := frame["row"][frame["reason"].str.contains("is not a number")]):  # one may outweigh the rest
            yield f"{name}: the amount cannot be read in {len(rows):,} of its rows, from row {rows.min()}."
        frame = frame[frame.get("has_age", True) & ~frame["reason"].str.contains(_HARMLESS)]
        lost = frame["fate"] != USED
        share = lost.groupby(frame["year"]).mean()
        if len(years := share.index[share > _MUCH]):
            reason = frame["reason"][lost & frame["year"].isin(years)].mode()[0]
            yield (
                f"{name}: over {_MUCH:.0%} of the rows were left out in {years_in_words(years)}, most often as "
                f'"{reason}". If those differ from the rest, the result is biased.'
            )
        if kind == "fish" and len(later := each.frame[each.frame["has_age"] & (each.frame["reason"] == NOT_AGED)]):
            yield (
                f"{len(later):,} fish in {years_in_words(later['year'].unique())} were aged only in another reading. "
                "--reading any would use them."
            )


def of_cpue(cpue: pd.DataFrame | None) -> Iterator[str]:
    if cpue is not None and len(years := cpue["year"][cpue["cpue"].isna()]):
        yield (
            f"There is no CPUE for {years_in_words(years)}: nothing was caught, or no sample holds this species to "
            "give its share. Leave cpue blank in the annual table. A blank share does not make the landings 0."
        )


def of_weights(weights: pd.DataFrame | None, composition: pd.DataFrame) -> Iterator[str]:
    if weights is not None:
        by = [name for name in ("sex", "age") if name in weights]
        weighed = set(weights[by].itertuples(index=False))
        ages = range(composition["age"].min(), composition["age"].max() + 1)
        groups = [(sex,) for sex in composition["sex"].unique()] if "sex" in by else [()]
        if lacking := {age for age in ages for group in groups if (*group, age) not in weighed}:
            yield f"weight_at_age.csv has no weight at age {years_in_words(lacking)}. Fill that in for weight_kg."
