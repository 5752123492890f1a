"""What the commands share: options, exit statuses, and the way that errors and results are printed."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import alosa_jax

from ..files.errors import InputError
from ..files.options import chosen_device
from ..notices import quietly
from ..runtime.progress import if_slow, lines_if_piped
from .printing import print_whole

if TYPE_CHECKING:
    from ..report.result import Result

BAD_INPUT, NOT_CONVERGED = 2, 3
_IN_BULK = "region", "mse"  # the commands that may have a wide batch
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
Column = Annotated[
    list[str] | None, typer.Option(help="Your header for a column, as NAME=HEADER: 'year=Season'. Repeatable.")
]
Missing = Annotated[
    list[str] | None,
    typer.Option(metavar="CODE", help="A code that marks a missing value, such as NC or -99. Repeatable."),
]
Group = Annotated[
    list[str] | None, typer.Option(help="The header of a column of rivers or species, to take each apart. Repeatable.")
]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]


def _use_device(context: typer.Context, kind: str | None) -> None:
    """Settle the device before JAX is imported, so that it does not start a GPU that will not be used."""
    if kind:
        os.environ["ALOSA_DEVICE"] = kind
    with working(None):
        if (kind := chosen_device()) == "cpu" or not (kind or context.command.name in _IN_BULK):
            os.environ.setdefault("JAX_PLATFORMS", "cpu")
        if kind == "gpu":
            from ..runtime.devices import our_devices

            our_devices()


Device = Annotated[
    str | None,
    typer.Option(callback=_use_device, help="cpu or gpu.", show_default="a GPU for many posteriors at once, if any"),
]


@contextmanager
def working(label: str | None) -> Iterator[None]:
    """Turn bad input into a message and an exit status. Warnings are left for `finish` to print."""
    try:
        with quietly(), if_slow(label or "Working"), lines_if_piped(label or "Working"):
            yield
    except InputError as error:
        for line in str(error).splitlines():
            print(f"Error: {line}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


def call(name: str, options: Mapping[str, Any], **changed: Any) -> Any:
    """Call the library's function of this name with a command's options, which are named as its arguments are.

    An option that was left out takes the library's default.
    """
    given = {
        key: value
        for key, value in {**options, **changed}.items()
        if value is not None and key not in ("as_json", "device")
    }
    if "column" in given:
        given["columns"] = pairs(given.pop("column"), "--column", "'year=Season'")
    return getattr(alosa_jax, name)(**given)


def pairs(words: list[str], option: str, example: str) -> dict[str, list[str]]:
    """Read the words of a repeated option, each of the form KEY=VALUE."""
    found: dict[str, list[str]] = {}
    for word in words:
        key, _, value = map(str.strip, word.partition("="))
        if not (key and value):
            raise InputError(f"{option} is {word!r}. Write it as in {option} {example}.")
        found.setdefault(key, []).append(value)
    return found


def show(result: "Result", as_json: bool, last_line: str = "", converged: bool = True) -> None:
    """Print a result's JSON, or its summary and a last line that says where it was saved."""
    from ..report.result import summary_lines

    output = result.to_dict() if as_json else [*summary_lines(result), *[last_line] * bool(last_line)]
    finish(output, result.warnings, converged)


def finish(
    output: dict[str, Any] | list[str], notes: Iterable[str] | Mapping[str, list[str]], converged: bool = True
) -> None:
    """Print the JSON or the lines, and then the warnings in `notes`, which may be in groups by title."""
    with working(None):
        print_whole(json.dumps(output, allow_nan=False) if isinstance(output, dict) else "\n".join(output))
    for title, members in notes.items() if isinstance(notes, Mapping) else [("", list(notes))]:
        for line in [f"\n{title}"] * bool(title) + [f"Warning: {note}" for note in members]:
            print(line, file=sys.stderr)
    if not converged:
        raise typer.Exit(NOT_CONVERGED)
