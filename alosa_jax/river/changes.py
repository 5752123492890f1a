"""How a river's model differs from the one that its files describe."""

from collections.abc import Iterable
from typing import NamedTuple


class Change(NamedTuple):
    """One part that a user replaced. `by` is the name of their class or function."""

    part: str
    by: str
    in_dynamics: bool  # whether it acts on the stock, and so on a projection

    def __str__(self) -> str:
        return f"{self.part} ({self.by})"


def sentence(changes: Iterable[Change]) -> str:
    listed = ", ".join(map(str, changes))
    return listed and f"This model was changed from the one in its files, and has its own {listed}."
