"""What a user should know before trusting a composition."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from ..notices import Notice, Severity
from .ageing import FEWEST, Ageing
from .composing import NO_KEY, NO_LENGTH, NO_WEIGHT, Composing
from .inputs import NO_AMOUNT, OTHER_SPECIES, USED, Records
from .readings import NOT_AGED

_MUCH = 0.1
_ENOUGH_OF_THE_RUN = 0.75
_FEW_FISH = 30
_HARMLESS = NOT_AGED, OTHER_SPECIES, NO_KEY, NO_WEIGHT, NO_LENGTH  # reasons that cannot bend a composition
_ROWS_NAMED = 8


def years_in_words(years: Iterable[float]) -> str:
    """Write years as spans, such as "1983 to 1990, 1992"."""
    spans = [[year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{span[0]:.0f}" + f" to {span[-1]:.0f}" * (len(span) > 1) for span in spans)


def of_samples(records: Mapping[str, Records], found: Composing) -> Iterator[Notice]:
    samples = found.samples.set_index("year")
    few = samples["fish_aged"] < _FEW_FISH

    def years(where: pd.Series) -> str:
        return years_in_words(samples.index[where])

    if named := years(samples["looks_selected"]):
        text = f"The aged fish look selected by length in {named}, and no age-length key was used. If they were, the "
        text += "composition has too many of the youngest and oldest fish. Give the length samples with --lengths."
        yield Notice("selected-by-length", Severity.SERIOUS, text)
    if ("logbook" in records or "counts" in records) and (named := years(~samples["weighted"])):
        text = f"The samples of {named} are not weighted, since none has a date in a period with a catch or count."
        yield Notice("samples-not-weighted", Severity.DATA, text)
    if named := years(samples["run_sampled"] < _ENOUGH_OF_THE_RUN):
        text = f"Over {1 - _ENOUGH_OF_THE_RUN:.0%} of the catch or count in {named} is from periods with no sample, "
        text += "and is left out. Older fish tend to run first. Try a longer --period-days."
        yield Notice("run-not-sampled", Severity.SERIOUS, text)
    if named := years(samples["rounding_assumed"]):
        text = f"The records do not clearly show whether the coarse lengths of {named} were rounded down or to the "
        text += "nearest, which changes the composition. The summary says which was taken."
        yield Notice("rounding-assumed", Severity.DATA, f"{text} Give --length-rounding down or nearest.")
    if named := years((borrowing := samples["key_borrowed"] > _MUCH) & ~few):
        text = f"Over {_MUCH:.0%} of the fish in {named} are in length classes with no aged fish, and take the ages of "
        text += "the nearest. Check that both tables measure the same length, or try a wider --length-class-mm."
        yield Notice("key-has-gaps", Severity.DATA, text)
    if named := years(few):
        gaps = ", which leaves length classes with no aged fish" if (borrowing & few).any() else ""
        text = f"Fewer than {_FEW_FISH} fish were aged in {named}{gaps}. Check for a mistyped year."
        yield Notice("few-fish-aged", Severity.DATA, text)
    if found.sizes_assumed:
        text = "The fish have too few sound weights to turn the catch into numbers. Weight is taken as the cube of "
        text += "length where a key is used, and elsewhere as the same in every period."
        yield Notice("sizes-assumed", Severity.NOTE, text)


def of_tables(records: Mapping[str, Records], lacking: Iterable[str]) -> Iterator[Notice]:
    for kind in lacking:
        text = f"The {kind} table has no rows of this group, which goes without it."
        yield Notice("group-lacks-table", Severity.DATA, text)
    for kind, each in records.items():
        name = each.table.name
        yield from each.table.warnings + each.table.unread_warnings()
        if "fault" in each.frame:
            yield from _of_faults(name, each.frame[(each.frame["fault"] != "") & (each.frame["ours"] != 0)])
        if kind == "fish" and "count" in each.table:
            text = f"{name}: column count was not read. Each row is taken as one fish."
            yield Notice("column-not-read", Severity.DATA, text)
        if kind == "lengths" and "count" not in each.table:
            text = f"{name}: no column count, so each row is taken as one fish."
            yield Notice("row-is-one-fish", Severity.DATA, f"{text} For tallies, give --column count=HEADER.")


def _of_faults(name: str, faulty: pd.DataFrame) -> Iterator[Notice]:
    """Give one warning for all of a table's lengths and weights that were not believed."""
    if len(faulty):
        first, *others = faulty["row"][:_ROWS_NAMED]
        text = f"{name}, row {first}: {faulty['fault'].iloc[0]}"
        if others:
            text += f" So was a length or weight in row{'s' * (len(others) > 1)} {', '.join(map(str, others))}."
        if (more := len(faulty) - _ROWS_NAMED) > 0:
            text += f" {more:,} more rows are like it, and set_aside.csv lists them."
        yield Notice("sizes-set-aside", Severity.DATA, text)


