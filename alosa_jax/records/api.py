"""`alosa compose`: from field records to the composition, weights at age and CPUE."""

import os
from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ..files.columns import Headers, renames_of
from ..files.errors import InputError
from ..files.limits import OLDEST_AGE
from ..files.options import check_choice, check_number
from ..files.output import FORMAT_VERSION, versions
from ..files.sexes import SexCodes, checked_codes
from ..files.sources import Source
from ..runtime.notices import announce

if TYPE_CHECKING:
    from .result import Composed


def compose(
    fish: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    lengths: "Source | None" = None,
    logbook: "Source | None" = None,
    counts: "Source | None" = None,
    species: str | None = None,
    by_sex: bool = False,
    reading: int | str = 1,
    blanks: str | Mapping[int, str] | None = None,
    first_age: int = 1,
    last_maturity_age: int = OLDEST_AGE,
    last_age: int = OLDEST_AGE,
    period_days: int = 7,
    length_class_mm: float = 5,
    columns: Headers | None = None,
    sex_codes: SexCodes | None = None,
) -> "Composed":
    """Work out each year's composition from a table with a row for each fish. Any table may be a DataFrame.

    Args:
        out: A folder for the tables. Without it nothing is written.
        lengths: Length samples. A year that has them gets an age-length key.
        logbook: A row for each trap and day. It gives the CPUE, and weights each period's samples by its catch.
        counts: Ladder counts, which then weight the samples in place of the logbook.
        species: The code of the species to use, where the records have several.
        reading: Which reading of the scales: a number, "any" for the first usable one, or "agreed" for the majority's.
        blanks: What a blank spawning history means, "first-time" or "unknown": for all years, or by year.
        first_age, last_maturity_age, last_age: Fish outside these are set aside.
        columns: The headers in your tables, by the names that are read, such as `{"age": "Scale age"}`.
        sex_codes: What the codes in the column `sex` mean, such as `{1: "M", 2: "F"}`.
    """
    ages = {"first_age": first_age, "last_maturity_age": last_maturity_age, "last_age": last_age}
    _check_options(reading, blanks, ages, period_days, length_class_mm)
    renames, codes = renames_of(columns), checked_codes(sex_codes)
    if codes and not by_sex:
        raise InputError("Sex codes have no effect while the sexes are pooled. Give --by-sex too.")
    from . import warnings as warn
    from .composing import compose_years, weight_at_age
    from .cpue import cpue
    from .field_records import keep_sexed, read_records
    from .readings import Rules, read_ages
    from .result import Composed, account, rows_not_used

    others = {"lengths": lengths, "logbook": logbook, "counts": counts}
    sources = {"fish": fish} | {kind: source for kind, source in others.items() if source is not None}
    records = read_records(sources, renames, species)
    aged = records["fish"]
    has_history = read_ages(aged, Rules(reading if isinstance(reading, str) else int(reading), blanks or "", **ages))
    if by_sex:
        keep_sexed(aged, codes)
    if aged.kept.empty:
        reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in aged.frame["reason"].value_counts().items())
        raise InputError(f"{aged.table.where}: every row is set aside: {reasons}. Correct the table or the options.")

    sex = ["sex"] * by_sex
    composing = compose_years(
        records, [*sex, "age", *["previous_spawnings"] * has_history], period_days, length_class_mm
    )
    weights = weight_at_age(aged, [*sex, "age"])
    index = cpue(records) if "logbook" in records else None
    warnings = [*warn.of_columns(records), *warn.of_samples(records, composing), *warn.of_rows(records)]
    warnings += [*warn.of_weights(weights, composing.composition), *warn.of_cpue(index)]
    if not has_history:
        warnings.append(
            "There is no column age_at_first_spawning or previous_spawnings, so the composition is by age alone. "
            "It serves a catch curve, but not an assessment."
        )
    settings: dict[str, Any] = {"species": species, "by_sex": by_sex, "reading": reading, **ages, "columns": renames}
    settings["blanks"] = {str(year): each for year, each in blanks.items()} if isinstance(blanks, Mapping) else blanks
    results = {
        **{"format_version": FORMAT_VERSION, "versions": versions()},
        "settings": settings | {"period_days": period_days, "length_class_mm": length_class_mm, "sex_codes": codes},
        "tables": {kind: account(each) for kind, each in records.items()},
        "weighted_by": "count" if "counts" in records else "catch" if "logbook" in records else None,
        "samples": composing.samples.to_dict("list"),
    }
    composed = Composed(composing.composition, weights, index, rows_not_used(records), tuple(warnings), results)
    if out is not None:
        composed.save(out)
    announce(warnings)
    return composed


def _check_options(
    reading: int | str, blanks: str | Mapping[int, str] | None, ages: dict[str, int], days: int, class_mm: float
) -> None:
    if reading not in (*range(1, 10), "any", "agreed"):
        raise InputError(f"reading is {reading!r}. Give a number from 1 to 9, any or agreed.")
    for year, meaning in blanks.items() if isinstance(blanks, Mapping) else [(0, blanks or "unknown")]:
        if not isinstance(year, Integral):
            raise InputError(f"blanks has the year {year!r}. Give a whole number.")
        check_choice("blanks", meaning, "first-time", "unknown")
    for name, age in ages.items():
        check_number(name, age, 1 if name == "first_age" else ages["first_age"], OLDEST_AGE)
    check_number("period_days", days, 1, 367)
    check_number("length_class_mm", class_mm, 1, 100)
