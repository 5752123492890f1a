"""All that `compose` makes of one river's records."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..files.columns import Renames
from ..files.errors import InputError
from . import warnings as warn
from .account import Account, fates, rows_not_used
from .ageing import ageing_of
from .composing import compose_years, weight_at_age
from .cpue import cpue
from .field_records import keep_sexed, read_records
from .grouping import Group
from .readings import Rules, every_reading, read_ages
from .result import Composed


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
        settings = self.rules._asdict() | self._asdict()
        del settings["rules"]
        if isinstance(blanks := self.rules.blanks, Mapping):
            return settings | {"blanks": {str(year): each for year, each in blanks.items()}}
        return settings | {"blanks": blanks or None}


def compose_group(choices: Choices, group: Group) -> Composed:
    records = read_records(group.sources, choices.columns, choices.missing, group.species, group.lacking)
    aged, rules = records["fish"], choices.rules
    has_history = read_ages(aged, rules)
    if choices.by_sex:
        keep_sexed(aged, choices.sex_codes)
    if aged.usable.empty:
        reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in aged.frame["reason"].value_counts().items())
        raise InputError(f"{aged.table.where}: every row is set aside: {reasons}. Correct the table or the options.")

    by_age = ["sex"] * choices.by_sex + ["age"]
    cell = by_age + ["previous_spawnings"] * has_history
    composing = compose_years(records, cell, choices.period_days, choices.length_class_mm, choices.length_rounding)
    weights = weight_at_age(aged, composing.stands_for, by_age)
    index = cpue(records) if "logbook" in records else None
    readings = every_reading(aged, rules)
    reference = rules.reading if isinstance(rules.reading, int) else min(readings)
    ageing = ageing_of(readings, aged.frame["year"].to_numpy(), reference)

    warnings = [*warn.of_tables(records, group.lacking), *warn.of_samples(records, composing), *warn.of_rows(records)]
    warnings += [*warn.of_weights(weights, composing.composition), *warn.of_cpue(index)]
    warnings += warn.of_readings(ageing, rules.reading == "agreed", has_history)
    settings = {"species": group.species} | choices.to_json()
    account = Account(settings, {kind: fates(each) for kind, each in records.items()}, composing.samples)
    return Composed(composing.composition, weights, index, rows_not_used(records), tuple(warnings), account, ageing)