def of_rows(records: Mapping[str, Records]) -> Iterator[Notice]:
    for kind, each in records.items():
        name, frame = each.table.name, each.frame
        if (frame["fate"] == USED).all():
            continue
        if len(rows := frame["row"][frame["year"].isna()]):
            text = f"{name}: there is no usable year in {len(rows):,} of its rows, from row {rows.min()}."
            yield Notice("no-usable-year", Severity.DATA, text)
        if len(rows := frame["row"][frame["reason"].str.endswith(NO_AMOUNT)]):  # one may outweigh the rest
            text = f"{name}: the amount cannot be read in {len(rows):,} of its rows, from row {rows.min()}."
            yield Notice("amount-not-read", Severity.DATA, text)
        frame = frame[frame.get("has_age", True) & ~frame["reason"].isin(_HARMLESS)]
        lost = frame["fate"] != USED
        share = lost.groupby(frame["year"]).mean()
        if len(years := share.index[share > _MUCH]):
            reason = frame["reason"][lost & frame["year"].isin(years)].mode()[0]
            text = f"{name}: over {_MUCH:.0%} of the rows were left out in {years_in_words(years)}, most often as "
            text += f'"{reason}". If those differ from the rest, the result is biased.'
            yield Notice("many-rows-left-out", Severity.DATA, text)
        if kind == "fish" and len(later := each.frame[each.frame["has_age"] & (each.frame["reason"] == NOT_AGED)]):
            text = f"{len(later):,} fish in {years_in_words(later['year'].unique())} were aged only in another reading."
            yield Notice("aged-in-another-reading", Severity.NOTE, f"{text} --reading any would use them.")


def of_cpue(cpue: pd.DataFrame | None) -> Iterator[Notice]:
    if cpue is not None and len(years := cpue["year"][cpue["cpue"].isna()]):
        text = f"There is no CPUE for {years_in_words(years)}: nothing was caught, or no sample holds this species to "
        text += "give its share. Leave cpue blank in the annual table. A blank share does not make the landings 0."
        yield Notice("no-cpue", Severity.DATA, text)


def of_weights(weights: pd.DataFrame | None, composition: pd.DataFrame) -> Iterator[Notice]:
    if weights is not None:
        by = [name for name in ("sex", "age") if name in weights]
        weighed = set(weights[by].itertuples(index=False))
        ages = range(composition["age"].min(), composition["age"].max() + 1)
        groups = [(sex,) for sex in composition["sex"].unique()] if "sex" in by else [()]
        if lacking := {age for age in ages for group in groups if (*group, age) not in weighed}:
            text = f"weight_at_age.csv has no weight at age {years_in_words(lacking)}. Fill that in for weight_kg."
            yield Notice("no-weight-at-age", Severity.DATA, text)


def of_readings(ageing: Ageing | None, agreed: bool, has_history: bool) -> Iterator[Notice]:
    if ageing:
        yield from _of_ageing(ageing)
    if ageing and agreed:
        text = f"The error matrix is that of reading {ageing.reference} alone. Agreed ages have less error."
        yield Notice("matrix-of-one-reading", Severity.NOTE, text)
    if not has_history:
        text = "There is no column age_at_first_spawning or previous_spawnings, so the composition is by age alone. "
        text += "An assessment of it needs maturity and adult M from elsewhere."
        yield Notice("ages-alone", Severity.NOTE, text)


def _of_ageing(ageing: Ageing) -> Iterator[Notice]:
    reference, matrix, agreement, _ = ageing
    likeliest = matrix.loc[matrix.groupby("true_age")["probability"].idxmax()]
    if misread := years_in_words(likeliest.query("true_age != read_age")["true_age"]):
        text = f"The error matrix has fish of age {misread} read as another age more often than as their own. Too few "
        text += "such fish were read twice, or the readers are not equally good. Correct those rows of "
        text += "ageing_error.csv before you use it, or have a third reader age the same scales."
        yield Notice("age-mostly-misread", Severity.SERIOUS, text)
    for reading, rows in agreement.groupby("reading"):
        bias, error = rows.loc[rows["year"].isna(), ["bias", "bias_se"]].iloc[0]
        if abs(bias) > max(0.1, 3 * error):
            text = f"Reading {reading} is {bias:+.2f} years from reading {reference} on average. The error matrix "
            text += f"takes reading {reference} as the unbiased one, which only fish of known age could show."
            yield Notice("readings-biased", Severity.NOTE, text)
        yearly = rows[rows["year"].notna() & (rows["fish"] >= FEWEST)].set_index("year")["agreement"]
        if len(yearly) and np.ptp(yearly) > 0.2:
            text = f"Readings {reference} and {reading} agree for {yearly.min():.0%} of fish in {yearly.idxmin()} and "
            text += f"{yearly.max():.0%} in {yearly.idxmax()}. One error matrix for all years hides that."
            yield Notice("agreement-varies", Severity.NOTE, text)
