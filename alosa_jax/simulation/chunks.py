"""A simulation as numbered chunks of replicates, which any executor can run in any order.

A replicate's random numbers follow from the seed and its own number, so no result depends on how the work is cut up.
"""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import jax
import numpy as np
from scipy.special import ndtri

from .. import __version__
from ..biology.population import Noise
from ..runtime.cores import on_device

Arrays = dict[str, np.ndarray]


class Store(Protocol):
    def load(self, index: int) -> Arrays | None: ...

    def save(self, index: int, arrays: Arrays) -> None: ...


def uniforms(seed: int, replicates: np.ndarray, shape: tuple[int, ...], stream: int = 0) -> np.ndarray:
    """Each replicate's random numbers, above 0 and below 1. A longer first axis of `shape` only adds to them.

    They come from NumPy, since compiling a generator would take longer than most simulations.
    """
    drawn = [np.random.default_rng([seed, stream, each]).random(shape) for each in replicates.tolist()]
    return np.maximum(drawn, 2.0**-54)


def software() -> str:
    return f"alosa-jax {__version__} with JAX {jax.__version__}"


@dataclass(frozen=True)
class Job:
    """`work(design, rows)` gives arrays with one entry for each of the row numbers.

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
        """The same for two jobs only if their chunks can stand in for each other."""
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

    def run(self, executor: Executor, ahead: int, store: Store | None, advance: Callable[[], None]) -> Arrays:
        """All the rows, or their sum. At most `ahead` chunks are under way or waiting their turn."""
        whole: Arrays = {}
        for index, chunk in enumerate(self._in_order(executor, ahead, store, advance)):
            for name, part in chunk.items():
                if self.summed:
                    whole[name] = whole.get(name, 0) + part
                else:
                    if name not in whole:
                        whole[name] = np.empty((self.rows, *part.shape[1:]), part.dtype)
                    whole[name][index * self.size :][: len(part)] = part
        return whole

    def _in_order(
        self, executor: Executor, ahead: int, store: Store | None, advance: Callable[[], None]
    ) -> Iterator[Arrays]:
        """Each chunk is saved when it finishes, but handed on in order, so that sums round alike in every run."""
        running: dict[Future[Arrays], int] = {}
        ready: dict[int, Arrays] = {}
        begun = 0
        for turn in range(len(self)):
            while begun < min(turn + ahead, len(self)):
                if store is not None and (saved := store.load(begun)) is not None:
                    ready[begun] = saved
                    advance()
                else:
                    running[executor.submit(partial(self.chunk, begun, software()))] = begun
                begun += 1
            while turn not in ready:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    index = running.pop(future)
                    ready[index] = future.result()
                    if store is not None:
                        store.save(index, ready[index])
                    advance()
            yield ready.pop(turn)


def yearly_noise(seed: int, runs: np.ndarray, years: int, ages: int) -> Noise:
    """With a first axis of runs. `ages` counts those of maturity."""
    normal = ndtri(uniforms(seed, runs, (years + ages - 1, 2 + ages)))
    year, matures_at = np.ogrid[:years, :ages]
    return Noise(normal[:, :years, 0], normal[:, :years, 1], normal[:, year + ages - 1 - matures_at, 2:])
