"""The closed loop with the life-cycle assessment in it: fish, measure, assess, apply the rule, and fish again."""

from typing import Any

import jax
import numpy as np

from ...biology.population import REMNANT, State, Stock
from ...runtime.compiling import compiled, fetched
from ..chunks import Arrays
from ..years import Year
from .manager import Manager, Records
from .plan import Design, Strategy
from .rules import HIGHEST_U

_STREAM = 1000  # of random numbers, past those of the stock's own futures


def managed(design: Design, manager: Manager, runs: np.ndarray, stock: Stock, years: Year) -> dict[int, Arrays]:
    """Give the totals by run and year, for each strategy that is `assessed`. With no advice, the rate stays as it was.

    The years' random numbers are fixed, so living them all again with the rates set so far gives the same past.
    """
    strategies = {place: design.strategies[place] for place in design.assessed}
    rates = {place: np.full((len(runs), design.years), each.start_u) for place, each in strategies.items()}
    estimates = {place: np.full((len(runs), design.years), np.nan) for place in strategies}
    is_due = {place: design.estimated(place) for place in strategies}
    for year in np.flatnonzero(np.any(list(is_due.values()), axis=0)):
        records, keys = dict[Any, Records](), {}
        for place in (place for place in strategies if is_due[place][year]):
            lived, each = fetched(_lived(stock, years, rates[place])), strategies[place]
            for row, run in enumerate(runs.tolist()):  # Strategies with the same past share an assessment.
                keys[place, row] = run, each.assess_every, each.sample_size, rates[place][row, : year + 1].tobytes()
                past = {name: values[row, : year + 1] for name, values in lived.items()}
                records[keys[place, row]] = _measured(past, manager, each, design.seed, run)
        advised = dict(zip(records, manager.advised(list(records.values())), strict=True))
        for (place, row), key in keys.items():
            estimates[place][row, year] = advised[key].u_estimate
            if not np.isnan(u := getattr(advised[key], design.assessed[place])):
                rates[place][row, year + 1 :] = min(u, HIGHEST_U)
    return {place: fetched(_lived(stock, years, rates[place])) | {"u_estimate": estimates[place]} for place in rates}


def _measured(past: Arrays, manager: Manager, strategy: Strategy, seed: int, run: int) -> Records:
    """Measure each year so far. A closed fishery has no CPUE, but its run is still sampled for ages."""
    years, exposed = len(past["u"]), past["exposed"]
    errors, picks = (np.random.default_rng([seed, _STREAM + stream, run]) for stream in range(2))
    true = past | {"cpue": np.where(past["u"] > 0, past["run_kg"], np.nan)}
    noise = zip(sorted(manager.sigmas.items()), errors.normal(size=(years, len(manager.sigmas))).T, strict=True)
    series = {name: true[name] * np.exp(sigma * normal) for (name, sigma), normal in noise}
    aged = np.zeros(exposed.shape, int)
    for year in (year for year in range(0, years, strategy.assess_every) if exposed[year].any()):
        aged[year].flat = picks.multinomial(strategy.sample_size, exposed[year].ravel() / exposed[year].sum())
    return Records(series, aged, int(errors.integers(2**32)))


@compiled
@jax.vmap
def _lived(stock: Stock, years: Year, rates: jax.Array) -> dict[str, jax.Array]:
    def live(state: State, now: tuple[Year, jax.Array]) -> tuple[State, dict[str, jax.Array]]:
        (year, u), life = now, stock.under(now[0].factors).life
        seen = {
            "exposed": state.run * life.cells(life.selectivity),
            "run_kg": (state.run * life.cells(life.weight_kg)).sum(),
        }
        state, totals = year.lived(stock, state, u)
        return state, totals | seen

    return jax.lax.scan(live, stock.settled(rates[0], REMNANT * stock.curve.r0), (years, rates))[1]
