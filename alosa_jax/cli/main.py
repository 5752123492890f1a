"""The commands. Each imports what it needs when it runs, so that help and input errors are quick."""

import atexit
import gc
import os
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import __version__
from ..files.errors import InputError
from ..files.options import CHAINS, DRAWS, META_DRAWS
from . import few_data, simulate, tables
from .common import NOT_CONVERGED, OUT, R0, Alpha, Chains, Curve, Draws, Json, LifeHistory, Model, Seed, finish, working
from .printing import spell_out_what_cannot_be_printed
from .tables import Column, Missing, headers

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
        bool, typer.Option(help="Run every check, and --carry. Without them, this is the quick run.")
    ] = True,
    carry: Annotated[
        bool | None, typer.Option(help="Carry the catch-at-age model's uncertainty into the advice.")
    ] = None,
    curve: Curve = None,
    draws: Draws = DRAWS,
    chains: Chains = CHAINS,
    seed: Seed = 0,
    language: LanguageCode = "en",
    as_json: Json = False,
) -> None:
    """Assess a river from data to advice, and write a report."""
    with working("Assessing"):
        from ..assessment.api import assess
        from ..assessment.phrases import Language
        from ..assessment.summary import assessment_lines
        from ..assessment.warnings import grouped
        from ..inference.verdicts import check_lines

        assessment = assess(
            model,
            out,
            diagnostics=diagnostics,
            carry=carry,
            curve=curve,
            draws=draws,
            chains=chains,
            seed=seed,
            language=language,
        )
        from ..assessment.result import results_in

        results = results_in(assessment)
    lines = [textwrap.fill(line, 100) + "\n" for line in assessment_lines(results, Language(language))]
    lines += check_lines(results.diagnostics) * diagnostics
    lines.append(f"Report: {out / 'report.html'}" if (out / "report.html").exists() else f"Results: {out}")
    finish(results.to_dict() if as_json else lines, grouped(results.notices))
    if not assessment.converged:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def fit(
    model: Model,
    out: Annotated[Path | None, typer.Option(help="A folder for fit.json and fit.csv.")] = None,
    as_json: Json = False,
) -> None:
    """Fit a river's model and stop there: estimates and standard errors, with no advice."""
    from ..river.fit_only import fit_only
    from ..river.text import fit_lines

    with working("Fitting"):
        results = fit_only(model, out)
    finish(results.to_dict() if as_json else fit_lines(results), results.warnings)
    if not results.converged:
        raise typer.Exit(NOT_CONVERGED)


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
    finish([f"Copied {name} to {directory}. Edit it, then run: alosa assess {path}"], ())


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
    as_json: Json = False,
) -> None:
    """Fit recruitment curves to spawners and recruits, for one stock or many."""
    from ..advice.api import sr
    from ..advice.text import recruitment_lines, stock_lines

    with working("Fitting"):
        found = sr(
            table,
            life_history,
            curve=curve,
            draws=draws,
            chains=chains,
            seed=seed,
            columns=headers(column),
            missing=missing,
        )
    from ..advice.result import advice_in

    if isinstance(found, dict):
        stocks = {name: advice_in(each) for name, each in found.items()}
        notes = [f"{name}: {text}" for name, each in found.items() for text in each.warnings]
        finish(
            {"stocks": {name: each.to_dict() for name, each in stocks.items()}} if as_json else stock_lines(stocks),
            notes,
        )
    else:
        finish(found.to_dict() if as_json else recruitment_lines(advice_in(found)), found.warnings)


@app.command()
def compare(
    models: Annotated[list[str], typer.Argument(help="Models, or one model to compare with the variants beside it.")],
    out: Annotated[Path, typer.Option(help="The folder for the page and tables.")] = OUT,
    curve: Curve = None,
    as_json: Json = False,
) -> None:
    """Assess several models, and compare them in a table and a figure."""
    from ..assessment.compare import compare

    with working("Comparing"):
        found = compare(models, out, curve=curve)
    finish(found.to_dict() if as_json else [repr(found), f"Report: {out / 'comparison.html'}"], found.warnings)
    if not found.converged:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def refpoints(
    life_history: LifeHistory,
    alpha: Annotated[float | None, Alpha] = None,
    r0: Annotated[float | None, R0] = None,
    table: Annotated[Path | None, typer.Option(help="Spawners and recruits to fit the curve to, as `sr` does.")] = None,
    column: Column = None,
    missing: Missing = None,
    as_json: Json = False,
) -> None:
    """Work out the reference points for a life history, and a given or fitted curve."""
    from ..advice.refpoints import refpoints
    from ..report.result import summary_lines

    with working(None):
        if table and (alpha, r0) != (None, None):
            raise InputError("A table gives its own curve. Use --table, or --alpha and --r0.")
        if column and not table:
            raise InputError("--column names a table's headers. Give the table with --table.")
        found = None if table else refpoints(life_history, alpha, r0)
    if found:
        finish(found.to_dict() if as_json else summary_lines(found), found.warnings)
    elif table:
        sr(table, life_history, column=column, missing=missing, as_json=as_json)


@app.command()
def passage(
    life_history: LifeHistory,
    alpha: Annotated[float, Alpha],
    r0: Annotated[float, R0],
    out: Annotated[Path | None, typer.Option(help="A folder for the figure and the whole table.")] = None,
    as_json: Json = False,
) -> None:
    """Show what losses of juveniles or adults at a dam do to MSY, ssb_msy and collapse."""
    from ..advice.refpoints import passage

    with working(None):
        found = passage(life_history, alpha, r0, out)
    finish(found.to_dict() if as_json else [repr(found), *[f"Report: {out}/passage.html"] * bool(out)], ())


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
    as_json: Json = False,
) -> None:
    """Fit many rivers' recruitment together, and get a prior for another."""
    from ..meta_analysis.api import meta
    from ..report.result import summary_lines

    sampling: dict[str, Any] = {"draws": draws, "chains": chains, "seed": seed}
    with working("Fitting"):
        found = meta(
            table,
            out,
            form=form,
            method=method,
            shared_alpha=shared_alpha,
            spr0=spr0,
            columns=headers(column),
            missing=missing,
            **sampling,
        )
    lines = [*summary_lines(found), *[f"Report: {out}/meta.html"] * bool(out)]
    finish(found.to_dict() if as_json else lines, found.warnings)
    if not found.converged:
        raise typer.Exit(NOT_CONVERGED)


@app.command(context_settings={"ignore_unknown_options": True})
def admb(
    model: Annotated[Path, typer.Argument(help="A Python file that defines `model`, and `read_data` for its .dat.")],
    flags: Annotated[
        list[str] | None,
        typer.Argument(
            help="ADMB's -ind, -ainp, -nohess, -noest, -maxfn, -crit, -lprof, -mcmc, -mcsave, -mcseed, -mceval."
        ),
    ] = None,
) -> None:
    """Run your own model with ADMB's files and flags. Templates (.tpl) are not translated."""
    from ..admb.api import run_admb

    with working("Fitting"):
        run = run_admb(model, flags or [])
    finish(run.lines, run.warnings)
    if not run.converged:
        raise typer.Exit(NOT_CONVERGED)


app.add_typer(few_data.app)
app.add_typer(tables.app)
app.add_typer(simulate.app)
