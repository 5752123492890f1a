"""`alosa mse`: how well a river is managed by catch curves (Gibson and Breau 2024, section 3.3), or by assessments."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ...files.errors import InputError
from ...files.options import check_choice, check_size, number, numbers, whole, wholes
from ...files.output import Folder
from ...notices import Notice, Severity, announce
from ..inputs import SimulatedRiver
from ..running import Runner, Simulated, indexed
from ..schema import DescribedRiver, EvaluationSettings
from ..stored import MSE
from ..text import mse_lines
from .inputs import ASSESSED, RULES, compile_rules, read_rules

if TYPE_CHECKING:
    import pandas as pd

    from ..chunks import Arrays

_MOST_STRATEGIES = 60
_MOST_FAILED = 0.1
_FEWEST_ASSESSED = 10  # years of data
_USUAL = {False: {"runs": 100, "years": 60, "manage_every": 6}, True: {"runs": 20, "years": 48, "manage_every": 3}}


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Simulated):
    """The result of `mse`.

    Attributes:
        warnings: What a reader of this result must know.
    """

    river: DescribedRiver
    settings: EvaluationSettings
    _strategies: "Arrays"
    _by_year: "Arrays"
    warnings: tuple[Notice, ...]

    @property
    def by_year(self) -> "pd.DataFrame":
        """Give the 10th, 50th and 90th percentiles over the runs, by strategy and year."""
        return indexed(self._by_year, "strategy", "year")

    def to_frame(self) -> "pd.DataFrame":
        """Give each strategy's settings, and how it did in the second half of the managed years."""
        return indexed(self._strategies, "strategy")

    def _lines(self) -> list[str]:
        return mse_lines(self)


