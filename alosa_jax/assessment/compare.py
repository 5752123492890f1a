"""`alosa compare`: several runs of an assessment, side by side."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files.errors import InputError
from ..files.formats import stamp
from ..files.output import Content, Kind, check_destination, write_folder
from ..notices import Notice, Severity, announce, quietly
from ..report.schema import Columns, stored
from ..river.api import River, built, input_of
from ..river.inputs.bundled import find_model, variants_beside
from ..river.inputs.combinations import checked
from ..river.inputs.declared_columns import CATCHES
from ..river.inputs.settings import with_curve
from ..river.outputs import used_name
from ..runtime.immutable import Immutable
from .comparison_text import comparison_lines
from .doubts import doubt_or_failure
from .headline import lacks_ages
from .schema import ComparisonResults, Results, RunDetails, RunSummary
from .stored import ASSESSMENT, read_results

if TYPE_CHECKING:
    import pandas as pd

    from .result import Assessment


Source = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Immutable):
    """The result of `compare`. `assessments` has each run by name, but for any that was read from a folder.

    Attributes:
        warnings: What a reader of this result must know.
    """

    assessments: Mapping[str, "Assessment"]
    warnings: tuple[Notice, ...]
    _results: ComparisonResults
    _series: "pd.DataFrame"
    _sources: tuple[Path, ...]

    @property
    def converged(self) -> bool:
        """Tell whether every run converged."""
        return all(run.converged for run in self._results.runs)

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each run."""
        import pandas as pd

        return pd.DataFrame(run.to_dict() for run in self._results.runs).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        """Give what `comparison.json` holds."""
        return self._results.to_dict()

    def save(self, directory: Source) -> None:
        """Write `comparison.html`, `comparison.json` and two tables."""
        self._save(Path(directory), is_checked=False)

    def _save(self, directory: Path, is_checked: bool) -> None:
        from .page import render_comparison

        files: dict[str, Content] = {
            "comparison.html": render_comparison(self._results),
            "comparison.csv": self.to_frame().reset_index(),
            "comparison_series.csv": self._series.reset_index(),
        }
        origin: list[Path | str] = [*self._results.details, *self._sources]
        write_folder(directory, COMPARISON, self.to_dict(), files, origin=origin, is_checked=is_checked)

    def __repr__(self) -> str:
        return "\n".join(comparison_lines(self._results))


def compare(
    models: Source | Sequence[Source | River], out: Source | None = None, *, curve: str | None = None
) -> Comparison:
    """Assess each model without the slow checks, and set the results side by side.

    Args:
        models: Rivers; what `load` takes; or saved results, which are not assessed again. One file alone is
            compared with the variants in its folder.
        out: A folder for the page and tables. Without it nothing is written.
        curve: "mean" or "median", in place of each model's choice.
    """
    check_destination(out, COMPARISON)
    listed = [models] if isinstance(models, str | os.PathLike | River) else models
    sources = list(
        dict.fromkeys(each if isinstance(each, River) else _saved(each) or find_model(each) for each in listed)
    )
    stored_at = [each for each in sources if isinstance(each, Path) and _saved(each)]
    if len(sources) == 1 and isinstance(sources[0], Path) and not stored_at:
        sources += variants_beside(sources[0])
    if len(sources) < 2:
        raise InputError(
            "There is nothing to compare. Give two models or more, or put variants beside the one: files that begin "
            'with based_on = "model.toml".'
        )
    saved: dict[object, Results] = {each: read_results(each) for each in stored_at}
    inputs = {
        each: input_of(each) if isinstance(each, River) else checked(each) for each in sources if each not in saved
    }
    advice = {each: with_curve(read.settings.advice, curve) for each, read in inputs.items()}
    if other := [each for each, results in saved.items() if curve not in (None, results.settings.advice.curve)]:
        raise InputError(f"{other[0]}: these results are not on the {curve} curve. Give their model, to assess again.")
    import pandas as pd

    from .result import as_assessment, results_in
    from .steps import run

    with quietly():
        rivers = {each: each if isinstance(each, River) else built(read, {}) for each, read in inputs.items()}
        made = {each: as_assessment(run(river, advice[each], None)) for each, river in rivers.items()}
    every = [results_in(made[each]) if each in made else saved[each] for each in sources]
    paths = tuple(input_of(each).path if isinstance(each, River) else each for each in sources)
    described = dict(zip(_names(every, paths), every, strict=True))
    assessments = {name: made[each] for name, each in zip(described, sources, strict=True) if each in made}
    series = pd.concat({name: _by_year(each) for name, each in described.items()}, names=["name"])
    runs = [_summary(name, each) for name, each in described.items()]
    warnings = tuple(
        Notice("doubtful-assessment", Severity.SERIOUS, f"{run.name}: {run.doubt}") for run in runs if run.doubt
    )
    details = {name: {key: getattr(each, key) for key in RunDetails.model_fields} for name, each in described.items()}
    results = ComparisonResults.of(**stamp(), runs=runs, details=details, notices=stored(warnings))
    comparison = Comparison(assessments, warnings, results, series, paths)
    if out is not None:
        comparison._save(Path(out), is_checked=True)
    announce(warnings)
    return comparison


