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
from ..river.api import River, built, changes_of, input_of
from ..river.inputs.bundled import find_model, variants_beside
from ..river.inputs.combinations import checked
from ..river.inputs.settings import with_curve
from ..river.outputs import used_name
from ..runtime.immutable import Immutable
from .comparison_text import comparison_lines
from .doubts import doubt
from .schema import ComparisonResults, Results, RunDetails, RunSummary

if TYPE_CHECKING:
    import pandas as pd

    from .result import Assessment


Source = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Immutable):
    """The result of `compare`. `assessments` has each run by name.

    Attributes:
        warnings: What a reader of this result must know.
    """

    assessments: Mapping[str, "Assessment"]
    warnings: tuple[Notice, ...]
    _results: ComparisonResults

    @property
    def converged(self) -> bool:
        """Tell whether every run converged."""
        return all(each.converged for each in self.assessments.values())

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
        import pandas as pd

        from .page import render_comparison

        series = pd.concat({name: each.to_frame() for name, each in self.assessments.items()}, names=["name"])
        files: dict[str, Content] = {
            "comparison.html": render_comparison(self._results),
            "comparison.csv": self.to_frame().reset_index(),
            "comparison_series.csv": series.reset_index(),
        }
        models = [input_of(each.river).path for each in self.assessments.values()]
        origin: list[Path | str] = [*self.assessments, *models]
        write_folder(directory, COMPARISON, self.to_dict(), files, origin=origin, is_checked=is_checked)

    def __repr__(self) -> str:
        return "\n".join(comparison_lines(self._results))


def compare(
    models: Source | Sequence[Source | River], out: Source | None = None, *, curve: str | None = None
) -> Comparison:
    """Assess each model without the slow checks, and set the results side by side.

    Args:
        models: Rivers, or what `load` takes. One file alone is compared with the variants in its folder.
        out: A folder for the page and tables. Without it nothing is written.
        curve: "mean" or "median", in place of each model's choice.
    """
    check_destination(out, COMPARISON)
    listed = [models] if isinstance(models, str | os.PathLike | River) else models
    sources = list(dict.fromkeys(each if isinstance(each, River) else find_model(each) for each in listed))
    sources += variants_beside(sources[0]) if len(sources) == 1 and isinstance(sources[0], Path) else []
    if len(sources) < 2:
        raise InputError(
            "There is nothing to compare. Give two models or more, or put variants beside the one: files that begin "
            'with based_on = "model.toml".'
        )
    inputs = [input_of(each) if isinstance(each, River) else checked(each) for each in sources]
    advice = [with_curve(read.settings.advice, curve) for read in inputs]
    from .result import as_assessment, results_in
    from .steps import run

    with quietly():
        rivers = [
            each if isinstance(each, River) else built(read, {}) for each, read in zip(sources, inputs, strict=True)
        ]
        findings = [run(river, each, None) for river, each in zip(rivers, advice, strict=True)]
    assessments = dict(zip(_names(rivers), map(as_assessment, findings), strict=True))
    described = {name: results_in(each) for name, each in assessments.items()}
    runs = [_summary(name, each, read.indices) for (name, each), read in zip(described.items(), inputs, strict=True)]
    warnings = tuple(
        Notice("doubtful-assessment", Severity.SERIOUS, f"{run.name}: {run.doubt}") for run in runs if run.doubt
    )
    details = {name: {key: getattr(each, key) for key in RunDetails.model_fields} for name, each in described.items()}
    results = ComparisonResults.of(**stamp(), runs=runs, details=details, notices=stored(warnings))
    comparison = Comparison(assessments, warnings, results)
    if out is not None:
        comparison._save(Path(out), is_checked=True)
    announce(warnings)
    return comparison


def _names(rivers: Sequence[River]) -> list[str]:
    """Name each run with its changes. Where two would be alike, add the file, or failing that the number."""
    names = [", with ".join([river.name, *map(str, changes_of(river))]) for river in rivers]
    for marks in ([input_of(river).path for river in rivers], range(1, len(rivers) + 1)):
        repeats = Counter(names)
        names = [name if repeats[name] == 1 else f"{name} ({mark})" for name, mark in zip(names, marks, strict=True)]
    return names


def _summary(name: str, results: Results, indices: list[str]) -> RunSummary:
    fit, model = results.fit, results.settings.model
    row = results.series.year.index(results.headline.year) if results.headline else None

    def last(table: Columns | None, *names: str) -> dict[str, Any]:
        return {name: None if table is None or row is None else getattr(table, name)[row] for name in names}

    m_adult = used_name("m_adult", {label.partition("[")[0] for label in fit.estimates})
    points = "k", "curve", "spr0", "u_90_msy", "u_max_ey", "u_msy", "u_col", "ssb_msy"
    return RunSummary.of(
        name=name,
        method="life-cycle" if results.posterior else "state-space" if model.state_space else model.method,
        indices=" ".join(indices),
        composition="exact" if model.method == "vpa" else results.settings.likelihood.composition,
        converged=fit.converged,
        objective=fit.objective,
        m_adult=fit.estimates.get(m_adult),
        m_adult_se=fit.std_errors.get(m_adult),
        alpha=results.advice_curve and results.advice_curve.alpha,
        sigma=results.spawner_recruit and results.spawner_recruit.sigma,
        **{each: getattr(results.reference_points, each, None) for each in points},
        **last(results.series, "year", "u", "u_se", "ssb_kg", "ssb_kg_se"),
        **last(results.status, "biomass", "exploitation"),
        doubt=doubt(results) if fit.converged or results.posterior else "The fit did not converge.",
    )


COMPARISON = Kind("comparison.json", ("comparison.html", "comparison.csv", "comparison_series.csv"))
