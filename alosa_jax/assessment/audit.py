"""The tables from which a reviewer can check what an assessment was given."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..report.schema import present
from ..report.words import Table, fish, rate, tonnes
from .headline import estimated_limits
from .schema import Results


def annual_table(results: Results) -> Table:
    columns = present(results.annual).to_dict()
    cells = ([str(year), *map(_cell, values), ""] for year, *values in zip(*columns.values(), strict=True))
    return [[*columns, ""], *cells]


def sample_table(results: Results) -> Table:
    """Give each sampled year's percentages by age, and that of the fish that had spawned before."""
    cells = present(results.diagnostics.fitted_composition).to_frame()
    by_age = 100 * cells.pivot_table("observed", "year", "age", "sum", fill_value=0)
    repeats = 100 * (cells["observed"] * (cells["previous_spawnings"].astype(float) > 0)).groupby(cells["year"]).sum()
    is_marked = cells.groupby("year")["previous_spawnings"].count() > 0
    rows = [["Year", *(f"Age {age}" for age in by_age), "Had spawned", ""]]
    for year, shares in zip(by_age.index, by_age.to_numpy(), strict=True):
        rows.append(
            [str(year), *(f"{each:.1f}" for each in shares), f"{repeats[year]:.1f}" * bool(is_marked[year]), ""]
        )
    return rows


def settings_table(results: Results) -> Table:
    return [
        ("Key", "Value"),
        *(
            (name, str(value))
            for name, value in flat(results.settings.model_dump(mode="json"))
            if value not in (None, "", []) and name not in ("data.credit", "data.cautions")
        ),
    ]


def flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting with its key, as in `advice.u_limit`."""
    for name, value in values.items():
        yield from flat(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def adopted_table(results: Results) -> Table:
    """Set each point that managers adopted beside the estimate, in the unit in which it was adopted."""
    advice, points, limits = results.settings.advice, results.reference_points, estimated_limits(results)
    in_fish = {name: getattr(points, f"{name}_fish", None) for name in ("k", "ssb_msy")}
    rows = (
        ("Critical below", advice.limit_kg, limits.k, tonnes),
        ("Critical below", advice.limit_fish, in_fish["k"], fish),
        ("Healthy above", advice.upper_kg, limits.ssb_msy, tonnes),
        ("Healthy above", advice.upper_fish, in_fish["ssb_msy"], fish),
        ("Under-exploited below", advice.u_lower, limits.u_90_msy, rate),
        ("Over-exploited above", advice.u_limit, limits.u_msy, rate),
        ("Target rate", advice.u_target, points.u_max_ey if points else None, rate),
    )
    cells = (
        (name, show(adopted), show(own if own == own else None), "")
        for name, adopted, own, show in rows
        if adopted is not None
    )
    return [("Point", "Adopted", "Estimated", ""), *cells]


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:,.7g}" if abs(value) < 1e7 else f"{value:,.0f}"
