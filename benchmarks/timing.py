"""Timing work in this process, whole processes, and TMB."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

TEMPLATES = Path(__file__).resolve().parent / "tmb"
_ROUND, _MOST_RUNS = 5.0, 100  # seconds, and runs in that time


class Timed(NamedTuple):
    """`cpu` is summed over cores, and `first` is the call that compiled."""

    result: Any
    seconds: float
    cpu: float
    first: float | None = None

    def per(self, count: int) -> "Timed":
        return self._replace(seconds=self.seconds / count, cpu=self.cpu / count)


class Process(NamedTuple):
    output: str
    errors: str
    seconds: float
    megabytes: float


def once(work: Callable[[], Any]) -> Timed:
    clock, cpu = time.perf_counter(), time.process_time()
    return Timed(work(), time.perf_counter() - clock, time.process_time() - cpu)


def middle(runs: list[Timed], first: float | None = None) -> Timed:
    return Timed(runs[-1].result, median(run.seconds for run in runs), median(run.cpu for run in runs), first)


def warm(work: Callable[[], Any], repeats: int = 5) -> Timed:
    first = once(work).seconds
    return middle([once(work) for _ in range(repeats)], first)


def process(folder: Path, *command: object, status: int = 0, **environment: object) -> Process:
    """With the peak memory of it or of any child. That counts what this process holds when it forks."""
    began, env = time.perf_counter(), os.environ | {name: str(value) for name, value in environment.items()}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        child = subprocess.Popen([str(part) for part in command], cwd=folder, stdout=out, stderr=err, env=env)
        _, ended, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        if os.waitstatus_to_exitcode(ended) != status:
            sys.exit(f"{command} failed:\n{err.read()}")
        return Process(out.read(), err.read(), seconds, usage.ru_maxrss / 1024)


class Tmb:
    """The templates in `tmb`, built in `folder` when first needed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        check = ["Rscript", "-e", "library(jsonlite); cat(format(packageVersion('TMB')))"]
        if not shutil.which("Rscript") or (found := subprocess.run(check, capture_output=True, text=True)).returncode:
            sys.exit("This needs R with TMB. On Debian: r-cran-tmb r-cran-rcppeigen r-cran-jsonlite r-base-dev.")
        self.version = found.stdout

    def compile(self, model: str) -> Process:
        shutil.copy(TEMPLATES / f"{model}.cpp", self.folder)
        return process(self.folder, "Rscript", "-e", f"TMB::compile('{model}.cpp', '-O2 -g0', framework = 'TMBad')")

    def run(self, task: str, problem: dict[str, Any], repeats: int = 1) -> Process:
        if not (self.folder / f"{problem['model']}.so").exists():
            self.compile(problem["model"])
        (self.folder / "input.json").write_text(json.dumps(problem, default=lambda array: np.asarray(array).tolist()))
        return process(self.folder, "Rscript", TEMPLATES / "tasks.R", task, "input.json", repeats)

    def in_turn(
        self, work: Callable[[], Any], task: str, problem: dict[str, Any], rounds: int = 3, repeats: int = 5
    ) -> tuple[Timed, Timed]:
        """Our medians and TMB's, from alternate rounds. Ours fill each round, so that no moment's noise decides."""
        first, ours, theirs = once(work).seconds, [], []
        for _ in range(rounds):
            ours += [once(work) for _ in range(repeats)]
            ours += [once(work) for _ in range(min(int(_ROUND / ours[-1].seconds), _MOST_RUNS) - repeats)]
            result = json.loads(self.run(task, problem, repeats).output)
            theirs += [Timed(result, seconds, seconds) for seconds in result["seconds"]]
        return middle(ours, first), middle(theirs)
