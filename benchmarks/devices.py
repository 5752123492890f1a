"""Times batches on two cores of the CPU and on a GPU, and checks that their answers agree.

It needs only the package, and ends within eight minutes: what is not reached by then is left out. It writes what it
prints to `device-report.md`, which holds nothing of your data.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from against_tmb import duration, heading, ratio, row

REPORT = Path("device-report.md")
_SECONDS = 460  # for both sides, of which the CPU may take half
_COMPARED = 24  # rows, which is all that the CPU takes of the slowest work


class Work(NamedTuple):
    """`prepare` takes a size, and gives a call with an answer for each row. The `tolerance` is of their mean gap."""

    prepare: Callable[[int], Callable[[], Any]]
    tolerance: float
    cpu: tuple[int, ...]
    gpu: tuple[int, ...]


def gradients(size: int) -> Callable[[], Any]:
    import jax

    import alosa_jax as aj
    from alosa_jax.engine.model import joint_objective, layout_of
    from alosa_jax.runtime.devices import device_put, on_device

    river = aj.load("margaree")
    start, slopes = layout_of(river.model).start, jax.jit(jax.vmap(jax.grad(lambda x, f: f(x)), (0, None)))
    x = np.random.default_rng(0).normal(start, 0.01, (size, len(start)))
    arguments = device_put((x, joint_objective(river.model, river.data)))

    def work() -> Any:
        with on_device():
            return np.log(abs(slopes(*arguments)).sum(axis=1))

    return work


def refits(size: int) -> Callable[[], Any]:
    import jax.numpy as jnp
    from jax.scipy.stats import norm

    import alosa_jax as aj

    def log_likelihood(p: Any, data: Any) -> Any:
        return norm.logpdf(data["y"], jnp.log(p["alpha"] * data["x"] / (1 + data["x"] / p["k"])), p["sd"]).sum()

    x, noise = np.geomspace(0.1, 10, 30), np.random.default_rng(0).normal(0, 0.3, (size, 30))
    sets = [{"x": x, "y": np.log(3 * x / (1 + x)) + each} for each in noise]
    fit = aj.fit(aj.Model(log_likelihood, {name: aj.Parameter(1.0, lower=0) for name in ("alpha", "k", "sd")}), sets[0])
    return lambda: [each.objective for each in aj.refit(fit, sets)]


def posteriors(size: int) -> Callable[[], Any]:
    """Each river has two chains and its own seed. Their data repeat, since reading them is not what is timed."""
    import rivers

    import alosa_jax as aj
    from alosa_jax.inference.sample import Sampling
    from alosa_jax.river.posterior import Case, sample_rivers

    with tempfile.TemporaryDirectory() as folder:
        every = [aj.load(rivers.simulate("steady fishing", i).write(Path(folder))) for i in range(_COMPARED)]
    cases = [Case(every[i % _COMPARED].model, every[i % _COMPARED].data, i) for i in range(size)]
    return lambda: sample_rivers(
        cases, Sampling(500, 2, 0, False), lambda _, x: np.median(np.log(x.used["ssb_kg"][:, -1]))
    )


def closed_loop(size: int) -> Callable[[], Any]:
    """Each run has one assessment. The answer is the mean rate that follows it."""
    import alosa_jax as aj
    from alosa_jax.river.inputs.bundled import MODELS

    options: Any = {"alpha": 96.1, "r0": 1.5e6, "sigma": 0.5, "rule": "target", "start_u": 0.6, "years": 30}
    life = MODELS / "gaspereau" / "published_life_history.toml"
    return lambda: [aj.mse(life, assess=True, runs=size, **options).by_year["u_median"].iloc[-1]]


WORKS = {
    "Gradients of the Margaree's model": Work(gradients, 1e-9, cpu=(1, 4096), gpu=(1, 4096)),
    "Refits of a curve": Work(refits, 1e-6, cpu=(1024,), gpu=(1024,)),
    "Rivers' posteriors": Work(posteriors, 0.1, cpu=(_COMPARED,), gpu=(2000,)),
    "Runs of the closed loop": Work(closed_loop, 0.05, cpu=(_COMPARED,), gpu=(128,)),
}


def measure(side: str) -> None:
    """Print a line for each batch as it ends. Each kind of device needs a process of its own."""
    if side == "cpu" and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    from timing import warm

    import alosa_jax as aj
    from alosa_jax.runtime.devices import our_devices

    warnings.simplefilter("ignore", aj.FitWarning)
    for name, work in WORKS.items():
        for place, size in enumerate(getattr(work, side)):
            timed = warm(work.prepare(size), 5 if work.tolerance < 1e-3 else 1)
            found = size, timed.first, timed.seconds, np.asarray(timed.result)[:_COMPARED].tolist()
            print(json.dumps([our_devices()[0].device_kind, name, place, *found]), flush=True)


def measured(side: str, seconds: float, faults: list[str]) -> dict[tuple[str, int], Any]:
    """Give whatever that side finishes in the time, or before an error, which is added to the `faults`."""
    words, settings = (sys.executable, __file__, "--measure", side), {"ALOSA_CACHE": "off", "ALOSA_DEVICE": side}
    with tempfile.TemporaryFile("w+") as out:
        with suppress(subprocess.TimeoutExpired):
            if subprocess.run(words, stdout=out, env=os.environ | settings, timeout=seconds).returncode:
                faults.append(f"The work on the {side.upper()} ended with an error.")
        out.seek(0)
        return {(name, place): (kind, *found) for kind, name, place, *found in map(json.loads, out)}


def report(cpu: Any, gpu: Any) -> bool:
    """Print the table, and tell whether the answers agree. Speeds are compared for each row of a batch."""
    print(f"{platform.platform()}, {os.cpu_count()} cores; Python {platform.python_version()}, JAX {version('jax')}")
    print(f"The GPU is {next(iter(gpu.values()))[0]}." if gpu else 'No GPU was timed. Install ".[cuda]" to use one.')
    more, agrees = ["GPU's rows", "First call", "Warm", "Times as fast", "Answers differ by"] * bool(gpu), True
    heading("Work", "CPU's rows", "First call", "Warm", *more)
    for (name, place), (_, size, first, seconds, answers) in cpu.items():
        theirs = ["not reached", "", "", "", ""] * bool(gpu)
        if (name, place) in gpu:
            _, width, *times, others = gpu[name, place]
            gap = np.abs(np.subtract(answers, others)).mean()
            agrees &= (is_close := bool(gap <= WORKS[name].tolerance))
            speed = ratio(seconds / size, times[1] / width)
            theirs = [f"{width:,}", *map(duration, times), speed, f"{gap:.0e}{', too much' * (not is_close)}"]
        row(name, f"{size:,}", duration(first), duration(seconds), *theirs)
    return agrees


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measure", choices=("cpu", "gpu"), help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        return measure(options.measure)
    deadline, faults = time.monotonic() + _SECONDS, list[str]()
    backend = subprocess.check_output([sys.executable, "-c", "import jax; print(jax.default_backend())"], text=True)
    cpu = measured("cpu", _SECONDS / 2, faults)
    gpu = measured("gpu", deadline - time.monotonic(), faults) if backend.strip() == "gpu" else {}
    with REPORT.open("w", encoding="utf-8") as file, redirect_stdout(file):
        faults += ["The GPU's answers differ from the CPU's."] * (not report(cpu, gpu))
    print(REPORT.read_text(encoding="utf-8"))
    return sys.exit(" ".join(faults) or None)


if __name__ == "__main__":
    main()
