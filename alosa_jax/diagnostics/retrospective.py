"""Peels of the last years: Mohn's rho (1999), and the skill in predicting the next year (Kell et al. 2021)."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..engine.fit import fit_within
from ..engine.objective import Joint
from ..engine.result import solution_of
from ..files.errors import InputError
from ..inference.laws import Marked, laws
from ..inference.observations import observed_names
from ..inference.refit import Problem
from ..river.api import River, assembly_of, changes_of, has_own_likelihood, input_of
from ..river.fitted import fitted_series
from ..river.inputs.combinations import check_combination
from ..river.inputs.declared_checks import is_shown
from ..river.inputs.tables import RiverInput
from ..river.model import Assembly, assemble
from ..river.outputs import as_used
from .options import Checks
from .refusal import CannotCheck
from .replicates import refitter, simulator_of

NAMES = "ssb_kg", "u"
FEWEST_YEARS, _FEWEST_SETS = 3, 10
FORECAST = ["series", "year", "observed", "predicted", "naive"]
_NEAR = 5.0  # on a log or logit scale: a value that went further has run to a bound, and is no start
_ROUGHLY = 0.02  # standard errors: near enough for a simulated peel


class Simulated(NamedTuple):
    """Mohn's rho and each index's MASE, in data sets from the fitted model. NaN where one could not be fitted."""

    rho: pd.DataFrame
    mase: pd.DataFrame

    def chances(self, rho: pd.Series, mase: pd.Series | None) -> dict[str, Any]:
        """Give the central 90% of each, and the chance of a value as far out as the real one: either way, or above."""

        def central(values: pd.Series) -> list[float] | None:
            return values.quantile([0.05, 0.95]).tolist() if values.count() >= _FEWEST_SETS else None

        def above(values: pd.Series, real: float) -> float:
            return (
                (1 + (values >= real).sum()) / (1 + values.count()) if central(values) and np.isfinite(real) else np.nan
            )

        sides = {
            name: [above(side * each, side * rho[str(name)]) for side in (1, -1)] for name, each in self.rho.items()
        }
        skill = {} if mase is None else {name: self.mase[name] for name in mase.index if name in self.mase}
        return {
            "mohns_rho_expected": {name: central(each) for name, each in self.rho.items()},
            "mohns_rho_p": {name: np.minimum(1.0, 2 * np.min(pair)) for name, pair in sides.items()},
            "mase_expected": {name: central(each) for name, each in skill.items()},
            "mase_p": {name: above(each, mase[name]) for name, each in skill.items() if mase is not None},
            "simulated_retrospectives": int(self.rho["ssb_kg"].count()),
        }


class Retrospective(NamedTuple):
    peels: int
    errors: pd.DataFrame  # by a peel's last year: its estimates over the full fit's, less 1
    series: pd.DataFrame
    predictions: pd.DataFrame | None  # of the hindcast
    simulated: Simulated | None = None

    @property
    def mase(self) -> pd.Series:
        """Give each index's log errors of prediction, over those of repeating its last value."""
        assert self.predictions is not None
        return pd.Series(_mase(list(self.predictions.itertuples(index=False))), dtype=float)

    def findings(self) -> dict[str, Any]:
        """Give the fields of `Outcomes` that the peels fill."""
        errors, predictions = self.errors.reset_index().to_dict("list"), self.predictions
        return {
            "mohns_rho": self.errors.mean().to_dict(),
            **(
                self.simulated.chances(self.errors.mean(), None if predictions is None else self.mase)
                if self.simulated
                else {}
            ),
            "retrospective": {"peels": self.peels, "errors": errors, "series": self.series.to_dict("list")},
            "hindcast": None
            if predictions is None
            else {"mase": self.mase.to_dict(), "predictions": predictions.to_dict("list")},
        }


class _Peel(NamedTuple):
    estimates: Mapping[str, Any]
    joint: Joint
    problem: Problem | None = None


def retrospective(river: River, problem: Problem, series: pd.DataFrame, checks: Checks) -> Retrospective:
    """Peel the river, and work out what a right model would give, if this one can be simulated."""
    real, fitted = peeled(river, problem, series, checks.peels)
    if len(real.errors) and not river.data.exact_catches:
        with suppress(CannotCheck):
            return real._replace(simulated=_simulated(river, problem, fitted, real.errors, checks))
    return real


