"""How the time of a warm Laplace fit, with standard errors, grows with the number of independent groups."""

import time

import numpy as np
from jax.scipy.stats import norm

import alosa_jax as aj


def log_likelihood(p, y):
    return norm.logpdf(y, p["level"][:, None], p["noise"]).sum() + norm.logpdf(p["level"], p["mean"], p["sd"]).sum()


def seconds(groups: int) -> tuple[float, float]:
    """The first fit, which compiles, and the median of five more."""
    rng = np.random.default_rng(0)
    y = rng.normal(3, 2, (groups, 1)) + rng.normal(size=(groups, 5))
    parameters = {"mean": aj.Parameter(0.0), "sd": aj.Parameter(1.0, lower=0), "noise": aj.Parameter(2.0, lower=0)}
    model, times = aj.Model(log_likelihood, parameters | {"level": aj.Parameter(np.zeros(groups), random=True)}), []
    for _ in range(6):
        start = time.perf_counter()
        assert aj.fit(model, y).converged
        times.append(time.perf_counter() - start)
    return times[0], float(np.median(times[1:]))


if __name__ == "__main__":
    (cold, few), (_, many) = seconds(5_000), seconds(50_000)
    print(
        f"5,000 groups: {few:.2f} s ({cold:.0f} s cold). 50,000 groups: {many:.2f} s, {many / few:.1f} times as long."
    )
