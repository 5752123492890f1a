"""Keeping a command's peak of memory low. A user's own process is left alone."""

import ctypes
import sys
from contextlib import suppress

from .command import running


def give_back_memory() -> None:
    """For the end of a step that has freed much. Linux's C library would keep it all, for the thread that freed it."""
    if sys.platform == "linux" and running():
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