def _saved(source: Source) -> Path | None:
    """Find the `results.json` that a path is or holds. A folder that has a model too stands for the model."""
    path = Path(source)
    if path.is_dir() and not (path / "model.toml").exists():
        path /= ASSESSMENT.listing
    return path if path.suffix == ".json" and path.is_file() else None


def _by_year(results: Results) -> "pd.DataFrame":
    series = results.series.to_frame().set_index("year")
    return series.join(results.status.to_frame().set_index("year")) if results.status else series


def _names(runs: Sequence[Results], paths: Sequence[Path]) -> list[str]:
    """Name each run with its changes. Where two would be alike, add the file, or failing that the number."""
    names = [", with ".join([each.name, *map(str, each.changes)]) for each in runs]
    for marks in (paths, range(1, len(runs) + 1)):
        repeats = Counter(names)
        names = [name if repeats[name] == 1 else f"{name} ({mark})" for name, mark in zip(names, marks, strict=True)]
    return names


def _summary(name: str, results: Results) -> RunSummary:
    others = *CATCHES, "partial_count", *(each.name for each in results.settings.removal)
    indices = [each for each in dict.fromkeys(results.diagnostics.fitted_series.series) if each not in others]
    fit, model, likelihood = results.fit, results.settings.model, results.settings.likelihood
    row = results.series.year.index(results.headline.year) if results.headline else None

    def last(table: Columns | None, *names: str) -> dict[str, Any]:
        return {name: None if table is None or row is None else getattr(table, name)[row] for name in names}

    m_adult = used_name("m_adult", {label.partition("[")[0] for label in fit.estimates})
    points = "k", "curve", "spr0", "u_90_msy", "u_max_ey", "u_msy", "u_col", "ssb_msy"
    return RunSummary.of(
        name=name,
        method="life-cycle" if results.posterior else "state-space" if model.state_space else model.method,
        indices=" ".join(indices),
        composition="none" if lacks_ages(results) else "exact" if model.method == "vpa" else likelihood.composition,
        converged=fit.converged,
        objective=fit.objective,
        m_adult=fit.estimates.get(m_adult),
        m_adult_se=fit.std_errors.get(m_adult),
        alpha=results.advice_curve and results.advice_curve.alpha,
        sigma=results.spawner_recruit and results.spawner_recruit.sigma,
        **{each: getattr(results.reference_points, each, None) for each in points},
        **{each: getattr(results.headline, each, None) for each in ("u_target", "u_advised")},
        **last(results.series, "year", "u", "u_se", "ssb_kg", "ssb_kg_se"),
        **last(results.status, "biomass", "exploitation"),
        doubt=doubt_or_failure(results),
    )


COMPARISON = Kind("comparison.json", ("comparison.html", "comparison.csv", "comparison_series.csv"))
