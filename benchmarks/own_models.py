"""Races TMB on models of a user's own: from far starts, and on many data sets. Prints Markdown tables.

Run it on an otherwise idle Linux machine. All the data are simulated.
"""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from against_tmb import duration, heading, ratio, row
from connected import Case, as_case
from numpy.testing import assert_allclose
from timing import Tmb

import alosa_jax as aj

YEARS, M, SPAWNER_WEIGHT = 50, 0.2, np.array([0.0, 0.2, 1, 3, 5, 8])


def survivors(log_n: Any, log_f: Any, log_alpha: Any, log_k: Any) -> Any:
    ssb, left = jnp.exp(log_n) @ SPAWNER_WEIGHT, log_n - jnp.exp(log_f) - M
    recruits = log_alpha + jnp.log(ssb) - jnp.log1p(ssb / jnp.exp(log_k))
    return jnp.column_stack([recruits, left[:, :-2], jnp.logaddexp(left[:, -2], left[:, -1])])


def seen(log_n: Any, log_f: Any, log_q: Any) -> tuple[Any, Any]:
    z = jnp.exp(log_f) + M
    return log_n + log_f + jnp.log(-jnp.expm1(-z) / z), log_q + log_n - z / 4


def cohorts(p, data):
    log_n, log_f, sd, shared = p["log_n"], p["log_f"], jnp.exp(p["log_sd"]), 1 / (1 + jnp.exp(-p["logit_correlation"]))
    steps, expected = (
        sd[0] ** 2 * (shared + (1 - shared) * jnp.eye(6)),
        survivors(log_n, log_f, p["log_alpha"], p["log_k"]),
    )
    caught, surveyed = seen(log_n, log_f, p["log_q"])
    return {
        "f": aj.Observed(dist.MultivariateNormal(log_f[:-1], steps, validate_args=data["checks"]), log_f[1:]),
        "n": aj.Observed(dist.Normal(expected[:-1], sd[np.array([1, 2, 2, 2, 2, 2])]), log_n[1:]),
        "catch": aj.Observed(dist.Normal(caught, sd[3]), data["log_catch"]),
        "survey": aj.Observed(dist.Normal(surveyed, sd[4]), data["log_survey"]),
    }


def far_start(rng: np.random.Generator, spread: float) -> Case:
    """An assessment by age, in which every state starts at 0 and every standard deviation at about 1."""
    truth = np.random.default_rng(0)
    log_f = np.log([0.15, 0.4, 0.6, 0.6, 0.6, 0.6]) + np.cumsum(
        truth.normal(0, 0.08, (YEARS, 1)) + truth.normal(0, 0.04, (YEARS, 6)), 0
    )
    log_n = [13.0 - np.arange(6)]
    for each in log_f[:-1]:
        log_n.append(truth.normal(survivors(log_n[-1][None], each[None], 1.5, 12)[0], [0.5, *[0.1] * 5]))
    caught, surveyed = seen(np.array(log_n), log_f, -9.0)
    data = {"log_catch": truth.normal(caught, 0.15), "log_survey": truth.normal(surveyed, 0.3), "checks": True}
    fixed = {
        "log_q": np.full(6, -10.0),
        "log_sd": np.zeros(5),
        "log_alpha": 1.0,
        "log_k": 13.0,
        "logit_correlation": 0.0,
    }
    fixed = {name: rng.normal(start, spread) for name, start in fixed.items()}
    effects = dict.fromkeys(("log_n", "log_f"), np.zeros((YEARS, 6)))
    return as_case(cohorts, data, data | {"spawner_weight": SPAWNER_WEIGHT, "m": M}, fixed, effects, "cohorts")


