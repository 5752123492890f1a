"""Times alosa-jax beside TMB on the Margaree model, after checking that both reach the same answer.

Run `python benchmarks/against_tmb.py` on an otherwise idle Linux machine.
"""

import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import logit

import alosa_jax as aj

PEER = Path(__file__).resolve().parent / "tmb"
ROUNDS, REPEATS, COLD_RUNS = 5, 10, 3
CASES = {
    "M fixed": {},
    "M estimated": {
        "m_adult = 0.61 ": "m_adult = { start = 0.61, estimate = true } ",
        "cpue_sigma = 0.3": "cpue_sigma = 0.1",
    },
}
ONE_FIT = "import alosa_jax as aj; river = aj.load('margaree'); assert aj.fit(river.model, river.data).converged"


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(folder: Path, *command: object) -> Process:
    """Run a whole process, for its wall time and the peak memory of it or of any child."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = subprocess.Popen([str(part) for part in command], cwd=folder, stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        if status:
            sys.exit(f"{command} failed:\n{err.read()}")
        return Process(seconds, usage.ru_maxrss / 1024, out.read())


def write_case(folder: Path, edits: dict[str, str]) -> Path:
    """Write a model, and beside it the same data and starting values for TMB."""
    path = aj.example("margaree", folder)
    text = path.read_text()
    for old, new in edits.items():
        text = text.replace(old, new)
    path.write_text(text)
    river = aj.load(path)
    data, start = river.data, {name: parameter.start for name, parameter in river.model.parameters.items()}
    problem = {
        "estimate_m_adult": not river.model.parameters["m_adult"].fixed,
        "data": {
            "sampled": data.composition.observed[:, 0],
            "weight_kg": data.weight_kg[0],
            "catch_kg": data.series["catch_kg"].observed,
            "cpue": data.series["cpue"].observed,
            "catch_sigma": data.series["catch_kg"].sigma,
            "cpue_sigma": data.series["cpue"].sigma,
            "first_spawner_sigma": data.spread_sigma,
            "log_typical_run_kg": data.log_typical_run_kg,
        },
        "start": {
            "log_first": np.vstack([start["log_seed_spawners"], start["log_first_spawners"]]),
            "logit_u": logit(start["u"]),
            "log_m_adult": np.log(start["m_adult"]),
            "log_z_init": np.log(start["z_init"]),
            "log_typical_cpue": start["log_typical_cpue"],
            "h": start["h"],
        },
    }
    (folder / "problem.json").write_text(json.dumps(problem, default=np.ndarray.tolist))
    return folder


def warm_fits(build: Path, case: Path) -> tuple[float, float, float]:
    """Seconds for our first fit, and the medians of our later fits and TMB's, taken in alternate rounds."""
    river, ours, theirs = aj.load(case), [], []
    for _ in range(ROUNDS):
        for _ in range(REPEATS):
            began = time.perf_counter()
            fit = aj.fit(river.model, river.data)
            ours.append(time.perf_counter() - began)
        peer = json.loads(run(build, "Rscript", PEER / "fit.R", case / "problem.json", REPEATS).output)
        theirs += peer["seconds"]
    np.testing.assert_allclose(fit.objective, peer["objective"], rtol=0, atol=1e-6)
    for kind in ("estimates", "std_errors"):
        np.testing.assert_allclose([*getattr(fit, kind)["u"], *getattr(fit, kind)["ssb_kg"]], peer[kind], rtol=1e-3)
    return ours[0], median(ours[1:]), median(theirs)


def row(work: str, ours: float, theirs: float, unit: str) -> None:
    ours_text, theirs_text = (f"{value:,.{0 if value >= 10 else 1}f} {unit}" for value in (ours, theirs))
    print(f"| {work} | {ours_text} | {theirs_text} | {theirs / ours:.2g} |", flush=True)


def main() -> None:
    check = ["Rscript", "-e", "library(jsonlite); cat(format(packageVersion('TMB')))"]
    if not shutil.which("Rscript") or (found := subprocess.run(check, capture_output=True, text=True)).returncode:
        print("Skipped: this needs R with TMB. On Debian: r-cran-tmb r-cran-rcppeigen r-cran-jsonlite r-base-dev.")
        return
    print(f"Python {platform.python_version()}, JAX {version('jax')}, TMB {found.stdout}, {os.cpu_count()} cores\n")
    print("| Work | alosa-jax | TMB | TMB ÷ alosa-jax |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as temporary:
        build = Path(temporary)
        shutil.copy(PEER / "catch_at_age.cpp", build)
        # Whole processes go first: a child's peak memory counts what this one holds when it forks.
        compiled = run(build, "Rscript", "-e", "TMB::compile('catch_at_age.cpp', '-O2', framework = 'TMBad')")
        cold = [run(build, sys.executable, "-m", "alosa_jax", "assess", "margaree") for _ in range(COLD_RUNS)]
        whole = "Cold `alosa assess margaree`, against TMB compiling its model"
        row(whole, median(each.seconds for each in cold), compiled.seconds, "s")
        row("Peak memory of those", max(each.megabytes for each in cold), compiled.megabytes, "MB")

        cases = {name: write_case(build / name, edits) for name, edits in CASES.items()}
        for name, case in cases.items():
            first, ours, theirs = warm_fits(build, case)
            row(f"Compiling the fit, {name}", first - ours, compiled.seconds, "s")
            row(f"Warm fit with standard errors, {name}", 1e3 * ours, 1e3 * theirs, "ms")
        commands = (sys.executable, "-c", ONE_FIT), ("Rscript", PEER / "fit.R", cases["M fixed"] / "problem.json", 0)
        ours, theirs = (median(run(build, *command).seconds for _ in range(COLD_RUNS)) for command in commands)
        row("One fit in a new process, with TMB already compiled", ours, theirs, "s")


if __name__ == "__main__":
    main()
