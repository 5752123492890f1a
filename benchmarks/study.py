"""The estimator study against a plain SciPy loop that does the same work, and its growth with the replicates.

The loop is timed on a sample of the study's own data sets, and its answers are set against ours. It uses one core,
so our time is given both on the clock and summed over cores.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

import alosa_jax as aj

LIFE = Path(__file__).resolve().parents[1] / "models" / "gaspereau" / "published_life_history.toml"
ALPHA_CELLS, R0_CELLS = 64, 32  # as many nodes as our own quadrature has


class Peer:
    """Gibson and Myers 2004 for one data set at a time, with a life history that is the same for both sexes."""

    def __init__(self, life: dict, settings: dict, seed: int, tol: float | None = None):
        self.settings, self.seed, self.tol = settings, seed, tol
        weight, maturity = np.array(life["weight_kg"]), np.array(life["maturity"])
        first = maturity * np.cumprod(np.r_[1, (1 - maturity[:-1]) * np.exp(-life["m_juvenile"])])
        # The unfished biomass of one recruit, by its number of previous spawnings.
        self.spawnings = np.arange(len(weight))
        by_run = [first[: len(weight) - p] @ weight[p:][: len(first)] for p in self.spawnings]
        self.biomass = by_run * np.exp(-life["m_adult"] * self.spawnings)
        self.spr0 = self.biomass.sum()

    def per_recruit(self, u):
        """Spawner biomass and yield."""
        run = self.biomass @ (1 - u) ** self.spawnings
        return run * (1 - u), run * u

    def data_set(self, alpha, sigma, replicate):
        position, noise = np.random.default_rng([self.seed, 0, replicate]).random((self.settings["points"], 2)).T
        k, (least, most) = self.settings["k"], self.settings["ssb_range"]
        ssb = k * (alpha * self.spr0 - 1) * (least + (most - least) * position)
        return ssb, alpha * ssb / (1 + ssb / k) * np.exp(sigma * ndtri(noise) - sigma**2 / 2)

    def best_rate(self, alpha, r0_mass=1.0):
        def loss(u):
            spr, ypr = self.per_recruit(u)
            return -ypr * np.sum(r0_mass * np.maximum(1 - 1 / (alpha * spr), 0)) + 1e-12 * u

        return minimize_scalar(loss, bounds=(0, 1), method="bounded", options={"xatol": 1e-4}).x

    def rates(self, alpha, sigma, replicate):
        """u_msy, u_marg and u_max_ey."""
        ssb, recruits = self.data_set(alpha, sigma, replicate)
        log_ratio = np.log(recruits / ssb)

        def squares(log_alpha, log_r0):
            residual = log_ratio - log_alpha + np.log1p(np.exp(log_alpha - log_r0) * ssb)
            return np.sum(residual**2, axis=-1)

        start = np.log(2) + log_ratio.mean(), np.log(recruits.mean())
        fit = minimize(
            lambda p: np.log(squares(*p)), start, method="L-BFGS-B", bounds=[(-5, 25), (0, 40)], tol=self.tol
        )

        def middles(low, high, cells):
            return np.log(low) + np.log(high / low) * (np.arange(cells) + 0.5) / cells

        r0, factor = alpha * self.settings["k"], self.settings["r0_factor"]
        log_alphas = middles(1 / self.spr0, self.settings["alpha_max"], ALPHA_CELLS)
        log_r0s = middles(r0 / factor, r0 * factor, R0_CELLS)
        surface = squares(log_alphas[:, None, None], log_r0s[:, None])
        alphas, r0s, likelihood = np.exp(log_alphas), np.exp(log_r0s), (surface.min() / surface) ** (len(ssb) / 2)
        mode = alphas[np.argmax(likelihood @ r0s)]
        return (
            self.best_rate(np.exp(fit.x[0])),
            self.best_rate(mode),
            self.best_rate(alphas, likelihood @ r0s**2 * alphas),
        )


def timed(work):
    """The result, and seconds on the clock and summed over cores."""
    clock, cpu = time.perf_counter(), time.process_time()
    return work(), time.perf_counter() - clock, time.process_time() - cpu


def ours(replicates: int, repeats: int) -> dict:
    """In a process of its own, so that its first run imports and compiles, and its peak memory is its own."""
    (study, cold, _), *rest = (timed(lambda: aj.study(replicates=replicates)) for _ in range(1 + repeats))
    warm, cpu = np.median([each[1:] for each in rest], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    found = {"cold": cold, "warm": warm, "cpu": cpu, "megabytes": peak}
    return found | {"estimates": study.estimates, "settings": study.to_dict()["settings"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500, help="in each of the 25 cells")
    parser.add_argument("--sample", type=int, default=20, help="of those, for the SciPy loop")
    parser.add_argument("--repeats", type=int, default=3, help="warm runs to take the median of")
    options = parser.parse_args()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        usual, tenfold = pool.map(ours, [options.replicates, 10 * options.replicates], [options.repeats] * 2)

    sets, sample = len(usual["estimates"]), usual["estimates"].query("replicate < @options.sample")
    peer = Peer(tomllib.loads(LIFE.read_text())["life_history"], usual["settings"], seed=0)
    with threadpool_limits(1):
        peer.rates(*sample.index[0])
        theirs, seconds, _ = timed(lambda: [peer.rates(*case) for case in sample.index])
    loop, gap = seconds * sets / len(sample), (sample - np.array(theirs)).abs()
    growth, extra = tenfold["warm"] / usual["warm"], tenfold["megabytes"] - usual["megabytes"]

    print(f"{sets:,} data sets, on a machine with {os.cpu_count()} cores")
    print(f"SciPy loop: {loop:.1f} s, from {len(sample)} sets at {1000 * seconds / len(sample):.2f} ms each")
    print(f"Its rates differ from ours by (median, and 99th percentile):\n{gap.quantile([0.5, 0.99]).round(4)}")
    for label, key in (("Warm", "warm"), ("Warm, summed over cores", "cpu"), ("With importing and compiling", "cold")):
        print(f"{label}: {usual[key]:.2f} s, {loop / usual[key]:.1f} times as fast")
    print(f"Peak memory: {usual['megabytes']:.0f} MB")
    print(f"Ten times the replicates: {tenfold['warm']:.2f} s warm, {growth:.1f} times as long, {extra:+.0f} MB")


if __name__ == "__main__":
    main()
