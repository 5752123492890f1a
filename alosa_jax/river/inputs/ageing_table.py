"""The table of the chances that a fish of each true age is read as each age."""

import numpy as np

from ...files.limits import OLDEST_AGE
from ...files.table import Table
from ...notices import Notice, Severity, listing
from .recording import Misreading
from .settings import LifeHistorySettings

AGEING = "true_age", "read_age", "probability"


def read_misreading(table: Table, life: LifeHistorySettings) -> tuple[Misreading, list[Notice]]:
    """Read the table, and give its warnings too. A pair of ages that is not listed has no chance."""
    table.allow_only(AGEING, "Rename it, or remove it.")
    true, read = (table.numbers(name, whole=True) for name in AGEING[:2])
    chance = table.numbers("probability")
    table.refuse_repeats("true_age", zip(true, read, strict=True), "true and read age")
    for name, ages in zip(AGEING, (true, read), strict=False):
        for i in np.flatnonzero(ages > OLDEST_AGE):
            table.complain(i, name, f"{ages[i]:.0f} is too old to be real. Correct it.")
    table.check()
    misreading = {}
    for age, rows in table.groups("true_age", true).items():
        if abs((total := chance[rows].sum()) - 1) > 0.02:
            problem = f"the chances for true age {age:.0f} sum to {total:.4g}."
            table.complain(rows[0], "probability", f"{problem} They must sum to 1 over the read ages.")
        misreading[int(age)] = {int(read[i]): chance[i] / (total or 1) for i in rows}
    table.check()
    unlisted = [str(age) for age in range(life.first_age, life.oldest_age + 1) if age not in misreading]
    warning = Notice(
        "ages-unlisted",
        Severity.DATA,
        f"{table.name}: has no true age {listing(unlisted)}, so such fish are taken as read without error.",
    )
    return misreading, [*table.warnings, *[warning] * bool(unlisted)]
