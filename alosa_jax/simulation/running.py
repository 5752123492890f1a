"""Running a simulation on this machine or a Dask cluster, with progress, saved chunks, and a folder of results."""

import os
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files.formats import FORMAT_VERSION, csv_writer, plain, versions
from ..files.options import whole
from ..files.output import Kind, check_destination, write_folder
from ..notices import Notice
from ..runtime.immutable import Immutable
from ..runtime.progress import progress_bar
from .cluster import AHEAD, check_scheduler, on_cluster
from .stored import SavedChunks

if TYPE_CHECKING:
    import pandas as pd

    from .chunks import Arrays, Job

Folder = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Simulated(Immutable):
    """What the results of the simulations share."""

    _results: dict[str, Any]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Give what a reader of this result must know."""
        return tuple(self._results["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """Give the results as the command prints them with `--json`."""
        return plain(self._results)

    def to_frame(self) -> "pd.DataFrame":
        raise NotImplementedError

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def _tables(self) -> "list[pd.DataFrame]":
        """Give one table for each CSV file of its kind."""
        return [self.to_frame()]

    def _table(self, name: str, *index: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._results[name]).set_index(list(index))

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), *(f"Warning: {text}" for text in self.warnings)])


class Runner:
    """The options that every simulation has, checked, and the means to run it and save it."""

    def __init__(self, kind: Kind, out: Folder | None, seed: int, scheduler: Any, progress: bool | None) -> None:
        self.seed = whole("seed", seed, 0, 2**32 - 1)
        self._kind, self._scheduler, self._progress = kind, scheduler, progress
        self._out = None if out is None else Path(out)
        self._saved: SavedChunks | None = None
        check_scheduler(scheduler)
        if self._out is not None:
            check_destination(self._out, kind)

    def stamp(self) -> dict[str, Any]:
        from ..runtime.cores import devices

        place = devices() if self._scheduler is None else "a Dask cluster"
        return {"format_version": FORMAT_VERSION, "versions": versions(), "devices": place, "seed": self.seed}

    def run(self, job: "Job") -> "Arrays":
        """Run the job, on from any chunks that were saved."""
        from ..runtime.cores import workers
        from ..runtime.parallel import ThreadPool

        if self._out is not None:
            self._saved = SavedChunks(self._out, self._kind, job.fingerprint())
            if (done := len(self._saved.files())) and self._progress is not False:
                print(f"Resuming, with {done} of {len(job)} chunks saved in {self._saved.folder}.", file=sys.stderr)
        is_local = self._scheduler is None
        place, ahead = (ThreadPool(workers()), 2 * workers()) if is_local else (on_cluster(self._scheduler), AHEAD)
        with place as executor, progress_bar("Simulating", len(job), self._progress) as advance:
            return job.run(executor, ahead, self._saved, advance)

    def save(self, found: Simulated) -> None:
        """Write the results. The chunks go only once those are safe."""
        if self._out is None or self._saved is None:
            return
        from .page import render_simulation

        results, (page, *tables) = found.to_dict(), self._kind.others
        writers = {name: csv_writer(table.reset_index()) for name, table in zip(tables, found._tables(), strict=True)}
        writers[page] = partial(Path.write_text, data=render_simulation(Path(page).stem, results), encoding="utf-8")
        write_folder(self._out, self._kind, results, writers, is_checked=True)
        self._saved.discard()


def summary_lines(result: Simulated) -> list[str]:
    return result._lines()
