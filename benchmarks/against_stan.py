"""Sets this package beside CmdStan on the same model: their answers for the Margaree, and their speed.

It needs CmdStan, such as conda-forge's, with `CMDSTAN` naming its folder. `--save` writes Stan's quantiles to a file.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rivers
from against_tmb import duration, heading, ratio, row
from timing import once, process, warm

import alosa_jax as aj
from alosa_jax.inference.mixing import mixing
from alosa_jax.inference.sample import Sampling
from alosa_jax.river.posterior import Case, Sampled, sample_river, sample_rivers

PRIORS = (
    *("m_adult", "lifetime_alpha", "r0", "early_recruits", "recruitment_sigma", "maturity_sigma", "mean_f", "f_sigma"),
    *("f_correlation_odds", "h", "index_scale", "catchability_sigma", "maturity_odds"),
)
COMPARED = (
    "ssb_kg",
    "u",
    "m_adult",
    "alpha",
    "k",
    "recruitment_sigma",
    "maturity_sigma",
    "f_sigma",
    "h",
)  # in the last year
HEADLINE = COMPARED[:6]
SHARES, CHAINS, ENOUGH = [0.025, 0.5, 0.975], 4, 400


def stan_data(river: aj.River) -> dict[str, Any]:
    data = river.data
    sizes = dict(zip(("years", "sexes", "maturity_ages", "ages"), data.shape, strict=True))
    return sizes | {
        "first_age": data.first_age,
        "weight_kg": data.weight_kg[0],
        "m_juvenile": data.m_juvenile,
        **{name: data.series[name].observed for name in ("catch_kg", "cpue")},
        "catch_sigma": data.series["catch_kg"].sigma,
        "cpue_sigma": data.series["cpue"].sigma,
        "aged": data.composition.observed[:, 0],
        "varies": 1 - river.model.parameters["maturity_effects"].fixed,
        "log_typical_run_kg": data.log_typical_run_kg,
        "prior": [data.priors[name][:2] for name in PRIORS],
    }


class Chain(NamedTuple):
    """Each quantity by draw; and the seconds of a core that the warm-up and the draws took."""

    draws: dict[str, np.ndarray]
    warmup: float
    sampling: float


def built(folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    shutil.copy2(Path(__file__).with_name("stan") / "life_cycle.stan", folder)
    command = "make", "--silent", "STAN_CPP_OPTIMS=true", "STAN_NO_RANGE_CHECKS=true", folder / "life_cycle"
    subprocess.run(command, cwd=os.environ["CMDSTAN"], check=True, stdout=subprocess.DEVNULL)
    return folder / "life_cycle"


def stan_chain(program: Path, river: aj.River, draws: int, metric: str, seed: int) -> Chain:
    """It starts at the priors' medians, and has half of Stan's usual warm-up."""
    data = stan_data(river)
    start = {
        "logs": [median for median, _ in data["prior"][:-1]],
        "log_recruits": river.model.parameters["log_recruits"].start,
    }
    words = f"sample num_warmup=500 num_samples={draws} algorithm=hmc metric={metric} data file=data.json"
    with tempfile.TemporaryDirectory() as folder:
        for name, values in (("data", data), ("start", start)):
            Path(folder, f"{name}.json").write_text(json.dumps(values, default=lambda x: np.asarray(x).tolist()))
        process(Path(folder), program, *words.split(), "init=start.json", "random", f"seed={seed}")
        table, text = pd.read_csv(output := Path(folder, "output.csv"), comment="#"), output.read_text()
    found = {name: np.array(table.get(name, table.get(f"{name}.{data['years']}"))) for name in COMPARED}
    return Chain(found, *map(float, re.findall(r"([\d.]+) seconds \((?:Warm-up|Sampling)\)", text)))


def side_by_side(chains: list[Chain]) -> dict[str, np.ndarray]:
    return {name: np.array([each.draws[name] for each in chains]) for name in COMPARED}


def last_year(sampled: Sampled) -> dict[str, np.ndarray]:
    shape = sampled.draws.sample_stats["lp"].shape
    return {name: sampled.draws.posterior[name].reshape(*shape, -1)[..., -1] for name in COMPARED}


def least_size(draws: dict[str, np.ndarray]) -> float:
    """The least effective number, in the bulk or a tail, of the quantities from which the headline follows."""
    return float(np.min(mixing(np.stack([draws[name] for name in HEADLINE], axis=-1))[1:]))


def margaree(program: Path, draws: int, save: Path | None) -> str:
    """Give the better of Stan's metrics."""
    river, sampling = aj.load("margaree"), Sampling(draws, CHAINS, 0, False)
    timed = warm(lambda: last_year(sample_river(river.model, river.data, sampling)), 3)
    ours, rates, by_metric = timed.result, {}, {}
    heading(
        "The Margaree's posterior", "First call", "Seconds of a core", "Effective draws", "For each second", "Ratio"
    )
    size = least_size(ours)
    row("Here", duration(timed.first), duration(timed.cpu), f"{size:.0f}", f"{size / timed.cpu:.1f}", "")
    for metric in ("diag_e", "dense_e"):
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            chains = list(pool.map(partial(stan_chain, program, river, draws, metric), range(1, CHAINS + 1)))
        by_metric[metric], seconds = side_by_side(chains), sum(each.warmup + each.sampling for each in chains)
        rates[metric] = (found := least_size(by_metric[metric])) / seconds
        figures = duration(seconds), f"{found:.0f}", f"{rates[metric]:.2f}", ratio(size / timed.cpu, rates[metric])
        row(f"Stan, {metric}", "", *figures)
    print_answers(ours, theirs := by_metric[best := max(rates, key=rates.__getitem__)])
    if save:
        quantiles = pd.DataFrame({name: np.quantile(each, SHARES) for name, each in theirs.items()}, SHARES)
        quantiles.to_csv(save, index_label="share", float_format="%.6g")
    return best


