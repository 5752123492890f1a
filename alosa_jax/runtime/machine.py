"""The machine's cores and memory."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path


def cores() -> int:
    """Count the cores that this process may use, which under a job scheduler may be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_maps() -> tuple[int, float]:
    """Count this process's memory maps, and the most that it may have. Linux ends one that asks for more."""
    with suppress(OSError):
        return Path("/proc/self/maps").read_bytes().count(b"\n"), int(Path("/proc/sys/vm/max_map_count").read_text())
    return 0, float("inf")


def give_back_memory() -> None:
    """Return freed memory to the system. Linux's C library would keep all that the compiler has used."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
