"""The package's own compiled programs on disk, which spare a later process from compiling them again.

JAX's cache would serve, but it can only be turned on for every program in the process, the user's among them.
"""

import hashlib
import io
import os
import pickle
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from platformdirs import user_cache_path

from .cores import importing

_MOST_BYTES = 500e6
_LIBRARIES = "jax", "jaxlib", "numpy", "numpyro", "optax", "scipy"
_UNSTORABLE = pickle.PicklingError, AttributeError, NotImplementedError, TypeError, ValueError


class _NamingPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Refuse what is known by its name alone and is not ours, since its code could change under that name."""
        package = str(getattr(value, "__module__", None)).partition(".")[0]
        if callable(value) and package not in ("alosa_jax", "builtins", "collections", *_LIBRARIES):
            raise pickle.PicklingError(package)
        return NotImplemented


def entry(device: Any, *identity: Any) -> Path | None:
    """Name the file for the program that these identify. Give None with no cache, or if they hold a user's code.

    A cache that the user has set up for JAX is used in place of ours, since a program from there cannot be stored.
    """
    settings = jax.config.values | {"jax_platforms": None}  # which the commands set, and Python does not
    if settings["jax_compilation_cache_dir"] or (folder := _folder(os.environ.get("ALOSA_CACHE"))) is None:
        return None
    machine = str(device), device.device_kind, device.client.platform_version, jax.local_device_count()
    pickler = _NamingPickler(content := io.BytesIO())
    pickler.fast = True  # so that equal things give equal bytes, whether or not they are one object
    try:
        pickler.dump((_software(), machine, repr(sorted(settings.items())), os.environ.get("XLA_FLAGS"), identity))
    except _UNSTORABLE:
        return None
    return folder / f"{hashlib.sha256(content.getvalue()).hexdigest()}-cache"


def load(path: Path | None, device: Any) -> Any:
    """Read an executable and the structure of its results, or give None if the file is missing or damaged."""
    if path is not None:
        with suppress(OSError):
            stored = path.read_bytes()
            if _checksum(path, stored[32:]) == stored[:32]:
                _link_linear_algebra(device)
                (code, inputs, outputs), structure = pickle.loads(stored[32:])
                return deserialize_and_load(code, inputs, outputs, device.client, [device]), structure
    return None


def store(path: Path | None, executable: Any, structure: Any) -> None:
    """Write them, if possible. A file that is cut short, or mixed with another run's, fails its checksum."""
    if path is not None:
        with suppress(OSError, *_UNSTORABLE):
            content = pickle.dumps((serialize(executable), structure))
            path.write_bytes(_checksum(path, content) + content)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


@cache
def _link_linear_algebra(device: Any) -> None:
    """Make JAX find its routines, as it does on first lowering a call. A loaded program would crash without them."""
    with importing:
        jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), float))


@cache
def _software() -> tuple[Any, ...]:
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(source).digest(), platform.python_version(), list(map(version, _LIBRARIES))


@cache
def _folder(choice: str | None) -> Path | None:
    """Make the folder that `ALOSA_CACHE` names, or the usual one, and trim it to the newest programs."""
    if choice == "off":
        return None
    try:
        folder = Path(choice or user_cache_path("alosa-jax")).absolute() / f"programs-{_processor()}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # the cache only saves time, and there may be no home folder
        return None
    with suppress(OSError):  # another run may be trimming it too
        total, files = 0, [(path.stat(), path) for path in folder.glob("*-cache")]
        for stat, path in sorted(files, key=lambda each: -each[0].st_mtime):
            if (total := total + stat.st_size) > _MOST_BYTES:
                path.unlink()
    return folder


def _processor() -> str:
    """Identify the processor, since machines that share a home folder may not run each other's code."""
    features = platform.node()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        features = next(line for line in lines if line.startswith(("flags", "Features")))
    return hashlib.sha256(features.encode()).hexdigest()[:12]
