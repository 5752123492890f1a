"""The files that simulations write: their results, and the chunks from which an interrupted one resumes."""

import io
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..files.errors import InputError
from ..files.formats import text_writer
from ..files.output import Kind
from ..files.together import claimed, write_together

STUDY = Kind("study.json", ("study.html", "study.csv", "study_estimates.csv"))
PROJECTION = Kind(
    "projection.json", ("projection.html", "projection.csv", "projection_decisions.csv", "projection_quotas.csv")
)
MSE = Kind("mse.json", ("mse.html", "mse.csv", "mse_years.csv"))
CATCH_CURVE_STUDY = Kind("catch_curve_study.json", ("catch_curve_study.html", "catch_curve_study.csv"))


class SavedChunks:
    """A folder of arrays, named for everything that they depend on, so that other settings never find them."""

    def __init__(self, directory: Path, kind: Kind, fingerprint: str) -> None:
        self.folder = directory / f"{Path(kind.listing).stem}-chunks-{fingerprint[:20]}"

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("chunk-*.npz"))

    def load(self, index: int) -> dict[str, np.ndarray] | None:
        """Read a chunk, or give None if it is absent or damaged."""
        try:
            with self._path(index).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        except Exception:  # what damage raises depends on where in the file it is
            return None

    def save(self, index: int, arrays: dict[str, np.ndarray]) -> None:
        content = io.BytesIO()
        np.savez(content, **arrays)  # type: ignore[arg-type]
        try:
            write_together(self.folder, {self._path(index).name: text_writer(content.getvalue())})
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot be written ({error.strerror}). Free some space and run the same command to "
                "carry on, or choose another folder."
            ) from None

    def discard(self) -> None:
        """Delete the chunks. Another run that shares the folder makes again whatever it misses."""
        with suppress(OSError):
            with claimed(self.folder):
                for path in (*self.files(), *self.folder.glob("._chunk-*.npz")):
                    path.unlink(missing_ok=True)
            self.folder.rmdir()

    def _path(self, index: int) -> Path:
        return self.folder / f"chunk-{index:06}.npz"
