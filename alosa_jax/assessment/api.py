"""`assess` and `diagnose`: each checks the request before it does any work."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..diagnostics.options import FOR_ANY_FIT, FROM_DRAWS, Checks
from ..diagnostics.result import Diagnostics, checks_in
from ..files.errors import InputError
from ..files.formats import plain
from ..files.options import CHAINS, DRAWS, POSTERIOR_DRAWS, check_sampling
from ..files.output import check_destination
from ..notices import Notice, Severity, announce, quietly, surviving
from ..river.api import River, has_one_posterior, input_of, load
from ..river.inputs.settings import with_curve
from ..runtime.progress import if_slow
from .phrases import Language
from .stored import ASSESSMENT, results_from

if TYPE_CHECKING:
    from ..engine.result import Fit
    from .result import Assessment


def assess(
    model: River | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    diagnostics: bool | Iterable[str] = True,
    self_test: bool = False,
    since: "Assessment | str | os.PathLike[str] | None" = None,
    carry: bool | None = None,
    curve: str | None = None,
    draws: int | None = None,
    chains: int = CHAINS,
    seed: int = 0,
    progress: bool | None = None,
    language: str = "en",
) -> "Assessment":
    """Assess a river from data to advice.

    Args:
        model: A river from `load`, or anything that `load` takes.
        out: A folder for the report, results, posterior and tables. Without it nothing is written.
        diagnostics: Run the usual checks, or those that are named as in `diagnose`. False is the quick run, which
            has the same headline.
        self_test: Also test the method, by assessing data that are simulated from the posterior.
        since: An earlier assessment of the river, or its folder, to say what has changed and why.
        carry: Whether you expect the whole model's uncertainty in the advice. The life-cycle form always has it and
            the papers' form never does, so this only warns if the model is not as expected.
        curve: "mean" or "median", in place of the model's choice.
        draws: From each chain. By default 1,000; or 5,000 in the papers' form, which samples only the curve.
        chains, seed, progress: As in `sample`.
        language: Of the report's first screen: "en", or "fr" for a machine translation into French.
    """
    check_sampling(draws=DRAWS if draws is None else draws, chains=chains, seed=seed)
    checks, say = Checks.of(diagnostics, seed=seed), Language(language)
    check_destination(out, ASSESSMENT)
    earlier = None if since is None else results_from(since)
    river = model if isinstance(model, River) else load(model)
    advice, is_one = with_curve(input_of(river).settings.advice, curve), has_one_posterior(river)
    names = FROM_DRAWS if is_one and diagnostics is True else checks.names
    checks, draws = (
        checks._replace(names=names + ("self_test",) * self_test),
        draws or (POSTERIOR_DRAWS if is_one else DRAWS),
    )

    from ..inference.sample import Sampling
    from . import update
    from .document import draw_ahead, save
    from .result import as_assessment
    from .steps import run

    sampling, figures = Sampling(draws, chains, seed, progress), dict[str, bytes]()
    with quietly(), if_slow("Working out the advice"):
        findings = run(river, advice, sampling, checks, None if out is None else partial(draw_ahead, say, figures))
        if earlier is not None:
            notes = list(findings.warnings)
            with surviving("Comparing with the earlier results", notes):
                findings = replace(findings, since=update.since(earlier, findings, advice, sampling))
            findings = replace(findings, warnings=tuple(notes))
    if carry is not None and carry != is_one:
        text = "The life-cycle form always" if is_one else "Only the life-cycle form, with its own recruitment curve,"
        notice = Notice("carry-unused", Severity.NOTE, f"{text} carries the whole model's uncertainty into the advice.")
        findings = replace(findings, warnings=(*findings.warnings, notice))
    if out is not None:
        with if_slow("Writing the report"):
            if failures := save(findings, Path(out), say, is_checked=True, ready=figures):
                findings = replace(findings, warnings=(*findings.warnings, *failures))
    announce(findings.warnings)
    return as_assessment(findings)


def diagnose(
    model: "Fit | River | str | os.PathLike[str]",
    *checks: str,
    peels: int = Checks._field_defaults["peels"],
    jitters: int = Checks._field_defaults["jitters"],
    replicates: int = Checks._field_defaults["replicates"],
    seed: int = 0,
) -> Diagnostics:
    """Check a fit of any model, or fit a river and check that.

    A check that cannot be made on the model has no verdict, and says why. If it was named, that is an error.

    Args:
        model: The result of `fit`; a river from `load`; or anything that `load` takes.
        checks: Any of "jitter", "residuals" and "self_test"; with random effects, "laplace"; and for a river,
            "retrospective", "weighting" and "m_profile". With none named a fit has all of its own, and a river those of
            an assessment.
        peels, jitters, replicates: The sizes of the retrospective, the jitter and the self-test.
        seed: Sets the random numbers. The same seed gives the same result.
    """
    is_river = isinstance(model, River | str | os.PathLike)
    sizes = {"peels": peels, "jitters": jitters, "replicates": replicates, "seed": seed}
    plan = Checks.of(checks or is_river or FOR_ANY_FIT, **sizes)
    with quietly(), if_slow("Checking"):
        diagnostics, warnings = _of_river(model, plan, bool(checks)) if is_river else (_of_fit(model, plan), ())
    if checks and (refused := checks_in(diagnostics).refused):
        raise InputError("\n".join(f"The check {name} cannot be run. {reason}" for name, reason in refused.items()))
    announce(warnings)
    return diagnostics


def _of_river(model: Any, plan: Checks, are_named: bool) -> tuple[Diagnostics, Iterable[Notice]]:
    """Give the checks, and the warnings of the fit or the posterior that they are of."""
    river = model if isinstance(model, River) else load(model)
    plan = plan._replace(names=FROM_DRAWS) if has_one_posterior(river) and not are_named else plan

    from .result import as_assessment
    from .steps import run

    assessment = as_assessment(run(river, input_of(river).settings.advice, None, plan))
    return assessment.diagnostics, (assessment.carried or assessment.fit).warnings


def _of_fit(fit: Any, plan: Checks) -> Diagnostics:
    from ..diagnostics.suite import check_fit
    from ..diagnostics.text import judge_fit

    if others := [name for name in plan.names if name not in FOR_ANY_FIT]:
        raise InputError(f"The check {others[0]} needs a river's years and fish. Give the river, rather than its fit.")
    fit, outcomes = check_fit(fit, plan)
    verdicts = list(judge_fit(outcomes, fit.converged, plain(fit.max_gradient)))
    return Diagnostics(lambda: fit, outcomes.replaced(checks=verdicts))
