"""The commands. Each imports what it needs when it runs, so that help and input errors are quick."""

import json
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import __version__
from ..engine.notices import quietly
from ..files.errors import InputError
from ..workflow.options import CHAINS, DRAWS

BAD_INPUT, NOT_CONVERGED = 2, 3

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the summary.")]
Curve = Annotated[str | None, typer.Option(help="The recruitment curve for advice: mean (the usual) or median.")]
Draws = Annotated[int, typer.Option(help="NUTS draws to keep from each chain.")]
Chains = Annotated[int, typer.Option(help="NUTS chains.")]
Seed = Annotated[int, typer.Option(help="The seed for NUTS.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"alosa-jax {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Stock assessment for river herring and shad."""


@app.command()
def assess(
    model: Annotated[str, typer.Argument(help="A model.toml, its folder, or a bundled name such as margaree.")],
    out: Annotated[Path, typer.Option(help="The folder for the report and results.")] = Path("alosa-results"),
    curve: Curve = None,
    draws: Draws = DRAWS,
    chains: Chains = CHAINS,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Assess a river from data to advice, and write a report."""
    from ..report.text import assessment_lines
    from ..workflow.assess import assess

    with _working("Assessing"):
        assessment = assess(model, out, curve=curve, draws=draws, chains=chains, seed=seed)
    results = assessment.to_dict()
    lines = [textwrap.fill(line, 100) for line in assessment_lines(results)]
    _finish(results if as_json else [*lines, f"Report: {out / 'report.html'}"], assessment.warnings)
    if not assessment.converged:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def example(
    name: Annotated[str, typer.Argument(help="A bundled model, such as margaree.")],
    directory: Annotated[Path, typer.Argument(help="Where to put the copy.")],
) -> None:
    """Copy a bundled model, to edit for your own river."""
    from ..files.bundled import example

    with _working(None):
        path = example(name, directory)
    print(f"Copied {name} to {directory}. Edit it, then run: alosa assess {path}")


@app.command()
def sr(
    table: Annotated[Path, typer.Argument(help="A table of ssb_kg (or spawners) and recruits, optionally by stock.")],
    life_history: Annotated[Path | None, typer.Option(help="A TOML life history, for reference points.")] = None,
    curve: Curve = None,
    draws: Draws = DRAWS,
    chains: Chains = CHAINS,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Fit a Beverton-Holt curve to spawners and recruits."""
    from ..report.text import recruitment_lines, stock_lines
    from ..workflow.stocks import sr

    with _working("Fitting"):
        found = sr(table, life_history, curve=curve, draws=draws, chains=chains, seed=seed)
    if isinstance(found, dict):
        stocks = {name: each.to_dict() for name, each in found.items()}
        notes = [f"{name}: {text}" for name, each in found.items() for text in each.warnings]
        _finish({"stocks": stocks} if as_json else stock_lines(stocks), notes)
    else:
        _finish(found.to_dict() if as_json else recruitment_lines(found.to_dict()), found.warnings)


@contextmanager
def _working(label: str | None) -> Iterator[None]:
    """Turn bad input into a message and an exit status. Warnings are left for `_finish` to print."""
    if label and sys.stderr.isatty():
        print(f"{label}...", file=sys.stderr)
    try:
        with quietly():
            yield
    except InputError as error:
        for line in str(error).splitlines():
            print(f"Error: {line}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


def _finish(output: dict[str, Any] | list[str], notes: Iterable[str]) -> None:
    print(json.dumps(output, allow_nan=False) if isinstance(output, dict) else "\n".join(output), flush=True)
    for note in notes:
        print(f"Warning: {note}", file=sys.stderr)
