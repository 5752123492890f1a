"""The ready-to-run models that ship with the package."""

import os
import re
import shutil
from functools import partial
from pathlib import Path

from ...files.errors import InputError
from ...files.formats import text_writer
from ...files.together import Writer, claimed, write_together
from .settings_file import is_variant

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel has them inside the package, and a checkout beside it.
MODELS: Path = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"
REGION = "simulated-region"
_ALIASES = {"margaree/recommended": "margaree"}


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in MODELS.glob("*/model.toml"))


def find_model(model: str | os.PathLike[str]) -> Path:
    """Find the TOML file meant by a file, a folder with a `model.toml`, or a bundled name, in that order."""
    path = Path(model)
    if os.path.isfile(path):  # noqa: PTH113 (pathlib raises on a name that is too long)
        return path
    if os.path.isfile(path / "model.toml"):  # noqa: PTH113
        return path / "model.toml"
    bundled = _bundled()
    if (name := _ALIASES.get(path.as_posix(), path.as_posix())) in bundled:
        return bundled[name]
    if rivers_within(model):
        raise InputError(f"{model} is a folder of several rivers. Give one of them, or use `alosa region`.")
    raise InputError(
        f"{model}: no such model. Give a model.toml, a folder that holds one, or a bundled name "
        f"({', '.join(sorted(bundled))})."
    )


def rivers_within(region: str | os.PathLike[str]) -> list[Path]:
    """List the models in a region's folder, which may be a bundled one. A river's own folder is no region."""
    folder = Path(region) if os.path.isdir(region) or str(region) != REGION else MODELS / REGION  # noqa: PTH112
    is_region = os.path.isdir(folder) and not (folder / "model.toml").exists()  # noqa: PTH112
    return (
        sorted(each for each in folder.glob("*/model.toml") if not each.parent.name.startswith("."))
        if is_region
        else []
    )


def _bundled() -> dict[str, Path]:
    models = {name: MODELS / name / "model.toml" for name in bundled_names()}
    rivers = {f"{REGION}/{each.parent.name}": each for each in (MODELS / REGION).glob("*/model.toml")}
    return (
        models
        | rivers
        | {f"{name}/{each.stem}": each for name, base in models.items() for each in variants_beside(base)}
    )


def _as_one_file(path: Path) -> str:
    """Give the text of a bundled model. A variant only adds keys, so its sections can go among its base's."""
    if not is_variant(path):
        return path.read_text("utf-8")
    base, variant = (
        re.split(r"^(\[\w+\]\n)", each.read_text("utf-8"), flags=re.M) for each in (path.with_name("model.toml"), path)
    )
    sections = dict(zip(base[1::2], base[2::2], strict=True))
    for header, keys in zip(variant[1::2], variant[2::2], strict=True):
        sections[header] = f"{sections.get(header, '').rstrip()}\n{keys}".lstrip()
    return base[0] + "\n".join(f"{header}{keys.rstrip()}\n" for header, keys in sections.items())


def variants_beside(model: Path) -> list[Path]:
    """List the other TOML files in a model's folder that are based on some model."""
    paths = sorted(_visible_files(model.parent, "*.toml"), key=lambda path: path.stem)
    return [path for path in paths if path != model and is_variant(path)]


def _visible_files(folder: Path, pattern: str) -> list[Path]:
    """List files, without what systems and editors leave beside them, such as macOS's `._model.toml`."""
    return [path for path in folder.glob(pattern) if not path.name.startswith((".", "~$")) and not path.is_dir()]


def example(name: str, directory: str | os.PathLike[str]) -> Path:
    """Copy a bundled model into a folder, to edit for your own river. Nothing is overwritten.

    Args:
        name: A bundled river, which comes with its variants; or such as "margaree/papers", as one whole model.
        directory: The folder, which is made if need be.

    Returns:
        The path of its `model.toml`, or of the folder of "simulated-region".
    """
    choices = sorted(
        [*bundled_names(), REGION, *(f"{path.parent.name}/papers" for path in MODELS.glob("*/papers.toml"))]
    )
    if name not in (*choices, *_ALIASES):
        raise InputError(f"There is no bundled model {name!r}. Choose from: {', '.join(choices)}.")
    target, source = Path(directory), MODELS / name.partition("/")[0]
    writers: dict[str, Writer] = {
        each.relative_to(source).as_posix(): partial(shutil.copyfile, each)
        for each in sorted(_visible_files(source, "**/*"))
    }
    if "/" in name:
        writers = {file: writer for file, writer in writers.items() if not file.endswith(".toml")}
        writers["model.toml"] = text_writer(_as_one_file(_bundled()[_ALIASES.get(name, name)]))
    try:
        with claimed(target):
            if taken := [file for file in writers if os.path.lexists(target / file)]:
                raise InputError(f"{target} already has {', '.join(taken)}. Choose another folder, or move them.")
            write_together(target, writers)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}). Choose another folder.") from None
    return target if name == REGION else target / "model.toml"
