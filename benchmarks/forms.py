"""Scores the life-cycle form, its sampler and its checks on simulated rivers, as Markdown tables.

Each river's score is added to a file in the folder `--keep` as it is made, so a run can be stopped and taken up again,
or shared among processes with `--share`.
"""

import argparse
import json
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rivers
from against_tmb import heading, row

import alosa_jax as aj
from alosa_jax.advice.from_draws import Posterior
from alosa_jax.inference.sample import Sampling
from alosa_jax.river.api import input_of
from alosa_jax.river.posterior import sample_river

Score = dict[str, Any]
EARLIER = """[model]
form = "papers"
exploitation = "autoregressive"
catchability = "random-walk"
first_spawners = "recruits"
state_space = true
"""  # the form that release 0.3.0 recommended
ZONES = "critical", "cautious", "healthy", "over-exploited"
LIFE = aj.LifeHistory(weight_kg=rivers.WEIGHT_KG, maturity=rivers.MATURITY, m_adult=rivers.M_ADULT)
_USUAL_ALPHA = 14.0  # these rivers' median lifetime alpha, to which the prior is also moved, by reweighting
_DRAWS = 500  # from one chain, where a user has four of 1,000


def earlier(river: rivers.River, folder: Path) -> Score:
    """The error in the last ln biomass, and whether the interval from its standard error holds the truth."""
    fit = aj.fit(aj.load(river.write(folder, EARLIER)))
    ssb_kg, error = fit.estimates["ssb_kg"][-1], fit.std_errors["ssb_kg"][-1]
    miss = np.log(ssb_kg / river.ssb_kg[-1])
    return {"miss": miss, "covered": bool(abs(miss) < 1.96 * error / ssb_kg)} if fit.converged else {}


def posterior(river: rivers.River, folder: Path) -> Score:
    model = aj.load(river.write(folder))
    draws = sample_river(model.model, model.data, Sampling(_DRAWS, 1, 0, False)).used
    found = Posterior(draws, LIFE, input_of(model).settings.advice)
    lower, median, upper = np.quantile(draws["ssb_kg"][:, -1], [0.025, 0.5, 0.975]) / river.ssb_kg[-1]
    is_true = [river.zone == zone for zone in ZONES[:3]] + [bool(river.u[-1] > river.u_msy)]
    prior, log_alpha = model.data.priors["lifetime_alpha"], np.log(draws["lifetime_alpha"])
    centred = np.exp(
        ((log_alpha - prior.log_median) ** 2 - (log_alpha - np.log(_USUAL_ALPHA)) ** 2) / prior.log_sd**2 / 2
    )
    return {
        "miss": np.log(median),
        "covered": bool(lower < 1 < upper),
        **_limit(np.quantile(draws["k"], [0.025, 0.5, 0.975]), river),
        "run_ratio": np.divide(*np.quantile(draws["run_kg"][:, -1], [0.975, 0.025])),
        "m_miss": np.log(np.median(draws["m_adult"]) / river.m_adult),
        "share_of_msy": np.interp(found.ruling().u_target or 0, rivers.RATES, river.share_of_msy),
        **{zone: found.in_zones[zone][-1].mean() for zone in ZONES},
        **{f"{zone}, centred": np.average(found.in_zones[zone][-1], weights=centred) for zone in ZONES},
        **{f"is {zone}": each for zone, each in zip(ZONES, is_true, strict=True)},
    }


def _limit(quantiles: Any, river: rivers.River) -> Score:
    lower, median, upper = np.log(np.divide(quantiles, river.k))
    return {"limit_miss": median, "limit covered": int(lower < 0 < upper)}


def sampler(river: rivers.River, folder: Path) -> Score:
    """The quick run, at its defaults."""
    return _verdicts(aj.assess(river.write(folder), diagnostics=False))


def checks(river: rivers.River, folder: Path) -> Score:
    return _verdicts(aj.assess(river.write(folder)))


def unaged(river: rivers.River, folder: Path) -> Score:
    """The quick run on 15 years of catches and counts alone."""
    done = aj.assess(river.write_counts(folder, 15, np.random.default_rng(int(river.k))), diagnostics=False)
    last, points = done.headline, pd.DataFrame(done.to_dict()["carried"]["reference_points"]).set_index("name")
    truths = {"ssb_kg": river.ssb_kg[-1], "escapement_fish": river.escapement_fish[-1], "u": river.u[-1]}
    if last is None or last["u_advised"] is None:
        return {"advice withheld": 1}
    is_true = [river.zone == zone for zone in ZONES[:3]] + [bool(river.u[-1] > river.u_msy)]
    return {
        "advice withheld": 0,
        **{f"{name} covered": int(last[name]["lower"] < true < last[name]["upper"]) for name, true in truths.items()},
        **{f"chance {zone}": last["chances"][f"p_{zone.replace('-', '_')}"] for zone in ZONES},
        **{f"is {zone}": int(each) for zone, each in zip(ZONES, is_true, strict=True)},
        **_limit(points.loc["k", ["lower_95", "median", "upper_95"]].astype(float), river),
        "share of MSY": np.interp(last["u_target"] or 0, rivers.RATES, river.share_of_msy),
        "advised over u_msy": int(last["u_advised"] > river.u_msy),
    }


