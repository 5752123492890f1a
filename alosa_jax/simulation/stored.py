"""The files that simulations write: their results, and the chunks from which an interrupted one resumes."""

import io
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..files.errors import InputError
from ..files.output import Kind, replace_file

STUDY = Kind("study.json", ("study.html", "study.csv", "study_estimates.csv"))
PROJECTION = Kind("projection.json", ("projection.html", "projection.csv", "projection_decisions.csv"))
MSE = Kind("mse.json", ("mse.html", "mse.csv", "mse_years.csv"))
CATCH_CURVE_STUDY = Kind("catch_curve_study.json", ("catch_curve_study.html", "catch_curve_study.csv"))


class SavedChunks:
    """A folder of arrays, named for everything that they depend on, so that other settings never find them."""

    def __init__(self, directory: Path, kind: Kind, fingerprint: str) -> None:
        self.folder = directory / f"{Path(kind.listing).stem}-chunks-{fingerprint[:20]}"

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("chunk-*.npz"))

    def load(self, index: int) -> dict[str, np.ndarray] | None:
        """None if the chunk is absent or damaged."""
        try:
            with self._path(index).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, index: int, arrays: dict[str, np.ndarray]) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be made ({error.strerror}). Choose another folder.") from None
        content = io.BytesIO()
        np.savez(content, **arrays)  # type: ignore[arg-type]
        replace_file(self._path(index), content.getvalue())

    def discard(self) -> None:
        with suppress(OSError):
            for path in self.files():
                path.unlink()
            self.folder.rmdir()

    def _path(self, index: int) -> Path:
        return self.folder / f"chunk-{index:06}.npz"