def print_answers(ours: dict[str, np.ndarray], theirs: dict[str, np.ndarray]) -> None:
    heading("Quantity", "Here", "Stan", "Gap in the mean, in Monte Carlo errors", "Stan's R-hat")
    for name in COMPARED:
        sides = ours[name], theirs[name]
        (_, own_size, _), (rhat, size, _) = (mixing(each[..., None]) for each in sides)
        error = np.log(sides[1]).std() * np.hypot(own_size**-0.5, size**-0.5)
        gap = (np.log(sides[0]).mean() - np.log(sides[1]).mean()) / error
        ranges = ("{1:,.4g} ({0:,.4g} to {2:,.4g})".format(*np.quantile(each, SHARES)) for each in sides)
        row(name, *ranges, f"{gap.item():+.1f}", f"{rhat.item():.3f}")


def many_rivers(program: Path, metric: str, count: int, timed_on: int) -> None:
    """Stan runs one chain of 500 draws for a river, and their time is then scaled to `ENOUGH` effective ones."""
    with tempfile.TemporaryDirectory() as folder:
        truths = zip(cycle(list(rivers.TRUTHS)[:4]), range(count))
        every = [aj.load(rivers.simulate(*each).write(Path(folder))) for each in truths]

    def all_of_them() -> list[dict[str, np.ndarray]]:
        """Take two chains, and add two more wherever those so far fall short."""
        found, short = dict[int, dict[str, np.ndarray]](), list(range(count))
        for turn in range(20):
            cases = [Case(every[i].model, every[i].data, turn * count + i) for i in short]
            drawn = sample_rivers(cases, Sampling(500, 2, 0, False), lambda _, x: last_year(x), is_bulk=True)
            for i, new in zip(short, drawn, strict=True):
                found[i] = {name: np.vstack([*found.get(i, {}).get(name, ()), each]) for name, each in new.items()}
            short = [i for i in short if least_size(found[i]) < ENOUGH]
        return list(found.values())

    ours = once(all_of_them)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        chains = list(pool.map(lambda i: stan_chain(program, every[i], 500, metric, i + 1), range(timed_on)))
    needed = [each.warmup + each.sampling * ENOUGH / least_size(side_by_side([each])) for each in chains]
    means, middles = (count * average(needed) / (os.cpu_count() or 1) for average in (np.mean, np.median))
    pairs = zip(ours.result, chains, strict=False)
    gaps = [np.log(np.median(own["ssb_kg"]) / np.median(each.draws["ssb_kg"])) for own, each in pairs]
    heading("Work", "Here", "Least effective draws", "Stan", "Ratio", "By its median river", "Gap in ln biomass")
    least, gap = min(map(least_size, ours.result)), f"{np.mean(gaps):+.3f} ± {np.std(gaps) / timed_on**0.5:.3f}"
    ratios = ratio(means, ours.seconds), ratio(middles, ours.seconds)
    row(f"{count} rivers, with compiling", duration(ours.seconds), f"{least:.0f}", duration(means), *ratios, gap)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000, help="from each of the Margaree's four chains")
    parser.add_argument(
        "--rivers", type=int, nargs=2, default=(200, 20), help="how many, and how many Stan is timed on"
    )
    parser.add_argument("--build", type=Path, help="a folder in which to keep Stan's compiled model")
    parser.add_argument("--save", type=Path)
    options, os.environ["ALOSA_CACHE"] = parser.parse_args(), "off"
    if "CMDSTAN" not in os.environ:
        sys.exit("This needs CmdStan. Set CMDSTAN to its folder.")
    with tempfile.TemporaryDirectory() as folder:
        program = built((options.build or Path(folder)).resolve())
        many_rivers(program, margaree(program, options.draws, options.save), *options.rivers)


if __name__ == "__main__":
    main()