def _verdicts(assessment: aj.Assessment) -> Score:
    outcomes = {"A warning from the sampler": assessment.carried.warnings}
    outcomes["Advice withheld"] = assessment.to_dict()["carried"]["withheld"]
    verdicts = assessment.diagnostics.to_frame()["verdict"].filter(regex="^(?!Precision|Sampling)").to_dict()
    return verdicts | {name: "fail" if found else "pass" for name, found in outcomes.items()}


def print_accuracy(scores: pd.DataFrame, before: pd.DataFrame) -> None:
    def error(misses: pd.Series) -> float:
        return np.sqrt((misses**2).mean())

    scores = scores.merge(before.reindex(columns=["truth", "number", "miss", "covered"]), "left", ["truth", "number"])
    groups = [*scores.groupby("truth", sort=False), ("all", scores)]
    heading("Truth", "Rivers", "Covered", "Before", "Error", "Before", "Ratio", "Bias", "Bias in M", "Share of MSY")
    for truth, each in groups:
        now, then = error(each["miss_x"]), error(each["miss_y"])
        covered = (f"{each[name].mean():.1%}" for name in ("covered_x", "covered_y"))
        errors = (f"{value:.2f}" for value in (now, then, now / then))
        biases = (f"{each[name].median():+.2f}" for name in ("miss_x", "m_miss"))
        row(truth, str(len(each)), *covered, *errors, *biases, f"{each['share_of_msy'].mean():.1%}")
    heading("Truth", "The limit is covered", "Its bias")
    for truth, each in groups:
        row(truth, f"{each['limit covered'].mean():.1%}", f"{each['limit_miss'].median():+.2f}")
    heading("Mean chance, and how often it was true", *ZONES)
    for truth, each in groups:
        row(truth, *(f"{each[zone].mean():.1%}, {each[f'is {zone}'].mean():.1%}" for zone in ZONES))
    row("all, with the prior centred on them", *(f"{scores[f'{zone}, centred'].mean():.1%}" for zone in ZONES))


def print_verdicts(scores: pd.DataFrame) -> None:
    heading("Check", "Truth", "Rivers", "Cautions", "Failures")
    verdicts = scores.drop(columns="number").melt("truth", var_name="check").dropna()
    for (check, truth), each in pd.concat([verdicts, verdicts.assign(truth="all")]).groupby(["check", "truth"]):
        row(check, truth, str(len(each)), *(str((each["value"] == grade).sum()) for grade in ("caution", "fail")))


PARTS: dict[str, Callable[[rivers.River, Path], Score]] = {
    each.__name__: each for each in (earlier, posterior, sampler, checks, unaged)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS, help="`posterior` is set beside any scores that `earlier` has kept")
    parser.add_argument("--truth", action="append", choices=rivers.TRUTHS, default=[])
    parser.add_argument("--rivers", type=int, default=200, help="for each truth")
    parser.add_argument("--seed", type=int, default=rivers.REPORTED, help=f"{rivers.TUNING} is for trying a change")
    parser.add_argument("--keep", type=Path, help="a folder for each river's score")
    parser.add_argument("--share", type=int, nargs=2, default=(0, 1), help="this process's number, and how many run")
    options = parser.parse_args()
    (mine, processes), work = options.share, Path(tempfile.mkdtemp())
    warnings.simplefilter("ignore", aj.FitWarning)
    (folder := options.keep or work).mkdir(exist_ok=True)

    def kept(part: str) -> dict[tuple[str, int], Score]:
        lines = (line for path in folder.glob(f"{part}-{options.seed}-*") for line in path.read_text().splitlines())
        return {(each["truth"], each["number"]): each for each in map(json.loads, lines)}

    wanted = [(truth, number) for number in range(options.rivers) for truth in options.truth or rivers.TRUTHS]
    done = kept(options.part)
    for truth, number in (case for case in wanted[mine::processes] if case not in done):
        score = PARTS[options.part](rivers.simulate(truth, number, options.seed), work)
        with (folder / f"{options.part}-{options.seed}-{mine}.jsonl").open("a") as file:
            print(json.dumps({"truth": truth, "number": number} | score), file=file)
    scores = pd.DataFrame(filter(None, map(kept(options.part).get, wanted)))
    if options.part == "posterior":
        print_accuracy(scores, pd.DataFrame(kept("earlier").values()))
    elif options.part == "unaged":
        groups = scores.drop(columns=["truth", "number"]).groupby(scores["truth"] == "long depleted")
        heading("Mean", *(f"{len(each)} {'long depleted' if side else 'other'} rivers" for side, each in groups))
        for name, means in groups.mean().items():
            row(str(name), *(f"{mean:.3f}" for mean in means))
    elif options.part != "earlier":
        print_verdicts(scores)


if __name__ == "__main__":
    main()
