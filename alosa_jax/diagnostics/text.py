"""A verdict on each check, from the plain data of `results.json`."""

import textwrap
from collections.abc import Iterator

from ..report.words import Results, chance, figure, rate, span
from ..river.text import m_is_determined

PASS, CAUTION, FAIL, NONE = "pass", "caution", "fail", "no verdict"
RHO = -0.22, 0.30  # for short-lived fish (Hurtado-Ferro et al. 2015)
SERIES = {"cpue": "CPUE", "escapement_fish": "count", "larval_index": "larval index", "recruits": "recruitment"}
_TESTS = "runs", "autocorrelation", "trend", "size"

Lines = Iterator[tuple[str, str, str]]


def judge(results: Results) -> list[dict[str, str]]:
    found, fit = results["diagnostics"], results["fit"]
    gradient = f"The largest gradient is {figure(fit['max_gradient'], 1)}."
    lines = [("Convergence", PASS, gradient) if fit["converged"] else ("Convergence", FAIL, "See the warnings.")]
    for key, verdicts in _JUDGES.items():
        if found.get(key):
            lines += verdicts(found)
    for name, part in (("recruitment curve", results["expected_yield"]), ("whole model", results.get("carried"))):
        if sampler := (part or {}).get("sampler"):
            lines.append((f"Sampling the {name}", *judge_sampling(sampler)))
    return [dict(zip(("check", "verdict", "finding"), line, strict=True)) for line in lines]


def check_lines(results: Results) -> list[str]:
    return [
        textwrap.fill(f"{each['verdict']:<12}{each['check']}. {each['finding']}", 100, subsequent_indent=12 * " ")
        for each in results["diagnostics"]["checks"]
    ]


def _graded(passes: bool, tolerable: bool) -> str:
    return PASS if passes else CAUTION if tolerable else FAIL


def _jitter(found: Results) -> Lines:
    jitter = found["jitter"]
    count, failed = len(jitter["objectives"]), jitter["objectives"].count(None)
    finding = f"{jitter['at_best']} of {count} reached the best fit" + f", and {failed} did not converge" * bool(failed)
    if jitter["adopted"]:
        finding += f". It beats the usual start's objective of {figure(jitter['first_objective'], 8)}, and is used here"
    yield (
        "Jittered starts",
        _graded(2 * jitter["at_best"] >= count and not jitter["adopted"], jitter["at_best"] > 0),
        f"{finding}.",
    )


def _retrospective(found: Results) -> Lines:
    rho, errors, asked = found["mohns_rho"], found["retrospective"]["errors"], found["retrospective"]["peels"]
    if not errors["year"]:
        yield "Retrospective", NONE, "No peel could be fitted."
        return
    within = all(RHO[0] <= each <= RHO[1] for each in rho.values() if each is not None)
    worst = max(errors["ssb_kg"], key=abs)
    finding = (
        f"Mohn's rho is {rate(rho['ssb_kg'])} for biomass and {rate(rho['u'])} for u, over {len(errors['year'])} of "
        f"{asked} peels; {RHO[0]} to {RHO[1]:.2f} is acceptable. A last year's biomass was out by up to {worst:+.0%}."
    )
    yield "Retrospective", _graded(within and len(errors["year"]) == asked and abs(worst) < 0.5, within), finding


def _hindcast(found: Results) -> Lines:
    for name, mase in found["hindcast"]["mase"].items():
        years = found["hindcast"]["predictions"]["series"].count(name)
        verdict = NONE if mase is None or years < 3 else _graded(mase < 1, mase < 1.5)
        finding = f"MASE is {rate(mase)} over {years} years. Below 1, the model beats repeating the last value."
        yield f"Hindcast of the {SERIES[name]}", verdict, finding


def _composition(found: Results) -> Lines:
    residuals = found["composition_residuals"]
    if residuals["count"] < 10:
        yield "Age samples", NONE, "Too few cells have fish."
        return
    mean, size, slack = rate(residuals["mean"]), residuals["sd"], max(0.1, (2 / residuals["count"]) ** 0.5)
    finding = f"The {residuals['count']} residuals have mean {mean} and size {rate(size)}, against 0 and 1."
    if residuals["at"] == "estimates":
        finding += " They are taken at the estimates, which makes them too small."
    elif abs(size - 1) > slack:
        finding += f" The samples scatter {'more' if size > 1 else 'less'} than their weight implies."
    cell = residuals["worst_cell"]
    if lopsided := bool(cell and cell["p"] < 0.005):
        finding += (
            f" The model has too {'few' if cell['mean'] > 0 else 'many'} {cell['sex']} of age {cell['age']} on their "
            f"run number {cell['previous_spawnings'] + 1}: the mean residual is {rate(cell['mean'])} ({_p(cell['p'])})."
        )
    yield "Age samples", _graded(1 - 3 * slack < size < 1 + slack and not lopsided, size < 1 + 3 * slack), finding


