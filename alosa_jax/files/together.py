"""Writing several files so that all of them take their places, or none does."""

import errno
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

Writer = Callable[[Path], object]


def write_together(directory: Path, writers: Mapping[str, Writer], remove: Collection[str] = ()) -> None:
    """Write the files aside, in order, and then exchange them for those in `directory`.

    The last file may list the others. It is exchanged in one step, after the earlier files have gone and before the
    new ones come, so that even a power cut never leaves the files of two runs side by side.
    """
    directory.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=directory) as aside:
        for name, write in writers.items():
            path = Path(aside, name)
            path.parent.mkdir(exist_ok=True)
            write(path)
            with path.open("rb+") as file:
                os.fsync(file)  # some disks report that they are full only now
            if (directory / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
        with _uninterrupted():
            _exchange(Path(aside), directory, list(writers), remove)


def _exchange(new: Path, directory: Path, names: list[str], remove: Collection[str]) -> None:
    *others, last = names
    if not others and not remove:
        (new / last).replace(directory / last)
        return
    earlier = Path(tempfile.mkdtemp(prefix=".earlier-", dir=directory))
    leaving = [name for name in (*others, *remove) if os.path.lexists(directory / name)]
    undo: list[tuple[Path, Path]] = []

    def move(name: str, source: Path, target: Path, way_back: tuple[Path, Path]) -> None:
        (target / name).parent.mkdir(exist_ok=True)
        (source / name).replace(target / name)
        undo.append((way_back[0] / name, way_back[1] / name))

    try:
        if replaces := os.path.lexists(directory / last):
            shutil.copy2(directory / last, earlier / last, follow_symlinks=False)
        for name in leaving:
            move(name, directory, earlier, way_back=(earlier, directory))
        move(last, new, directory, way_back=(earlier, directory) if replaces else (directory, new))
        for name in others:
            move(name, new, directory, way_back=(directory, new))
    except BaseException:
        try:
            for source, target in reversed(undo):
                source.replace(target)
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror}; the earlier files are in {earlier}") from None
        shutil.rmtree(earlier, ignore_errors=True)
        raise
    shutil.rmtree(earlier, ignore_errors=True)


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
