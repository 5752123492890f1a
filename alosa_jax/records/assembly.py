"""All that `compose` makes of one river's records."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..files.columns import Renames
from ..files.errors import InputError
from ..files.output import FORMAT_VERSION, versions
from . import warnings as warn
from .ageing import ageing_of
from .composing import compose_years, weight_at_age
from .cpue import cpue
from .field_records import keep_sexed, read_records
from .grouping import Group
from .readings import Rules, every_reading, read_ages
from .result import Composed, account, rows_not_used


class Choices(NamedTuple):
    """The options of `compose`, checked."""

    rules: Rules
    by_sex: bool
    period_days: int
    length_class_mm: float
    length_rounding: str | None
    columns: Renames
    sex_codes: Mapping[str, str]
    missing: list[str]

    def to_json(self) -> dict[str, Any]:
        settings, blanks = self.rules._asdict() | self._asdict(), self.rules.blanks
        del settings["rules"]
        return settings | {
            "blanks": {str(year): each for year, each in blanks.items()}
            if isinstance(blanks, Mapping)
            else blanks or None
        }


def composed(choices: Choices, group: Group) -> Composed:
    records = read_records(group.sources, choices.columns, choices.missing, group.species, group.lacking)
    aged, rules = records["fish"], choices.rules
    has_history = read_ages(aged, rules)
    if choices.by_sex:
        keep_sexed(aged, choices.sex_codes)
    if aged.kept.empty:
        reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in aged.frame["reason"].value_counts().items())
        raise InputError(f"{aged.table.where}: every row is set aside: {reasons}. Correct the table or the options.")

    by_age = ["sex"] * choices.by_sex + ["age"]
    cell = by_age + ["previous_spawnings"] * has_history
    composing = compose_years(records, cell, choices.period_days, choices.length_class_mm, choices.length_rounding)
    weights = weight_at_age(aged, composing.stands_for, by_age)
    index = cpue(records) if "logbook" in records else None
    readings = every_reading(aged, rules)
    ageing = ageing_of(
        readings, aged.frame["year"].to_numpy(), rules.reading if isinstance(rules.reading, int) else min(readings)
    )

    warnings = [f"The {kind} table has no rows of this group, which goes without it." for kind in group.lacking]
    warnings += [*warn.of_columns(records), *warn.of_samples(records, composing), *warn.of_rows(records)]
    warnings += [
        *warn.of_weights(weights, composing.composition),
        *warn.of_cpue(index),
        *(ageing.warnings() if ageing else ()),
    ]
    if ageing and rules.reading == "agreed":
        warnings.append(f"The error matrix is that of reading {ageing.reference} alone. Agreed ages have less error.")
    if not has_history:
        warnings.append(
            "There is no column age_at_first_spawning or previous_spawnings, so the composition is by age alone. "
            "An assessment of it needs maturity and adult M from elsewhere."
        )
    results = {
        **{"format_version": FORMAT_VERSION, "versions": versions()},
        "settings": {"species": group.species} | choices.to_json(),
        "tables": {kind: account(each) for kind, each in records.items()},
        "weighted_by": "count" if "counts" in records else "catch" if "logbook" in records else None,
        "samples": composing.samples.to_dict("list"),
    }
    return Composed(composing.composition, weights, index, rows_not_used(records), tuple(warnings), results, ageing)
