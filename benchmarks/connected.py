"""Races TMB on models whose random effects are all connected, and prints a Markdown table.

Run it on an otherwise idle Linux machine. Each of our first calls is in a new process, with no cache.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ["ALOSA_CACHE"] = "off"

import jax.numpy as jnp
import numpy as np
import problems
from against_tmb import duration, heading, ratio, row
from jax.scipy.stats import norm, poisson
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay
from timing import Tmb, once, process

import alosa_jax as aj

Case = tuple[aj.Model, Any, dict[str, Any]]  # our model and data, and the same for TMB


def field_counts(p, count):
    """A chain is a field with one axis."""
    field = aj.densities.separable_ar1(p["state"], jnp.exp(p["log_sd"][0]), jnp.tanh(p["atanh_correlation"]))
    return field + poisson.logpmf(count, jnp.exp(p["mean"] + p["state"])).sum()


def crossed_counts(p, data):
    sd = jnp.exp(p["log_sd"])
    log_mean = p["mean"] + p["by_site"][data["site"]] + p["by_year"][data["year"]]
    effects = norm.logpdf(p["by_site"], 0, sd[0]).sum() + norm.logpdf(p["by_year"], 0, sd[1]).sum()
    return effects + poisson.logpmf(data["count"], jnp.exp(log_mean)).sum()


def field(*shape: int) -> Case:
    rng = np.random.default_rng(0)
    state = rng.normal(0, 0.6, shape)
    for axis, correlation in zip(range(len(shape)), (0.8, 0.6), strict=False):
        along = np.moveaxis(state, axis, 0)
        for i in range(1, len(along)):
            along[i] = correlation * along[i - 1] + np.sqrt(1 - correlation**2) * along[i]
    count = rng.poisson(np.exp(1.5 + state))
    fixed = {"mean": 0.0, "log_sd": np.zeros(1), "atanh_correlation": np.zeros(len(shape))}
    peer = {"kind": "chain" if len(shape) == 1 else "grid", "count": count.ravel("F")}
    return as_case(field_counts, count, peer, fixed, {"state": np.zeros(shape)})


def crossed(sites: int, years: int, counts: int) -> Case:
    rng = np.random.default_rng(0)
    site, year = rng.integers(sites, size=counts), rng.integers(years, size=counts)
    count = rng.poisson(np.exp(1 + rng.normal(0, 0.5, sites)[site] + rng.normal(0, 0.3, years)[year]))
    data, fixed = {"site": site, "year": year, "count": count}, {"mean": 0.0, "log_sd": np.zeros(2)}
    effects = {"by_site": np.zeros(sites), "by_year": np.zeros(years)}
    return as_case(crossed_counts, data, data | {"kind": "crossed"}, fixed, effects)


def mesh_counts(p, data):
    square = jnp.exp(2 * p["log_kappa"])
    mean = jnp.exp(p["mean"] + jnp.exp(p["log_sd"]) * p["field"][data["node"]])
    field = aj.densities.gmrf(p["field"], data["matrices"], [square, 2.0, 1 / square])
    return {"field": field, "count": poisson.logpmf(data["count"], mean).sum()}


def mesh(nodes: int) -> Case:
    """A Matérn field by finite elements (Lindgren, Rue and Lindström 2011), with a count at most of its nodes."""
    rng = np.random.default_rng(0)
    along = np.linspace(0, 1, int(nodes**0.5), endpoint=False)
    edge = np.vstack(
        [
            np.column_stack(side)
            for side in ((along, 0 * along), (1 + 0 * along, along), (1 - along, 1 + 0 * along), (0 * along, 1 - along))
        ]
    )
    points = np.vstack([edge, rng.uniform(along[1] / 2, 1 - along[1] / 2, (nodes - len(edge), 2))])
    triangles = Delaunay(points).simplices
    sides = np.roll(points[triangles], 1, axis=1) - np.roll(points[triangles], -1, axis=1)
    area = np.abs(np.linalg.det(sides[:, :2])) / 2
    rows, columns = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    stiffness = sparse.csr_array(((sides @ sides.mT / (4 * area[:, None, None])).ravel(), (rows, columns)))
    lumped, kappa = np.bincount(triangles.ravel(), np.repeat(area / 3, 3)), 20.0
    matrices = {"mass": sparse.diags_array(lumped), "stiffness": stiffness}
    matrices["bending"] = stiffness @ sparse.diags_array(1 / lumped) @ stiffness
    field = spsolve((kappa * matrices["mass"] + stiffness / kappa).tocsc(), rng.normal(0, np.sqrt(lumped)))
    node = rng.integers(nodes, size=2 * nodes)
    data = {"node": node, "count": rng.poisson(np.exp(1 + 3 * field[node]))}
    fixed, ours = {"mean": 0.0, "log_sd": 0.0, "log_kappa": 2.0}, data | {"matrices": list(matrices.values())}
    model, _, problem = as_case(mesh_counts, ours, data | {"flag": 1}, fixed, {"field": np.zeros(nodes)}, "mesh")
    elements = {name: dict(zip("ijx", sparse.find(each), strict=True)) for name, each in matrices.items()}
    return model, ours, problem | {"sparse": elements}


def state_space() -> Case:
    river = aj.load("margaree/state-space")
    return river.model, river.data, problems.state_space(river.model, river.data)


def as_case(
    log_likelihood: Callable, data: Any, peer: dict, fixed: dict, effects: dict, template: str = "connected"
) -> Case:
    starts = fixed | effects
    model = aj.Model(log_likelihood, {name: aj.Parameter(starts[name], random=name in effects) for name in starts})
    return model, data, {"model": template, "data": peer, "start": starts, "random": list(effects)}


RACES: dict[str, tuple[str, Callable[[], Case]]] = {
    "short_chain": ("Chain of 200", partial(field, 200)),
    "chain": ("Chain of 10,000", partial(field, 10_000)),
    "long_chain": ("Chain of 100,000", partial(field, 100_000)),
    "strip": ("Grid of 20 × 100", partial(field, 20, 100)),
    "square": ("Grid of 50 × 50", partial(field, 50, 50)),
    "crossed": ("Crossed, 3,000 and 100, in 15,000 counts", partial(crossed, 3000, 100, 15_000)),
    "small_mesh": ("Mesh of 2,000 nodes", partial(mesh, 2000)),
    "mesh": ("Mesh of 20,000 nodes", partial(mesh, 20_000)),
    "state_space": ("`margaree/state-space`", state_space),
}
REPORTED = {  # by each template
    "connected": ("mean", "log_sd"),
    "mesh": ("log_sd", "log_kappa"),
    "state_space": ("recruitment_sigma", "maturity_sigma", "u", "ssb_kg"),
}


def race(name: str, tmb: Tmb, compiling: dict[str, float], rounds: int) -> None:
    label, make = RACES[name]
    model, data, problem = make()
    if problem["model"] not in compiling:
        for built in tmb.folder.glob(f"{problem['model']}.*o"):
            built.unlink()
        compiling[problem["model"]] = tmb.compile(problem["model"]).seconds
    first = json.loads(process(tmb.folder, sys.executable, Path(__file__).resolve(), "--first-call", name).output)
    their_first = compiling[problem["model"]] + tmb.run("laplace", problem).seconds
    ours, theirs = tmb.in_turn(lambda: aj.fit(model, data), "laplace", problem, rounds, 1 if name == "mesh" else 3)

    assert_allclose(ours.result.objective, theirs.result["objective"], rtol=0, atol=1e-5)
    reported = REPORTED[problem["model"]]
    for kind in ("estimates", "std_errors"):
        assert_allclose(np.hstack([getattr(ours.result, kind)[each] for each in reported]), theirs.result[kind], 5e-3)
    row(
        label,
        f"{duration(first['seconds'])}, {first['megabytes']:,.0f} MB",
        duration(their_first),
        ratio(their_first, first["seconds"]),
        duration(ours.seconds),
        duration(theirs.seconds),
        ratio(theirs.seconds, ours.seconds),
        ratio(theirs.cpu, ours.cpu),
    )


def first_call(name: str) -> None:
    """The peak is read from the kernel's own record, since `ru_maxrss` counts what the parent held."""
    model, data, _ = RACES[name][1]()
    seconds = once(lambda: aj.fit(model, data)).seconds
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    print(json.dumps({"seconds": seconds, "megabytes": int(peak.split()[1]) / 1024}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", nargs="*", help=f"any of {', '.join(RACES)}; by default all")
    parser.add_argument("--rounds", type=int, default=3, help="of three warm fits on each side")
    parser.add_argument("--first-call", choices=RACES, help=argparse.SUPPRESS)
    parser.add_argument(
        "--build", type=Path, help="a folder that keeps TMB's programs, whose compiling is then not timed"
    )
    options = parser.parse_args()
    if unknown := set(options.races) - set(RACES):
        parser.error(f"no such race: {', '.join(unknown)}")
    if options.first_call:
        return first_call(options.first_call)
    with tempfile.TemporaryDirectory() as folder:
        tmb, compiling = Tmb(options.build or Path(folder)), {}
        compiling |= {built.stem: np.nan for built in tmb.folder.glob("*.so")}
        first = "First call", "TMB's compile and fit", "Times as fast"
        heading("Effects", *first, "Warm", "TMB", "Ratio", "Ratio by core")
        for name in options.races or RACES:
            race(name, tmb, compiling, options.rounds)
    return None


if __name__ == "__main__":
    main()
