"""Times whole processes beside those of another commit, and prints a Markdown table. It needs a Git clone.

Run it on an otherwise idle Linux machine. Both sides use this environment's libraries, and each has its own cache.
They take turns, and work that is soon done is timed five times. An assessment with every check is timed three times,
and so is the first fit of the state-space model. A run of the other commit that fails is counted, and the race goes on.
"""

import argparse
import compileall
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import groupby, islice, pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from against_tmb import ROOT, duration, heading, ratio, row
from timing import process

RELEASE = "d8d1d4c"  # 0.3.0
_RIVERS, _ROUNDS = ROOT / "models/simulated-two-sex/simulated_rivers.csv", 5
_OWN_MODEL = """
import sys, time, alosa_jax as aj
river = aj.load(sys.argv[1])
model = aj.Model(lambda p, data: river.model.log_likelihood(p, data), river.model.parameters, river.model.derived)
began = time.perf_counter()
assert aj.fit(model, river.data).converged
print(time.perf_counter() - began)
"""
_META = """
import sys, time, jax, alosa_jax as aj
began = time.perf_counter()
assert aj.meta(sys.argv[1]).fit.converged
print(time.perf_counter() - began)
"""
_SAMPLING = """
import sys, time, alosa_jax as aj
river = aj.load(sys.argv[1])
fit = aj.fit(river.model, river.data)
aj.sample(fit, 100, 1)
began = time.perf_counter()
sizes = [aj.sample(fit, 2500, 4, seed).sample_stats.attrs["min_ess_bulk"] for seed in range(2)]
print(1000 * (time.perf_counter() - began) / sum(sizes))
"""


class Wait(NamedTuple):
    """A run that failed has no figures."""

    label: str
    seconds: float = 0.0
    megabytes: float = 0.0


def waits(source: Path, folder: Path, rivers: Path) -> Iterator[Wait]:
    """Each piece of work in turn, with the package that is in `source`."""
    compileall.compile_dir(source / "alosa_jax", quiet=1)
    cache = folder / "cache"
    python = partial(process, folder, sys.executable, PYTHONPATH=source, ALOSA_CACHE=cache)
    alosa = partial(python, "-m", "alosa_jax")
    quick = ["--no-diagnostics"] * ("--no-diagnostics" in alosa("assess", "--help", COLUMNS=200).output)

    def timed(label: str, *words: object, is_first: bool = False) -> Wait:
        if is_first:
            shutil.rmtree(cache, ignore_errors=True)
        try:
            done = python(*words) if words[0] == "-c" else alosa(*words)
        except SystemExit:
            if source == ROOT:
                raise
            return Wait(label)
        return Wait(label, float(done.output) if words[0] == "-c" else done.seconds, done.megabytes)

    papers = "margaree" + "/papers" * (source / "models/margaree/papers.toml").exists()
    alosa("example", "margaree/recommended", "river")
    annual, full = folder / "river" / "annual.csv", ("assess", "river", "--diagnostics")
    for _ in range(3):
        yield timed("First-ever `alosa assess margaree`, with every check", *full, is_first=True)
    for old, new in pairwise(["437550", "400000", "410000", "420000"]):  # the sampler's luck differs with the data
        annual.write_text(annual.read_text().replace(old, new))
        yield timed("Again, after a change to the data", *full)
    for _ in range(_ROUNDS):
        yield timed("Again, as the quick run", "assess", "river", *quick)
    for table in (annual, annual.with_name("composition.csv")):
        last_year = [line for line in table.read_text().splitlines(keepends=True) if line.startswith("2019,")]
        table.write_text(table.read_text() + "".join(last_year).replace("2019,", "2020,"))
    yield timed("Again with every check, after adding a year", *full)
    for _ in range(_ROUNDS):
        yield timed("First `aj.fit` of your own model, of the Margaree's size", "-c", _OWN_MODEL, papers, is_first=True)
    yield timed("1,000 effective draws of its worst parameter, once compiled", "-c", _SAMPLING, papers)
    for _ in range(_ROUNDS):
        yield timed("First `aj.meta`", "-c", _META, rivers, is_first=True)
    for _ in range(3):
        yield timed("First-ever `alosa fit margaree/state-space`", "fit", "margaree/state-space", is_first=True)
    yield timed("Again", "fit", "margaree/state-space")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE, help="by default the last release")
    parser.add_argument("--rivers", type=Path, default=_RIVERS, help="a table for the meta-analysis")
    parser.add_argument("--rows", type=int, help="stop after so many")
    options = parser.parse_args()
    commit, rivers = options.commit, options.rivers.resolve()
    heading("Work", "Time", "Peak memory", commit, "Times as fast", "Its failures")
    with tempfile.TemporaryDirectory() as here, tempfile.TemporaryDirectory() as there:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "x", "-C", there], input=archive, check=True)
        pairs = zip(waits(ROOT, Path(here), rivers), waits(Path(there), Path(there), rivers), strict=True)
        for label, rounds in islice(groupby(pairs, lambda pair: pair[0].label), options.rows):
            ours, theirs = zip(*rounds, strict=True)
            seconds, peak = median(wait.seconds for wait in ours), max(wait.megabytes for wait in ours)
            others = [wait.seconds for wait in theirs if wait.seconds]
            against = (duration(median(others)), ratio(median(others), seconds)) if others else ("", "")
            row(label, duration(seconds), f"{peak:,.0f} MB", *against, f"{len(theirs) - len(others)} of {len(theirs)}")


if __name__ == "__main__":
    main()
