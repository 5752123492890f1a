"""What an assessment says of the indices, removals and effects that `model.toml` declares."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..inference.schema import Verdict
from ..inference.verdicts import NONE, graded, judged
from ..notices import Notice, Severity
from ..report.words import Table, figure, span
from ..river.inputs.declared import ON_RATES, RECENT_YEARS
from ..river.inputs.indices import label
from ..river.inputs.tables import RiverInput
from .schema import Range, Results, Varying

if TYPE_CHECKING:
    from .findings import Estimated

TARGETS = {"m_adult": "adult M", "m_juvenile": "juvenile M", "sea": "at sea", "river": "in the river"}
_LARGEST_RESIDUAL = 2.0  # a removal has a rate for each year, so only a conflict with other data leaves one so large


def varying(read: RiverInput, estimated: "Estimated") -> Iterator[Varying]:
    for each in read.removals:
        by_year, held = estimated.ranges(f"{each.name}_u_used", True), estimated.values[f"{each.name}_u_held"]
        yield Varying.of(name=each.name, kind="removal", on=each.stage, by_year=by_year.clip(max=1), held=held)
    for effect in read.effects:
        by_year = estimated.ranges(f"{effect.name}_factor", True)
        held = (
            np.exp(estimated.values[f"{effect.name}_coefficient"] * read.held(effect))
            if effect.on in ON_RATES
            else None
        )
        yield Varying.of(name=effect.name, kind="effect", on=effect.on, by_year=by_year, held=held)


def what_is_held(read: RiverInput, estimates: Mapping[str, Any]) -> Iterator[Notice]:
    """Say where the reference points and the projections hold each thing that varied."""
    texts = []
    for each in read.removals:
        share, source = estimates[f"{each.name}_u_held"], _source(each.hold_at)
        texts.append(
            f"{each.name} at {share:.1%} a year of the fish {TARGETS[each.stage]}, {source}. It counts as fishing: "
            "the unfished stock has none, MSY includes it, and each rate u is what is left for the main fishery."
        )
    for effect in (each for each in read.effects if each.on in ON_RATES):
        value = (
            f"a value of {figure(read.held(effect))}, {_source(effect.hold_at)}"
            if effect.column or effect.hold_at is not None
            else f"its size since {effect.from_year}"
        )
        texts.append(f"the effect {effect.name} on {TARGETS.get(effect.on, effect.on)} at {value}.")
    for key in ("juvenile_passage_loss", "adult_passage_loss"):
        if isinstance(getattr(read.settings.life_history, key), str):
            texts.append(f"the {label(key)} at that of {read.years[-1]}, {getattr(read.life_history, key):.0%}.")
    for text in texts:
        yield Notice("rate-held", Severity.NOTE, f"The reference points and the projections hold {text}")


def verdicts(results: Results) -> Iterator[Verdict]:
    """Judge how well each removal is fitted, and each effect known; and name any index that is too short to check."""
    fitted = results.diagnostics.fitted_series
    for name in (each.name for each in results.settings.index if results.fit.converged):
        if name in fitted.series and name not in results.diagnostics.patterns:
            yield judged(f"Residuals of the {label(name)}", NONE, "It has too few values to show a pattern.")
    for part in results.varying if results.fit.converged else ():
        if part.kind == "removal":
            largest = max(
                abs(each or 0) for name, each in zip(fitted.series, fitted.residual, strict=True) if name == part.name
            )
            finding = f"Its largest residual is {largest:.2f} standard deviations."
            yield judged(
                f"Fit to the {label(part.name)}",
                graded(largest < _LARGEST_RESIDUAL, largest < 2 * _LARGEST_RESIDUAL),
                finding,
            )
        else:
            value, lower, upper = results.effects[part.name]
            has_sign, topic = (lower or 0) * (upper or 0) > 0, f"the effect {part.name}"
            finding = f"Its coefficient is {figure(value)}, with a 95% interval of {span((lower, upper))}."
            finding += " The data cannot tell it from no effect." * (not has_sign)
            yield judged(f"Precision of {topic}", graded(has_sign, True), finding, of_precision=True, topic=topic)


def parts_table(results: Results) -> Table:
    fit, rows = results.fit, [("Part", "Estimate", "Held at", "What it is")]
    for index in (each for each in results.settings.index if each.name in results.diagnostics.fitted_series.series):
        names = (name for name in "qgh" if f"{index.name}_{name}" in fit.estimates)
        estimates = (f"{name} {figure(fit.estimates[f'{index.name}_{name}'])}" for name in names)
        rows.append(
            (
                index.name,
                ", ".join(estimates),
                "",
                f"an index of the {index.of} in {index.unit}, with sigma {index.sigma}",
            )
        )
    for part in results.varying:
        if part.kind == "removal":
            last = f"{_with_interval(part.by_year[-1])} in {results.series.year[-1]}"
            rows.append((part.name, last, figure(part.held), f"the share of the fish {TARGETS[part.on]} that it takes"))
        else:
            held, meaning = (
                "" if part.held is None else f"× {figure(part.held)}",
                f"the coefficient of an effect on {TARGETS.get(part.on, label(part.on))}",
            )
            rows.append((part.name, _with_interval(results.effects[part.name]), held, meaning))
    return rows


def _with_interval(values: Range) -> str:
    return f"{figure(values.value)} ({span(values[1:])})"


def _source(stated: float | None) -> str:
    return f"its mean over the last {RECENT_YEARS} years with a value" if stated is None else "as hold_at states"
