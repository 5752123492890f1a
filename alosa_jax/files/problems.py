"""The problems and warnings of a table, each with its row, so that all of them can be reported together."""

from itertools import chain
from typing import NoReturn

import numpy as np

from ..notices import Notice, Severity
from .errors import refusal, refuse_if_any

_MOST_WARNINGS = 8  # on one topic


class RowProblems:
    """The problems and warnings of a table's rows. Problems collect until `check` raises them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.rows: list[int] = []  # their numbers, as the user sees them
        self._problems: list[tuple[int, str]] = []
        self._warnings: dict[str, set[tuple[int, str, str]]] = {}  # by topic: each one's row, text and code

    def warn(self, index: int | np.integer, text: str, topic: str = "", code: str = "suspect-value") -> None:
        """Warn of a row. Of many warnings on one `topic`, only the first few are spelt out."""
        self._warnings.setdefault(topic or text, set()).add((self.rows[index], text, code))

    @property
    def warnings(self) -> list[Notice]:
        """List the warnings about values that were used or set aside, and not refused."""
        notices = []
        for warnings in map(sorted, self._warnings.values()):
            if rows := [str(row) for row, *_ in warnings[_MOST_WARNINGS:]]:
                row, text, code = warnings[_MOST_WARNINGS - 1]
                more = f"{len(rows):,} more rows are like it: {', '.join(rows[:20])}{' and others' * (len(rows) > 20)}."
                warnings[_MOST_WARNINGS - 1 :] = [(row, f"{text} {more}", code)]
            notices += [self._notice(*each) for each in warnings]
        return notices

    def warnings_by_row(self) -> list[tuple[int, Notice]]:
        return [(each[0], self._notice(*each)) for each in sorted(chain(*self._warnings.values()))]

    def take_problems(self) -> list[tuple[int, str]]:
        """Hand over the problems so far, each with its row, to a caller that can go on without those rows."""
        problems, self._problems = sorted(self._problems), []
        return problems

    def check(self) -> None:
        refuse_if_any([problem for _, problem in sorted(self._problems)])

    def refuse(self, problem: str) -> NoReturn:
        """Stop at a problem of the whole table, and report it with those so far."""
        raise refusal([problem, *(each for _, each in sorted(self._problems))])

    def _notice(self, row: int, text: str, code: str) -> Notice:
        return Notice(code, Severity.DATA, f"{self.name}, row {row}: {text}")
