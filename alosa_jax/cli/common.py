"""What the commands share: options, exit statuses, and the way that errors and results are printed."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ..files.errors import InputError
from ..notices import quietly
from ..runtime.progress import if_slow
from .printing import print_whole

BAD_INPUT, NOT_CONVERGED = 2, 3
OUT = Path("alosa-results")

Model = Annotated[str, typer.Argument(help="A model.toml, its folder, or a bundled name such as margaree.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the summary.")]
Curve = Annotated[str | None, typer.Option(help="The recruitment curve for advice: mean (the usual) or median.")]
Draws = Annotated[int, typer.Option(help="NUTS draws to keep from each chain.")]
Chains = Annotated[int, typer.Option(help="NUTS chains.")]
LifeHistory = Annotated[Path, typer.Argument(help="A TOML file with a life_history section that has a maturity.")]
Alpha = typer.Option(help="The Beverton-Holt slope, in recruits per kg, before any juvenile passage loss.")
R0 = typer.Option("--r0", help="The curve's ceiling, in recruits, before any juvenile passage loss.")
Seed = Annotated[int, typer.Option(help="The seed for NUTS.")]


@contextmanager
def working(label: str | None) -> Iterator[None]:
    """Turn bad input into a message and an exit status. Warnings are left for `finish` to print."""
    try:
        with quietly(), if_slow(label or "Working"):
            yield
    except InputError as error:
        for line in str(error).splitlines():
            print(f"Error: {line}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


def finish(output: dict[str, Any] | list[str], notes: Iterable[str] | Mapping[str, list[str]]) -> None:
    """Print the JSON or the lines, and then the warnings in `notes`, which may be in groups by title."""
    with working(None):
        print_whole(json.dumps(output, allow_nan=False) if isinstance(output, dict) else "\n".join(output))
    for title, members in notes.items() if isinstance(notes, Mapping) else [("", list(notes))]:
        for line in [f"\n{title}"] * bool(title) + [f"Warning: {note}" for note in members]:
            print(line, file=sys.stderr)
