"""`assess` and `diagnose`: each checks the request before it does any work."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..diagnostics.options import Checks
from ..diagnostics.result import Diagnostics
from ..files.options import CHAINS, DRAWS, check_sampling
from ..files.output import check_destination
from ..river.api import River, load
from ..river.inputs.settings import with_curve
from .stored import ASSESSMENT

if TYPE_CHECKING:
    from .result import Assessment


def assess(
    model: River | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    diagnostics: bool | Iterable[str] = False,
    carry: bool | None = None,
    curve: str | None = None,
    draws: int = DRAWS,
    chains: int = CHAINS,
    seed: int = 0,
    progress: bool | None = None,
) -> "Assessment":
    """Assess a river from data to advice.

    Args:
        model: A river from `load`, or anything that `load` takes.
        out: A folder for the report, results, posterior and tables. Without it nothing is written.
        diagnostics: Run the slow checks, or those of them that are named, as in `diagnose`.
        carry: Carry the catch-at-age model's own uncertainty into the advice. By default, with all the checks.
        curve: "mean" or "median", in place of the model's choice.
        draws, chains, seed, progress: As in `sample`. The catch-at-age model takes half as many draws as the curve.
    """
    check_sampling(draws=draws, chains=chains, seed=seed)
    checks = Checks.of(diagnostics, seed=seed)
    if out is not None:
        check_destination(Path(out), ASSESSMENT)
    river = model if isinstance(model, River) else load(model)
    advice = with_curve(river._input.settings.advice, curve)

    from ..advice.posterior_yield import Sampling
    from ..runtime.notices import announce, quietly
    from .document import save
    from .result import as_assessment
    from .steps import run

    with quietly():
        findings = run(
            river,
            advice,
            Sampling(draws, chains, seed, progress),
            checks,
            diagnostics is True if carry is None else carry,
        )
    if out is not None:
        findings = replace(findings, warnings=save(findings, Path(out)))
    announce(findings.warnings)
    return as_assessment(findings)


def diagnose(
    model: River | str | os.PathLike[str],
    *checks: str,
    peels: int = Checks._field_defaults["peels"],
    jitters: int = Checks._field_defaults["jitters"],
    replicates: int = Checks._field_defaults["replicates"],
    seed: int = 0,
) -> Diagnostics:
    """Fit a river and check the fit.

    Args:
        model: A river from `load`, or anything that `load` takes.
        checks: Any of "jitter", "retrospective", "residuals", "weighting", "m_profile" and "self_test". Or all.
        peels, jitters, replicates: The sizes of the retrospective, the jitter and the self-test.
    """
    plan = Checks.of(checks or True, peels=peels, jitters=jitters, replicates=replicates, seed=seed)
    river = model if isinstance(model, River) else load(model)

    from ..runtime.notices import announce, quietly
    from .result import as_assessment
    from .steps import run

    with quietly():
        assessment = as_assessment(run(river, river._input.settings.advice, None, plan))
    announce(assessment.fit.warnings)
    return assessment.diagnostics
