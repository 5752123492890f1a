"""Keeping the peak of memory low."""

import ctypes
import sys
from contextlib import suppress


def give_back_memory() -> None:
    """For the end of a step that has freed much. Linux's C library would keep it all, for the thread that freed it."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
