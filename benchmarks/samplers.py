"""Sets NUTS beside the sampler whose chains share their numbers of steps, on simulated rivers, as a Markdown table.

In one `vmap` every chain waits for the longest path of each iteration. Counting those steps needs no GPU.
"""

import argparse
import tempfile
from itertools import cycle
from pathlib import Path

import numpy as np
import rivers
from against_stan import HEADLINE, least_size
from against_tmb import duration, heading, row
from timing import once

import alosa_jax as aj
from alosa_jax.inference.chains import Run, run_chains
from alosa_jax.inference.kernels import Sampler
from alosa_jax.inference.sample import Sampling
from alosa_jax.river.posterior import Case, starts_of

CHAINS, DRAWS, WARMUP = 2, 500, 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivers", type=int, default=64)
    with tempfile.TemporaryDirectory() as folder:
        truths = zip(cycle(rivers.TRUTHS), range(parser.parse_args().rivers))
        every = [aj.load(rivers.simulate(*each).write(Path(folder))) for each in truths]
    cases = [Case(each.model, each.data, seed) for seed, each in enumerate(every)]
    starts = starts_of([each.unfitted() for each in cases], Sampling(DRAWS, CHAINS, 0, False))
    runs = [Run(each.potential, len(each.names.labels), each.seed, 0.9, 1) for each in starts]
    heading("Sampler", "Steps, mean", "Steps, in one batch", "Effective draws, median", "Least", "Divergences", "Time")
    for label, sampler in (("NUTS", Sampler(WARMUP)), ("Shared steps", Sampler(WARMUP, True))):
        run_chains(runs[:2], 1, sampler, 1, lambda _: None)  # to compile
        timed = once(lambda sampler=sampler: run_chains(runs, CHAINS, sampler, DRAWS, lambda _: None))
        by_name = (each.names.unflatten(own.quantities) for each, own in zip(starts, timed.result, strict=True))
        sizes = [least_size({name: x[name].reshape(CHAINS, DRAWS, -1)[..., -1] for name in HEADLINE}) for x in by_name]
        steps, diverged = (
            np.array([each.n_steps for each in timed.result]),
            sum(x.diverging.sum() for x in timed.result),
        )
        figures = steps.mean(), steps.max(axis=(0, 1)).mean(), np.median(sizes), min(sizes), diverged
        row(label, *(f"{each:.0f}" for each in figures), duration(timed.seconds))


if __name__ == "__main__":
    main()
