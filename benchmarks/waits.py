"""Times whole processes beside those of another commit, and prints a Markdown table. It needs a Git clone.

Run it on an otherwise idle Linux machine. Both sides use this environment's libraries, and each has its own cache.
"""

import argparse
import compileall
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from against_tmb import ROOT, duration, heading, ratio, row
from timing import process

RELEASE = "caf312f"  # 0.3.0
_OWN_MODEL = """
import time, numpy as np, alosa_jax as aj
river = aj.load("margaree")
model = aj.Model(lambda p, data: river.model.log_likelihood(p, data), river.model.parameters, river.model.derived)
began = time.perf_counter()
assert aj.fit(model, river.data).converged
print(time.perf_counter() - began)
"""
_SAMPLING = """
import time, alosa_jax as aj
river = aj.load("margaree")
fit = aj.fit(river.model, river.data)
aj.sample(fit, 100, 1)
began = time.perf_counter()
sizes = [aj.sample(fit, 2500, 4, seed).sample_stats.attrs["min_ess_bulk"] for seed in range(2)]
print(1000 * (time.perf_counter() - began) / sum(sizes))
"""


def waits(source: Path, folder: Path) -> dict[str, tuple[float, float]]:
    """The seconds and the peak megabytes of each piece of work, with the package that is in `source`."""
    compileall.compile_dir(source / "alosa_jax", quiet=1)
    cache, times = folder / "cache", {}
    python = partial(process, folder, sys.executable, PYTHONPATH=source, ALOSA_CACHE=cache)
    alosa = partial(python, "-m", "alosa_jax")
    quick = ["--no-diagnostics"] * ("--no-diagnostics" in alosa("assess", "--help", COLUMNS=200).output)

    def timed(label: str, *words: object, is_first: bool = False) -> None:
        if is_first:
            shutil.rmtree(cache, ignore_errors=True)
        done = python(*words) if words[0] == "-c" else alosa(*words)
        times[label] = float(done.output) if words[0] == "-c" else done.seconds, done.megabytes

    alosa("example", "margaree", "river")
    timed("First-ever `alosa assess margaree`, with every check", "assess", "river", "--diagnostics", is_first=True)
    annual = folder / "river" / "annual.csv"
    annual.write_text(annual.read_text().replace("437550", "400000"))
    timed("Again, after a change to the data", "assess", "river", "--diagnostics")
    timed("Again, as the quick run", "assess", "river", *quick)
    for table in (annual, annual.with_name("composition.csv")):
        last_year = [line for line in table.read_text().splitlines(keepends=True) if line.startswith("2019,")]
        table.write_text(table.read_text() + "".join(last_year).replace("2019,", "2020,"))
    timed("Again with every check, after adding a year", "assess", "river", "--diagnostics")
    timed("First `aj.fit` of your own model, of the Margaree's size", "-c", _OWN_MODEL, is_first=True)
    timed("1,000 effective draws of its worst parameter, once compiled", "-c", _SAMPLING)
    timed("First-ever `alosa meta`", "meta", ROOT / "models/simulated-two-sex/simulated_rivers.csv", is_first=True)
    timed("First-ever `alosa fit margaree/state-space`", "fit", "margaree/state-space", is_first=True)
    timed("Again", "fit", "margaree/state-space")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE, help="by default the last release")
    commit = parser.parse_args().commit
    with tempfile.TemporaryDirectory() as here, tempfile.TemporaryDirectory() as there:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "x", "-C", there], input=archive, check=True)
        ours, theirs = waits(ROOT, Path(here)), waits(Path(there), Path(there))
    heading("Work", "Time", "Peak memory", commit, "Times as fast")
    for label, (seconds, megabytes) in ours.items():
        other = theirs[label][0]
        row(label, duration(seconds), f"{megabytes:,.0f} MB", duration(other), ratio(other, seconds))


if __name__ == "__main__":
    main()
