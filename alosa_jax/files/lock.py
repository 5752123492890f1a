"""One run at a time in a folder."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_NAME = ".alosa-lock"
_PATIENCE_SECONDS = 120  # the lock is held only while files are written
_PAUSE_SECONDS = 0.02


@contextmanager
def locked(directory: Path) -> Iterator[bool]:
    """Make the folder, wait for any other run in it, and keep others out. Gives False on a disk that has no locks.

    The system releases the lock of a process that is killed. The lock's file is removed afterwards, so a run that
    waited may hold a file that is no longer the folder's, and must then try again.
    """
    from filelock import lock_descriptor, unlock_descriptor

    path, deadline = directory / _NAME, time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with ExitStack() as leaving:
            descriptor = _open(path)
            leaving.callback(os.close, descriptor)
            try:
                is_free, has_locks = lock_descriptor(descriptor, blocking=False), True
            except OSError:  # as on some network disks
                is_free, has_locks = True, False
            if is_free and has_locks:
                leaving.callback(unlock_descriptor, descriptor)
            if is_free and _is_still_at(path, descriptor):
                try:
                    yield has_locks
                finally:
                    if os.name == "nt":  # which removes no file that any run has open
                        leaving.close()
                    with suppress(OSError):
                        path.unlink()
                return
        time.sleep(_PAUSE_SECONDS)
    raise TimeoutError(errno.ETIMEDOUT, f"another run has been writing there for {_PATIENCE_SECONDS} seconds")


def _open(path: Path) -> int:
    """Open the lock's file, with a few tries, since another run may be removing it or the empty folder just now."""

    def attempt(access: int) -> int:
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(path, access | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)

    for _ in range(3):
        with suppress(OSError):
            return attempt(os.O_RDWR)
        time.sleep(_PAUSE_SECONDS)
    return attempt(os.O_RDONLY)  # all that a colleague's file in a shared folder may allow


def _is_still_at(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
