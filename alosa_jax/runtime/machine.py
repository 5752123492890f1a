"""The machine's cores and memory."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path


def cores() -> int:
    """Count the cores that this process may use, which under a job scheduler may be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_maps() -> int:
    """Count this process's memory maps on Linux, which ends one that has over 65,530. Elsewhere give 0."""
    with suppress(OSError):
        return Path("/proc/self/maps").read_bytes().count(b"\n")
    return 0


def give_back_memory() -> None:
    """Return freed memory to the system. Linux's C library would keep all that the compiler has used."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
