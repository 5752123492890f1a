"""Times alosa-jax beside its peers, after checking that both reach the same answer, and prints Markdown tables.

Run it on an otherwise idle Linux machine. It uses whatever devices JAX reports, and TMB one core.
"""

import argparse
import os
import platform
import shutil
import sys
import tempfile
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import median

from timing import Timed, Tmb, process

ROOT = Path(__file__).resolve().parents[1]
ALOSA = sys.executable, "-m", "alosa_jax"
RACES = {
    "gradient": "Gradient inside a compiled loop",
    "fit": "Fit with standard errors",
    "profile": "40-point profile of M, for each point",
    "refits": "Five peels, 20 jitters and 100 self-test refits",
    "stocks": "12,500 Beverton-Holt fits",
    "nuts": "NUTS, for 1,000 effective draws; the peer is NumPyro",
    "rivers": "Laplace fit of the rivers",
    "state_space": "Laplace fit of the state-space model",
}


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    size, unit = next(((size, unit) for size, unit in ((1, "s"), (1e-3, "ms")) if seconds >= size), (1e-6, "µs"))
    return f"{seconds / size:.{int(seconds < 10 * size)}f} {unit}"


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def ratio(slower: float, quicker: float) -> str:
    times = float(slower / quicker)
    return f"{times:.{times < 100:d}f}" if times > 1 else f"{times:.2f}"


def commands(tmb: Tmb) -> None:
    """Whole processes. They go first, because a child's peak memory counts what this process holds."""
    folder, cache = tmb.folder, tmb.folder / "cache"
    run = partial(process, folder, ALOSA_CACHE=cache)
    shutil.rmtree(folder / "other", ignore_errors=True)
    run(*ALOSA, "example", "margaree/papers", "other")
    annual = folder / "other" / "annual.csv"
    annual.write_text(annual.read_text().replace("437550", "400000"))
    compiled, pairs = tmb.compile("catch_at_age"), []
    for _ in range(5):
        shutil.rmtree(cache, ignore_errors=True)
        pairs.append([run(*ALOSA, "fit", model).seconds for model in ("margaree/papers", "other")])
    first, again = (median(each) for each in zip(*pairs, strict=True))
    annual.write_text(annual.read_text().replace("400000", "-1"))
    light = [run(*ALOSA, *words, status=status) for words, status in ((["--help"], 0), (["check", "other"], 2))]

    import problems

    import alosa_jax as aj

    river = aj.load("margaree/papers")
    built = median(tmb.run("fit", problems.catch_at_age(river.model, river.data)).seconds for _ in range(3))
    heading("A new process", "alosa-jax", "Against", "Times as fast")
    whole = compiled.seconds + built
    row("First-ever `alosa fit`", duration(first), f"TMB's compile and fit, {duration(whole)}", ratio(whole, first))
    row("Again, with other data", duration(again), f"TMB already compiled, {duration(built)}", ratio(built, again))
    for label, each in zip(("`alosa --help`", "`alosa check` on a bad file"), light, strict=True):
        row(label, duration(each.seconds), "", "")


def race(name: str, tmb: Tmb, rivers: Path) -> tuple[Timed, Timed]:
    import races

    import alosa_jax as aj

    warnings.simplefilter("ignore", aj.FitWarning)
    return races.rivers(tmb, rivers) if name == "rivers" else getattr(races, name)(tmb)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of commands, {', '.join(RACES)} and growth; by default all")
    parser.add_argument("--build", type=Path, help="a folder in which to keep TMB's compiled models")
    parser.add_argument("--rivers", type=Path, default=ROOT / "models" / "simulated-two-sex" / "simulated_rivers.csv")
    options = parser.parse_args()
    if unknown := set(parts := options.parts or ["commands", *RACES, "growth"]) - {"commands", *RACES, "growth"}:
        parser.error(f"no such part: {', '.join(unknown)}")
    os.environ["ALOSA_CACHE"] = "off"
    with tempfile.TemporaryDirectory() as temporary:
        (folder := (options.build or Path(temporary)).resolve()).mkdir(exist_ok=True)
        tmb = Tmb(folder)
        devices = process(folder, sys.executable, "-c", "import jax; print(jax.devices())").output.strip()
        print(f"Python {platform.python_version()}, JAX {version('jax')} on {devices}, {os.cpu_count()} cores")
        print(f"TMB {tmb.version}, NumPyro {version('numpyro')}; rivers from {options.rivers.name}")
        if "commands" in parts:
            commands(tmb)
        if names := [name for name in RACES if name in parts]:
            heading("Warm work", "First call", "alosa-jax", "Peer", "Ratio", "Ratio by core")
        for name in names:
            label, (ours, theirs) = RACES[name], race(name, tmb, options.rivers)
            times = map(duration, (ours.first, ours.seconds, theirs.seconds))
            row(label, *times, ratio(theirs.seconds, ours.seconds), ratio(theirs.cpu, ours.cpu))
    if "growth" in parts:
        import growth

        heading("Ten times the", "From", "Warm time", "Times as long", "Compiling", "Peak memory, MB")
        for label, size, few, many in growth.pairs():
            both = {name: [each[name] for each in (few, many)] for name in few}
            times, compiling = (" → ".join(map(duration, both[name])) for name in ("seconds", "compiling"))
            memory = " → ".join(f"{each:,.0f}" for each in both["megabytes"])
            row(label, f"{size:,}", times, f"{many['seconds'] / few['seconds']:.1f}", compiling, memory)


if __name__ == "__main__":
    main()