def mse(
    river: Any,
    out: Folder | None = None,
    *,
    alpha: float | None = None,
    r0: float | None = None,
    sigma: float | None = None,
    rule: str | Callable[..., Any] | Sequence[Any] | Mapping[str, Any] = RULES,
    assess: bool = False,
    band: tuple[float, float] | None = None,
    start_u: float | Sequence[float] | None = None,
    assess_every: int | Sequence[int] = 2,
    manage_every: int | Sequence[int] | None = None,
    sample_size: int | Sequence[int] = 500,
    empty_cells: str = "keep",
    m_assumed: float | None = None,
    runs: int | None = None,
    years: int | None = None,
    burn_in: int = 24,
    posterior: bool = True,
    maturity_sd: float | Sequence[float] | None = None,
    autocorrelation: float = 0.0,
    implementation_sd: float = 0.0,
    seed: int = 0,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Evaluation:
    """Try each combination of rule, starting rate, intervals and sample size.

    Args:
        river, out, alpha, r0, sigma: As in `project`.
        rule: "none", "step" or "proportional", the last two with the change in effort, as in "step:0.25"; or a
            function `rule(u, u_estimate)` in `jax.numpy` that gives the next rate. Or a list, or a mapping from names.
        assess: Also run the life-cycle assessment before each decision, and try its rules: "advice", the control rule;
            and "target", its target whatever the stock's zone. If `rule` names one of those, only that is tried.
        band: The estimates that call for no change. By default u_90_msy to u_msy.
        start_u: The rate before management. By default one below the band, one in it and one above.
        assess_every, manage_every: Years between samples; and between decisions, by default 6, or 3 with `assess`.
        empty_cells: "keep" or "drop", as in `catch_curve`.
        m_assumed: What the manager takes from Z to get F. By default the truth, with the losses to dams and removals.
        burn_in: Years before the first catch curve. An assessment has data from them too.
        sample_size: The number of fish aged in each sample.
        runs, years: Simulated histories for each strategy, and the years in each. By default 100 of 60 years, or
            with `assess` 20 of 48.
        posterior: As in `project`.
        maturity_sd, autocorrelation, implementation_sd, seed, scheduler, progress: As in `project`.
    """
    runner = Runner(MSE, out, seed, scheduler, progress)
    found, rules = SimulatedRiver.of(river, alpha, r0, sigma, posterior), read_rules(rule, assess)
    check_choice("empty_cells", empty_cells, "keep", "drop")
    noise = found.noise(maturity_sd, autocorrelation, implementation_sd)
    usual = _USUAL[bool(assess)]
    runs = whole("runs", usual["runs"] if runs is None else runs, 1, 100_000)
    years = whole("years", usual["years"] if years is None else years, 2, 200)
    burn_in = whole("burn_in", burn_in, 0, 199)
    starts = None if start_u is None else numbers("start_u", start_u, 0.01, 0.99)
    limits = None if band is None else numbers("band", band, 0.01, 0.99, 2)
    m_assumed = None if m_assumed is None else number("m_assumed", m_assumed, 0, 5)
    options = {
        "assess_every": wholes("assess_every", assess_every, 1, 50),
        "manage_every": wholes("manage_every", usual["manage_every"] if manage_every is None else manage_every, 1, 50),
        "sample_size": wholes("sample_size", sample_size, 10, 5000),
    }
    if years < (fewest := burn_in + 2 * max(*options["assess_every"], *options["manage_every"])):
        raise InputError(f"years is {years}, which ends before management has acted. Give at least {fewest}.")
    if assess and burn_in + min(options["manage_every"]) < _FEWEST_ASSESSED:
        raise InputError(
            f"burn_in is {burn_in}. Raise it, to give the first assessment {_FEWEST_ASSESSED} years of data."
        )
    count = len(rules) * len(starts or range(3)) * int(np.prod([len(each) for each in options.values()]))
    if count > _MOST_STRATEGIES:
        raise InputError(f"That makes {count:,} strategies, and the limit is {_MOST_STRATEGIES}. Vary fewer settings.")
    check_size(5 * count * runs * years, "Take fewer runs, years or strategies.")

    from ...biology.life_history import schedules_of
    from ...runtime.batches import Batch
    from ..sampling import true_mortality
    from ..zones import Zones
    from .design import job
    from .manager import Manager
    from .performance import performance, yearly_percentiles
    from .plan import Design, Strategy
    from .rules import Band

    described, stock, (numbered, own_rules) = found.describe(), found.stock(runner.seed, noise), compile_rules(rules)
    points = described.reference_points
    limits = limits or [min(points.u_90_msy, 0.98), min(points.u_msy, 0.98)]
    lower, upper = limits[0], limits[-1]
    starts = starts or [round(u, 2) for u in (lower / 2, (lower + upper) / 2, (upper + (points.u_col or 1)) / 2)]
    m_assumed = float(true_mortality(schedules_of(found.biology.life_history), 0.0)) if m_assumed is None else m_assumed
    choices = list(product(rules, starts, *options.values()))
    strategies = tuple(
        Strategy(numbered[name], Band(lower, upper, rules[name].change), *rest) for name, *rest in choices
    )
    zones, keep_empty = Zones.of(stock, found.biology.adopted), empty_cells == "keep"
    assessed = {i: str(kind) for i, (name, *_) in enumerate(choices) if (kind := rules[name].kind) in ASSESSED}
    manager = Manager.of(found.biology, stock.life.maturity.shape[1]) if assess else None
    shared = years, burn_in, m_assumed, keep_empty, runs, runner.seed
    series = runner.run(job(design := Design(stock, zones, strategies, own_rules, *shared, assessed, manager)))
    if (undefined := np.isnan(series["u"]).any(axis=(0, 2))).any():
        raise InputError(f"The rule {choices[undefined.argmax()][0]} gave NaN. Make it give a rate for any estimate.")

    table = {"strategy": np.arange(1, len(choices) + 1)}
    table |= zip(("rule", "start_u", *options), map(np.array, zip(*choices, strict=True)), strict=True)
    table |= performance(design, series)
    warnings, scored = (*found.warnings, *_warnings(table, assessed)), design.scored.start + 1
    measured = manager.sigmas if manager else {}
    settings = EvaluationSettings(
        runs, years, burn_in, scored, (lower, upper), m_assumed, empty_cells, *noise, measured
    )
    devices = Batch.for_rows(len(assessed) * runs).devices if assessed and scheduler is None else runner.devices
    result = Evaluation(devices, runner.seed, described, settings, table, yearly_percentiles(series), warnings)
    runner.save(result, "by_year")
    announce(warnings)
    return result


def _warnings(table: "Arrays", assessed: Mapping[int, str]) -> Iterator[Notice]:
    fails, is_assessed = table["no_estimate"] > _MOST_FAILED, np.isin(table["strategy"] - 1, list(assessed))
    if (failing := table["strategy"][fails & is_assessed]).size:
        text = (
            f"More than {_MOST_FAILED:.0%} of the assessments gave no advice under strategy "
            f"{', '.join(map(str, failing))}, as when the data leave the stock's size open. The rate then stays put."
        )
        yield Notice("assessments-without-advice", Severity.IMPRECISE, text)
    if (failing := table["strategy"][fails & ~is_assessed & (table["rule"] != "none")]).size:
        text = (
            f"More than {_MOST_FAILED:.0%} of the samples gave no Z under strategy {', '.join(map(str, failing))}, as "
            "when fishing leaves no repeat spawners. With no estimate the rule changes nothing. Try a larger sample."
        )
        yield Notice("samples-without-z", Severity.IMPRECISE, text)
