"""Spawners and recruits of many rivers, scaled for a meta-analysis."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..files.errors import InputError
from ..files.table import Table

_FEWEST_RIVERS, _FEWEST_PAIRS = 3, 4


class RiversTable(NamedTuple):
    """A value for each whole pair, in t per km² of nursery."""

    names: list[str]
    river: np.ndarray
    spawners: np.ndarray
    recruits: np.ndarray
    sha256: str


def read_rivers(path: Path, spr0: float | None) -> RiversTable:
    names = ["ssb_kg", "recruits", "nursery_area_km2", *["spr0"] * (spr0 is None)]
    table = Table(path, ["stock", "year", *names])
    stock = np.array(table.text("stock"), object)
    if spr0 is None and "spr0" not in table:
        table.refuse(f"{path}: no column spr0, the unfished kg of spawners per recruit. Add it, or give --spr0.")
    columns = {name: table.numbers(name, blanks=name in names[:2]) for name in names}
    for i in np.flatnonzero(stock == ""):
        table.complain(i, "stock", "no name. Fill it in on every row.")
    for name, values in columns.items():
        for i in np.flatnonzero(values == 0):
            table.complain(i, name, "must be above 0. Correct it, or remove the row.")
    if "year" in table:
        table.refuse_repeats("year", zip(stock, table.numbers("year", blanks=True), strict=True), "year")
    table.check()
    rivers, river = table.groups("stock", stock), np.zeros(len(stock), int)
    whole = np.isfinite(columns["ssb_kg"] + columns["recruits"])
    for position, (name, rows) in enumerate(rivers.items()):
        river[rows] = position
        if (count := whole[rows].sum()) < _FEWEST_PAIRS:
            problem = f"{name[:30]} has {count} pairs, and its sigma needs {_FEWEST_PAIRS}. Add years, or remove it."
            table.complain(rows[0], "stock", problem)
    table.check()
    if len(rivers) < _FEWEST_RIVERS:
        raise InputError(f"{path}, column stock: the spread among rivers needs {_FEWEST_RIVERS} or more. Add rivers.")
    per_km2 = 1e-3 / columns["nursery_area_km2"]
    spawners, recruits = columns["ssb_kg"] * per_km2, columns["recruits"] * columns.get("spr0", spr0) * per_km2
    return RiversTable(list(rivers), river[whole], spawners[whole], recruits[whole], table.sha256)
