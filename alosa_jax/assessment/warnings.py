"""An assessment's warnings in groups, the gravest first."""

from collections.abc import Sequence

from ..notices import Severity
from ..report.schema import StoredNotice

_TITLES = {
    None: "Warnings",  # from an earlier release, and so of any severity
    Severity.SERIOUS: "The answer may be wrong",
    Severity.DATA: "Check the data",
    Severity.IMPRECISE: "The answer is imprecise",
    Severity.SAMPLING: "The sampler had trouble",
    Severity.NOTE: "Also note",
}


def grouped(notices: Sequence[StoredNotice]) -> dict[str, list[str]]:
    """Give the texts under the title of each severity that has any, in their own order."""
    groups = {title: [each.text for each in notices if each.severity == level] for level, title in _TITLES.items()}
    return {title: texts for title, texts in groups.items() if texts}
