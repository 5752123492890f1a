"""Scores what a river with few data gains from its region, and times regions of two sizes, as Markdown tables.

Each region's scores are added to the file `--keep` as they are made, so a run can be stopped and taken up again.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import regions
import rivers
from against_tmb import duration, heading, row
from timing import process

import alosa_jax as aj
from alosa_jax.assessment.life_cycle import posterior_of
from alosa_jax.inference.sample import Sampling
from alosa_jax.regions.posterior import Joined, sample_region
from alosa_jax.river.api import input_of
from alosa_jax.river.posterior import Sampled, sample_river

KINDS = ["aged"] * 5 + ["poor", "poor", "unlike"]
SCORED = {"ssb_kg": "spawners", "k": "limit", "ssb_msy": "upper reference", "u_msy": "u_msy", "m_adult": "adult M"}
_REPORTED = 2028
_DRAWS = 400  # from one chain, where a user has four of 1,000


def scores(member: regions.Member, river: aj.River, sampled: Sampled) -> Iterator[dict[str, Any]]:
    found, truth = posterior_of(river, sampled, input_of(river).settings.advice), member.river
    draws = found.msy_points | {"ssb_kg": found.draws["ssb_kg"][:, -1], "m_adult": found.draws["m_adult"]}
    share = np.interp(found.ruling().u_target or 0, rivers.RATES, truth.share_of_msy)
    for name, true in ((name, np.ravel(getattr(truth, name))[-1]) for name in SCORED):
        lower, median, upper = np.log(np.quantile(draws[name], [0.025, 0.5, 0.975]).clip(true / 1000) / true)
        yield {
            "kind": member.kind,
            "share_of_msy": share,
            "name": name,
            "miss": median,
            "width": upper - lower,
            "covered": 1 * (lower < 0 < upper),
        }


def one_region(number: int, seed: int) -> Iterator[dict[str, Any]]:
    members, sampling = regions.simulate(KINDS, number, seed), Sampling(_DRAWS, 1, number, False)
    with tempfile.TemporaryDirectory() as folder:
        alone = [aj.load(each.write(Path(folder, str(i)))) for i, each in enumerate(members)]
    joined = [Joined.of(river, sampling._replace(seed=len(KINDS) * number + i)) for i, river in enumerate(alone)]
    for member, river, each, samples in zip(members, alone, joined, sample_region(joined, sampling)[0], strict=True):
        yield from ({"way": "together"} | x for x in scores(member, each.river, each.sampled(samples, number, "")))
        if member.kind != "aged":
            apart = sample_river(river.model, river.data, sampling._replace(draws=2 * _DRAWS))
            yield from ({"way": "alone"} | x for x in scores(member, river, apart))


def print_scores(table: pd.DataFrame) -> None:
    heading(
        "River",
        "Quantity",
        "Rivers",
        "Error alone",
        "Together",
        "Width, together over alone",
        "Covered alone",
        "Together",
    )
    for (kind, name), each in table[table["kind"] != "aged"].groupby(["kind", "name"], sort=False):
        ways = [each[each["way"] == way] for way in ("alone", "together")]
        errors = (f"{np.sqrt((x['miss'] ** 2).mean()):.2f}" for x in ways)
        width, covered = (
            ways[1]["width"].median() / ways[0]["width"].median(),
            (f"{x['covered'].mean():.0%}" for x in ways),
        )
        row(kind, SCORED[name], str(len(ways[1])), *errors, f"{width:.2f}", *covered)
    heading("The target's share of the greatest yield", "Alone", "Together")
    for kind, each in table[table["kind"] != "aged"].groupby("kind"):
        row(kind, *(f"{share:.1%}" for share in each.groupby("way")["share_of_msy"].mean()))
    aged = table[table["kind"] == "aged"].groupby("name")["covered"].mean()
    print(f"\nThe intervals of the rivers with ages cover {aged.min():.0%} to {aged.max():.0%}.")


def print_growth() -> None:
    """Whole commands, with their reports. Three rivers in five have ages, and the cache is empty."""
    heading("Rivers", "Time", "Times as long", "Peak memory", "With no advice")
    times = []
    for count in (5, 50):
        with tempfile.TemporaryDirectory() as folder:
            for i, each in enumerate(regions.simulate(["aged", "poor", "aged", "closed", "poor"] * (count // 5), 0)):
                each.write(Path(folder, "rivers", f"river-{i}"))
            words = "-m", "alosa_jax", "region", "rivers", "--json"
            done = process(Path(folder), sys.executable, *words, ALOSA_CACHE=Path(folder, "cache"))
        times.append(done.seconds)
        doubts = sum(bool(each["doubt"]) for each in json.loads(done.output)["rivers"].values())
        row(str(count), duration(times[-1]), f"{times[-1] / times[0]:.1f}", f"{done.megabytes:,.0f} MB", str(doubts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--growth", action="store_true", help="time the command, in place of the scores")
    parser.add_argument("--regions", type=int, default=46)
    parser.add_argument("--seed", type=int, default=_REPORTED, help="the model was chosen on 2024 and 2027")
    parser.add_argument("--keep", type=Path, default=Path(tempfile.mkdtemp(), "scores.jsonl"))
    parser.add_argument("--share", type=int, nargs=2, default=(0, 1), help="this process's number, and how many run")
    options = parser.parse_args()
    if options.growth:
        return print_growth()
    options.keep.touch()

    def kept() -> dict[int, list[Any]]:
        lines = map(json.loads, options.keep.read_text().splitlines())
        return {number: found for seed, number, found in lines if seed == options.seed and number < options.regions}

    for number in sorted({*range(options.regions)[options.share[0] :: options.share[1]]} - kept().keys()):
        line = json.dumps([options.seed, number, list(one_region(number, options.seed))], default=float)
        with options.keep.open("a") as file:
            file.write(line + "\n")
    return print_scores(pd.DataFrame(each for found in kept().values() for each in found))


if __name__ == "__main__":
    main()
