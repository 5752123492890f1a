"""`alosa admb`: a user's Python model, run with ADMB's files and flags."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..files.output import replace_files
from ..notices import Notice, Severity
from . import write
from .flags import Flags, parse_flags
from .model_file import ModelFile, load_model, users_code
from .read import read_psv

if TYPE_CHECKING:
    from ..engine.result import Fit


class Run(NamedTuple):
    lines: list[str]
    warnings: list[Notice]
    converged: bool


class _Output:
    """A run's files, all rewritten at each step: a failure loses no earlier step, and the last run's set is whole."""

    def __init__(self, model: Path, data: Path) -> None:
        self._folder, self._origin = model.parent, [data]
        self._contents: dict[Path, str | bytes] = {}

    def add(self, contents: Mapping[str, str | bytes]) -> None:
        self._contents |= {self._folder / name: content for name, content in contents.items()}
        replace_files(self._contents, self._origin)

    def __str__(self) -> str:
        return f"Wrote {', '.join(map(str, self._contents))}"


def run_admb(path: Path, words: Sequence[str]) -> Run:
    """Run a model, writing beside it under its name. Files named by flags are relative to the working folder."""
    flags, warnings = parse_flags(words)
    with users_code(path):
        source, output = load_model(path, flags), _Output(path, flags.ind or path.with_suffix(".dat"))
        warnings += source.warnings
        if flags.mceval and not flags.mcmc:
            output.add(_evaluated(source, read_psv(path.with_suffix(".psv"))))
            return Run([str(output)], warnings, True)

        fit, converged = _estimate(source, flags, output, warnings)
        if flags.lprof:
            _profile(source, fit, output, warnings)
        if flags.mcmc:
            draws = _draws(fit, flags, warnings)
            output.add({f"{path.stem}.psv": write.psv(draws)})
            if flags.mceval:
                output.add(_evaluated(source, draws))

    state = "Not estimated" if not flags.steps else "Converged" if converged else "NOT converged"
    summary = f"{state}: objective {fit.objective:.10g}, largest gradient {fit.max_gradient:.2g}"
    return Run([summary, str(output)], warnings, converged or (not flags.steps and bool(np.isfinite(fit.objective))))


def _estimate(source: ModelFile, flags: Flags, output: _Output, warnings: list[Notice]) -> tuple["Fit", bool]:
    """Fit and write the estimates. Give the fit, and whether it converged to within `-crit`."""
    from ..engine.fit import fit_within
    from ..engine.result import solution_of
    from .output import errors, par

    fit, path = fit_within(source.model, source.data, flags.steps), source.path
    converged = fit.converged and fit.max_gradient <= flags.crit
    if flags.steps or not np.isfinite(fit.objective):
        warnings += fit.warnings
    if flags.steps and fit.converged and not converged:
        text = f"The largest gradient, {fit.max_gradient:.2g}, is above -crit, and rounding stops it falling."
        warnings.append(Notice("gradient-above-crit", Severity.IMPRECISE, text))

    has_errors = fit.converged and not flags.nohess
    estimates = {"par": par(fit), **(errors(fit) if has_errors else {})}
    output.add({f"{path.stem}.{extension}": text for extension, text in estimates.items()})
    if source.report:
        output.add({f"{path.stem}.rep": write.rep(source.report(solution_of(fit).parameters(), source.data))})
    if not has_errors and (stale := [each.name for each in map(path.with_suffix, (".std", ".cor")) if each.exists()]):
        text = f"No standard errors were written. What is in {' and '.join(stale)} is from an earlier run."
        warnings.append(Notice("stale-errors", Severity.SERIOUS, text))
    return fit, converged


def _profile(source: ModelFile, fit: "Fit", output: _Output, warnings: list[Notice]) -> None:
    from .profiles import file_names, profile_text

    if not (fit.converged and source.likeprof):
        text = '-lprof needs a fit that converged, and a list in the model such as likeprof = ["alpha"].'
        warnings.append(Notice("no-profile", Severity.NOTE, text))
        return
    files, about_names = file_names(source.likeprof)
    warnings += about_names
    for name in source.likeprof:
        text, about_profile = profile_text(fit, name)
        output.add(dict.fromkeys(files[name], text))
        warnings += about_profile


def _draws(fit: "Fit", flags: Flags, warnings: list[Notice]) -> np.ndarray:
    from ..inference.sample import Sampling, draw
    from .draws import active_draws

    draws = draw(fit, Sampling(max(flags.saved_draws * flags.thinning, 10), 1, flags.mcseed, None))
    warnings += draws.warnings
    return active_draws(fit.model, draws.posterior)[:: flags.thinning][: flags.saved_draws]


def _evaluated(source: ModelFile, draws: np.ndarray) -> dict[str, str]:
    from .draws import evaluated, free_values

    values = free_values(source.model, draws, source.path.with_suffix(".psv"))
    return {f"{source.path.stem}_mceval.csv": evaluated(source.model, source.data, values)}
