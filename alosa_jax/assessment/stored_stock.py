"""`stock.npz`: an assessment's stock as NumPy's arrays, each named by its path, such as `draws/curve/alpha`."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

from ..biology.curves import BevertonHolt
from ..biology.per_recruit import Schedules
from ..biology.population import Future, LastYear, Stock
from ..files.earlier import hash_file
from ..files.errors import InputError
from .schema import Results
from .stock import Stocks
from .stock_migration import stocks_of_version_1
from .stored import STOCK


def write_stocks(stocks: Stocks, path: Path) -> None:
    leaves = jax.tree.leaves_with_path(stocks)
    arrays: dict[str, Any] = {jax.tree_util.keystr(key, simple=True, separator="/"): each for key, each in leaves}
    np.savez_compressed(path, **arrays)


def read_stocks(folder: Path, results: Results, with_draws: bool) -> Stocks | None:
    """Read the stock that was stored with these results, if any was."""
    if results.stored_version == 1:
        return stocks_of_version_1(folder, results, with_draws)
    if STOCK not in results.file_hashes:
        return None
    if not (path := folder / STOCK).is_file() or hash_file(path) != results.file_hashes[STOCK]:
        raise InputError(f"{path}: missing, or from another assessment than the results beside it. Assess again.")
    tree: dict[str, Any] = {}
    with np.load(path) as arrays:
        for key, values in arrays.items():
            *branches, leaf = key.split("/")
            node = tree
            for branch in branches:
                node = node.setdefault(branch, {})
            node[leaf] = values
    return Stocks(_stock(**tree["estimate"]), _stock(**tree["draws"]) if "draws" in tree else None, tree["is_carried"])


def _stock(life: Any, curve: Any, futures: Any = {}, last_year: Any = None, **arrays: np.ndarray) -> Stock:  # noqa: B006
    return Stock(
        Schedules(**life),
        BevertonHolt(**curve),
        futures={name: {part: Future(**each) for part, each in parts.items()} for name, parts in futures.items()},
        last_year=last_year and LastYear(**last_year),
        **arrays,
    )
