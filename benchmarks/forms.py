"""Scores the forms of the river model, their chances and their checks on simulated rivers, as Markdown tables.

Each river's score is added to a file in the folder `--keep` as it is made, so a run can be stopped and taken up again,
or shared among processes with `--share`.
"""

import argparse
import json
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rivers
from scipy.special import logit

import alosa_jax as aj
from alosa_jax.river.api import built, input_of
from alosa_jax.river.estimates import Estimates

_AUTOREGRESSIVE = {"exploitation": "autoregressive"}
_STATE_SPACE = _AUTOREGRESSIVE | {"first_spawners": "recruits", "state_space": True}
FORMS: dict[str, dict[str, Any]] = {
    "papers'": {},
    "autoregressive": _AUTOREGRESSIVE,
    "autoregressive, state space": _STATE_SPACE,
    "the same, with a walk in M": _STATE_SPACE | {"mortality": "random-walk"},
    "recommended": _STATE_SPACE | {"catchability": "random-walk"},
    "recommended, with free rates": _STATE_SPACE | {"catchability": "random-walk", "exploitation": "estimated"},
}
USUAL = "as on the Margaree"
TRUTHS_FOR = {  # forms that are for one trouble alone
    "the same, with a walk in M": (USUAL, "rising M"),
    "recommended, with free rates": ("a sudden cut",),
}
MARGAREE = input_of(aj.load("margaree"))


def model_of(river: rivers.River, form: str) -> aj.River:
    """The Margaree's settings with this river's data, as if they had been read from its files."""
    settings = MARGAREE.settings.model_copy(update={"model": MARGAREE.settings.model.model_copy(update=FORMS[form])})
    series = {"catch_kg": river.catch_kg, "cpue": river.cpue}
    return built(MARGAREE._replace(settings=settings, series=series, sampled=1.0 * river.aged[:, None]), {})


def last_year(river: rivers.River, form: str) -> dict[str, Any]:
    """Errors and intervals are on the log scale for biomass, and the rate's interval on the logit scale."""
    fit = aj.fit(model := model_of(river, form))
    (ssb_kg, u), (ssb_se, u_se) = ((each["ssb_kg"][-1], each["u"][-1]) for each in (fit.estimates, fit.std_errors))
    if not (fit.converged and np.isfinite([ssb_se, u_se]).all()):
        return {"estimated": False}
    miss = np.log(ssb_kg / river.ssb_kg[-1])
    return {
        "estimated": True,
        "miss": miss,
        "u_miss": u - river.u[-1],
        "covered": bool(abs(miss) < 1.96 * ssb_se / ssb_kg),
        "u_covered": bool(abs(logit(u) - logit(river.u[-1])) < 1.96 * u_se / (u * (1 - u))),
        "warned": any("lags such a change" in each for each in Estimates.of(model, fit).warnings),
        "zone_right": _zone(fit) == river.zone(),
    }


def _zone(fit: aj.Fit) -> str | None:
    recruits, ssb_kg = fit.estimates["recruits"], fit.estimates["ssb_kg"]
    curve = aj.fit_spawner_recruit(ssb_kg[: len(recruits)], recruits)
    if curve.status != "estimated":
        return None
    m_adult = float(fit.estimates.get("m_adult_used", fit.estimates["m_adult"]))
    life = aj.LifeHistory(weight_kg=rivers.WEIGHT_KG, maturity=fit.estimates["maturity"], m_adult=m_adult)
    points = aj.reference_points(life, curve.alpha_mean, curve.r0_mean)
    return "critical" if ssb_kg[-1] < points.k else "healthy" if ssb_kg[-1] > (points.ssb_msy or np.inf) else "cautious"


def chances(river: rivers.River, form: str) -> dict[str, Any]:
    """The carried chance of each biomass zone in the last year, from one short chain."""
    carried = aj.assess(model_of(river, form), diagnostics=False, carry=True, draws=600, chains=1).carried
    if carried is None:
        return {}
    last = carried.status.iloc[-1]
    covered = last["ssb_kg_lower_95"] < river.ssb_kg[-1] < last["ssb_kg_upper_95"]
    given = {zone: last[f"p_{zone}"] for zone in ("critical", "cautious", "healthy")}
    return (
        given
        | {"zone": river.zone(), "covered": bool(covered), "p_over": last["p_over_exploited"]}
        | {"is_over": bool(river.u[-1] > river.u_msy)}
    )


