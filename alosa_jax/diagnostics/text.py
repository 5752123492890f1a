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
from .options import ALL_CHECKS

RHO = -0.22, 0.30  # for short-lived fish (Hurtado-Ferro et al. 2015)
PRECISION = "Precision of "
_TITLES = {
    "jitter": "Jittered starts",
    "retrospective": "Retrospective",
    "residuals": "Age samples",
    "weighting": "Weight on the age samples",
    "m_profile": "Adult M",
    "self_test": "Self-test",
    "laplace": "Laplace approximation",
}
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
    return as_rows([*lines, *_refusals(checked), *_last_year(results)])


def judge_fit(checked: Results, converged: bool, max_gradient: float) -> list[dict[str, str]]:
    """For a fit that need not be a river's."""
    judges = {"jitter": of_jitter, "residuals": of_residuals, "self_test": of_self_test, "laplace": of_laplace}
    lines = (line for key, verdicts in judges.items() if checked.get(key) for line in verdicts(checked))
    return as_rows([*of_convergence(converged, max_gradient), *lines, *_refusals(checked)])


def _refusals(checked: Results) -> Lines:
    for check, reason in checked.get("refused", {}).items():
        yield (
            check.capitalize() if check in ("jitter", "residuals") else _TITLES[check],
            NONE,
            f"It was not run. {reason}",
        )


def _retrospective(checked: Results) -> Lines:
    rho, errors, asked = checked["mohns_rho"], checked["retrospective"]["errors"], checked["retrospective"]["peels"]
    if not errors["year"]:
        yield "Retrospective", NONE, "No peel could be fitted."
        return
    expected, p = (checked.get(key, {}).get("ssb_kg") for key in ("mohns_rho_expected", "mohns_rho_p"))
    finding = (
        f"Mohn's rho is {rate(rho['ssb_kg'])} for biomass and {rate(rho['u'])} for u, over {len(errors['year'])} of "
        f"{asked} peels. "
    )
    conventional = f"The conventional band is {RHO[0]} to {RHO[1]:.2f}"
    if p is None:
        within = all(RHO[0] <= each <= RHO[1] for each in rho.values() if each is not None)
        finding += f"{conventional}. A right model is often outside it, and this one's own could not be simulated."
        yield "Retrospective", graded(within, True), finding
    else:
        finding += f"If the model is right, the first is from {span(expected, rate)} nine times in ten ({p_value(p)}). "
        yield "Retrospective", _by_chance(p, len(errors["year"]) == asked), f"{finding}{conventional}."


def _by_chance(p: float, is_otherwise_clean: bool = True) -> str:
    """A right model fails one time in twenty, and gets a caution as often."""
    return graded(p > 0.1 and is_otherwise_clean, p > 0.05)


def _hindcast(checked: Results) -> Lines:
    for name, mase in checked["hindcast"]["mase"].items():
        years, p = checked["hindcast"]["predictions"]["series"].count(name), checked.get("mase_p", {}).get(name)
        verdict = NONE if mase is None or years < 3 else graded(mase < 1, True) if p is None else _by_chance(p)
        finding = f"MASE is {rate(mase)} over {years} years. "
        if p is not None:
            finding += (
                f"If the model is right then 19 times in 20 it is below {rate(checked['mase_expected'][name][1])} "
                f"({p_value(p)}). "
            )
        yield (
            f"Hindcast of the {label(name)}",
            verdict,
            f"{finding}The convention asks for under 1, which beats repeating the last value.",
        )


def _composition(checked: Results) -> Lines:
    from scipy.special import chdtrc  # which the process that draws the report can do without

    residuals = checked["composition_residuals"]
    if residuals["count"] < 10:
        yield "Age samples", NONE, "Too few cells have fish."
        return
    mean, size, count = rate(residuals["mean"]), residuals["sd"], residuals["count"]
    too_large = chdtrc(count, count * size**2)
    too_small = 1 - too_large < 0.01 and residuals["at"] != "estimates"
    finding = f"The {residuals['count']} residuals have mean {mean} and size {rate(size)}, against 0 and 1."
    if residuals["at"] == "estimates":
        finding += " They are taken at the estimates, which makes them too small."
    elif too_large < 0.05 or too_small:
        finding += f" The samples scatter {'more' if size > 1 else 'less'} than their weight implies."
    cell = residuals["worst_cell"]
    if lopsided := bool(cell and cell["p"] < 0.005):
        run = "" if cell["previous_spawnings"] is None else f" on their run number {cell['previous_spawnings'] + 1}"
        finding += (
            f" The model has too {'few' if cell['mean'] > 0 else 'many'} {cell['sex']} of age {cell['age']}{run}: the "
            f"mean residual is {rate(cell['mean'])} ({p_value(cell['p'])})."
        )
    yield "Age samples", graded(too_large > 0.05 and not (too_small or lopsided), too_large > 0.01), finding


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
            graded(least > 0.025, least > 0.005),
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
    yield "Adult M", graded(consistent := (lower or 0) <= used <= (upper or used) + 1e-9, consistent), finding
    moved, determined = m_shift(checked["m_profile"]), m_is_determined([lower, upper])
    finding = "The data hold M within a factor of three." if determined else "The data barely tell M from fishing."
    yield f"{PRECISION}adult M", graded(determined and not moved, True), f"{finding} {moved}".strip()


def _last_year(results: Results) -> Lines:
    series, checked = results["series"], results["diagnostics"]
    known = [each for each in zip(series["year"], series["ssb_kg"], series["ssb_kg_se"], strict=True) if all(each[1:])]
    if not (known and results["fit"]["converged"]):
        return
    year, ssb_kg, error = known[-1]
    finding = f"The standard error for {year} is {error / ssb_kg:.0%} of the estimate."
    if revised := (checked.get("retrospective") or {}).get("errors", {}).get("ssb_kg"):
        finding += f" In the peels, a last year's biomass was out by up to {max(revised, key=abs):+.0%}."
    yield f"{PRECISION}the last year's biomass", graded(error < 0.3 * ssb_kg, True), finding


def is_of_precision(check: str) -> bool:
    """Whether a check says how well a right model can do, rather than whether it is right."""
    return check.startswith(PRECISION) or check == "Self-test"


def not_checked(results: Results) -> list[str]:
    """The titles of the checks that were not asked for."""
    return [_TITLES[name] for name in ALL_CHECKS if name not in results["diagnostics"].get("asked", ())]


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