def peeled(river: River, problem: Problem, series: pd.DataFrame, peels: int) -> tuple[Retrospective, dict[int, _Peel]]:
    """Fit each peel. One that cannot be fitted, or whose last year has no estimate, is left out of the means."""
    read = input_of(river)
    if river.data is not assembly_of(river).data or (
        river.data.exact_catches and river.model is not assembly_of(river).model
    ):
        raise CannotCheck(f"A peel is made from the river's files, and would lose its {changes_of(river)[-1]}.")
    lengths = [len(read.years) - peel for peel in range(1, peels + 1)]
    every = zip(lengths, problem.parallel_map(lambda length: _peel(river, problem, length), lengths), strict=True)
    fitted = {length: peel for length, peel in every if peel is not None}
    rows = [
        {"last_year": read.years[length - 1], "year": year, **{name: used[name][i] for name in NAMES}}
        for length, used in ((length, as_used(peel.estimates)) for length, peel in fitted.items())
        for i, year in enumerate(read.years[:length])
    ]
    table = pd.DataFrame(rows, columns=["last_year", "year", *NAMES])
    ends = table[table["last_year"] == table["year"]].set_index("year")[list(NAMES)].astype(float)
    unfished = ends.index.isin(read.years[np.isnan(read.catch)])
    errors = (ends / series[list(NAMES)].reindex(ends.index) - 1)[~unfished].dropna(subset="ssb_kg")
    errors["u"] = errors["u"].mask(errors.index.isin(read.years[read.u_is_assumed]))
    if river.data.exact_catches:
        return Retrospective(peels, errors, table, None), fitted
    predictions = pd.DataFrame(_hindcast(river, fitted, read.series), columns=FORECAST)
    return Retrospective(peels, errors, table, predictions), fitted


def _simulated(
    river: River, problem: Problem, peels: Mapping[int, _Peel], errors: pd.DataFrame, checks: Checks
) -> Simulated:
    """Take the same peels of data sets simulated from the fit, each searched for from that set's own whole fit."""
    read, simulator = input_of(river), simulator_of(river, problem.fit)
    whole, shorter = (
        refitter(river, problem),
        {length: refitter(river, peel.problem.whitened()) for length, peel in peels.items() if peel.problem},
    )
    counted = errors.notna().set_axis(errors.index - read.years[0] + 1).to_dict("index")

    def one(number: int) -> tuple[dict[str, float], dict[str, float]]:
        drawn = simulator.draw(checks.seed, number)
        if not (full := whole(drawn).solve(_ROUGHLY)).converged:
            return {}, {}
        fitted, start = {}, np.where(np.abs(full.x - problem.x) < _NEAR, full.x, problem.x)
        for length, given in shorter.items():
            peel = given(drawn)
            if (refit := peel._replace(x=np.where(peel.active, start, peel.x)).solve(_ROUGHLY)).converged:
                fitted[length] = _Peel(refit.estimates, peel.objective.joint)
        ratios = {
            name: [
                as_used(each.estimates)[name][length - 1] / as_used(full.estimates)[name][length - 1]
                for length, each in fitted.items()
                if length in counted and counted[length][name]
            ]
            for name in NAMES
        }
        series = {
            name: np.where(real[: len(drawn[name])] > 0, drawn[name], np.nan)
            for name, real in read.series.items()
            if name in drawn
        }
        return {name: np.mean(each) - 1 for name, each in ratios.items() if each}, _mase(
            _hindcast(river, fitted, series)
        )

    count = (checks.for_random_effects() if simulator.effects else checks).replicates
    rho, mase = zip(*problem.parallel_map(one, range(count)), strict=True)
    return Simulated(pd.DataFrame(list(rho), columns=list(NAMES), dtype=float), pd.DataFrame(list(mase), dtype=float))


def _mase(predictions: list[Any]) -> dict[str, float]:
    misses: dict[str, Any] = {}
    for name, _, observed, *guesses in predictions:
        misses[name] = misses.get(name, 0) + np.abs(np.log(np.array(guesses) / observed))
    with np.errstate(divide="ignore", invalid="ignore"):
        return {name: predicted / naive for name, (predicted, naive) in sorted(misses.items())}


