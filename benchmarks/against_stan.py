"""Samples the Margaree in the life-cycle form with this package and with CmdStan, and sets the two side by side.

It needs CmdStan, such as conda-forge's, with `CMDSTAN` naming its folder. `--save` writes Stan's quantiles to a file.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from against_tmb import heading, row

import alosa_jax as aj
from alosa_jax.inference.mixing import mixing
from alosa_jax.inference.sample import Sampling
from alosa_jax.river.posterior import sample_river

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
SHARES, CHAINS = [0.025, 0.5, 0.975], 4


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


def stan_draws(river: aj.River, draws: int, folder: Path) -> dict[str, np.ndarray]:
    """Give each quantity by chain and draw. The chains start at the priors' medians."""
    program, data = folder / "life_cycle", stan_data(river)
    shutil.copy(Path(__file__).with_name("stan") / "life_cycle.stan", folder)
    subprocess.run(["make", "--silent", program], cwd=os.environ["CMDSTAN"], check=True, stdout=subprocess.DEVNULL)
    start = {
        "logs": [median for median, _ in data["prior"][:-1]],
        "log_recruits": river.model.parameters["log_recruits"].start,
    }
    for name, values in (("data", data), ("start", start)):
        (folder / f"{name}.json").write_text(json.dumps(values, default=lambda array: np.asarray(array).tolist()))

    def chain(number: int) -> pd.DataFrame:
        words = f"sample num_warmup=500 num_samples={draws} data file=data.json init=start.json random seed={number}"
        subprocess.run(
            [program, *words.split(), "output", f"file={number}.csv"], cwd=folder, check=True, capture_output=True
        )
        return pd.read_csv(folder / f"{number}.csv", comment="#")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        tables = list(pool.map(chain, range(1, CHAINS + 1)))
    print(f"Stan had {sum(table['divergent__'].sum() for table in tables):.0f} divergences.")
    return {
        name: np.array([table.get(name, table.get(f"{name}.{data['years']}")) for table in tables]) for name in COMPARED
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000, help="from each of four chains")
    parser.add_argument("--save", type=Path)
    options, river = parser.parse_args(), aj.load("margaree")
    if "CMDSTAN" not in os.environ:
        sys.exit("This needs CmdStan. Set CMDSTAN to its folder.")
    with tempfile.TemporaryDirectory() as folder:
        theirs = stan_draws(river, options.draws, Path(folder))
    drawn = sample_river(river.model, river.data, Sampling(options.draws, CHAINS, 0, False)).draws.posterior
    ours = {name: drawn[name].reshape(CHAINS, options.draws, -1)[..., -1] for name in COMPARED}
    heading("Quantity", "Here", "Stan", "Gap in the mean, in Monte Carlo errors", "Stan's R-hat")
    for name in COMPARED:
        sides = ours[name], theirs[name]
        (_, own_size, _), (rhat, size, _) = (mixing(each[..., None]) for each in sides)
        gap = (
            (np.log(sides[0]).mean() - np.log(sides[1]).mean())
            / np.log(sides[1]).std()
            / np.hypot(own_size**-0.5, size**-0.5)
        )
        ranges = ("{1:,.4g} ({0:,.4g} to {2:,.4g})".format(*np.quantile(each, SHARES)) for each in sides)
        row(name, *ranges, f"{gap.item():+.1f}", f"{rhat.item():.3f}")
    if options.save:
        quantiles = pd.DataFrame({name: np.quantile(each, SHARES) for name, each in theirs.items()}, SHARES)
        quantiles.to_csv(options.save, index_label="share", float_format="%.6g")


if __name__ == "__main__":
    main()
