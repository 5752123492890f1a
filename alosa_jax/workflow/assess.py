"""`alosa assess`: checks the request, then runs and saves the assessment."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.output import ASSESSMENT, check_destination
from .options import CHAINS, DRAWS, Checks, check_sampling, with_curve
from .river import River, load

if TYPE_CHECKING:
    from .assessment import Assessment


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
    from ..engine.notices import announce, quietly
    from .assessment import run
    from .results import save

    with quietly():
        assessment = run(
            river,
            advice,
            Sampling(draws, chains, seed, progress),
            checks,
            diagnostics is True if carry is None else carry,
        )
    if out is not None:
        assessment = replace(assessment, warnings=save(assessment, Path(out)))
    announce(assessment.warnings)
    return assessment
