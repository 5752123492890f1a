"""The retrospective and the hindcast of a posterior, each judged against the peels' own predictive spread.

If the model is right, a posterior mean is a martingale as years are added. So a peel's later revision has mean 0, and
its variance is what the added years took off the posterior's. No data need be simulated and refitted.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..inference.laws import Gaussian
from ..inference.sample import Sampling
from ..river.api import River, assembly_of, has_own_likelihood, input_of
from ..river.data import Data, Observations
from ..river.posterior import Case, Sampled, sample_rivers
from .options import Checks
from .retrospective import FEWEST_YEARS, FORECAST, NAMES, Retrospective, Simulated, can_fit, check_masked, shortened

ONE_CHAIN = Sampling(500, 1, 0, False)  # for each peel or simulated data set, which has its own seed
MOST_RHAT = 1.2  # between the halves of that chain
_SIMULATED = 2000
_EFFECTIVE = 100  # draws, roughly, for the error that sampling adds to a peel's median


def peeled_posteriors(river: River, whole: Sampled, checks: Checks) -> Retrospective:
    """Sample each peel. One that cannot be fitted, or whose chain fails, is left out."""
    read, rng = input_of(river), np.random.default_rng(checks.seed)
    lengths = [n for n in range(len(read.years) - 1, 0, -1)[: checks.peels] if can_fit(shortened(read, n))]
    cases = [Case(river.model, _masked(river.data, length), checks.seed) for length in lengths]
    every = sample_rivers(cases, ONE_CHAIN, lambda i, peel: _checked(river, lengths[i], peel))
    peels = {n: each for n, each in zip(lengths, every, strict=True) if each.draws.checks["max_rhat"] < MOST_RHAT}
    rows = [
        {"last_year": read.years[n - 1], "year": year, **{name: np.median(peel.used[name][:, i]) for name in NAMES}}
        for n, peel in peels.items()
        for i, year in enumerate(read.years[:n])
    ]
    table = pd.DataFrame(rows, columns=["last_year", "year", *NAMES])
    ends = table[table["last_year"] == table["year"]].set_index("year")[list(NAMES)].astype(float)
    medians = pd.DataFrame({name: np.median(whole.used[name], axis=0) for name in NAMES}, index=read.years)
    errors = ends / medians.reindex(ends.index) - 1
    rho = {name: _possible_rho(name, whole, peels, rng) for name in NAMES}

    forecasts = list(_forecasts(river, peels, rng))
    predictions, mase = pd.DataFrame([row for row, _ in forecasts], columns=FORECAST), {}
    for name in dict.fromkeys(predictions["series"]):
        misses = [np.abs(np.log(np.divide.outer(row[3:], drawn))) for row, drawn in forecasts if row[0] == name]
        mase[name] = np.divide(*np.sum(misses, axis=0))
    return Retrospective(checks.peels, errors, table, predictions, Simulated(pd.DataFrame(rho), pd.DataFrame(mase)))


def _checked(river: River, length: int, peel: Sampled) -> Sampled:
    if assembly_of(river).equations.own or has_own_likelihood(river):
        first, last = peel.laws[0], peel.laws[-1]  # a term whose value moves with the parameters holds no data
        names = [name for name in first if np.array_equal(first[name].value, last[name].value, equal_nan=True)]
        check_masked(river, first, names, length)
    return peel


def _masked(data: Data, length: int) -> Data:
    """Hide the later years, so that the same programs serve."""
    is_used = np.arange(len(data.years)) < length

    def hidden(each: Observations) -> Observations:
        return each._replace(seen=each.seen & is_used.reshape(-1, *[1] * (each.seen.ndim - 1)))

    series = {name: hidden(each) for name, each in data.series.items()}
    return data._replace(series=series, composition=hidden(data.composition), kept=1.0 * is_used)


def _possible_rho(name: str, whole: Sampled, peels: Mapping[int, Sampled], rng: np.random.Generator) -> np.ndarray:
    """Draw Mohn's rho as a right model would give it. Two peels share the revision that follows the longer one."""
    if not (years := [n - 1 for n in peels if whole.used[name][:, n - 1].all()]):
        return np.full(_SIMULATED, np.nan)

    def covariance(sampled: Sampled) -> np.ndarray:
        return np.atleast_2d(np.cov(np.log(sampled.used[name][:, years]).T))

    by_peel, index = np.array([covariance(peels[year + 1]) for year in years]), np.arange(len(years))
    before = by_peel[np.minimum.outer(index, index), index[:, None], index]
    variances, axes = np.linalg.eigh(before - covariance(whole) + np.diag(np.diag(before)) * np.pi / 2 / _EFFECTIVE)
    return np.expm1(rng.normal(size=(_SIMULATED, len(years))) * np.sqrt(variances.clip(0)) @ axes.T).mean(axis=1)


def _forecasts(
    river: River, peels: Mapping[int, Sampled], rng: np.random.Generator
) -> Iterator[tuple[Any, np.ndarray]]:
    """Yield a row for each peel's prediction of an index's next value, with draws of that value."""
    read = input_of(river)
    for length, peel in peels.items():
        for name in (name for name in read.indices if name in peel.laws[0]):
            values, laws = read.series[name], [law for each in peel.laws if isinstance(law := each[name].law, Gaussian)]
            earlier = values[:length][values[:length] > 0]
            is_predicted = laws and laws[0].is_log and len(laws[0].value) == len(values)
            if is_predicted and values[length] > 0 and len(earlier) >= FEWEST_YEARS:
                predicted = np.median([law.centre[length] for law in laws])
                drawn = np.array([laws[i % len(laws)].draw(rng)[length] for i in range(_SIMULATED)])
                yield (name, read.years[length], values[length], predicted, earlier[-1]), drawn
