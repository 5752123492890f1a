"""The Python file that stands for a template, with the data and the starts that it reads."""

import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.parameter import Parameter, checked_arrays
from ..files.errors import InputError
from ..notices import Notice, Severity
from .flags import Flags
from .read import read_laid_out

if TYPE_CHECKING:
    from ..engine.model import Model


class ModelFile(NamedTuple):
    path: Path
    model: "Model"
    data: Any
    report: Callable[[Any, Any], Mapping[str, Any]] | None
    likeprof: tuple[str, ...]
    warnings: tuple[Notice, ...]


@contextmanager
def users_code(path: Path) -> Iterator[None]:
    """Let the model import its neighbours, and report its mistakes by line with no traceback."""
    if path.suffix.lower() == ".tpl":
        raise InputError(f"{path}: templates are not translated. Port it to Python; the manual's ADMB page shows how.")
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"{path}: no such Python file. Give the model's, such as model.py.")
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


def load_model(path: Path, flags: Flags) -> ModelFile:
    """Call it within `users_code`."""
    defined = runpy.run_path(str(path))
    if "model" not in defined:
        raise InputError(f"{path}: defines no `model`. Add an aj.Model, or a function from the data to one.")
    data, warnings = None, list[Notice]()
    if "read_data" in defined:
        data, warnings = read_laid_out(flags.ind or path.with_suffix(".dat"), defined["read_data"])
    elif flags.ind:
        raise InputError(f"{path}: defines no `read_data`, so it cannot read {flags.ind}. Add it.")

    from ..engine.model import Model

    model = defined["model"](data) if callable(defined["model"]) else defined["model"]
    if not isinstance(model, Model):
        raise InputError(f"{path}: `model` gives a {type(model).__name__}. It must be an aj.Model.")
    pin = flags.ainp or path.with_suffix(".pin")
    if flags.ainp or pin.exists():
        model, about_starts = _started(model, pin)
        warnings += about_starts
    likeprof = defined.get("likeprof") or ()
    profiled = (likeprof,) if isinstance(likeprof, str) else tuple(dict.fromkeys(likeprof))
    return ModelFile(path, model, data, defined.get("report"), profiled, tuple(warnings))


def _started(model: "Model", pin: Path) -> tuple["Model", list[Notice]]:
    """Take every parameter's start from the `.pin`, and give the new model with any warnings."""
    shapes = {name: np.shape(parameter.start) for name, parameter in model.parameters.items()}
    starts, warnings = read_laid_out(pin, shapes, are_starts=True)
    parameters = {name: _starting_at(starts[name], name, each) for name, each in model.parameters.items()}
    for name, parameter in parameters.items():
        if model.parameters[name].sum_to_zero and not parameter.sum_to_zero:
            text = f"{pin}: {name} is fixed at values that do not sum to zero. As in ADMB, they are used as they are."
            warnings.append(Notice("fixed-sum-not-zero", Severity.DATA, text))
    try:
        return replace(model, parameters=parameters), warnings
    except ValueError as error:
        raise InputError(f"{pin}: {error}") from None


@np.errstate(over="ignore", invalid="ignore")  # the model refuses a start that is not finite
def _starting_at(start: Any, name: str, parameter: Parameter) -> Parameter:
    _, lower, upper, fixed = checked_arrays(name, parameter)
    if parameter.sum_to_zero and fixed.all():
        return replace(parameter, start=start, sum_to_zero=np.allclose(start.sum(-1), 0, atol=1e-6))
    if parameter.sum_to_zero:
        return replace(parameter, start=start - start.mean(-1, keepdims=True))
    # An estimate on a bound is printed as the bound, and must start a little inside.
    inside = 1e-6 * np.minimum(upper - lower, np.maximum(1.0, np.abs(start)))
    return replace(parameter, start=start + ~fixed * inside * (1.0 * (start == lower) - (start == upper)))
