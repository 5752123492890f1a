"""How warm time, compiling and memory grow with ten times the size. Each size has a process of its own."""

import multiprocessing
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from races import gradients
from rivers import TRUTHS, simulate
from timing import warm

import alosa_jax as aj
from alosa_jax.engine.model import layout_of, objective_of
from alosa_jax.inference.sample import Sampling
from alosa_jax.meta_analysis import model as meta
from alosa_jax.river.posterior import Case, sample_rivers


def margaree(years: int):
    """With its years repeated."""
    with tempfile.TemporaryDirectory() as folder:
        path = aj.example("margaree/papers", Path(folder, "river"))
        for table in (path.with_name("annual.csv"), path.with_name("composition.csv")):
            rows = pd.read_csv(table)
            copies = [rows.assign(year=rows["year"] - back) for back in range(-148, years - 148, 37)]
            pd.concat(copies).to_csv(table, index=False)
        return aj.load(path)


def gradient(years: int) -> Callable:
    river = margaree(years)
    objective, x = jax.device_put((objective_of(river.model, river.data), layout_of(river.model).outer.start))
    return lambda: np.asarray(gradients(objective, x))


def fit(years: int) -> Callable:
    river = margaree(years)
    return lambda: _converged(aj.fit(river.model, river.data))


def stocks(count: int) -> Callable:
    rng = np.random.default_rng(0)
    ssb = rng.uniform(0, 5e5, (count, 20))
    recruits = 50 * ssb / (1 + ssb / 3e4) * rng.lognormal(0, 0.5, ssb.shape)
    return lambda: aj.fit_spawner_recruit(ssb, recruits)


def rivers(count: int) -> Callable:
    rng = np.random.default_rng(0)
    log_alpha, log_size = rng.normal([[3], [2]], 0.4, (2, count))[..., None]
    log_k = meta.log_capacity(log_alpha, log_size, "ssb_msy", np) - log_alpha
    log_spawners = log_k + rng.uniform(-2, 3, (count, 20))
    log_recruits = rng.normal(log_alpha + log_spawners - np.log1p(np.exp(log_spawners - log_k)), 0.5)
    data = meta.Rivers(np.arange(count).repeat(20), log_spawners.ravel(), log_recruits.ravel(), "ssb_msy")
    model = meta.model(data, [str(each) for each in range(count)], shared_alpha=False)
    return lambda: _converged(aj.fit(model, data))


def groups(count: int) -> Callable:
    def log_likelihood(p, y):
        normal = jax.scipy.stats.norm.logpdf
        return normal(y, p["level"][:, None], p["noise"]).sum() + normal(p["level"], p["mean"], p["sd"]).sum()

    rng = np.random.default_rng(0)
    y = rng.normal(3, 2, (count, 1)) + rng.normal(size=(count, 5))
    parameters = {"mean": aj.Parameter(0.0), "sd": aj.Parameter(1.0, lower=0), "noise": aj.Parameter(2.0, lower=0)}
    model = aj.Model(log_likelihood, parameters | {"level": aj.Parameter(np.zeros(count), random=True)})
    return lambda: _converged(aj.fit(model, y))


def points(count: int) -> Callable:
    fitted = fit(37)()
    return lambda: aj.profile(fitted, "u[2167]", np.linspace(0.15, 0.8, count))


def draws(count: int) -> Callable:
    fitted = fit(37)()
    return lambda: aj.sample(fitted, count, chains=2, warmup=count // 2, progress=False)


def posteriors(count: int) -> Callable:
    with tempfile.TemporaryDirectory() as folder:
        every = [aj.load(simulate(*each).write(Path(folder))) for each in zip(cycle(TRUTHS), range(count))]
    cases = [Case(each.model, each.data, seed) for seed, each in enumerate(every)]
    return lambda: sample_rivers(cases, Sampling(500, 1, 0, False), lambda _, sampled: None)


def assessment(count: int) -> Callable:
    river = aj.load("margaree")
    return lambda: aj.assess(river, diagnostics=False, draws=count, progress=False).headline


def yields(count: int) -> Callable:
    life = aj.LifeHistory(weight_kg=[0.19, 0.24, 0.29, 0.32, 0.35], maturity=[0.6, 0.9, 1], m_adult=0.6)
    alpha, r0 = np.random.default_rng(0).lognormal([[4], [15]], 0.5, (2, count))
    return lambda: aj.expected_yield(life, alpha, r0)


CASES = [
    ("rivers' posteriors, each from one chain of 500 draws", posteriors, 20),
    ("draws from each chain of an assessment", assessment, 1_000),
    ("years, for 5,000 gradients", gradient, 37),
    ("years, for a fit with standard errors", fit, 37),
    ("stocks", stocks, 12_500),
    ("rivers in a meta-analysis", rivers, 60),
    ("independent groups of random effects", groups, 5_000),
    ("points in a profile", points, 40),
    ("NUTS draws in each of two chains", draws, 400),
    ("draws in an expected yield", yields, 20_000),
]


def pairs() -> Iterator[tuple]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for label, case, size in CASES:
            yield label, size, *pool.map(_measure, [case] * 2, [size, 10 * size])


def _measure(case: Callable[[int], Callable], size: int) -> dict[str, float]:
    """Compiling is as JAX times it, without the tracing."""
    warnings.simplefilter("ignore", aj.FitWarning)
    work, compiling = case(size), []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiling.append(seconds * event.endswith("backend_compile_duration"))
    )
    seconds = warm(work, 3).seconds
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return {"seconds": seconds, "compiling": sum(compiling), "megabytes": int(peak.split()[1]) / 1024}


def _converged(fitted):
    assert fitted.converged
    return fitted
