"""A second process, for work in pure Python, which threads cannot share. It lasts only as long as a command."""

import gc
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from threading import Thread
from typing import Any, TypeVar

Result = TypeVar("Result")
_ready: list[Any] = []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def helping(module: str) -> Iterator[None]:
    """Start the process now, so that it has imported that module by the time that it is needed."""
    with suppress(OSError):
        if cores() > 1 and sys.executable:
            command = sys.executable, "-P", "-m", __name__, module
            settings = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
            pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
            _ready.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, env=settings))
    try:
        yield
    finally:
        while _ready:
            with suppress(OSError), _ready.pop() as process:
                process.kill()


def shared(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Each job's result. Any that the helper fails at, for whatever reason, is done here."""
    waiting, results = deque(enumerate(jobs)), {}

    def hand_out(process: Any) -> None:
        with suppress(Exception):
            while True:
                number, job = waiting.pop()
                _send(job, process.stdin)
                results[number] = pickle.load(process.stdout)

    threads = [Thread(target=hand_out, args=(process,), daemon=True) for process in _ready]
    for thread in threads:
        thread.start()
    while True:
        try:
            number, job = waiting.popleft()
        except IndexError:
            break
        results[number] = job()
    for thread in threads:
        thread.join()
    return [results[number] if number in results else job() for number, job in enumerate(jobs)]


def _send(value: Any, stream: Any) -> None:
    stream.write(pickle.dumps(value))
    stream.flush()


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()
    import_module(sys.argv[1])
    while True:  # until the pipe is closed
        _send(pickle.load(sys.stdin.buffer)(), answers)
