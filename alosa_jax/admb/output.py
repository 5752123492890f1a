"""A fit as the contents of ADMB's files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.result import Fit, solution_of
from ..files.output import replace_files
from . import write
from .active import Active
from .draws import active_draws


def write_admb(
    stem: str | os.PathLike[str], fit: Fit, *, report: Mapping[str, Any] | None = None, draws: Any = None
) -> list[Path]:
    """Write `stem.par`, and `.std` and `.cor` if the fit converged.

    They replace those that an earlier call wrote. An edited file, or another program's, is first moved to the subfolder
    `earlier-results`.

    Args:
        stem: The path of the files, without an ending.
        fit: The result of `fit`.
        report: Named numbers and arrays, for a `.rep`.
        draws: From `sample`, for a `.psv`.
    """
    contents: dict[str, str | bytes] = {"par": par(fit), **(errors(fit) if fit.converged else {})}
    if report is not None:
        contents["rep"] = write.rep(report)
    if draws is not None:
        contents["psv"] = write.psv(active_draws(fit.model, draws.posterior))
    return replace_files({Path(f"{stem}.{extension}"): content for extension, content in contents.items()})


def par(fit: Fit) -> str:
    solution = solution_of(fit)
    count = int(np.sum(~Active.of(solution.layout).random))
    return write.par(solution.parameters(), count, fit.objective, fit.max_gradient)


def errors(fit: Fit) -> dict[str, str]:
    """Give the `.std` and `.cor`: parameters, effects, then derived values. The determinant is on the natural scale."""
    solution = solution_of(fit)
    layout, flat, labels = solution.layout, solution.flat, solution.names.labels
    derived = np.arange(sum(value.size for value in layout.held.values()), len(labels))
    active = Active.of(layout)
    rows = np.concatenate([active.element[~active.random], active.element[active.random], derived])
    names = [labels[row].partition("[")[0] for row in rows]
    covariance = solution.covariance(rows)
    free = np.flatnonzero(np.isin(rows, layout.outer.element) & np.isfinite(flat.std_error[rows]))
    log_determinant = -np.linalg.slogdet(covariance[np.ix_(free, free)])[1]
    return {
        "std": write.std(names, flat.estimate[rows], flat.std_error[rows]),
        "cor": write.cor(names, flat.estimate[rows], flat.std_error[rows], covariance, log_determinant),
    }
