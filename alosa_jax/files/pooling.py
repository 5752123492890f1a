"""Signs that one table holds several rivers or species, in a column that is not read."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from .headers import unaccented
from .names import unify_names
from .numerals import is_missing
from .table import Table

_WATERS = r"river|riviere|brook|creek|stream|ruisseau|lake|tributary|fleuve"
_HEADERS = re.compile(
    rf"({_WATERS}|stock|population|watershed|drainage|catchment|bass?in|water.?body|cours.?d.?eau|espece|taxon)"
    r"s?(.?(name|nom|code|id|no|number|system))?|(nom.*)(riviere)|spp?|species.+|common.?name"
    r"|(site|station|location|locality|lieu|system|region|area)(.?(name|code|id))?"
)
_CELLS = re.compile(rf".*\b({_WATERS}|alewife|blueback|gaspareau|shad)\b.*")
_REMEDY = "use --group where the command has it, or give each its own table"


def warn_of_pooling(table: Table, groups: Iterable[np.ndarray] | None = None, remedy: str = _REMEDY) -> None:
    """Warn of a column that names several rivers or species among the rows, or within one of the `groups` of them."""
    together = [np.arange(len(table.rows))] if groups is None else list(groups)
    for column in table.unread:
        counts = Counter(cell for cell in column.cells if not is_missing(cell))
        named = sum(count for cell, count in counts.items() if _CELLS.fullmatch(unaccented(cell)))
        if not (_HEADERS.fullmatch(unaccented(column.header)) or named > len(table.rows) / 2):
            continue
        names = unify_names(column.cells)
        for rows in together:
            present = [i for i in rows if not is_missing(column.cells[i])]
            if other := [i for i in present if names[i] != names[present[0]]]:
                values = Counter(names[i] for i in present)
                listed = ", ".join(f"{cell[:30]!r} ({count:,} rows)" for cell, count in values.most_common(4))
                held = f"column {column.header[:60]!r} holds {listed}{', and more' * (len(values) > 4)}"
                text = f"{held}, and these were pooled. If they are different rivers or species, {remedy}."
                table.warn(other[0], text, column.header, "rivers-pooled")
