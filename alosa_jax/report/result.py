"""What the results of the commands share: a summary for people, and plain data for programs."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..files.formats import plain
from ..notices import Notice
from ..runtime.immutable import Immutable


class Result(Immutable):
    """The base of a result. A subclass is a frozen dataclass with `warnings`, and gives its `_lines`."""

    warnings: tuple[Notice, ...]

    def _lines(self) -> Iterable[str]:
        """Describe the result as its command does, without the warnings."""
        raise NotImplementedError

    def _json(self) -> Mapping[str, Any]:
        """Give the keys of the JSON, with values that `plain` takes. By default they are the attributes."""
        return vars(self)

    def to_dict(self) -> dict[str, Any]:
        """Give what the command prints with `--json`."""
        return plain(self._json())

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), *(f"Warning: {text}" for text in self.warnings)])


def summary_lines(result: Result) -> list[str]:
    """Give what a command prints of its result."""
    return list(result._lines())
