"""Verdicts on the checks that suit any fit."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Final

from ..report.words import chance, figure, rate
from .schema import Checked, Grade, Jitter, LaplaceCheck, ResidualTests, Sampler, SelfTest, Verdict

PASS: Final = "pass"
CAUTION: Final = "caution"
FAIL: Final = "fail"
NONE: Final = "no verdict"
NO_REFIT = "No refit converged."


def judged(check: str, grade: Grade, finding: str, *, of_precision: bool = False, topic: str = "") -> Verdict:
    """Make a verdict, whose topic is its title unless another is given."""
    topic = topic or check[0].lower() + check[1:]
    return Verdict(check=check, verdict=grade, finding=finding, topic=topic, of_precision=of_precision)


def check_lines(checked: Checked) -> list[str]:
    return [
        textwrap.fill(f"{each.verdict:<12}{each.check}. {each.finding}", 100, subsequent_indent=12 * " ")
        for each in checked.checks
    ]


def graded(passes: bool, tolerable: bool) -> Grade:
    return PASS if passes else CAUTION if tolerable else FAIL


def of_jitter(jitter: Jitter) -> Verdict:
    count, failed = len(jitter.objectives), jitter.objectives.count(None)
    finding = f"{jitter.at_best} of {count} reached the best fit" + f", and {failed} did not converge" * bool(failed)
    if jitter.adopted:
        finding += f". It beats the usual start's objective of {figure(jitter.first_objective, 8)}, and is used here"
    grade = graded(2 * jitter.at_best >= count and not jitter.adopted, jitter.at_best > 0)
    return judged("Jittered starts", grade, f"{finding}.")


def judge_sampling(sampler: Sampler) -> tuple[Grade, str]:
    """Grade a NUTS sample, and say why."""
    rhat, size = sampler.max_rhat or 9, min(sampler.min_ess_bulk or 0, sampler.min_ess_tail or 0)
    diverged = sampler.divergences / (sampler.chains * sampler.draws)
    finding = (
        f"R-hat is up to {figure(sampler.max_rhat, 4)}, the least effective size is {figure(size)}, and "
        f"{sampler.divergences} of {sampler.chains * sampler.draws:,} draws diverged."
    )
    is_good = rhat <= 1.01 and size >= 400 and not diverged
    return graded(is_good, rhat <= 1.05 and size >= 100 and diverged < 0.01), finding


def p_value(value: float | None) -> str:
    return "no test" if value is None else "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


_FAULTS = {
    "mean": "their mean is not 0",
    "too large": "the data scatter more than the model allows",
    "too small": "the data scatter less than the model expects",
    "outlier": "one value is far out",
    "shape": "they are skewed, or their tails are not normal",
    "runs": "they stay on one side for too long",
    "autocorrelation": "neighbours are alike",
    "trend": "they drift along the order of the data",
}


def of_convergence(converged: bool, max_gradient: float | None) -> Verdict:
    gradient = f"The largest gradient is {figure(max_gradient, 1)}."
    return judged("Convergence", PASS, gradient) if converged else judged("Convergence", FAIL, "See the warnings.")


def of_residuals(by_term: Mapping[str, ResidualTests]) -> Iterator[Verdict]:
    """Judge each term's residuals. Each p is multiplied by the number of tests, so that a right model seldom fails."""
    for name, tests in by_term.items():
        if not tests.p:
            yield judged(f"Residuals of {name}", NONE, f"There are {tests.values}, which is too few to test.")
            continue
        p = {fault: min(1.0, each * len(tests.p)) for fault, each in tests.p.items()}
        faults = [
            f"{_FAULTS[fault]} ({p_value(p[fault])})" for fault in sorted(p, key=p.__getitem__) if p[fault] < 0.05
        ]
        finding = f"The {tests.values:,} residuals have mean {rate(tests.mean)} and s.d. {rate(tests.sd)}"
        finding += f", against 0 and 1{': ' * bool(faults)}{'; '.join(faults)}."
        if len(p) == 1 and not faults:
            yield judged(
                f"Residuals of {name}", NONE, f"{finding} The fit follows these data too closely to test them."
            )
            continue
        yield judged(f"Residuals of {name}", graded(not faults, min(p.values()) > 0.005), finding)


def of_self_test(test: SelfTest) -> Verdict:
    """Judge a self-test. A shortfall counts only if chance would not give it in so few replicates."""
    count, summary = test.converged, test.summary
    if not summary:
        finding = "No parameter has a standard error." if count else NO_REFIT
        return judged("Self-test", NONE if count else FAIL, finding, of_precision=True)
    least_covered = min(summary, key=lambda name: summary[name].coverage)
    most_biased = max(summary, key=lambda name: _size(summary[name].bias))
    coverage, bias = summary[least_covered].coverage, summary[most_biased].bias
    finding = (
        f"In {count} of {test.replicates} refits to simulated {', '.join(test.simulated)}, 95% intervals covered "
        f"the truth least often for {least_covered}: {chance(coverage)} of the time. The largest bias is "
        f"{rate(bias)} standard errors, for {most_biased}."
    )
    noise = 2.5 / count**0.5  # times a replicate's own spread: 0.22 for coverage, and 1.25 for a median
    coverage = min(coverage + max(0.0, 0.22 * noise - 0.055), count / test.replicates)
    excess = _size(bias) - 1.25 * noise
    grade = graded(coverage >= 0.88 and excess < 0.5, coverage >= 0.8 and excess < 1)
    return judged("Self-test", grade, finding, of_precision=True)


def of_laplace(laplace: LaplaceCheck) -> Verdict:
    bias, error = laplace.bias, laplace.monte_carlo_error
    if not bias:
        finding = "No parameter has a standard error, or no simulated data set had a mode."
        return judged("Laplace approximation", NONE, finding)
    beyond_chance = {name: abs(bias[name]) - 2.5 * error[name] for name in bias}
    worst = max(beyond_chance, key=beyond_chance.__getitem__)
    finding = (
        f"Over {laplace.replicates} simulated data sets, its clearest bias is {rate(bias[worst])} "
        f"standard errors (± {rate(error[worst])}), for {worst}."
    )
    verdict = graded(beyond_chance[worst] < 0.1, beyond_chance[worst] < 0.5)
    return judged("Laplace approximation", verdict, finding + " aj.sample does not rest on it." * (verdict != PASS))


def _size(bias: float | None) -> float:
    return float("inf") if bias is None else abs(bias)