def _peel(river: River, problem: Problem, length: int) -> _Peel | None:
    """Fit one peel. Its lost years are masked, so that the same programs serve; but a VPA needs a last year."""
    read, own = input_of(river), assembly_of(river).equations.own
    if not can_fit(short := shortened(read, length)):
        return None
    if river.data.exact_catches:
        fresh = fit_within(*assemble(short, own)[:2])
        return _Peel(fresh.estimates, solution_of(fresh).objective.joint) if fresh.converged else None
    is_used = np.arange(len(read.years)) < length
    masked = {name: np.where(is_used, values, np.nan) for name, values in read.series.items()}
    masked_model = assemble(
        read._replace(series=masked, sampled=read.sampled * is_used[:, None, None, None]), own, traced=False
    )
    starts, held = _starts_and_held(river, problem, masked_model, is_used)
    held |= {f"{each.name}_log_factor": np.zeros(()) for each in read.effects if each not in short.effects}
    problem = problem.with_data(masked_model.data._replace(kept=1.0 * is_used)).starting_at(starts).holding(held)
    if own or has_own_likelihood(river):
        whole = solution_of(problem.fit)
        check_masked(river, laws(problem.objective.joint, whole.parameters()), observed_names(whole), length)
    refit = problem.solve()
    return _Peel(refit.estimates, problem.objective.joint, problem._replace(x=refit.x)) if refit.converged else None


def _starts_and_held(
    river: River, problem: Problem, peeled: Assembly, is_used: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Give the starts and held values of a fresh fit, with NaN for what is free. Those set by hand stay as set."""
    starts, held, assembled = {}, {}, assembly_of(river).model.parameters
    for name in (name for name, given in river.model.parameters.items() if given is assembled.get(name)):
        if fresh := peeled.model.parameters.get(name):
            starts[name], held[name] = np.asarray(fresh.start, float), np.where(fresh.fixed, fresh.start, np.nan)
        else:  # of an index that has no value left
            held[name] = problem.fit.estimates[name]
    if _has_yearly_u(river):
        held["u"] = np.where(is_used, held.get("u", np.nan), starts.get("u", river.model.parameters["u"].start))
    return starts, held


def _has_yearly_u(river: River) -> bool:
    """Tell whether the rates are the built-in ones, each of which is free of the others."""
    return not assembly_of(river).equations.works_out("exploitation", river.data)


def check_masked(river: River, marked: Mapping[str, Marked], names: Iterable[str], length: int) -> None:
    """Refuse a changed model whose named observations go on past a peel's `length`."""
    for name in names:
        value, law, _ = marked[name]
        by_year = name in river.data.series or value.shape[:1] == river.years.shape
        if not (law and by_year) or law.seen[length:].any():
            raise CannotCheck(
                f"The changed model still observes {name} in years that are peeled off. Add such data with "
                "river.with_series, or give them by year with seen=data.kept."
            )


def shortened(read: RiverInput, length: int) -> RiverInput:
    """Give the input as it stood after that many years, without any effect that those could not show."""
    series = {name: values[:length] for name, values in read.series.items() if np.isfinite(values[:length]).any()}
    short = read._replace(
        years=read.years[:length],
        series=series,
        columns={header: values[:length] for header, values in read.columns.items()},
        sampled=read.sampled[:length],
        recording=read.recording and read.recording.first(length),
    )
    effects = [each for each in short.effects if is_shown(short, each)]
    advice = read.settings.advice
    if (advice.reference_year or 0) not in short.years:
        advice = advice.model_copy(update={"reference_year": None})
    return short._replace(settings=read.settings.model_copy(update={"effect": effects, "advice": advice}))


def can_fit(read: RiverInput) -> bool:
    is_aged = read.settings.data.composition in read.hashes  # in the years that were left out, if in no others
    try:
        check_combination(read)
    except InputError:
        return False
    has_scale = (np.fmax(read.catch, read.values("escapement_fish")) > 0).any()
    return bool(len(read.years) >= FEWEST_YEARS and has_scale and (read.has_ages or not is_aged))


def _hindcast(river: River, peels: Mapping[int, _Peel], series: Mapping[str, np.ndarray]) -> list[Any]:
    """Predict each peel's next year, at its last exploitation rate unless its process gives one."""
    read, rows = input_of(river), []
    for length, (estimates, joint, _) in peels.items():
        p = {name: np.array(estimates[name]) for name in river.model.parameters}
        if _has_yearly_u(river):
            p["u"][length:] = p["u"][length - 1]
        indices = {name: each for name, each in laws(joint, p).items() if name in read.indices}
        ahead = fitted_series(indices, len(read.years))
        for name in (name for name in read.indices if name in ahead and name in series):
            values, predicted = series[name], ahead[name].predicted
            earlier = values[:length][values[:length] > 0]
            if predicted[-1] > 0 and values[length] > 0 and len(earlier) >= FEWEST_YEARS:
                rows.append((name, read.years[length], values[length], predicted[length], earlier[-1]))
    return rows
