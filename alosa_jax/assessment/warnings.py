"""An assessment's warnings in groups, the gravest first. They are stored as texts, so each is known by its words."""

import re
from collections.abc import Iterable

_GROUPS = {
    "The answer may be wrong": (
        r"did not converge|run away|failed, and|do not determine|is not determined|barely determine|misses |On a bound"
        r"|cannot replace itself|is assumed to be|alpha is fixed|overstates|lags such|spawning marks|leave .* open"
    ),
    "Check the data": r"\.(csv|xlsx?|xlsm|ods|txt|tsv)\b|no data between|no age sample|No sampled|The data give no",
    "The answer is imprecise": r"poorly known|no upper limit|depends on the bounds|standard error above|rests on only",
    "The sampler had trouble": r"draws|chains|NUTS",
}


def grouped(warnings: Iterable[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {title: [] for title in (*_GROUPS, "Also note")}
    for warning in warnings:
        groups[next((title for title, words in _GROUPS.items() if re.search(words, warning)), "Also note")].append(
            warning
        )
    return {title: members for title, members in groups.items() if members}
