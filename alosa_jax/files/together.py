"""Writing several files so that all of them take their places, or none does."""

import errno
import os
import re
import shutil
import signal
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from .lock import locked

Writer = Callable[[Path], object]

_LEFT_BEHIND = re.compile(r"\.writing-[0-9a-f]{8}")
_claimed: ContextVar[tuple[Path, ...]] = ContextVar("claimed", default=())


def write_together(directory: Path, writers: Mapping[str, Writer], remove: Collection[str] = ()) -> None:
    """Write the files to a hidden folder, in order, and then exchange them for those in `directory`.

    The last file may list the others. It is exchanged in one step, after the earlier files have gone and before the
    new ones come, so that even a power cut never leaves the files of two runs side by side.
    """
    with claimed(directory):
        staging = _Staging(_make_hidden_folder(directory))
        try:
            for name, write in writers.items():
                write(path := _with_folder(staging.new / name))
                with path.open("rb+") as file:
                    os.fsync(file)  # some disks report that they are full only now
                if (directory / name).is_dir():
                    raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
            with _uninterrupted():
                staging.exchange(list(writers), remove)
        finally:
            if not staging.is_needed:
                staging.clear()


@contextmanager
def claimed(directory: Path) -> Iterator[None]:
    """Make the folder, have it to ourselves, and put right what a killed run left in it. Claims may be nested."""
    if directory in _claimed.get():
        yield
        return
    with locked(directory) as alone:
        for path in directory.glob(".*-*") if alone else ():
            if _LEFT_BEHIND.fullmatch(path.name) and not path.is_symlink():
                with suppress(OSError):  # it may be a colleague's
                    _Staging(path).recover()
        token = _claimed.set((*_claimed.get(), directory))
        try:
            yield
        finally:
            _claimed.reset(token)


def is_writable(directory: Path) -> bool:
    """Tell whether a folder can be written to by trying it, since Windows says that every folder can."""
    if not directory.is_dir() or not os.access(directory, os.W_OK | os.X_OK):
        return False
    try:
        trial = _make_hidden_folder(directory)
    except OSError:
        return False
    with suppress(OSError):  # another run may have cleared it
        trial.rmdir()
    return True


def _make_hidden_folder(directory: Path) -> Path:
    """Make it without `tempfile`, which on Windows lets only the owner read the files, and retries when refused."""
    folder = directory / f".writing-{os.urandom(4).hex()}"
    folder.mkdir()
    return folder


class _Staging:
    """A run's hidden folder, from which a later run can tell how far an exchange had gone."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.directory = folder, folder.parent
        self.new = folder / "new"
        self.earlier = folder / "earlier"  # the files that have made way
        self.last = folder / "last"  # a copy of the last file's forerunner, or an empty file if it had none
        self.is_needed = False  # while the results are not whole without it

    def exchange(self, names: list[str], remove: Collection[str]) -> None:
        *others, last = names
        directory, new, earlier = self.directory, self.new, self.earlier
        if not others and not remove:
            (new / last).replace(directory / last)
            return
        leaving = [name for name in (*others, *remove) if os.path.lexists(directory / name)]
        undo: list[tuple[Path, Path]] = []

        def move(name: str, source: Path, target: Path, way_back: tuple[Path, Path]) -> None:
            (source / name).replace(_with_folder(target / name))
            undo.append((way_back[0] / name, way_back[1] / name))

        if replaces := os.path.lexists(directory / last):
            shutil.copy2(directory / last, _with_folder(self.last / last), follow_symlinks=False)
        else:
            _with_folder(self.last / last).touch()
        self.is_needed = True
        try:
            for name in leaving:
                move(name, directory, earlier, way_back=(earlier, directory))
            move(last, new, directory, way_back=(self.last, directory) if replaces else (directory, new))
            for name in others:
                move(name, new, directory, way_back=(directory, new))
        except BaseException:
            try:
                for source, target in reversed(undo):
                    source.replace(target)
            except OSError as error:
                raise OSError(error.errno, f"{error.strerror}; the earlier files are in {self.folder}") from None
            self.is_needed = False
            raise
        self.is_needed = False

    def recover(self) -> None:
        """Complete the run whose last file is in place, be it the new or the earlier one. Nothing is overwritten."""
        is_exchanged = any(not os.path.lexists(self.new / name) for name in _files_in(self.last))
        source = self.new if is_exchanged else self.earlier
        for name in _files_in(source):
            if not os.path.lexists(self.directory / name):
                (source / name).replace(_with_folder(self.directory / name))
        self.clear()

    def clear(self) -> None:
        """Remove the folders in an order that leaves `recover` right wherever the clearing is cut short."""
        for folder in (self.earlier, self.last, self.folder):
            shutil.rmtree(folder, ignore_errors=True)


def _files_in(folder: Path) -> list[Path]:
    paths = [] if folder.is_symlink() else folder.rglob("*")
    return [path.relative_to(folder) for path in paths if path.is_symlink() or not path.is_dir()]


def _with_folder(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a request to terminate until the block ends. Only the main thread receives them."""
    received: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    held = [number for number in (signal.SIGINT, signal.SIGTERM) if is_main and signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in held}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
