"""`alosa fit`: a river's estimates and standard errors, with no advice and no more imported than they need."""

from pathlib import Path

from ..files.formats import stamp
from ..files.output import Kind, check_destination, write_folder
from ..notices import Notice, Severity, quietly
from ..report.schema import stored
from .api import built
from .inputs.bundled import find_model
from .inputs.combinations import checked
from .schema import FitResults

FIT = Kind("fit.json", ("fit.csv",))
_FROM_FIT = "objective", "max_gradient", "components", "estimates", "std_errors", "status"
_OF_M = Notice(
    "m-not-profiled",
    Severity.NOTE,
    "The standard error of an estimated M can mislead. `alosa assess` profiles it, to see if it is determined.",
)
_OF_MODE = Notice(
    "not-the-posterior",
    Severity.NOTE,
    "These figures are at the peak of an approximate posterior. `alosa assess` samples the posterior itself.",
)


def fit_only(model: str, out: Path | None) -> FitResults:
    check_destination(out, FIT)
    read = checked(find_model(model))

    from ..engine.fit import fit
    from ..runtime.devices import devices
    from .estimates import Estimates

    river = built(read, {})
    with quietly():
        fitted = fit(river)
    series, converged, warnings = Estimates.of(river, fitted)
    notes = [_OF_MODE] if read.settings.is_life_cycle else [_OF_M] * read.settings.life_history.m_adult.estimate
    results = FitResults.of(
        **stamp(),
        name=read.name,
        devices=devices(),
        inputs=read.hashes,
        settings=read.settings,
        converged=converged,
        **{name: getattr(fitted, name) for name in _FROM_FIT},
        series={"year": river.years, **series},
        notices=stored(warnings + notes),
    )
    if out is not None:
        files = {"fit.csv": fitted.to_frame().reset_index()}
        write_folder(out, FIT, results.to_dict(), files, origin=[read.path], is_checked=True)
    return results
