"""The ready-to-run models that ship with the package."""

import os
import shutil
from functools import partial
from pathlib import Path

from ...files.errors import InputError
from ...files.together import claimed, write_together
from .settings_file import is_variant

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel has them inside the package, and a checkout beside it.
MODELS = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in MODELS.glob("*/model.toml"))


def find_model(model: str | os.PathLike[str]) -> Path:
    """The TOML file meant by a file, a folder with a `model.toml`, a bundled name or its variant, in that order."""
    path = Path(model)
    if os.path.isfile(path):  # noqa: PTH113 (pathlib raises on a name that is too long)
        return path
    if os.path.isfile(path / "model.toml"):  # noqa: PTH113
        return path / "model.toml"
    bundled = {name: MODELS / name / "model.toml" for name in bundled_names()}
    bundled |= {f"{name}/{each.stem}": each for name, base in bundled.items() for each in variants_beside(base)}
    if path.as_posix() in bundled:
        return bundled[path.as_posix()]
    raise InputError(
        f"{model}: no such model. Give a model.toml, a folder that holds one, or a bundled name "
        f"({', '.join(sorted(bundled))})."
    )


def variants_beside(model: Path) -> list[Path]:
    """The other TOML files in a model's folder that are based on some model."""
    paths = sorted(_visible_files(model.parent, "*.toml"), key=lambda path: path.stem)
    return [path for path in paths if path != model and is_variant(path)]


def _visible_files(folder: Path, pattern: str) -> list[Path]:
    """Without what systems and editors leave beside a file, such as macOS's `._model.toml` and Office's `~$`."""
    return [path for path in folder.glob(pattern) if not path.name.startswith((".", "~$")) and not path.is_dir()]


def example(name: str, directory: str | os.PathLike[str]) -> Path:
    """Copy a bundled model into `directory`, and return the path of its `model.toml`. Nothing is overwritten."""
    if name not in bundled_names():
        raise InputError(f"There is no bundled model {name!r}. Choose from: {', '.join(bundled_names())}.")
    target, sources = Path(directory), sorted(_visible_files(MODELS / name, "*"))
    try:
        with claimed(target):
            if taken := [source.name for source in sources if os.path.lexists(target / source.name)]:
                raise InputError(f"{target} already has {', '.join(taken)}. Choose another folder, or move them.")
            write_together(target, {source.name: partial(shutil.copyfile, source) for source in sources})
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}). Choose another folder.") from None
    return target / "model.toml"
