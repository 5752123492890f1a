"""The simulation commands. An option that is left out takes the library's default."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .common import OUT, R0, Alpha, Device, Json, Scheduler, call, show, working

app = typer.Typer()

INTERRUPTED = 130

River = Annotated[Path, typer.Argument(help="An assessment's folder; or a TOML life history, with a mean curve.")]
Out = Annotated[Path, typer.Option(help="The folder for the page and tables. An interrupted run resumes from it.")]
Sigma = Annotated[float | None, typer.Option(help="The standard deviation of log recruits about the curve.")]
Posterior = Annotated[bool, typer.Option(help="Give each run a draw from an assessment.")]
MaturitySd = Annotated[
    list[float] | None,
    typer.Option(
        help="Of each year class's logit maturity. Give it once, or once for each age.", show_default="as fitted"
    ),
]
Autocorrelation = Annotated[float, typer.Option(help="Of the recruitment deviates.")]
ImplementationSd = Annotated[float, typer.Option(help="Of log F about the one intended.")]
Seed = Annotated[int, typer.Option(help="The seed for the random numbers.")]


def _repeated(what: str, usual: str) -> Any:
    return typer.Option(help=f"{what} Repeat it for several.", show_default=usual)


@app.command()
def study(
    life_history: Annotated[
        Path | None, typer.Option(help="A TOML life history, or an assessment's folder.", show_default="Gaspereau's")
    ] = None,
    out: Out = OUT,
    alpha: Annotated[
        list[float] | None, _repeated("The true slope, in recruits per kg.", "10, 25, 50, 100, 250")
    ] = None,
    sigma: Annotated[list[float] | None, _repeated("The spread of log recruits.", "0.1 to 0.9 by 0.2")] = None,
    replicates: Annotated[int, typer.Option(help="Data sets for each alpha and sigma.")] = 500,
    points: Annotated[int, typer.Option(help="Pairs of spawners and recruits in a data set.")] = 20,
    ssb_range: Annotated[tuple[float, float], typer.Option(help="Of the spawners, as shares of unfished.")] = (0, 1),
    k: Annotated[float | None, typer.Option(help="The true r0 / alpha, in kg.", show_default="16271")] = None,
    alpha_max: Annotated[float, typer.Option(help="The upper bound of the flat prior on alpha.")] = 250,
    r0_factor: Annotated[
        float | None,
        typer.Option(help="The flat prior on r0 reaches this factor from the truth.", show_default="2.595"),
    ] = None,
    curve: Annotated[str, typer.Option(help="The fitted curve to take rates from: median or mean.")] = "median",
    seed: Seed = 0,
    scheduler: Scheduler = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Score f_msy, f_marg and f_max_ey on simulated spawners and recruits."""
    _simulate("study", "study.html", locals())


@app.command()
def project(
    river: River,
    out: Out = OUT,
    alpha: Annotated[float | None, Alpha] = None,
    r0: Annotated[float | None, R0] = None,
    sigma: Sigma = None,
    u: Annotated[list[float] | None, _repeated("An exploitation rate.", "0 to 0.99 by 0.01")] = None,
    catch: Annotated[list[float] | None, _repeated("A yearly quota, in kg.", "none")] = None,
    runs: Annotated[int | None, typer.Option(help="For each rate.", show_default="100; 1000 if assessed")] = None,
    years: Annotated[int, typer.Option(help="In each run.")] = 50,
    start: Annotated[str | None, typer.Option(help="last-year (the usual, if assessed) or equilibrium.")] = None,
    posterior: Posterior = True,
    maturity_sd: MaturitySd = None,
    autocorrelation: Autocorrelation = 0,
    implementation_sd: ImplementationSd = 0,
    juvenile_loss: Annotated[float, typer.Option(help="A new passage loss, on top of the river's own.")] = 0,
    adult_loss: Annotated[float, typer.Option(help="The same, of spent adults.")] = 0,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Project catch, biomass and status under constant exploitation rates or quotas."""
    _simulate("project", "projection.html", locals())


@app.command()
def mse(
    river: River,
    out: Out = OUT,
    alpha: Annotated[float | None, Alpha] = None,
    r0: Annotated[float | None, R0] = None,
    sigma: Sigma = None,
    rule: Annotated[
        list[str] | None, _repeated("A rule, with its change in effort.", "none, step:0.25, proportional:0.5")
    ] = None,
    assess: Annotated[
        bool, typer.Option("--assess", help="Also run the assessment in the loop, with the rules advice and target.")
    ] = False,
    band: Annotated[
        tuple[float, float] | None, typer.Option(help="Estimates that need no change.", show_default="u_90_msy u_msy")
    ] = None,
    start_u: Annotated[list[float] | None, _repeated("The rate before management.", "low, within, high")] = None,
    assess_every: Annotated[list[int] | None, _repeated("Years between samples.", "2")] = None,
    manage_every: Annotated[list[int] | None, _repeated("Years between decisions.", "6; 3 with --assess")] = None,
    sample_size: Annotated[list[int] | None, _repeated("Fish in a sample.", "500")] = None,
    empty_cells: Annotated[str, typer.Option(help="In the catch curve: keep, or drop as the papers do.")] = "keep",
    m_assumed: Annotated[float | None, typer.Option(help="The manager's M.", show_default="the truth")] = None,
    runs: Annotated[int | None, typer.Option(help="For each strategy.", show_default="100; 20 with --assess")] = None,
    years: Annotated[int | None, typer.Option(help="In each run.", show_default="60; 48 with --assess")] = None,
    burn_in: Annotated[int, typer.Option(help="Years before the first catch curve.")] = 24,
    posterior: Posterior = True,
    maturity_sd: MaturitySd = None,
    autocorrelation: Autocorrelation = 0,
    implementation_sd: ImplementationSd = 0,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Try out strategies that manage a river by catch curves, or by its assessment."""
    _simulate("mse", "mse.html", locals())


@app.command("catch-curve-study")
def catch_curve_study(
    river: River,
    out: Out = OUT,
    alpha: Annotated[float | None, Alpha] = None,
    r0: Annotated[float | None, R0] = None,
    sigma: Sigma = None,
    u: Annotated[list[float] | None, _repeated("An exploitation rate.", "0.5, 0.75")] = None,
    sample_size: Annotated[list[int] | None, _repeated("Fish in a sample.", "100, 200, 300, 500, 1000")] = None,
    replicates: Annotated[int, typer.Option(help="Samples for each rate and size.")] = 3750,
    maturity_sd: MaturitySd = None,
    autocorrelation: Autocorrelation = 0,
    implementation_sd: ImplementationSd = 0,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    device: Device = None,
    as_json: Json = False,
) -> None:
    """Score catch curves on simulated samples of each size."""
    _simulate("catch_curve_study", "catch_curve_study.html", locals())


def _simulate(name: str, page: str, options: dict[str, Any]) -> None:
    try:
        with working(None):
            found = call(name, options)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to carry on from the chunks that had finished.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    show(found, options["as_json"], f"Report: {options['out'] / page}")
