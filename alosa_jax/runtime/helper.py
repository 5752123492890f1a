"""A second process, for work in pure Python, which threads cannot share. It lasts only as long as a command."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any, BinaryIO, TypeVar

Result = TypeVar("Result")
_MOST_COPIES = 3  # of the helper, besides itself
_ready: list[Any] = []
_may_fork = False  # only a process with no other thread can safely copy itself


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def helping(module: str) -> Iterator[None]:
    """Start the process now, so that it has imported that module, and run its `prepare`, before it is needed."""
    with suppress(OSError):
        if cores() > 1 and sys.executable:
            command = sys.executable, "-P", "-c", f"from {__name__} import serve; serve({module!r})"
            settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
            pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
            _ready.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, env=settings))
    try:
        yield
    finally:
        while _ready:
            with suppress(OSError), _ready.pop() as process:
                process.kill()


def handed_over(job: Callable[[], Result]) -> Callable[[], Result]:
    """Gives a function that waits for the result. If the helper fails, for whatever reason, that does the job here."""

    def result(process: Any) -> Result:
        with suppress(Exception):
            return pickle.load(process.stdout)
        return job()

    with suppress(Exception):
        _send(job, _ready[-1].stdin)
        return partial(result, _ready[-1])
    return job


def shared(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Each job's result. The helper shares them with copies of itself, and does again any that those fail at."""
    done: dict[int, Result] = {}
    if _may_fork and len(jobs) < 256:
        queue, inlet = os.pipe()
        os.write(inlet, bytes(range(len(jobs))))
        os.close(inlet)

        def take() -> dict[int, Result]:
            return {number: jobs[number]() for (number,) in iter(partial(os.read, queue, 1), b"")}

        answers = [_forked(take) for _ in range(min(cores() - 1, _MOST_COPIES))]
        done = take()
        for each in answers:
            with suppress(Exception), each:
                done |= pickle.load(each)
        os.close(queue)
    return [done[number] if number in done else job() for number, job in enumerate(jobs)]


def _forked(work: Callable[[], object]) -> BinaryIO:
    """Where the result will come from."""
    outlet, inlet = os.pipe()
    if os.fork() == 0:
        try:
            os.close(outlet)
            _send(work(), os.fdopen(inlet, "wb"))
        finally:
            os._exit(0)
    os.close(inlet)
    return os.fdopen(outlet, "rb")


def _send(value: Any, stream: Any) -> None:
    stream.write(pickle.dumps(value))
    stream.flush()


def serve(module: str) -> None:
    """The helper's whole life."""
    global _may_fork
    answers, sys.stdout, _may_fork = sys.stdout.buffer, sys.stderr, sys.platform == "linux"
    gc.disable()
    getattr(import_module(module), "prepare", list)()
    while True:  # until the pipe is closed
        _send(pickle.load(sys.stdin.buffer)(), answers)
