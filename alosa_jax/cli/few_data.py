"""The commands for rivers that have too few data for an assessment."""

from pathlib import Path
from typing import Annotated

import typer

from .common import OUT, R0, Alpha, Column, Group, Json, Missing, call, show, working

app = typer.Typer()


@app.command("catch-curve")
def catch_curve(
    table: Annotated[
        Path, typer.Argument(help="A table of age and count; also year and previous_spawnings, if known.")
    ],
    by: Annotated[str | None, typer.Option(help="spawnings (the usual, if the table has them) or age.")] = None,
    method: Annotated[str, typer.Option(help="poisson, log-regression or chapman-robson.")] = "poisson",
    empty_cells: Annotated[str, typer.Option(help="For poisson: keep, or drop as the papers do.")] = "keep",
    first_age: Annotated[int | None, typer.Option(help="The youngest age to use. By age: the commonest.")] = None,
    last_age: Annotated[int | None, typer.Option(help="The oldest age to use.")] = None,
    sample_size: Annotated[
        float | None, typer.Option(help="Each sample's effective size, in place of its count.")
    ] = None,
    m_adult: Annotated[float | None, typer.Option(help="Natural mortality, to give exploitation rates.")] = None,
    reference: Annotated[
        Path | None,
        typer.Option(help="For status: another river's results, or its life history with --alpha and --r0."),
    ] = None,
    alpha: Annotated[float | None, Alpha] = None,
    r0: Annotated[float | None, R0] = None,
    z_limit: Annotated[
        float | None, typer.Option(help="A limit on Z, for each year's chance of being above it.")
    ] = None,
    life_history: Annotated[
        Path | None, typer.Option(help="A TOML life history from which to find that limit.")
    ] = None,
    spr_share: Annotated[
        float | None, typer.Option(help="The share of spawner biomass per recruit that it leaves.", show_default="0.4")
    ] = None,
    min_fish: Annotated[float, typer.Option(help="The fewest fish from which to estimate Z.")] = 0,
    min_ages: Annotated[int, typer.Option(help="The fewest ages with fish from which to estimate Z.")] = 0,
    group: Group = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the page and tables.", show_default="alosa-results, with --group")
    ] = None,
    column: Column = None,
    missing: Missing = None,
    as_json: Json = False,
) -> None:
    """Estimate total mortality from each year's age sample."""
    out = out or (OUT if group else None)
    with working(None):
        curves = call("catch_curve", locals())
    show(curves, as_json, f"Report: {out}/catch_curve.html" if out else "")


@app.command()
def trend(
    table: Annotated[Path, typer.Argument(help="A table of year and count. Write a partial count as in 1200+.")],
    out: Annotated[Path, typer.Option(help="The folder for the page and table.")] = OUT,
    reference_year: Annotated[
        int | None, typer.Option(help="The year with whose level to compare the last.", show_default="the first")
    ] = None,
    recent_years: Annotated[int, typer.Option(help="How many years the recent trend spans.")] = 10,
    group: Group = None,
    column: Column = None,
    missing: Missing = None,
    as_json: Json = False,
) -> None:
    """Estimate the level and trend of a river from its counts, or any index, alone."""
    with working("Fitting"):
        fitted = call("trend", locals())
    show(fitted, as_json, f"Report: {out / 'trend.html'}")
