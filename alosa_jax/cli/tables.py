"""The commands that prepare and check input. Neither needs JAX."""

from pathlib import Path
from typing import Annotated

import typer

from ..files.errors import InputError
from ..files.limits import OLDEST_AGE
from .common import Column, Group, Json, Missing, Model, call, pairs, show, working

app = typer.Typer()


@app.command()
def check(model: Model, as_json: Json = False) -> None:
    """Report the mistakes in a model and its tables, or how they were read, without fitting."""
    with working(None):
        found = call("check", locals())
    show(found, as_json)


@app.command()
def compose(
    fish: Annotated[Path, typer.Argument(help="A table with a row for each fish: its date, age and spawning history.")],
    out: Annotated[Path, typer.Option(help="The folder for the tables.")] = Path("alosa-tables"),
    lengths: Annotated[Path | None, typer.Option(help="Length samples, for an age-length key.")] = None,
    logbook: Annotated[Path | None, typer.Option(help="Catch by trap and day, for CPUE and weighting.")] = None,
    counts: Annotated[Path | None, typer.Option(help="Ladder counts by day, to weight by instead.")] = None,
    species: Annotated[str | None, typer.Option(help="The code of the species to use.")] = None,
    by_sex: Annotated[bool, typer.Option("--by-sex", help="Keep the sexes apart.")] = False,
    reading: Annotated[str, typer.Option(help="Which reading of the scales: a number, any or agreed.")] = "1",
    blanks: Annotated[
        list[str] | None,
        typer.Option(
            help="What a blank spawning history means: first-time, unknown, unmarked, or 2017=unknown. Repeatable."
        ),
    ] = None,
    first_age: Annotated[int, typer.Option(help="Set aside fish that first spawned younger.")] = 1,
    last_maturity_age: Annotated[int, typer.Option(help="Set aside fish that first spawned older.")] = OLDEST_AGE,
    last_age: Annotated[int, typer.Option(help="Set aside older fish.")] = OLDEST_AGE,
    period_days: Annotated[int, typer.Option(help="The length of a period for weighting.")] = 7,
    length_class_mm: Annotated[
        float, typer.Option(help="The width of a class in the key, if the records are as fine.")
    ] = 5,
    length_rounding: Annotated[
        str | None, typer.Option(help="How coarse lengths were recorded: down or nearest. Otherwise inferred.")
    ] = None,
    group: Group = None,
    column: Column = None,
    missing: Missing = None,
    sex_code: Annotated[
        list[str] | None, typer.Option(help="What a code in the column sex means, as in 1=M. Repeatable.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Turn field records into the composition, weights at age and CPUE."""
    with working("Composing"):
        found = call(
            "compose",
            locals(),
            reading=int(reading) if reading in list("123456789") else reading,
            blanks=_blanks(blanks or []),
            sex_code=None,
            sex_codes=_sex_codes(sex_code or []),
        )
    show(found, as_json, f"Tables: {out}")


def _sex_codes(words: list[str]) -> dict[str, str]:
    codes = pairs(words, "--sex-code", "1=M")
    for code, sexes in codes.items():
        if len(set(sexes)) > 1:
            raise InputError(f"--sex-code gives {code} twice. Give each code once.")
    return {code: sexes[0] for code, sexes in codes.items()}


def _blanks(words: list[str]) -> str | dict[int, str] | None:
    if len(words) < 2 and "=" not in "".join(words):
        return "".join(words) or None
    by_year = pairs(words, "--blanks", "2017=first-time")
    for year, meanings in by_year.items():
        if not (len(year) == 4 and year.isdecimal()) or len(set(meanings)) > 1:
            raise InputError(f"--blanks has {year}={meanings[-1]}. Give each year once, as in 2017=first-time.")
    return {int(year): meanings[0] for year, meanings in by_year.items()}
