"""The base classes of the results that are stored as JSON. Each subject has its own in a file of this name."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, computed_field, model_validator

from ..files.formats import plain
from ..notices import Notice, Severity

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
Number = float | None  # None is for what is unbounded or undefined
Column = list[Number]
Interval = tuple[Number, Number]  # None is for a limit that was not reached
AS_OBJECT = PlainSerializer(plain)  # stores a named tuple under its names


class Record(BaseModel):
    """A part of a result, in plain Python. Its schema is built when first used, so that importing it is quick."""

    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, **values: Any) -> Self:
        """Make one from values that may hold arrays, named tuples and numbers that are not finite."""
        return cls.model_validate(plain(values))

    def replaced(self, **changes: Any) -> Self:
        """Give a copy with some fields changed."""
        return self.model_copy(update=changes)

    def to_dict(self) -> dict[str, Any]:
        """Give the data for JSON. An optional field that was not given is left out."""
        return plain(self.model_dump(exclude_unset=True))


class Columns(Record):
    """A table that is stored by column."""

    @model_validator(mode="after")
    def _of_one_length(self) -> Self:
        lengths = {name: len(column) for name, column in self if column is not None}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"{min(lengths, key=lengths.__getitem__)} is shorter than another column")
        return self

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.to_dict())


class OpenColumns(Columns):
    """A table with further columns of numbers, whose names vary."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Column] = Field(init=False)


class StoredNotice(Record):
    """A warning as it is stored. One from before warnings had codes has no severity."""

    code: str
    severity: Severity | None
    text: str


class Warned(Record):
    """A result with warnings, which are also stored as bare texts."""

    notices: list[StoredNotice]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[str]:
        return [each.text for each in self.notices]


def stored(warnings: Iterable[Notice]) -> list[StoredNotice]:
    """Give warnings in the form in which they are stored."""
    return [StoredNotice(code=each.code, severity=each.severity, text=str(each)) for each in warnings]


def present(part: T | None) -> T:
    """Give an optional part of some results to code that cannot do without it."""
    if part is None:
        raise KeyError("a part that was not worked out")
    return part
