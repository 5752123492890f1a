"""What `compose` did, in lines of text."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from .account import Account
from .ageing import Ageing
from .inputs import SET_ASIDE
from .warnings import years_in_words

_METHODS = {
    (True, True): "age-length key, weighted by period",
    (True, False): "age-length key, not weighted",
    (False, True): "no key, weighted by period",
    (False, False): "no key, not weighted",
}
_ROUNDED = {"": "", "down": ", for lengths rounded down", "nearest": ", for lengths rounded to the nearest"}


def compose_lines(account: Account, cells: pd.DataFrame, ageing: Ageing | None) -> Iterator[str]:
    for table in account.tables.values():
        yield textwrap.fill(f"{table.file}: {table.read_as}", 100, subsequent_indent="  ")
        yield f"{table.used:>9,}  used"
        for fate, reason, rows, at_fault in table.reasons:
            values = [repr(value[:20]) for value in at_fault]
            shown = f" ({', '.join(values[:4])}{', ...' * bool(values[4:])})" if values else ""
            yield f"{rows:>9,}  {'set aside: ' * (fate == SET_ASIDE)}{reason}{shown}"
        yield ""
    for method, samples in account.samples.groupby(["key", "weighted"], sort=False):
        words = _METHODS[method].replace("period", f"each period's {account.weighted_by}")  # type: ignore[index]
        yield f"{years_in_words(samples['year'])}: {samples['fish_aged'].sum():,} fish; {words}"
    keyed = account.samples.query("key").fillna({"rounding": ""})
    for (width, rounding), samples in keyed.groupby(["class_mm", "rounding"], sort=False):
        yield f"{years_in_words(samples['year'])}: length classes of {width:g} mm{_ROUNDED[str(rounding)]}"
    ages = f"Ages {cells['age'].min()} to {cells['age'].max()}"
    if "previous_spawnings" in cells and len(matured := (cells["age"] - cells["previous_spawnings"]).dropna()):
        ages += f"; first spawning at {matured.min()} to {matured.max()}"
    yield ages
    if ageing:
        for each in ageing.agreement[ageing.agreement["year"].isna()].itertuples():
            yield (
                f"Reading {each.reading} agrees with reading {ageing.reference} for {each.agreement:.0%} of "
                f"{each.fish:,} fish, and is {each.bias:+.2f} years from it on average"
            )
