"""A fit, its profiles and its draws, as the contents of ADMB's files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ..engine.model import Model, joint_objective, layout_of
from ..engine.result import Fit, solution_of
from ..files.output import csv_text, replace_files
from ..inference.profile import profile
from . import write


def write_admb(
    stem: str | os.PathLike[str], fit: Fit, *, report: Mapping[str, Any] | None = None, draws: Any = None
) -> list[Path]:
    """Write `stem.par`, and `.std` and `.cor` if the fit converged. Files of those names are replaced.

    Args:
        report: Named numbers and arrays, for a `.rep`.
        draws: From `sample`, for a `.psv`.
    """
    contents: dict[str, str | bytes] = {"par": par(fit), **(errors(fit) if fit.converged else {})}
    if report is not None:
        contents["rep"] = write.rep(report)
    if draws is not None:
        contents["psv"] = write.psv(active_draws(fit.model, draws))
    return replace_files({Path(f"{stem}.{extension}"): content for extension, content in contents.items()})


def par(fit: Fit) -> str:
    return write.par(solution_of(fit).parameters(), solution_of(fit).minimum.x.size, fit.objective, fit.max_gradient)


def errors(fit: Fit) -> dict[str, str]:
    """Active parameters, then random effects, then derived quantities. The determinant is on the natural scale."""
    solution = solution_of(fit)
    layout, flat, labels = solution.layout, solution.flat, solution.names.labels
    derived = np.arange(sum(value.size for value in layout.held.values()), len(labels))
    rows = np.concatenate([layout.element[~layout.random], layout.element[layout.random], derived])
    names = [labels[row].partition("[")[0] for row in rows]
    covariance = solution.covariance(rows)
    active = np.flatnonzero(np.isfinite(flat.std_error[layout.outer.element]))
    log_determinant = -np.linalg.slogdet(covariance[np.ix_(active, active)])[1]
    return {
        "std": write.std(names, flat.estimate[rows], flat.std_error[rows]),
        "cor": write.cor(names, flat.estimate[rows], covariance, log_determinant),
    }


def profile_file(fit: Fit, name: str) -> tuple[str, tuple[str, ...]]:
    found = profile(fit, name)
    limits = {level: found.interval(level) for level in (0.9, 0.95, 0.975)}
    return write.plt(name, found.values[found.ok], found.deviance[found.ok], limits), found.warnings


def active_draws(model: Model, draws: Any) -> np.ndarray:
    """A row a draw, chain after chain."""
    blocks = [block for block in layout_of(model).blocks if block.free]
    values = (draws.posterior[block.name].values for block in blocks)
    rows = (each.reshape(each.shape[0] * each.shape[1], -1) for each in values)
    return np.hstack([each[:, list(block.free)] for block, each in zip(blocks, rows, strict=True)])


def evaluated(model: Model, data: Any, draws: np.ndarray) -> str:
    """A CSV table of the objective, the parameters and the derived quantities at each saved draw."""
    import pandas as pd

    from ..engine.names import Names
    from ..engine.transforms import unconstrain

    layout, objective = layout_of(model), joint_objective(model, data)
    x = unconstrain(draws, layout.lower, layout.upper)
    values, flat = jax.jit(lambda f, x: jax.lax.map(lambda x: (f(x), f.flat_quantities(x)), x))(objective, x)
    shapes: dict[str, tuple[int, ...]] = {}
    jax.eval_shape(
        lambda f, x: shapes.update({name: each.shape for name, each in f.quantities(x).items()}), objective, x[0]
    )
    table = pd.DataFrame(np.asarray(flat), columns=Names(shapes, model.dims, model.coords).labels)
    table.insert(0, "objective", np.asarray(values), allow_duplicates=True)
    return csv_text(table)
