"""Ageing error, from scales that were read more than once.

Each reader's chances of error are estimated together with the true ages, as in Dawid and Skene 1979, with a few
parameters for each reader as in Punt et al. 2008. Readers are taken to err independently, and the one whose ages
are used to err as often up as down. No repeat reading can show an error that the readers share.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, log_softmax, logsumexp

FEWEST = 30  # fish, to compare two readers, or to tell three apart
_LOOSE = 3.0  # the standard deviation that holds every parameter finite


class Ageing(NamedTuple):
    """A comparison of the other readings with the `reference` one.

    Attributes:
        matrix: `true_age`, `read_age` and `probability`, for the reference reading.
        agreement: By `reading` and `year`, with no year for all together: the `fish` read by both, the share in
            `agreement`, and the `bias` in years with its standard error.
        by_age: The same by `reading` and the reference's `age`.
    """

    reference: int
    matrix: pd.DataFrame
    agreement: pd.DataFrame
    by_age: pd.DataFrame


def ageing_of(readings: Mapping[int, np.ndarray], year: np.ndarray, reference: int) -> Ageing | None:
    """Compare each reader's ages, which are NaN for none. Give None if too few fish were read twice."""
    own = readings[reference]
    others = {n: ages for n, ages in readings.items() if n != reference and np.isfinite(ages + own).sum() >= FEWEST}
    if not others:
        return None
    gaps = (pd.DataFrame({"reading": n, "year": year, "age": own, "gap": ages - own}) for n, ages in others.items())
    pairs = pd.concat(gaps).dropna()
    agreement = pd.concat([_compared(pairs, ["reading"]), _compared(pairs, ["reading", "year"])])
    agreement = agreement.sort_values("reading", kind="stable", ignore_index=True)
    agreement.insert(1, "year", agreement.pop("year").astype("Int64"))
    by_age = _compared(pairs, ["reading", "age"]).astype({"age": int})
    return Ageing(reference, _matrix(np.column_stack([own, *others.values()])), agreement, by_age)


def _compared(pairs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = pairs.assign(agrees=pairs["gap"] == 0).groupby(by, as_index=False)
    means = groups.agg(fish=("gap", "size"), agreement=("agrees", "mean"), bias=("gap", "mean"), bias_se=("gap", "sem"))
    return means.round(4)


def _matrix(read: np.ndarray) -> pd.DataFrame:
    """Estimate the reference's chances of error from ages that are by fish and reader, with the reference first."""
    from scipy.optimize import minimize

    ages, readers = np.arange(np.nanmin(read), np.nanmax(read) + 1), read.shape[1]
    # Two readers' disagreement does not say whose error it is. Without a third, the reference shares the best one's.
    twin = 1 + np.argmax([np.mean(each[np.isfinite(each)] == 0) for each in (read[:, 1:] - read[:, :1]).T])
    is_read_thrice = np.isfinite(read).sum(axis=1) > 2
    is_told_apart = is_read_thrice.sum() >= FEWEST
    # Other pairs are left out, since whatever the model missed of a poor reader would be put down to the reference.
    repeated = read[is_read_thrice | np.isfinite(read[:, 0] + read[:, twin])]
    patterns, fish = np.unique(np.nan_to_num(repeated - ages[0], nan=-1).astype(int), axis=0, return_counts=True)
    gap, centred = ages - ages[:, None], ages - np.nanmean(repeated)

    def chances(x: np.ndarray) -> np.ndarray:
        """Give them by reader, true age and read age. Errors grow with age, and each further year is rarer."""
        often, upward = x[:readers].copy(), np.append(0, x[readers : 2 * readers - 1])
        with_age, further = x[2 * readers - 1 :][:2]
        often[0] = often[0 if is_told_apart else twin]
        errs, ratio = expit(often[:, None] + with_age * centred)[..., None], expit(further)
        wrong = errs * expit(np.sign(gap) * upward[:, None, None]) * (1 - ratio) * ratio ** (np.abs(gap) - 1.0)
        every = np.where(gap == 0, 1 - errs, wrong)
        return every / every.sum(axis=2, keepdims=True)

    def objective(x: np.ndarray) -> float:
        logs = np.pad(np.log(chances(x) + 1e-300), [(0, 0), (0, 0), (0, 1)])  # so that no reading adds nothing
        joint = log_softmax(x[-len(ages) :])[:, None] + sum(logs[i][:, patterns[:, i]] for i in range(readers))
        return float(np.sum(((x - start) / _LOOSE) ** 2) / 2 - fish @ logsumexp(joint, axis=0))

    counted = np.sum(repeated[..., None] == ages, axis=(0, 1)) + 0.5
    start = np.concatenate([np.full(readers, -2.0), np.zeros(readers), [-2.0], np.log(counted)])
    matrix = chances(minimize(objective, start, method="L-BFGS-B", options={"maxfun": 10**6}).x)[0].round(6)
    true, seen = np.nonzero(matrix)
    ages = ages.astype(int)
    return pd.DataFrame({"true_age": ages[true], "read_age": ages[seen], "probability": matrix[true, seen]})
