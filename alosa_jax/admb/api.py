"""`alosa admb`: a user's Python model, run with ADMB's files and flags."""

import runpy
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.parameter import checked_arrays
from ..files.errors import InputError
from ..files.output import replace_file, replace_files
from . import write
from .flags import parse_flags
from .read import read_admb, read_psv

if TYPE_CHECKING:
    from ..engine.model import Model
    from ..engine.result import Fit

_MOST_THINNING = 10  # NUTS draws are all but independent, so more would only cost time
_MOST_DRAWS = 1_000_000


class Run(NamedTuple):
    lines: list[str]
    warnings: list[str]
    converged: bool


def run_admb(path: Path, words: Sequence[str]) -> Run:
    """Output goes beside the model, under its name. Files named by flags are relative to the working folder."""
    flags, warnings = parse_flags(words)
    if path.suffix.lower() == ".tpl":
        raise InputError(f"{path}: templates are not translated. Port it to Python; the manual's ADMB page shows how.")
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"{path}: no such Python file. Give the model's, such as model.py.")
    with _users_code(path):
        names = runpy.run_path(str(path))
        if "model" not in names:
            raise InputError(f"{path}: defines no `model`. Add an aj.Model, or a function from the data to one.")
        source = Path(flags.get("-ind", path.with_suffix(".dat")))
        if "read_data" not in names and "-ind" in flags:
            raise InputError(f"{path}: defines no `read_data`, so it cannot read {source}. Add it.")
        data = read_admb(source, names["read_data"]) if "read_data" in names else None
        model = _started(names["model"](data) if callable(names["model"]) else names["model"], path, flags)
        if flags.get("-mceval") and "-mcmc" not in flags:
            return Run([f"Wrote {_evaluate(model, data, path)}"], warnings, True)
        return _estimate(model, data, names, path, flags, warnings)


@contextmanager
def _users_code(path: Path) -> Iterator[None]:
    """Let the model import its neighbours, and report its mistakes by line with no traceback."""
    sys.path.insert(0, str(path.parent))
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = f"{path}, line {lines[-1]}" if lines else path
        reason = str(error).strip().partition("\n")[0]
        raise InputError(f"{where}: {type(error).__name__}: {reason}") from None
    finally:
        sys.path.remove(str(path.parent))


def _started(model: Any, path: Path, flags: dict[str, Any]) -> "Model":
    """The model with every parameter's start from the `.pin`, if there is one."""
    from ..engine.model import Model

    if not isinstance(model, Model):
        raise InputError(f"{path}: `model` gives a {type(model).__name__}. It must be an aj.Model.")
    pin = Path(flags.get("-ainp", path.with_suffix(".pin")))
    if "-ainp" not in flags and not pin.exists():
        return model
    starts, parameters = read_admb(pin, {name: np.shape(each.start) for name, each in model.parameters.items()}), {}
    for name, parameter in model.parameters.items():
        _, lower, upper, fixed = checked_arrays(name, parameter)
        # An estimate on a bound is printed as the bound, and must start a little inside.
        inside = 1e-6 * np.minimum(upper - lower, np.maximum(1.0, np.abs(starts[name])))
        start = starts[name] + ~fixed * inside * (1.0 * (starts[name] == lower) - (starts[name] == upper))
        parameters[name] = replace(parameter, start=start)
    try:
        return replace(model, parameters=parameters)
    except ValueError as error:
        raise InputError(f"{pin}: {error}") from None


def _estimate(
    model: "Model", data: Any, names: dict[str, Any], path: Path, flags: dict[str, Any], warnings: list[str]
) -> Run:
    from ..engine.fit import fit_within
    from ..engine.result import solution_of
    from . import output

    steps = 0 if flags.get("-noest") else flags.get("-maxfn", np.inf)
    fit = fit_within(model, data, steps)
    converged = fit.converged and fit.max_gradient <= flags.get("-crit", np.inf)
    if steps or not np.isfinite(fit.objective):
        warnings += fit.warnings
    if steps and fit.converged and not converged:
        warnings.append(f"The largest gradient, {fit.max_gradient:.2g}, is above -crit, and rounding stops it falling.")

    has_errors = fit.converged and not flags.get("-nohess")
    estimates = {"par": output.par(fit), **(output.errors(fit) if has_errors else {})}
    written = replace_files({path.with_suffix(f".{extension}"): text for extension, text in estimates.items()})

    def keep(target: Path, content: str | bytes) -> None:
        written.append(replace_file(target, content))

    if "report" in names:
        keep(path.with_suffix(".rep"), write.rep(names["report"](solution_of(fit).parameters(), data)))
    if not has_errors and (stale := [each.name for each in map(path.with_suffix, (".std", ".cor")) if each.exists()]):
        warnings.append(f"No standard errors were written. What is in {' and '.join(stale)} is from an earlier run.")
    if flags.get("-lprof"):
        if not (fit.converged and names.get("likeprof")):
            warnings.append('-lprof needs a fit that converged, and a list in the model such as likeprof = ["alpha"].')
        for name in names.get("likeprof", ()) if fit.converged else ():
            content, notes = output.profile_file(fit, name)
            keep(path.with_name("".join(c if c.isalnum() else "_" for c in name).rstrip("_") + ".plt"), content)
            warnings += notes
    if "-mcmc" in flags:
        keep(path.with_suffix(".psv"), write.psv(_draws(fit, flags, warnings)))
        written += [_evaluate(model, data, path)] if flags.get("-mceval") else []

    state = "Not estimated" if not steps else "Converged" if converged else "NOT converged"
    lines = [f"{state}: objective {fit.objective:.10g}, largest gradient {fit.max_gradient:.2g}"]
    sound = converged or (not steps and bool(np.isfinite(fit.objective)))
    return Run([*lines, f"Wrote {', '.join(map(str, written))}"], warnings, sound)


def _draws(fit: "Fit", flags: dict[str, Any], warnings: list[str]) -> np.ndarray:
    from ..inference.sample import sample
    from .output import active_draws

    saved, thin = flags["-mcmc"] // flags.get("-mcsave", 1), min(flags.get("-mcsave", 1), _MOST_THINNING)
    if saved * thin > _MOST_DRAWS:
        raise InputError(
            f"-mcmc asks for over {_MOST_DRAWS:,} NUTS draws. A few thousand are usually enough; lower it."
        )
    draws = sample(fit, draws=max(saved * thin, 10), chains=1, seed=flags.get("-mcseed", 0))
    warnings += draws.sample_stats.attrs["warnings"].splitlines()
    return active_draws(fit.model, draws)[::thin][:saved]


def _evaluate(model: "Model", data: Any, path: Path) -> Path:
    from ..engine.model import layout_of
    from .output import evaluated

    draws, active = read_psv(path.with_suffix(".psv")), layout_of(model).start.size
    if draws.shape[1] != active:
        raise InputError(
            f"{path.with_suffix('.psv')}, byte 0: has {draws.shape[1]} values a draw, but the model has {active} "
            "active ones. Run -mcmc again."
        )
    return replace_file(path.with_name(f"{path.stem}_mceval.csv"), evaluated(model, data, draws))
