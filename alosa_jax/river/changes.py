"""How a river's model differs from the one that its files describe."""

from collections.abc import Iterable
from typing import NamedTuple

from ..report.words import Results


class Change(NamedTuple):
    """`by` is the name of the user's class or function."""

    part: str
    by: str
    in_dynamics: bool  # whether a projection would need its equation

    def __str__(self) -> str:
        return f"{self.part} ({self.by})"


def sentence(changes: Iterable[Change]) -> str:
    listed = ", ".join(map(str, changes))
    return listed and f"This model was changed from the one in its files, and has its own {listed}."


def changes_in(results: Results) -> list[Change]:
    """Release 0.3.0 stored none."""
    return [Change(**each) for each in results.get("changes", ())]


def change_sentence(results: Results) -> str:
    return sentence(changes_in(results))