def race_starts(tmb: Tmb, rounds: int) -> None:
    heading("Start", "First call", "Warm", "TMB", "Ratio", "Ratio by core", "Failures", "TMB's")
    rng = np.random.default_rng(2027)
    model, data, problem = far_start(rng, 0.0)
    for label, each in (
        ("Assessment from a far start", data),
        ("The same, with `validate_args=False`", data | {"checks": False}),
    ):
        ours, theirs = tmb.in_turn(partial(aj.fit, model, each), "laplace", problem, rounds, repeats=3)
        assert_allclose(best := ours.result.objective, theirs.result["objective"], rtol=0, atol=1e-5)
        row(label, duration(ours.first), *_times(ours, theirs), "", "")
    cases = [far_start(rng, 0.7) for _ in range(20)]
    problem["cases"] = [{"start": case[2]["start"]} for case in cases]
    ours, theirs = tmb.in_turn(lambda: [aj.fit(*case[:2]).objective for case in cases], "each", problem, 1, repeats=1)
    failures = (np.sum(~(np.array(each, float) < best + 1e-3)) for each in (ours.result, theirs.result["objective"]))
    row("The same, from 20 jittered starts", "", *_times(ours, theirs), *map(str, failures))


def curve(p, data):
    expected = p["log_alpha"] + jnp.log(data["ssb"]) - jnp.log1p(data["ssb"] / jnp.exp(p["log_k"]))
    return aj.Observed(dist.Normal(expected, jnp.exp(p["log_sd"])), data["log_recruits"])


def sites(p, data):
    count = aj.Observed(dist.Poisson(jnp.exp(p["mean"] + p["by_site"][data["site"]])), data["count"])
    return {"by_site": aj.Observed(dist.Normal(0, jnp.exp(p["log_sd"])), p["by_site"]), "count": count}


def race_refits(tmb: Tmb, rounds: int) -> None:
    heading("Data sets", "First call", "Warm", "TMB", "Ratio", "Ratio by core")
    rng, site = np.random.default_rng(2027), np.arange(120) // 4
    ssb = rng.lognormal(11, 1.2, (1000, 30))
    stocks = [{"ssb": each, "log_recruits": rng.normal(np.log(50 * each / (1 + each / 6e4)), 0.4)} for each in ssb]
    surveys = [{"site": site, "count": rng.poisson(rng.lognormal(1, 0.7, 30)[site])} for _ in range(1000)]
    for label, function, data_sets, fixed, effects in (
        ("1,000 curves through 30 points", curve, stocks, {"log_alpha": 3.0, "log_k": 11.0}, {}),
        ("1,000 surveys, with 30 random effects", sites, surveys, {"mean": 0.0}, {"by_site": np.zeros(30)}),
    ):
        first = data_sets[0]
        model, _, problem = as_case(
            function, first, first | {"kind": function.__name__}, {"log_sd": 0.0} | fixed, effects, "small"
        )
        fit = aj.fit(model, first)
        problem["start"] |= {name: fit.estimates[name] for name in ("log_sd", *fixed)}  # where ours start too
        problem |= {"random": list(effects) or None, "cases": [{"data": each} for each in data_sets]}
        ours, theirs = tmb.in_turn(partial(aj.refit, fit, data_sets), "each", problem, rounds, 1)
        assert_allclose([each.objective for each in ours.result], theirs.result["objective"], rtol=0, atol=1e-5)
        assert_allclose([each.std_errors["log_sd"] for each in ours.result], theirs.result["std_error"], rtol=5e-3)
        row(label, duration(ours.first), *_times(ours, theirs))


def _times(ours: Any, theirs: Any) -> tuple[str, ...]:
    return (
        duration(ours.seconds),
        duration(theirs.seconds),
        ratio(theirs.seconds, ours.seconds),
        ratio(theirs.cpu, ours.cpu),
    )


RACES = {"starts": race_starts, "refits": race_refits}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", nargs="*", default=list(RACES), help=f"any of {', '.join(RACES)}; by default both")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--build", type=Path, help="a folder that keeps TMB's programs")
    options = parser.parse_args()
    warnings.simplefilter("ignore", aj.FitWarning)
    with tempfile.TemporaryDirectory() as folder:
        for name in options.races:
            RACES[name](Tmb(options.build or Path(folder)), options.rounds)


if __name__ == "__main__":
    main()
