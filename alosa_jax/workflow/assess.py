"""`alosa assess`: checks the request, then runs and saves the assessment."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.output import ASSESSMENT, check_destination
from .options import CHAINS, DRAWS, check_sampling, with_curve
from .river import River, load

if TYPE_CHECKING:
    from .assessment import Assessment


def assess(
    model: River | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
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
        curve: "mean" or "median", in place of the model's choice.
        draws, chains, seed, progress: For sampling the recruitment curve, as in `sample`.
    """
    check_sampling(draws=draws, chains=chains, seed=seed)
    if out is not None:
        check_destination(Path(out), ASSESSMENT)
    river = model if isinstance(model, River) else load(model)
    advice = with_curve(river._input.settings.advice, curve)

    from ..advice.posterior_yield import Sampling
    from ..engine.notices import announce, quietly
    from .assessment import run

    with quietly():
        assessment = run(river, advice, Sampling(draws, chains, seed, progress))
    if out is not None:
        assessment.save(out)
    announce(assessment.warnings)
    return assessment