def checks(river: rivers.River, form: str) -> dict[str, Any]:
    checked = aj.diagnose(model_of(river, form), jitters=4, replicates=40)
    return checked.to_frame()["verdict"].to_dict() | {"rho": (checked.mohns_rho or {}).get("ssb_kg")}


def forms_table(scores: pd.DataFrame) -> pd.DataFrame:
    def summary(cell: pd.DataFrame) -> pd.Series:
        estimated = cell[cell["estimated"]].drop(columns=["truth", "form"], errors="ignore").astype(float)
        return pd.Series(
            {
                "Estimated": f"{len(estimated)} of {len(cell)}",
                "Error in ln biomass": f"{np.sqrt((estimated['miss'] ** 2).mean()):.2f}",
                "Its median": f"{estimated['miss'].median():+.2f}",
                "Covered": f"{estimated['covered'].mean():.0%}",
                "Error in u": f"{np.sqrt((estimated['u_miss'] ** 2).mean()):.3f}",
                "u covered": f"{estimated['u_covered'].mean():.0%}",
                "Zone right": f"{estimated['zone_right'].sum() / len(cell):.0%}",
            }
        )

    return scores.groupby(["truth", "form"], sort=False).apply(summary, include_groups=False)


def chances_table(scores: pd.DataFrame) -> pd.DataFrame:
    zones = "critical", "cautious", "healthy"
    said = pd.concat(pd.DataFrame({"chance": scores[zone], "true": scores["zone"] == zone}) for zone in zones).dropna()
    said["of"], over = (
        "a zone",
        pd.DataFrame({"of": "over-exploitation", "chance": scores["p_over"], "true": scores["is_over"]}),
    )
    whole = pd.DataFrame({"of": "the 95% interval of biomass", "chance": 0.95, "true": scores["covered"]})
    said = pd.concat([said, over, whole]).dropna().astype({"true": float})
    bins = said.groupby(["of", pd.cut(said["chance"], np.linspace(0, 1, 6), include_lowest=True)], observed=True)
    return bins.agg(statements=("true", "size"), mean_chance=("chance", "mean"), came_true=("true", "mean")).round(2)


def checks_table(scores: pd.DataFrame) -> pd.DataFrame:
    verdicts = scores.drop(columns=["truth", "number", "rho"]).melt("form", var_name="check").dropna()
    return pd.crosstab([verdicts["form"], verdicts["check"]], verdicts["value"])


PARTS: dict[str, tuple[Callable[[rivers.River, str], dict[str, Any]], Callable[[pd.DataFrame], pd.DataFrame]]] = {
    "forms": (last_year, forms_table),
    "chances": (chances, chances_table),
    "checks": (checks, checks_table),
}


def cases(part: str, forms: list[str], count: int) -> Iterator[tuple[str, str, int]]:
    for form in forms or (FORMS if part == "forms" else ["recommended"]):
        for truth in TRUTHS_FOR.get(form, rivers.TRUTHS) if part == "forms" else [USUAL]:
            yield from ((truth, form, number) for number in range(count))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--form", action="append", choices=FORMS, default=[])
    parser.add_argument("--rivers", type=int, default=200, help="for each truth and form")
    parser.add_argument("--keep", type=Path, help="a folder for each river's score")
    parser.add_argument("--share", type=int, nargs=2, default=(0, 1), help="this process's number, and how many run")
    options = parser.parse_args()
    (score, table), (mine, processes) = PARTS[options.part], options.share
    warnings.simplefilter("ignore", aj.FitWarning)
    folder = options.keep or Path(tempfile.mkdtemp())
    folder.mkdir(exist_ok=True)

    def kept() -> dict[tuple[str, str, int], dict[str, Any]]:
        lines = (line for path in folder.glob(f"{options.part}-*.jsonl") for line in path.read_text().splitlines())
        return {(each["truth"], each["form"], each["number"]): each for each in map(json.loads, lines)}

    wanted, done = list(cases(options.part, options.form, options.rivers)), kept()
    for truth, form, number in (case for case in wanted if case not in done and case[2] % processes == mine):
        scored = {"truth": truth, "form": form, "number": number} | score(rivers.simulate(truth, number), form)
        with (folder / f"{options.part}-{mine}.jsonl").open("a") as file:
            print(json.dumps(scored), file=file)
    done, truths = kept(), list(rivers.TRUTHS)
    scores = pd.DataFrame(done[case] for case in sorted(wanted, key=lambda case: truths.index(case[0])) if case in done)
    rows = table(scores).reset_index().astype(str)
    for cells in (rows.columns, ["---"] * rows.shape[1], *rows.to_numpy()):
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
