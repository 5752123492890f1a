"""The yearly update: what changed since earlier results, and how much of the change in the answer is the new years'."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..diagnostics.retrospective import can_fit, shortened
from ..inference.sample import Sampling
from ..river.api import assembly_of, built, input_of
from ..river.inputs.settings import AdviceSettings
from .audit import flat
from .document import results_of
from .findings import Findings
from .headline import ranges
from .schema import Change, Results, Since
from .steps import run

_AGES = "age samples"


def since(earlier: Results, findings: Findings, advice: AdviceSettings, sampling: Sampling) -> Since:
    """Compare the two. If old data or settings changed too, assess today's without the new years to tell them apart."""
    now, last_year = results_of(findings), earlier.series.year[-1]
    inputs, settings = list(_changed_inputs(earlier, now)), list(_changed_settings(earlier, now))
    is_revised = any((each.year or 0) <= last_year for each in inputs) or any(
        each.name != "data.last_year" for each in settings
    )
    is_revised |= (earlier.changes, earlier.versions["alosa-jax"]) != (now.changes, now.versions["alosa-jax"])
    length = sum(year <= last_year for year in now.series.year)
    between = now.headline if length == len(now.series.year) else None if is_revised else earlier.headline
    if (
        is_revised
        and 0 < length < len(now.series.year)
        and can_fit(short := shortened(input_of(findings.river), length))
    ):
        between = results_of(run(built(short, assembly_of(findings.river).equations.own), advice, sampling)).headline
    is_known = last_year in now.series.year and now.headline and now.headline.ssb_kg.value
    return Since.of(
        name=earlier.name,
        last_year=last_year,
        inputs=inputs,
        settings=settings,
        before=earlier.headline,
        without_new_years=between,
        last_ssb_kg_now=ranges(now, "ssb_kg")[:, length - 1] if is_known else None,
    )


def _changed_settings(earlier: Results, now: Results) -> Iterator[Change]:
    """Compare the settings as they were used. Words about the data, and the names of files, change no result."""
    before, after = (dict(flat(each.settings.model_dump(mode="json"))) for each in (earlier, now))
    for name in dict.fromkeys([*after, *before]):
        is_idle = name in ("based_on", "data.credit", "data.cautions", "data.annual", "data.composition")
        if not is_idle and (old := before.get(name)) != (new := after.get(name)):
            yield Change(
                name=name, year=None, before=None if old is None else str(old), now=None if new is None else str(new)
            )


def _changed_inputs(earlier: Results, now: Results) -> Iterator[Change]:
    """Compare the values as they were read, so that a table that was only saved again has not changed."""
    before, after = (_values(each, earlier.annual is not None) for each in (earlier, now))
    for name, year in sorted(before.keys() | after.keys(), key=lambda key: key[::-1]):
        old, new = before.get((name, year)), after.get((name, year))
        if old is None or new is None or not _are_equal(old, new):
            yield Change(name=name, year=year, before=_shown(old), now=_shown(new))
    # A table of ageing errors, or a stored prior, is known only by its hash.
    tables = {name for each in (earlier, now) for name in (each.settings.data.ageing_error, each.settings.advice.prior)}
    for name in (name for name in now.inputs if name in tables and earlier.inputs.get(name) != now.inputs[name]):
        yield Change(name=name, year=None, before="another version" if name in earlier.inputs else None, now="this one")


def _values(results: Results, has_table: bool) -> dict[tuple[str, int], Any]:
    """Give each value by column and year, and each year's age sample. Release 0.3.0 stored only what was fitted."""
    series = results.diagnostics.fitted_series
    values: dict[Any, Any] = dict(zip(zip(series.series, series.year, strict=True), series.observed, strict=True))
    if has_table and (table := results.annual):
        columns = table.to_dict()
        years = columns.pop("year")
        values = {(name, year): each for name in columns for year, each in zip(years, columns[name], strict=True)}
    if cells := results.diagnostics.fitted_composition:
        for row in cells.to_frame().drop(columns=["predicted", "residual"]).query("observed > 0").to_dict("records"):
            sample, share = values.setdefault((_AGES, row.pop("year")), {}), row.pop("observed")
            sample[str([each if each == each else None for each in row.values()])] = share
    return {key: each for key, each in values.items() if each is not None}


def _are_equal(old: Any, new: Any) -> bool:
    if isinstance(old, dict):
        return old.keys() == new.keys() and all(_are_equal(old[key], new[key]) for key in old)
    return bool(np.isclose(old, new, rtol=1e-9, atol=0))


def _shown(value: Any) -> str | None:
    return None if value is None else "a sample" if isinstance(value, dict) else f"{value:,.10g}"
