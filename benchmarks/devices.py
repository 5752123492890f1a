"""Times batches of growing size on the CPU and on a GPU, and says at which size the GPU overtakes.

It needs no R, and writes what it prints to `device-report.md`, which holds nothing of your data.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib.metadata import version
from pathlib import Path
from typing import Any

from against_tmb import duration, heading, ratio, row

SIZES = 1, 8, 64, 512, 4096, 32768
_LONGEST = 3.0  # seconds. No larger batch is tried after one that took so long
REPORT = Path("device-report.md")


def batches() -> dict[str, Callable[[int], Callable[[], Any]]]:
    """Each takes a size, and gives the work."""
    import jax
    import numpy as np

    import alosa_jax as aj
    from alosa_jax.engine.result import solution_of

    fit, rng = aj.fit(aj.load("margaree/papers")), np.random.default_rng(0)
    solution, slopes = solution_of(fit), jax.jit(jax.vmap(jax.grad(lambda x, f: f(x)), (0, None)))
    life = aj.LifeHistory(weight_kg=[0.19, 0.24, 0.29, 0.32, 0.35], maturity=[0.6, 0.9, 1], m_adult=0.6)

    def gradients(size: int) -> Callable[[], Any]:
        x = jax.device_put(rng.normal(solution.minimum.x, 0.01, (size, len(solution.minimum.x))))
        return lambda: slopes(x, solution.objective).block_until_ready()

    def stocks(size: int) -> Callable[[], Any]:
        ssb = rng.uniform(1e3, 5e5, (size, 20))
        recruits = 50 * ssb / (1 + ssb / 3e4) * rng.lognormal(0, 0.5, ssb.shape)
        return lambda: aj.fit_spawner_recruit(ssb, recruits)

    def curves(size: int) -> Callable[[], Any]:
        alpha, r0 = rng.lognormal([4, 15], 0.5, (size, 2)).T
        return lambda: aj.expected_yield(life, alpha, r0)

    return {
        "Gradients of the Margaree model": gradients,
        "Beverton-Holt fits": stocks,
        "Curves in an expected yield": curves,
    }


def measure() -> dict[str, Any]:
    """On whichever device JAX has in this process."""
    import jax
    from timing import warm

    times: dict[str, list[tuple[float | None, float]]] = {}
    for name, work in batches().items():
        for size in SIZES:
            timed = warm(work(size), 3)
            times.setdefault(name, []).append((timed.first, timed.seconds))
            if timed.seconds > _LONGEST:
                break
    return {"backend": jax.default_backend(), "device": jax.devices()[0].device_kind, "times": times}


def measured(**environment: str) -> Any:
    command, env = [sys.executable, __file__, "--measure"], os.environ | {"ALOSA_CACHE": "off"} | environment
    return json.loads(subprocess.run(command, env=env, check=True, stdout=subprocess.PIPE).stdout)


def report(cpu: Any, other: Any) -> None:
    print(f"{platform.platform()}, {os.cpu_count()} cores; Python {platform.python_version()}, JAX {version('jax')}")
    print(f"The other device is {other['device']}." if other else 'JAX found no GPU. Install ".[cuda]" to use one.')
    for name, own in cpu["times"].items():
        heading(name, "CPU, first call", "CPU, warm", *["GPU, first call", "GPU, warm", "Times as fast"] * bool(other))
        overtakes = None
        for size, times, theirs in zip(SIZES, own, other["times"][name] if other else own, strict=False):
            row(f"{size:,}", *map(duration, times), *[*map(duration, theirs), ratio(times[1], theirs[1])] * bool(other))
            overtakes = (overtakes or size) if theirs[1] < times[1] else None
        if other:
            print(
                f"\nThe GPU is ahead from a batch of {overtakes:,}." if overtakes else "\nThe GPU does not stay ahead."
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    if parser.parse_args().measure:
        return print(json.dumps(measure()))
    usual = measured()
    cpu, other = (usual, None) if usual["backend"] == "cpu" else (measured(JAX_PLATFORMS="cpu"), usual)
    with REPORT.open("w", encoding="utf-8") as file, redirect_stdout(file):
        report(cpu, other)
    return print(REPORT.read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
