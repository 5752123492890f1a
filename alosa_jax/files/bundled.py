"""The ready-to-run models that ship with the package."""

import os
import shutil
from pathlib import Path

from .errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has them inside the package, and a checkout beside it.
_MODELS = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in _MODELS.glob("*/model.toml"))


def find_model(model: str | os.PathLike[str]) -> Path:
    """The `model.toml` meant by a file, a folder that holds one, or a bundled name, in that order."""
    path = Path(model)
    if os.path.isfile(path):  # noqa: PTH113 (pathlib raises on a name that is too long)
        return path
    if os.path.isfile(path / "model.toml"):  # noqa: PTH113
        return path / "model.toml"
    if str(model) in bundled_names():
        return _MODELS / path / "model.toml"
    raise InputError(
        f"{model}: no such model. Give a model.toml, a folder that holds one, or a bundled name "
        f"({', '.join(bundled_names())})."
    )


def example(name: str, directory: str | os.PathLike[str]) -> Path:
    """Copy a bundled model into `directory`, and return the path of its `model.toml`. Nothing is overwritten."""
    if name not in bundled_names():
        raise InputError(f"There is no bundled model {name!r}. Choose from: {', '.join(bundled_names())}.")
    target, sources = Path(directory), sorted((_MODELS / name).iterdir())
    if taken := [source.name for source in sources if os.path.lexists(target / source.name)]:
        raise InputError(f"{target} already has {', '.join(taken)}. Choose another folder, or move them.")
    try:
        target.mkdir(parents=True, exist_ok=True)
        for source in sources:
            shutil.copyfile(source, target / source.name)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}). Choose another folder.") from None
    return target / "model.toml"
