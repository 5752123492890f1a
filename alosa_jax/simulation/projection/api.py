"""`alosa project`: catch, biomass and status under constant rates (Gibson and Myers 2003, reference points)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...files.errors import InputError
from ...files.options import RUNS, check_choice, check_size, number, numbers, whole
from ...files.output import Folder
from ...notices import Notice, Severity, announce
from ..inputs import SimulatedRiver
from ..running import Runner, Simulated, indexed
from ..schema import DescribedRiver, ProjectionSettings
from ..stored import PROJECTION
from ..text import projection_lines

if TYPE_CHECKING:
    import pandas as pd

    from ..chunks import Arrays

RATES = tuple(percent / 100 for percent in range(100))
_FEWEST_YEARS = 30  # for the best rates to be those of the long run


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Simulated):
    """The result of `project`.

    Attributes:
        rates: The best rates for catch by weight, the same by number (`…_fish`), and `u_safe`. Each is one of the
            rates tried, and None if they do not enclose it.
        warnings: What a reader of this result must know.
    """

    river: DescribedRiver
    settings: ProjectionSettings
    rates: Mapping[str, float | None]
    _by_rate: "Arrays"
    _decision_table: "Arrays"
    _quota_table: "Arrays"
    warnings: tuple[Notice, ...]

    @property
    def decision_table(self) -> "pd.DataFrame":
        """Give the chance of each zone, of a fall and of rebuilding, and mean catch and biomass, by rate and year."""
        return indexed(self._decision_table, "u", "year")

    @property
    def quota_table(self) -> "pd.DataFrame":
        """Give the same by quota and year, with the chance `p_short` that the catch falls short of the quota."""
        return indexed(self._quota_table, "quota_kg", "year")

    def to_frame(self) -> "pd.DataFrame":
        """Give each run's statistics over its years, averaged over the runs, by rate."""
        return indexed(self._by_rate, "u")

    def _lines(self) -> list[str]:
        return projection_lines(self)


