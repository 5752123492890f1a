"""Ageing error, from scales that were read more than once.

Each reader's chances of error are estimated together with the true ages, as in Dawid and Skene 1979, with a few
parameters for each reader as in Punt et al. 2008. Readers are taken to err independently, and the one whose ages
are used to err as often up as down. No repeat reading can show an error that the readers share.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, log_softmax, logsumexp

from .warnings import years_in_words

_FEWEST = 30  # fish, to compare two readers, or to tell three apart
_LOOSE = 3.0  # the standard deviation that holds every parameter finite


class Ageing(NamedTuple):
    """Other readings against the `reference` one.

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

    def warnings(self) -> Iterator[str]:
        likeliest = self.matrix.loc[self.matrix.groupby("true_age")["probability"].idxmax()]
        if len(misread := likeliest.query("true_age != read_age")):
            yield (
                f"The error matrix has fish of age {years_in_words(misread['true_age'])} read as another age more "
                "often than as their own. Too few such fish were read twice, or the readers are not equally good. "
                "Correct those rows of ageing_error.csv before you use it, or have a third reader age the same scales."
            )
        for reading, rows in self.agreement.groupby("reading"):
            (whole,), yearly = (
                rows[rows["year"].isna()].itertuples(),
                rows[rows["year"].notna() & (rows["fish"] >= _FEWEST)],
            )
            if abs(whole.bias) > max(0.1, 3 * whole.bias_se):  # type: ignore[arg-type, operator, type-var]
                yield (
                    f"Reading {reading} is {whole.bias:+.2f} years from reading {self.reference} on average. The error "
                    f"matrix takes reading {self.reference} as the unbiased one, which only fish of known age could "
                    "show."
                )
            if len(yearly) and np.ptp(yearly["agreement"]) > 0.2:
                low, high = (yearly.iloc[i] for i in (yearly["agreement"].argmin(), yearly["agreement"].argmax()))
                yield (
                    f"Readings {self.reference} and {reading} agree for {low['agreement']:.0%} of fish in "
                    f"{years_in_words([low['year']])} and {high['agreement']:.0%} in {years_in_words([high['year']])}. "
                    "One error matrix for all years hides that."
                )


def ageing_of(readings: Mapping[int, np.ndarray], year: np.ndarray, reference: int) -> Ageing | None:
    """`readings` has each reader's ages, with NaN for none. None if too few fish were read twice."""
    own = readings[reference]
    others = {
        number: ages
        for number, ages in readings.items()
        if number != reference and np.isfinite(ages + own).sum() >= _FEWEST
    }
    if not others:
        return None
    pairs = pd.concat(
        pd.DataFrame({"reading": number, "year": year, "age": own, "gap": ages - own})
        for number, ages in others.items()
    ).dropna()
    agreement = pd.concat([_compared(pairs, ["reading"]), _compared(pairs, ["reading", "year"])]).astype(
        {"year": "Int64"}
    )
    return Ageing(
        reference,
        _matrix(np.column_stack([own, *others.values()])),
        agreement[["reading", "year", *agreement.columns[1:-1]]].sort_values(
            "reading", kind="stable", ignore_index=True
        ),
        _compared(pairs, ["reading", "age"]).astype({"age": int}),
    )


def _compared(pairs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = pairs.assign(agrees=pairs["gap"] == 0).groupby(by, as_index=False)
    return groups.agg(
        fish=("gap", "size"), agreement=("agrees", "mean"), bias=("gap", "mean"), bias_se=("gap", "sem")
    ).round(4)


def _matrix(read: np.ndarray) -> pd.DataFrame:
    """`read` is by fish and reader, with the reference first."""
    from scipy.optimize import minimize

    ages, readers = np.arange(np.nanmin(read), np.nanmax(read) + 1), read.shape[1]
    # Two readers' disagreement does not say whose error it is. Without a third, the reference shares the best one's.
    twin = 1 + np.argmax([np.mean(each[np.isfinite(each)] == 0) for each in (read[:, 1:] - read[:, :1]).T])
    is_read_thrice = np.isfinite(read).sum(axis=1) > 2
    is_told_apart = is_read_thrice.sum() >= _FEWEST
    # Other pairs are left out, since whatever the model missed of a poor reader would be put down to the reference.
    repeated = read[is_read_thrice | np.isfinite(read[:, 0] + read[:, twin])]
    patterns, fish = np.unique(np.nan_to_num(repeated - ages[0], nan=-1).astype(int), axis=0, return_counts=True)
    gap, centred = ages - ages[:, None], ages - np.nanmean(repeated)

    def chances(x: np.ndarray) -> np.ndarray:
        """By reader, true age and read age. Errors grow with age, and each further year of error is rarer."""
        often, upward, (with_age, further) = (
            x[:readers].copy(),
            np.append(0, x[readers : 2 * readers - 1]),
            x[2 * readers - 1 :][:2],
        )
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
    return pd.DataFrame(
        {"true_age": ages[true].astype(int), "read_age": ages[seen].astype(int), "probability": matrix[true, seen]}
    )
