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
    from alosa_jax.engine.model import joint_objective, layout_of

    river = aj.load("margaree")
    density, start = jax.device_put(joint_objective(river.model, river.data)), layout_of(river.model).start
    slopes = jax.jit(jax.vmap(jax.grad(lambda x, f: f(x)), (0, None)))
    life = aj.LifeHistory(weight_kg=[0.19, 0.24, 0.29, 0.32, 0.35], maturity=[0.6, 0.9, 1], m_adult=0.6)

    def gradients(size: int) -> Callable[[], Any]:
        x = jax.device_put(np.random.default_rng(size).normal(start, 0.01, (size, len(start))))
        return lambda: slopes(x, density).block_until_ready()

    def stocks(size: int) -> Callable[[], Any]:
        rng = np.random.default_rng(size)
        ssb = rng.uniform(1e3, 5e5, (size, 20))
        recruits = 50 * ssb / (1 + ssb / 3e4) * rng.lognormal(0, 0.5, ssb.shape)
        return lambda: aj.fit_spawner_recruit(ssb, recruits).objective

    def curves(size: int) -> Callable[[], Any]:
        alpha, r0 = np.random.default_rng(size).lognormal([4, 15], 0.5, (size, 2)).T
        return lambda: aj.expected_yield(life, alpha, r0).u_max_ey

    return {
        "Gradients of the Margaree model": gradients,
        "Beverton-Holt fits": stocks,
        "Curves in an expected yield": curves,
    }


def measure() -> dict[str, Any]:
    """On whichever device `JAX_PLATFORMS` names. Each answer is summed, to compare with another device's."""
    import jax
    import numpy as np
    from timing import warm

    times: dict[str, list[tuple[float | None, float, float]]] = {}
    for name, work in batches().items():
        for size in SIZES:
            timed = warm(work(size), 3)
            times.setdefault(name, []).append((timed.first, timed.seconds, float(np.abs(timed.result).sum())))
            if timed.seconds > _LONGEST:
                break
    return {"device": jax.devices()[0].device_kind, "times": times}


def printed(*words: str, **environment: str) -> str:
    """Each kind of device needs a process of its own."""
    return subprocess.check_output([sys.executable, *words], env=os.environ | environment, text=True)


def measured(platforms: str) -> Any:
    return json.loads(printed(__file__, "--measure", ALOSA_CACHE="off", JAX_PLATFORMS=platforms))


def report(cpu: Any, other: Any) -> None:
    print(f"{platform.platform()}, {os.cpu_count()} cores; Python {platform.python_version()}, JAX {version('jax')}")
    print(f"The other device is {other['device']}." if other else 'JAX found no GPU. Install ".[cuda]" to use one.')
    for name, own in cpu["times"].items():
        more = ["GPU, first call", "GPU, warm", "Times as fast", "Answers differ by"]
        heading(name, "CPU, first call", "CPU, warm", *more * bool(other))
        overtakes = None
        for size, times, theirs in zip(SIZES, own, other["times"][name] if other else own, strict=False):
            more = [*map(duration, theirs[:2]), ratio(times[1], theirs[1]), f"{abs(theirs[2] / times[2] - 1):.0e}"]
            row(f"{size:,}", *map(duration, times[:2]), *more * bool(other))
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
    has_gpu = printed("-c", "import jax; print(jax.default_backend())").strip() == "gpu"
    cpu, other = measured("cpu"), has_gpu and measured("cuda")
    with REPORT.open("w", encoding="utf-8") as file, redirect_stdout(file):
        report(cpu, other)
    return print(REPORT.read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