def project(
    river: Any,
    out: Folder | None = None,
    *,
    alpha: float | None = None,
    r0: float | None = None,
    sigma: float | None = None,
    u: float | Sequence[float] = RATES,
    catch: float | Sequence[float] = (),
    runs: int | None = None,
    years: int = 50,
    start: str | None = None,
    posterior: bool = True,
    maturity_sd: float | Sequence[float] | None = None,
    autocorrelation: float = 0.0,
    implementation_sd: float = 0.0,
    juvenile_loss: float = 0.0,
    adult_loss: float = 0.0,
    seed: int = 0,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Projection:
    """Project a river under each of many constant exploitation rates.

    Args:
        river: An assessment or its folder; or a TOML life history, with `alpha`, `r0` and `sigma`.
        out: A folder for the page and tables, and for the chunks from which an interrupted run resumes.
        alpha, r0, sigma: The mean curve before any juvenile passage loss, and the spread of log recruits.
        runs: For each rate. By default 100, or 1,000 from an assessment.
        start: "last-year", the default for an assessment, or "equilibrium".
        posterior: Give each run a draw from an assessment, rather than its estimate.
        maturity_sd: Of each year class's maturity on the logit scale: one value, or one for each age of maturity.
            By default it is the one that the assessment fitted, if any.
        autocorrelation: Of the recruitment deviates, from one year to the next.
        implementation_sd: Of log F about the one intended.
        juvenile_loss, adult_loss: New passage losses, on top of the river's own. The zones' limits do not move.
        scheduler: A Dask `Client`, or a scheduler's address.
        u: The exploitation rates to try, as shares of the run.
        catch: Yearly quotas to try as well, in kg. They need an assessment's last year to start from.
        years: The length of each run.
        seed: Sets the random numbers. The same seed gives the same result.
        progress: Show a progress bar. By default it shows only in a terminal or a notebook.
    """
    runner = Runner(PROJECTION, out, seed, scheduler, progress)
    found = SimulatedRiver.of(river, alpha, r0, sigma, posterior)
    assessed = found.biology.results
    start = ("last-year" if assessed else "equilibrium") if start is None else start
    check_choice("start", start, "last-year", "equilibrium")
    if start == "last-year" and not assessed:
        raise InputError("Only an assessment has a last year to start from. Give its folder, or leave out start.")
    rates = np.array(numbers("u", u, 0, 0.999, 200))
    quotas = np.array(numbers("catch", catch, 0, 1e12, 50) if np.size(catch) else [])
    if quotas.size and start != "last-year":
        raise InputError("A quota needs a stock of known size to start from. Give an assessment, and leave out start.")
    noise = found.noise(maturity_sd, autocorrelation, implementation_sd)
    years = whole("years", years, 1, 500)
    runs = whole("runs", (RUNS if assessed else 100) if runs is None else runs, 1, 100_000)
    losses = number("juvenile_loss", juvenile_loss, 0, 0.99), number("adult_loss", adult_loss, 0, 0.99)
    check_size(20 * (len(rates) + len(quotas)) * years, "Take fewer rates or years.")

    from ..zones import Zones
    from .design import Design, with_losses

    described, stock = found.describe(), found.stock(runner.seed, noise)
    if start == "last-year" and stock.last_year is None:
        raise InputError(
            f"{found.biology.name}: to carry on, each of the last "
            f"{found.biology.first_age + stock.maturity_sd.shape[1]} years needs a spawner biomass with a standard "
            "error. End the assessment at an earlier data.last_year, or start from equilibrium."
        )
    future = with_losses(stock if start == "last-year" else stock._replace(last_year=None), *losses)
    design = Design(future, Zones.of(stock, found.biology.adopted), rates, years, runs, runner.seed, quotas)
    every = {name: np.split(total / runs, [len(rates)]) for name, total in runner.run(design.job()).items()}
    means, by_quota = ({name: each[part] for name, each in every.items()} for part in (0, 1))
    calendar = np.arange(1, years + 1) + (assessed.series.year[-1] if assessed and future.last_year else 0)
    by_rate = _by_rate(rates, means, design.quantities)
    warnings = (*found.warnings, *_warnings(by_rate, years, start))
    settings = ProjectionSettings(years, runs, *losses, start, **noise._asdict())
    decisions = _decisions("u", rates, calendar, means), _decisions("quota_kg", quotas, calendar, by_quota, "p_short")
    result = Projection(runner.devices, runner.seed, described, settings, _best(by_rate), by_rate, *decisions, warnings)
    runner.save(result, "decision_table", "quota_table")
    announce(warnings)
    return result


def _by_rate(rates: np.ndarray, means: "Arrays", quantities: tuple[str, ...]) -> "Arrays":
    from .design import PERCENTS

    columns = {"u": rates, "share_above_20": means["p_above_20"].mean(axis=1)}
    for name in quantities:
        columns |= {f"{name}_mean": means[name].mean(axis=1), f"{name}_sd": means[f"sd_{name}"]}
        for percent, values in zip(PERCENTS, means[f"percentiles_{name}"].T, strict=True):
            columns[f"{name}_{ {0: 'min', 50: 'median', 100: 'max'}.get(percent, f'{percent}th') }"] = values
    return columns


def _best(by_rate: "Arrays") -> dict[str, float | None]:
    from .design import best_rates, safe_rate

    found: dict[str, float | None] = {}
    taken = "yield" if "yield_kg_mean" in by_rate else "catch"  # as for MSY, every fishery counts
    for catch, suffix in ((f"{taken}_kg", ""), (f"{taken}_fish", "_fish")):
        for statistic in ("mean", "median"):
            names = f"u_max_{statistic}{suffix}", f"u_90_{statistic}{suffix}"
            found |= zip(names, best_rates(by_rate["u"], by_rate[f"{catch}_{statistic}"]), strict=True)
    return found | {"u_safe": safe_rate(by_rate["u"], by_rate["share_above_20"])}


def _decisions(key: str, options: np.ndarray, calendar: np.ndarray, means: "Arrays", *more: str) -> "Arrays":
    from ..zones import ZONES

    columns = {name: means[name].ravel() for name in (*ZONES, "p_above_20", "p_fall", "p_rebuilt", *more)}
    columns |= {f"{name}_mean": means[name].ravel() for name in ("catch_kg", "ssb_kg")}
    return {key: options.repeat(len(calendar)), "year": np.tile(calendar, len(options))} | columns


def _warnings(by_rate: "Arrays", years: int, start: str) -> Iterator[Notice]:
    from .design import SAFE_CHANCE

    if start == "last-year" and years < _FEWEST_YEARS:
        text = (
            f"Over only {years} years, the rates with the most catch gain by running the stock down, and are not "
            "sustainable targets. Use the chances of the zones, or project for longer."
        )
        yield Notice("short-projection", Severity.NOTE, text)
    if (share := by_rate["share_above_20"][0]) < SAFE_CHANCE - 1e-12:
        text = f"No rate is safe: even at {by_rate['u'][0]:g}, only {share:.1%} of years are above 20% of unfished."
        yield Notice("no-safe-rate", Severity.SERIOUS, text)
