"""A simulation as numbered chunks of replicates, which any executor can run in any order."""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np

from .. import __version__
from ..runtime.devices import on_device
from ..runtime.parallel import ordered_map
from .stored import SavedChunks

Arrays = dict[str, np.ndarray]


def software() -> str:
    return f"alosa-jax {__version__} with JAX {jax.__version__}"


@dataclass(frozen=True)
class Job:
    """Work that is done in chunks. `work(design, rows)` gives arrays with one entry for each row number.

    Attributes:
        design: Everything else that the result depends on, as a tree of arrays and of values with a stable repr.
        size: Rows in a chunk. The last is padded, so that one compiled program serves them all.
        summed: Keep only the sum over the rows, which takes the same memory for any number of them.
    """

    work: Callable[[Any, np.ndarray], Any]
    design: Any
    rows: int
    size: int
    summed: bool = False

    def __len__(self) -> int:
        return -(-self.rows // self.size)

    def fingerprint(self) -> str:
        """Give a digest that is the same for two jobs only if their chunks can stand in for each other."""
        with_paths = jax.tree.leaves_with_path(self.design)
        leaves = [(jax.tree_util.keystr(path), np.asarray(leaf).tolist()) for path, leaf in with_paths]
        identity = software(), self.work.__module__, self.rows, self.size, leaves
        return hashlib.sha256(repr(identity).encode()).hexdigest()

    def chunk(self, index: int, expected_software: str) -> Arrays:
        if software() != expected_software:
            raise RuntimeError(f"a worker has {software()}, and this machine {expected_software}")
        first = index * self.size
        rows = np.minimum(np.arange(first, first + self.size), self.rows - 1)
        with on_device(index):
            found = {name: np.asarray(each)[: self.rows - first] for name, each in self.work(self.design, rows).items()}
        return {name: each.sum(axis=0) for name, each in found.items()} if self.summed else found

    def run(self, executor: Executor, ahead: int, store: SavedChunks | None, advance: Callable[[], None]) -> Arrays:
        """Give all the rows, or their sum. At most `ahead` chunks are under way or waiting their turn."""
        whole: Arrays = {}
        for index, chunk in enumerate(self._chunks(executor, ahead, store, advance)):
            for name, part in chunk.items():
                if self.summed:
                    whole[name] = whole.get(name, 0) + part
                else:
                    if name not in whole:
                        whole[name] = np.empty((self.rows, *part.shape[1:]), part.dtype)
                    whole[name][index * self.size :][: len(part)] = part
        return whole

    def _chunks(
        self, executor: Executor, ahead: int, store: SavedChunks | None, advance: Callable[[], None]
    ) -> Iterator[Arrays]:
        """Save each chunk when it finishes, but yield them in order, so that sums round alike in every run."""

        def finish(index: int, arrays: Arrays) -> None:
            if store:
                store.save(index, arrays)
            advance()

        work = partial(self.chunk, expected_software=software())
        saved = {index for index in range(len(self)) if store and store.load(index)}
        computed = ordered_map(executor, work, [i for i in range(len(self)) if i not in saved], ahead, finish)
        for index in range(len(self)):
            if store and index in saved:
                advance()
                yield store.load(index) or work(index)  # another run with these settings may have discarded it
            else:
                yield next(computed)