def _patterns(found: Results) -> Lines:
    for name, each in found["patterns"].items():
        least = min(p for p in (each[f"{test}_p"] for test in _TESTS) if p is not None)
        finding = (
            f"{each['runs']} runs in {each['years']} years ({_p(each['runs_p'])}), autocorrelation "
            f"{rate(each['autocorrelation'])} ({_p(each['autocorrelation_p'])}), and correlation with the year "
            f"{rate(each['trend'])} ({_p(each['trend_p'])})."
        )
        if each["size_p"] < 0.05:
            finding += f" They are {each['size']:.1f} times their stated sigma ({_p(each['size_p'])})."
        yield (
            f"Residuals of {'the ' * (name != 'recruits')}{SERIES[name]}",
            _graded(least > 0.05, least > 0.005),
            finding,
        )


def _weighting(found: Results) -> Lines:
    each = found["weighting"]
    if each["factor"] is None:
        yield "Weight on the age samples", NONE, "The model matches the mean ages too closely for Francis's method."
        return
    finding = (
        f"Francis's method multiplies their effective size of {figure(round(each['effective_size'], 1), 2)} by "
        f"{figure(each['factor'], 2)} (95% interval {span([each['lower'], each['upper']], lambda v: figure(v, 2))})."
    )
    yield "Weight on the age samples", _graded(each["lower"] < 1 < each["upper"], each["upper"] > 0.5), finding


def _mortality(found: Results) -> Lines:
    used, (stated, *_) = found["m_profile"]["used"], found["m_profile"]["weights"]
    if stated["best"] is None:
        yield "Adult M", NONE, "No point of the profile could be solved."
        return
    lower, upper = stated["lower"], stated["upper"]
    interval = span([lower, upper], rate)
    finding = f"The data's best M is {rate(stated['best'])} (95% interval {interval}); {rate(used)} is used."
    moved = m_shift(found["m_profile"])
    finding += moved and f" {moved}"
    consistent = (lower or 0) <= used <= (upper or used) + 1e-9
    yield "Adult M", _graded(consistent and m_is_determined([lower, upper]) and not moved, consistent), finding


def m_shift(profile: Results) -> str:
    """A sentence on the weight that moves the best M furthest, if that is by over 0.15."""
    stated, *others = (row for row in profile["weights"] if row["best"] is not None or not row["series"])
    furthest = max(others, key=lambda row: abs(row["best"] - (stated["best"] or 0)), default=stated)
    if stated["best"] is None or abs(furthest["best"] - stated["best"]) <= 0.15:
        return ""
    name, sigma = SERIES[furthest["series"]], furthest["sigma"]
    return (
        f"The best M runs from {rate(stated['best'])} to {rate(furthest['best'])} with the weight on the {name}, as "
        f"its sigma goes from {sigma / furthest['factor']:.2g} to {sigma:.2g}."
    )


def _self_test(found: Results) -> Lines:
    test = found["self_test"]
    parts = {
        label: test["summary"][name]
        for name, label in (("ssb_kg", "biomass"), ("u", "u"), ("m_adult", "M"))
        if name in test["summary"]
    }
    if not parts:
        yield "Self-test", FAIL, "No refit converged."
        return
    coverage = min(test["converged"] / test["replicates"], *(each["coverage"] for each in parts.values()))
    bias = max(abs(each["bias"]) for each in parts.values())
    finding = (
        f"In {test['converged']} of {test['replicates']} refits to simulated data, 95% intervals covered the truth "
        + ", ".join(
            f"{chance(each['coverage'])} of the time for {label} (bias {each['bias']:+.1%})"
            for label, each in parts.items()
        )
    )
    yield "Self-test", _graded(coverage >= 0.88 and bias < 0.1, coverage >= 0.8 and bias < 0.2), f"{finding}."


def judge_sampling(sampler: Results) -> tuple[str, str]:
    rhat, size = sampler["max_rhat"] or 9, min(sampler["min_ess_bulk"], sampler["min_ess_tail"])
    diverged = sampler["divergences"] / (sampler["chains"] * sampler["draws"])
    finding = (
        f"R-hat is up to {figure(sampler['max_rhat'], 4)}, the least effective size is {figure(size)}, and "
        f"{sampler['divergences']} of {sampler['chains'] * sampler['draws']:,} draws diverged."
    )
    return _graded(
        rhat <= 1.01 and size >= 400 and not diverged, rhat <= 1.05 and size >= 100 and diverged < 0.01
    ), finding


def _p(value: float | None) -> str:
    return "no test" if value is None else "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


_JUDGES = {
    "jitter": _jitter,
    "retrospective": _retrospective,
    "hindcast": _hindcast,
    "composition_residuals": _composition,
    "patterns": _patterns,
    "weighting": _weighting,
    "m_profile": _mortality,
    "self_test": _self_test,
}
