"""A verdict on each check, from the plain data of `results.json`."""

from ..inference.verdicts import (
    FAIL,
    NO_REFIT,
    NONE,
    Lines,
    as_rows,
    graded,
    judge_sampling,
    of_convergence,
    of_jitter,
    of_laplace,
    of_residuals,
    of_self_test,
    p_value,
)
from ..report.words import Results, chance, figure, rate, span
from ..river.inputs.indices import label
from ..river.text import m_is_determined

RHO = -0.22, 0.30  # for short-lived fish (Hurtado-Ferro et al. 2015)
_TESTS = "runs", "autocorrelation", "trend", "size"


def judge(results: Results) -> list[dict[str, str]]:
    checked, fit = results["diagnostics"], results["fit"]
    lines = list(of_convergence(fit["converged"], fit["max_gradient"]))
    for key, verdicts in _JUDGES.items():
        if checked.get(key):
            lines += verdicts(checked)
    for name, part in (("recruitment curve", results["expected_yield"]), ("whole model", results.get("carried"))):
        if sampler := (part or {}).get("sampler"):
            lines.append((f"Sampling the {name}", *judge_sampling(sampler)))
    return as_rows([*lines, *_refusals(checked)])


def judge_fit(checked: Results, converged: bool, max_gradient: float) -> list[dict[str, str]]:
    """For a fit that need not be a river's."""
    judges = {"jitter": of_jitter, "residuals": of_residuals, "self_test": of_self_test, "laplace": of_laplace}
    lines = (line for key, verdicts in judges.items() if checked.get(key) for line in verdicts(checked))
    return as_rows([*of_convergence(converged, max_gradient), *lines, *_refusals(checked)])


def _refusals(checked: Results) -> Lines:
    titles = {
        "laplace": "Laplace approximation",
        "self_test": "Self-test",
        "m_profile": "Adult M",
        "weighting": "Weight on the age samples",
    }
    for check, reason in checked.get("refused", {}).items():
        yield titles.get(check, check.capitalize()), NONE, f"It was not run. {reason}"


def _retrospective(checked: Results) -> Lines:
    rho, errors, asked = checked["mohns_rho"], checked["retrospective"]["errors"], checked["retrospective"]["peels"]
    if not errors["year"]:
        yield "Retrospective", NONE, "No peel could be fitted."
        return
    within = all(RHO[0] <= each <= RHO[1] for each in rho.values() if each is not None)
    worst = max(errors["ssb_kg"], key=abs)
    finding = (
        f"Mohn's rho is {rate(rho['ssb_kg'])} for biomass and {rate(rho['u'])} for u, over {len(errors['year'])} of "
        f"{asked} peels; {RHO[0]} to {RHO[1]:.2f} is acceptable. A last year's biomass was out by up to {worst:+.0%}."
    )
    yield "Retrospective", graded(within and len(errors["year"]) == asked and abs(worst) < 0.5, within), finding


def _hindcast(checked: Results) -> Lines:
    for name, mase in checked["hindcast"]["mase"].items():
        years = checked["hindcast"]["predictions"]["series"].count(name)
        verdict = NONE if mase is None or years < 3 else graded(mase < 1, mase < 1.5)
        finding = f"MASE is {rate(mase)} over {years} years. Below 1, the model beats repeating the last value."
        yield f"Hindcast of the {label(name)}", verdict, finding


def _composition(checked: Results) -> Lines:
    residuals = checked["composition_residuals"]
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
            f"run number {cell['previous_spawnings'] + 1}: the mean residual is {rate(cell['mean'])} "
            f"({p_value(cell['p'])})."
        )
    yield "Age samples", graded(1 - 3 * slack < size < 1 + slack and not lopsided, size < 1 + 3 * slack), finding


