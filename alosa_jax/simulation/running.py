"""Running a simulation on this machine or a Dask cluster, with progress, saved chunks, and a folder of results."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files.formats import stamp
from ..files.options import whole
from ..files.output import Content, Folder, Kind, check_destination, write_folder
from ..report.result import Result
from ..runtime.cluster import AHEAD, check_scheduler, on_cluster
from ..runtime.progress import progress_bar
from .stored import SavedChunks

if TYPE_CHECKING:
    import pandas as pd

    from .chunks import Arrays, Job


@dataclass(frozen=True, eq=False, repr=False)
class Simulated(Result):
    """The base of a simulation's result. Its fields are the keys of its JSON, but for a leading underscore."""

    devices: str
    seed: int

    def to_frame(self) -> "pd.DataFrame":
        raise NotImplementedError

    def _json(self) -> dict[str, Any]:
        return stamp() | {name.lstrip("_"): value for name, value in vars(self).items()}


def indexed(table: Any, *index: str) -> "pd.DataFrame":
    """Make a table from its columns or its rows."""
    import pandas as pd

    return pd.DataFrame(table).set_index(list(index))


class Runner:
    """The options that every simulation has, checked, and the means to run it and save it."""

    def __init__(self, kind: Kind, out: Folder | None, seed: int, scheduler: Any, progress: bool | None) -> None:
        self.seed = whole("seed", seed, 0, 2**32 - 1)
        self._kind, self._scheduler, self._progress = kind, scheduler, progress
        self._out = None if out is None else Path(out)
        self._saved: SavedChunks | None = None
        check_scheduler(scheduler)
        check_destination(out, kind)

    @property
    def devices(self) -> str:
        from ..runtime.devices import devices

        return devices() if self._scheduler is None else "a Dask cluster"

    def run(self, job: "Job") -> "Arrays":
        """Run the job, on from any chunks that were saved."""
        from ..runtime.devices import workers
        from ..runtime.parallel import ThreadPool

        if self._out is not None:
            self._saved = SavedChunks(self._out, self._kind, job.fingerprint())
            if (done := len(self._saved.files())) and self._progress is not False:
                print(f"Resuming, with {done} of {len(job)} chunks saved in {self._saved.folder}.", file=sys.stderr)
        is_local = self._scheduler is None
        place, ahead = (ThreadPool(workers()), 2 * workers()) if is_local else (on_cluster(self._scheduler), AHEAD)
        with place as executor, progress_bar("Simulating", len(job), self._progress) as advance:
            return job.run(executor, ahead, self._saved, advance)

    def save(self, result: Simulated, *attributes: str) -> None:
        """Write the result, with the tables that these attributes hold. The chunks go only once those are safe."""
        if self._out is None or self._saved is None:
            return
        from .page import render_simulation

        page, *names = self._kind.others
        tables = result.to_frame(), *(getattr(result, name) for name in attributes)
        files: dict[str, Content] = {
            name: table.reset_index() for name, table in zip(names, tables, strict=True) if len(table)
        }
        files[page] = render_simulation(Path(page).stem, result)
        write_folder(self._out, self._kind, result.to_dict(), files, is_checked=True)
        self._saved.discard()
