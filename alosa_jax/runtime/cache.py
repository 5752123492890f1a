"""JAX's cache on disk, which knows a program by its trace, and spares a later process from compiling it again."""

import hashlib
import os
import platform
import warnings
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import Any

import jax
from platformdirs import user_cache_path

_MOST_BYTES = 500e6


def _use_cache() -> Path | None:
    """ALOSA_CACHE names another folder, or is "off". A cache that the user has set up for JAX is used instead."""
    if (choice := os.environ.get("ALOSA_CACHE")) == "off":
        return None
    _discard_damaged_entries()
    if jax.config.values["jax_compilation_cache_dir"]:
        return None
    with suppress(OSError, RuntimeError):  # the cache only saves time, and there may be no home folder
        folder = Path(choice or user_cache_path("alosa-jax")) / f"programs-{_processor()}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with suppress(OSError):  # another run may be trimming it too
            _trim(folder)
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
        _write_in_the_background()
        return folder
    return None


def _discard_damaged_entries() -> None:
    """JAX never writes over an entry, so one that it cannot read would be compiled again on every run.

    No public interface says which entry failed. With a JAX that has moved this function, they are merely left.
    """
    try:
        from jax._src import compilation_cache

        read = compilation_cache.get_executable_and_time
    except (ImportError, AttributeError):
        return

    def read_or_discard(cache_key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return read(cache_key, *arguments, **options)
        except Exception:
            with suppress(OSError):
                Path(jax.config.values["jax_compilation_cache_dir"], f"{cache_key}-cache").unlink()
            raise

    compilation_cache.get_executable_and_time = read_or_discard


def _write_in_the_background() -> None:
    """JAX would store a program before it first ran it. The process still waits for the writing before it ends."""
    try:
        from jax._src import compilation_cache

        write = compilation_cache.put_executable_and_time
    except (ImportError, AttributeError):
        return

    def attempt(*arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            write(*arguments, **options)

    def begin(*arguments: Any, **options: Any) -> None:
        Thread(target=attempt, args=arguments, kwargs=options, daemon=False).start()

    compilation_cache.put_executable_and_time = begin


def _processor() -> str:
    """Machines that share a home folder may not be able to run each other's code."""
    features = platform.node()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        features = next(line for line in lines if line.startswith(("flags", "Features")))
    return hashlib.sha256(features.encode()).hexdigest()[:12]


def _trim(folder: Path) -> None:
    """Keep the newest programs."""
    total = 0
    for stat, path in sorted(((path.stat(), path) for path in folder.glob("*-cache")), key=lambda e: -e[0].st_mtime):
        if (total := total + stat.st_size) > _MOST_BYTES:
            path.unlink()


FOLDER = _use_cache()