def _patterns(checked: Results) -> Lines:
    for name, each in checked["patterns"].items():
        least = min(p for p in (each[f"{test}_p"] for test in _TESTS) if p is not None)
        finding = (
            f"{each['runs']} runs in {each['years']} years ({p_value(each['runs_p'])}), autocorrelation "
            f"{rate(each['autocorrelation'])} ({p_value(each['autocorrelation_p'])}), and correlation with the year "
            f"{rate(each['trend'])} ({p_value(each['trend_p'])})."
        )
        if each["size_p"] < 0.05:
            finding += f" They are {each['size']:.1f} times their stated sigma ({p_value(each['size_p'])})."
        yield (
            f"Residuals of {'the ' * (name != 'recruits')}{label(name)}",
            graded(least > 0.05, least > 0.005),
            finding,
        )


def _weighting(checked: Results) -> Lines:
    each = checked["weighting"]
    if each["factor"] is None:
        yield "Weight on the age samples", NONE, "The model matches the mean ages too closely for Francis's method."
        return
    finding = (
        f"Francis's method multiplies their effective size of {figure(round(each['effective_size'], 1), 2)} by "
        f"{figure(each['factor'], 2)} (95% interval {span([each['lower'], each['upper']], lambda v: figure(v, 2))})."
    )
    yield "Weight on the age samples", graded(each["lower"] < 1 < each["upper"], each["upper"] > 0.5), finding


def _mortality(checked: Results) -> Lines:
    used, (stated, *_) = checked["m_profile"]["used"], checked["m_profile"]["weights"]
    if stated["best"] is None:
        yield "Adult M", NONE, "No point of the profile could be solved."
        return
    lower, upper = stated["lower"], stated["upper"]
    interval = span([lower, upper], rate)
    finding = f"The data's best M is {rate(stated['best'])} (95% interval {interval}); {rate(used)} is used."
    finding += " This is the parameter m_adult of the changed mortality." * checked["m_profile"].get(
        "of_own_process", False
    )
    moved = m_shift(checked["m_profile"])
    finding += moved and f" {moved}"
    consistent = (lower or 0) <= used <= (upper or used) + 1e-9
    yield "Adult M", graded(consistent and m_is_determined([lower, upper]) and not moved, consistent), finding


def m_shift(profile: Results) -> str:
    """A sentence on the weight that moves the best M furthest, if that is by over 0.15."""
    stated, *others = (row for row in profile["weights"] if row["best"] is not None or not row["series"])
    furthest = max(others, key=lambda row: abs(row["best"] - (stated["best"] or 0)), default=stated)
    if stated["best"] is None or abs(furthest["best"] - stated["best"]) <= 0.15:
        return ""
    name, sigma = label(furthest["series"]), furthest["sigma"]
    return (
        f"The best M runs from {rate(stated['best'])} to {rate(furthest['best'])} with the weight on the {name}, as "
        f"its sigma goes from {sigma / furthest['factor']:.2g} to {sigma:.2g}."
    )


def _self_test(checked: Results) -> Lines:
    test = checked["self_test"]
    parts = {
        words: test["summary"][name]
        for name, words in (("ssb_kg", "biomass"), ("u", "u"), ("m_adult", "M"))
        if name in test["summary"]
    }
    if not parts:
        yield "Self-test", FAIL, NO_REFIT
        return
    coverage = min(test["converged"] / test["replicates"], *(each["coverage"] for each in parts.values()))
    bias = max(abs(each["bias"]) for each in parts.values())
    finding = (
        f"In {test['converged']} of {test['replicates']} refits to simulated data, 95% intervals covered the truth "
        + ", ".join(
            f"{chance(each['coverage'])} of the time for {words} (bias {each['bias']:+.1%})"
            for words, each in parts.items()
        )
    )
    yield "Self-test", graded(coverage >= 0.88 and bias < 0.1, coverage >= 0.8 and bias < 0.2), f"{finding}."


_JUDGES = {
    "jitter": of_jitter,
    "retrospective": _retrospective,
    "hindcast": _hindcast,
    "composition_residuals": _composition,
    "patterns": _patterns,
    "weighting": _weighting,
    "m_profile": _mortality,
    "self_test": _self_test,
    "laplace": of_laplace,
}
