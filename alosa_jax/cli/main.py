"""The commands. Each imports what it needs when it runs, so that help and input errors are quick."""

import atexit
import gc
import os
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Annotated

import typer

from .. import __version__
from ..files.errors import InputError
from ..files.options import CHAINS, DRAWS, META_DRAWS, POSTERIOR_DRAWS
from . import few_data, simulate, tables
from .common import (
    OUT,
    R0,
    Alpha,
    Chains,
    Column,
    Curve,
    Device,
    Draws,
    Json,
    LifeHistory,
    Missing,
    Model,
    Scheduler,
    Seed,
    call,
    finish,
    show,
    working,
)
from .printing import spell_out_what_cannot_be_printed

LanguageCode = Annotated[str, typer.Option(help="Of the report's first screen: en, or fr for a machine translation.")]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"alosa-jax {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Stock assessment for river herring and shad."""
    spell_out_what_cannot_be_printed()
    warnings.filterwarnings("ignore", module="openpyxl")  # which remarks on styles that it cannot read
    # Importing and tracing make millions of objects that live to the end. Looking among them for garbage takes seconds.
    gc.set_threshold(2_000_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # 2^16 cycles of spinning, where 2^28 take a core from JAX
    sys.setswitchinterval(5e-4)  # so that a thread whose program has ended waits less to start the next


@app.command()
def assess(
    model: Model,
    out: Annotated[Path, typer.Option(help="The folder for the report and results.")] = OUT,
    diagnostics: Annotated[
        bool, typer.Option(help="Run the slow checks. The quick run, without them, has the same headline.")
    ] = True,
    self_test: Annotated[bool, typer.Option("--self-test", help="Also test the method on simulated data.")] = False,
    since: Annotated[Path | None, typer.Option(help="Last year's results, to say what has changed and why.")] = None,
    carry: Annotated[
        bool | None, typer.Option(help="Warn unless the model's form carries its uncertainty, or does not.")
    ] = None,
    curve: Curve = None,
    draws: Annotated[
        int | None, typer.Option(help="NUTS draws from each chain: 1000, or 5000 in the papers' form.")
    ] = None,
    chains: Chains = CHAINS,
    seed: Seed = 0,
    language: LanguageCode = "en",
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Assess a river from data to advice, and write a report."""
    with working("Assessing"):
        assessment = call("assess", locals())
    from ..assessment.phrases import Language
    from ..assessment.result import results_in
    from ..assessment.summary import assessment_lines
    from ..assessment.update_text import update_lines
    from ..assessment.warnings import grouped
    from ..inference.verdicts import check_lines

    results = results_in(assessment)
    lines = [textwrap.fill(line, 100) + "\n" for line in assessment_lines(results, Language(language))]
    lines += update_lines(results)
    lines += check_lines(results.diagnostics) * diagnostics
    lines.append(f"Report: {out / 'report.html'}" if (out / "report.html").exists() else f"Results: {out}")
    finish(results.to_dict() if as_json else lines, grouped(results.notices), assessment.converged)


@app.command()
def region(
    models: Annotated[list[str], typer.Argument(help="Models, or a folder that has a folder for each river.")],
    out: Annotated[Path, typer.Option(help="The folder for the region's page and each river's results.")] = OUT,
    apart: Annotated[bool, typer.Option("--apart", help="Assess each river alone.")] = False,
    curve: Curve = None,
    draws: Draws = POSTERIOR_DRAWS,
    chains: Chains = CHAINS,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    language: LanguageCode = "en",
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Assess many rivers in one model, in which those with few data borrow from the rest."""
    with working("Assessing the region"):
        found = call("region", locals())
    show(found, as_json, f"Report: {out / 'region.html'}", found.converged)


@app.command()
def fit(
    model: Model,
    out: Annotated[Path | None, typer.Option(help="A folder for fit.json and fit.csv.")] = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Fit a river's model and stop there: estimates and standard errors, with no advice."""
    from ..river.fit_only import fit_only
    from ..river.text import fit_lines

    with working("Fitting"):
        results = fit_only(model, out)
    finish(results.to_dict() if as_json else fit_lines(results), results.warnings, results.converged)


@app.command()
def report(
    results: Annotated[Path, typer.Argument(help="The folder that `alosa assess` wrote.")],
    language: LanguageCode = "en",
) -> None:
    """Write an assessment's report again from its saved results, with no fitting."""
    from ..assessment.reporting import write_report

    with working(None):
        page = write_report(results, language=language)
    finish([f"Report: {page}"], ())


@app.command()
def example(
    name: Annotated[str, typer.Argument(help="A bundled model, such as margaree.")],
    directory: Annotated[Path, typer.Argument(help="Where to put the copy.")],
) -> None:
    """Copy a bundled model, to edit for your own river."""
    from ..river.inputs.bundled import example

    with working(None):
        path = example(name, directory)
    finish(
        [f"Copied {name} to {directory}. Edit it, then run: alosa {'region' if path.is_dir() else 'assess'} {path}"], ()
    )


@app.command()
def sr(
    table: Annotated[Path, typer.Argument(help="A table of ssb_kg (or spawners) and recruits, optionally by stock.")],
    life_history: Annotated[Path | None, typer.Option(help="A TOML life history, for reference points.")] = None,
    curve: Curve = None,
    draws: Draws = DRAWS,
    chains: Chains = CHAINS,
    seed: Seed = 0,
    column: Column = None,
    missing: Missing = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Fit recruitment curves to spawners and recruits, for one stock or many."""
    with working("Fitting"):
        found = call("sr", locals())
    if not isinstance(found, dict):
        show(found, as_json)
        return
    from ..advice.result import advice_in
    from ..advice.text import stock_lines

    stocks = {name: advice_in(each) for name, each in found.items()}
    output = {"stocks": {name: each.to_dict() for name, each in stocks.items()}} if as_json else stock_lines(stocks)
    finish(output, [f"{name}: {text}" for name, each in found.items() for text in each.warnings])


@app.command()
def compare(
    models: Annotated[list[str], typer.Argument(help="Models, or one model to compare with the variants beside it.")],
    out: Annotated[Path, typer.Option(help="The folder for the page and tables.")] = OUT,
    curve: Curve = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Assess several models, and compare them in a table and a figure."""
    from ..assessment.compare import compare

    with working("Comparing"):
        found = compare(models, out, curve=curve)
    finish(
        found.to_dict() if as_json else [repr(found), f"Report: {out / 'comparison.html'}"],
        found.warnings,
        found.converged,
    )


@app.command()
def refpoints(
    life_history: LifeHistory,
    alpha: Annotated[float | None, Alpha] = None,
    r0: Annotated[float | None, R0] = None,
    table: Annotated[Path | None, typer.Option(help="Spawners and recruits to fit the curve to, as `sr` does.")] = None,
    column: Column = None,
    missing: Missing = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Work out the reference points for a life history, and a given or fitted curve."""
    from ..advice.refpoints import refpoints

    with working(None):
        if table and (alpha, r0) != (None, None):
            raise InputError("A table gives its own curve. Use --table, or --alpha and --r0.")
        if column and not table:
            raise InputError("--column names a table's headers. Give the table with --table.")
        found = None if table else refpoints(life_history, alpha, r0)
    if found:
        show(found, as_json)
    elif table:
        sr(table, life_history, column=column, missing=missing, as_json=as_json)


@app.command()
def passage(
    life_history: LifeHistory,
    alpha: Annotated[float, Alpha],
    r0: Annotated[float, R0],
    out: Annotated[Path | None, typer.Option(help="A folder for the figure and the whole table.")] = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Show what losses of juveniles or adults at a dam do to MSY, ssb_msy and collapse."""
    with working(None):
        found = call("passage", locals())
    show(found, as_json, f"Report: {out}/passage.html" if out else "")


@app.command()
def meta(
    table: Annotated[Path, typer.Argument(help="A table of stock, ssb_kg, recruits, nursery_area_km2 and spr0.")],
    out: Annotated[Path | None, typer.Option(help="A folder for the figure, the table and the prior.")] = None,
    form: Annotated[str, typer.Option(help="What is lognormal among rivers: ssb-msy or capacity.")] = "ssb-msy",
    method: Annotated[str, typer.Option(help="quadrature, laplace or nuts.")] = "quadrature",
    shared_alpha: Annotated[bool, typer.Option("--shared-alpha", help="One lifetime alpha for all rivers.")] = False,
    spr0: Annotated[float | None, typer.Option("--spr0", help="One value for every river, in kg.")] = None,
    draws: Draws = META_DRAWS,
    chains: Chains = CHAINS,
    seed: Seed = 0,
    column: Column = None,
    missing: Missing = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Fit many rivers' recruitment together, and get a prior for another."""
    with working("Fitting"):
        found = call("meta", locals())
    show(found, as_json, f"Report: {out}/meta.html" if out else "", found.converged)


@app.command(context_settings={"ignore_unknown_options": True})
def admb(
    model: Annotated[Path, typer.Argument(help="A Python file that defines `model`, and `read_data` for its .dat.")],
    flags: Annotated[
        list[str] | None,
        typer.Argument(
            help="ADMB's -ind, -ainp, -nohess, -noest, -maxfn, -crit, -lprof, -mcmc, -mcsave, -mcseed, -mceval."
        ),
    ] = None,
    device: Device = None,
) -> None:
    """Run your own model with ADMB's files and flags. Templates (.tpl) are not translated."""
    from ..admb.api import run_admb

    with working("Fitting"):
        run = run_admb(model, flags or [])
    finish(run.lines, run.warnings, run.converged)


app.add_typer(few_data.app)
app.add_typer(tables.app)
app.add_typer(simulate.app)
