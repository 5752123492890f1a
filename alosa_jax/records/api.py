"""`alosa compose`: from field records to the composition, weights at age and CPUE."""

import os
from collections.abc import Mapping
from functools import partial
from numbers import Integral
from typing import Any

from ..files.columns import Headers, renames_of
from ..files.errors import InputError
from ..files.groups import GroupBy, headers_of
from ..files.limits import OLDEST_AGE
from ..files.missing import MissingCodes, codes_of
from ..files.options import check_choice, check_number
from ..files.sexes import SexCodes, checked_codes
from ..files.sources import Source
from ..notices import announce
from ..report.groups import Groups, gather, try_each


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
    length_rounding: str | None = None,
    columns: Headers | None = None,
    missing: MissingCodes = None,
    sex_codes: SexCodes | None = None,
    group: GroupBy = None,
) -> Any:
    """Work out each year's composition from a table with a row for each fish. Any table may be a DataFrame.

    Args:
        fish: The table, with the date, age and spawning history of each fish.
        out: A folder for the tables. Without it nothing is written.
        lengths: Length samples. A year that has them gets an age-length key.
        logbook: A row for each trap and day. It gives the CPUE, and weights each period's samples by its catch.
        counts: Ladder counts, which then weight the samples in place of the logbook.
        species: The code of the species to use, where the records have several.
        reading: Which reading of the scales: a number, "any" for the first usable one, or "agreed" for the majority's.
        blanks: What a blank spawning history means, for all years or by year: "first-time"; "unknown", which sets
            the fish aside; or "unmarked", which keeps its age.
        first_age, last_maturity_age, last_age: Fish outside these are set aside.
        columns: The headers in your tables, by the names that are read, such as `{"age": "Scale age"}`.
        missing: Codes that mark a missing value in the tables, such as `["NC", -99]`.
        sex_codes: What the codes in the column `sex` mean, such as `{1: "M", 2: "F"}`.
        group: The header of a column, or several, whose values are separate rivers or species.
        by_sex: Keep the sexes apart.
        period_days: The length of the periods whose samples are weighted by their catch.
        length_class_mm: The width of a class in the age-length key. It is widened to suit coarser records.
        length_rounding: How coarse lengths were recorded: rounded "down", or to the "nearest". By default the records
            decide.

    Returns:
        A `Composed`, or with `group` a `Groups` of them.
    """
    ages = {"first_age": first_age, "last_maturity_age": last_maturity_age, "last_age": last_age}
    _check_options(reading, blanks, ages, period_days, length_class_mm)
    if length_rounding is not None:
        check_choice("length_rounding", length_rounding, "down", "nearest")
    renames, codes = renames_of(columns), checked_codes(sex_codes)
    if codes and not by_sex:
        raise InputError("Sex codes have no effect while the sexes are pooled. Give --by-sex too.")
    from .assembly import Choices, compose_group
    from .grouping import Group, split_records
    from .readings import Rules
    from .result import COMPOSED, Composed

    rules = Rules(reading if isinstance(reading, str) else int(reading), blanks or "", **ages)
    choices = Choices(rules, by_sex, period_days, length_class_mm, length_rounding, renames, codes, codes_of(missing))
    others = {"lengths": lengths, "logbook": logbook, "counts": counts}
    sources = {"fish": fish} | {kind: source for kind, source in others.items() if source is not None}
    result: Composed | Groups
    if headers := headers_of(group):
        groups = split_records(sources, headers, renames, choices.missing, species)
        result = gather(COMPOSED, headers, try_each(partial(compose_group, choices), groups))
    else:
        result = compose_group(choices, Group(sources, species, ()))
    if out is not None:
        result.save(out)
    announce(result.warnings)
    return result


def _check_options(
    reading: int | str, blanks: str | Mapping[int, str] | None, ages: dict[str, int], days: int, class_mm: float
) -> None:
    if reading not in (*range(1, 10), "any", "agreed"):
        raise InputError(f"reading is {reading!r}. Give a number from 1 to 9, any or agreed.")
    for year, meaning in blanks.items() if isinstance(blanks, Mapping) else [(0, blanks or "unknown")]:
        if not isinstance(year, Integral):
            raise InputError(f"blanks has the year {year!r}. Give a whole number.")
        check_choice("blanks", meaning, "first-time", "unknown", "unmarked")
    for name, age in ages.items():
        check_number(name, age, 1 if name == "first_age" else ages["first_age"], OLDEST_AGE)
    check_number("period_days", days, 1, 367)
    check_number("length_class_mm", class_mm, 1, 100)
