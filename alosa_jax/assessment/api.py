"""`assess` and `diagnose`: each checks the request before it does any work."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..diagnostics.options import FOR_ANY_FIT, Checks
from ..diagnostics.result import Diagnostics, checks_in
from ..files.errors import InputError
from ..files.formats import plain
from ..files.options import CHAINS, DRAWS, check_sampling
from ..files.output import check_destination
from ..notices import announce, quietly
from ..river.api import River, input_of, load
from ..river.inputs.settings import with_curve
from ..runtime.progress import if_slow
from .phrases import Language
from .stored import ASSESSMENT

if TYPE_CHECKING:
    from ..engine.result import Fit
    from .result import Assessment


def assess(
    model: River | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    diagnostics: bool | Iterable[str] = True,
    carry: bool | None = None,
    curve: str | None = None,
    draws: int = DRAWS,
    chains: int = CHAINS,
    seed: int = 0,
    progress: bool | None = None,
    language: str = "en",
) -> "Assessment":
    """Assess a river from data to advice.

    Args:
        model: A river from `load`, or anything that `load` takes.
        out: A folder for the report, results, posterior and tables. Without it nothing is written.
        diagnostics: Run every check, or those that are named as in `diagnose`. False is the quick run.
        carry: Carry the catch-at-age model's own uncertainty into the advice. By default, with all the checks.
        curve: "mean" or "median", in place of the model's choice.
        draws, chains, seed, progress: As in `sample`. The catch-at-age model takes half as many draws as the curve.
        language: Of the report's first screen: "en", or "fr" for a machine translation into French.
    """
    check_sampling(draws=draws, chains=chains, seed=seed)
    checks, say = Checks.of(diagnostics, seed=seed), Language(language)
    check_destination(out, ASSESSMENT)
    river = model if isinstance(model, River) else load(model)
    advice = with_curve(input_of(river).settings.advice, curve)

    from ..inference.sample import Sampling
    from .document import save
    from .result import as_assessment
    from .steps import run

    with quietly(), if_slow("Working out the advice"):
        findings = run(
            river,
            advice,
            Sampling(draws, chains, seed, progress),
            checks,
            diagnostics is True if carry is None else carry,
        )
    if out is not None:
        with if_slow("Writing the report"):
            if failures := save(findings, Path(out), say, is_checked=True):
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
            "retrospective", "weighting" and "m_profile". With none named all are run, except "laplace" for a river.
        peels, jitters, replicates: The sizes of the retrospective, the jitter and the self-test.
        seed: Sets the random numbers. The same seed gives the same result.
    """
    is_river = isinstance(model, River | str | os.PathLike)
    sizes = {"peels": peels, "jitters": jitters, "replicates": replicates, "seed": seed}
    plan = Checks.of(checks or is_river or FOR_ANY_FIT, **sizes)
    with quietly(), if_slow("Checking"):
        diagnostics = _of_river(model, plan) if is_river else _of_fit(model, plan)
    if checks and (refused := checks_in(diagnostics).refused):
        raise InputError("\n".join(f"The check {name} cannot be run. {reason}" for name, reason in refused.items()))
    announce(diagnostics.fit.warnings * is_river)
    return diagnostics


def _of_river(model: Any, plan: Checks) -> Diagnostics:
    river = model if isinstance(model, River) else load(model)

    from .result import as_assessment
    from .steps import run

    return as_assessment(run(river, input_of(river).settings.advice, None, plan)).diagnostics


def _of_fit(fit: Any, plan: Checks) -> Diagnostics:
    from ..diagnostics.suite import check_fit
    from ..diagnostics.text import judge_fit

    if others := [name for name in plan.names if name not in FOR_ANY_FIT]:
        raise InputError(f"The check {others[0]} needs a river's years and fish. Give the river, rather than its fit.")
    fit, outcomes = check_fit(fit, plan)
    verdicts = list(judge_fit(outcomes, fit.converged, plain(fit.max_gradient)))
    return Diagnostics(fit, outcomes.replaced(checks=verdicts))
