"""How true fish become recorded fish. A record may stand for several true cells, or be misread.

One matrix does it all: the chance that a fish of each true cell is written down as each record. A missing spawning
mark, a plus group and an unsexed fish each sum some cells, and ageing error spreads each cell over some records.
Whether a mark or a sex is missing is taken to be chance, at the rate seen in that year's sample.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

UNKNOWN = -1
Misreading = Mapping[int, Mapping[int, float]]  # by true age, the chance of each read age
_SHARINGS = 25  # rounds of sharing the records among the cells, for starting values


class Record(NamedTuple):
    """What is written of a fish. A plus stands for that value and all above it."""

    sex: int
    age: int
    spawnings: int
    age_plus: bool = False
    spawnings_plus: bool = False

    @property
    def kind(self) -> tuple[bool, bool]:
        """Tell whether it has a sex, and whether it has marks."""
        return self.sex != UNKNOWN, self.spawnings != UNKNOWN

    @property
    def matured(self) -> int | None:
        is_known = self.kind[1] and not (self.age_plus or self.spawnings_plus)
        return self.age - self.spawnings if is_known else None


class Recording(NamedTuple):
    """The age samples of a river whose records are not all exact.

    Attributes:
        matrix: By record and true cell: the chance of that record, for a fish that is recorded in its kind.
        kind_share: By year and record: the chance that a fish is recorded in that kind. 0 if the year cannot have it.
        shares: By year and record: of the sample.
        unvouched: By sex and age at maturity: whether the records leave open that any fish mature then.
    """

    records: Sequence[Record]
    matrix: np.ndarray
    kind_share: np.ndarray
    shares: np.ndarray
    unvouched: np.ndarray

    @classmethod
    def of(
        cls, samples: Sequence[Mapping[Record, float]], shape: tuple[int, ...], first_age: int, misreading: Misreading
    ) -> "Recording":
        """Make it from each year's fish by record. `shape` counts the sexes, the ages of maturity and the ages."""
        listed = {record for sample in samples for record in sample}
        ages = [first_age, first_age + shape[2] - 1, *(each.age for each in listed)]
        matured = [first_age, first_age + shape[1] - 1, *(each.matured for each in listed if each.matured is not None)]

        def is_listable(record: Record) -> bool:
            """Tell whether it is within the model's ages or the table's. A fish misread beyond both is set aside."""
            within = record.age_plus or min(ages) <= record.age <= max(ages)
            return within and (record.matured is None or min(matured) <= record.matured <= max(matured))

        usual = next(sample for sample in samples if sample)
        rows: dict[Record, np.ndarray] = {}
        kind_shares = []
        for sample in (sample or usual for sample in samples):
            own: dict[Record, np.ndarray] = {}
            for record, cell, chance in _ways(sample, shape, first_age, misreading):
                own.setdefault(record, np.zeros(shape))[cell] += chance
            rates = {record: _kind_share(record, sample) for record in own if is_listable(record)}
            kind_shares.append(rates)
            rows |= {record: own[record] for record, rate in rates.items() if rate}
        records = sorted(rows, key=lambda each: (each.sex, each.matured is None, each.matured or each.age, each))
        kind_share, fish = (
            np.array([[year.get(record, 0.0) for record in records] for year in each])
            for each in (kind_shares, samples)
        )
        matrix = np.array([rows[record] for record in records])
        shares = fish / np.maximum(fish.sum(axis=1, keepdims=True), 1e-300)
        return cls(records, matrix, kind_share, shares, _unvouched(records, matrix, fish.sum(axis=0), first_age))

    def spread(self, allowed: np.ndarray) -> np.ndarray:
        """Put each year's shares back among the true cells as the pooled samples suggest.

        `allowed` is by sex and age at maturity. This serves for starting values and mean weights, and is never fitted.
        """
        matrix = self.matrix.reshape(len(self.records), -1)
        pooled = ((allowed + 1e-12)[..., None] * 0.3 ** np.arange(self.matrix.shape[-1])).ravel()
        for _ in range(_SHARINGS):
            origins = matrix * pooled / (matrix @ pooled)[:, None]
            pooled = 0.99 * self.shares.sum(axis=0) @ origins + 0.01 * pooled
        is_sole = origins > 0.999  # a record that can only be of a cell that is not allowed still shows as one
        origins *= np.broadcast_to(allowed[..., None], self.matrix.shape[1:]).ravel() | is_sole
        return (self.shares @ (origins / np.maximum(origins.sum(1, keepdims=True), 1e-300))).reshape(
            -1, *self.matrix.shape[1:]
        )

    def marked_share(self, sizes: np.ndarray) -> float:
        """Give the share of all the fish that have marks, from each year's number."""
        return float((sizes @ self.shares) @ [each.kind[1] for each in self.records] / sizes.sum())

    def first(self, years: int) -> "Recording":
        return self._replace(kind_share=self.kind_share[:years], shares=self.shares[:years])


def exact_records(shape: tuple[int, ...], first_age: int) -> list[Record]:
    """List a record for each true cell, in order."""
    return [Record(sex, first_age + matured + spawnings, spawnings) for sex, matured, spawnings in np.ndindex(shape)]


def _ways(
    sample: Mapping[Record, float], shape: tuple[int, ...], first_age: int, misreading: Misreading
) -> Iterator[tuple[Record, tuple[int, ...], float]]:
    """Yield every way to write a true cell down in this year. A misread age leaves the marks as they are."""
    oldest = min((each.age for each in sample if each.age_plus), default=np.inf)
    most = min((each.spawnings for each in sample if each.spawnings_plus), default=np.inf)
    kinds = {each.kind for each in sample}
    for cell, (sex, true_age, spawnings, _, _) in zip(np.ndindex(shape), exact_records(shape, first_age), strict=True):
        for age, chance in misreading.get(true_age, {true_age: 1.0}).items():
            for has_sex, has_marks in kinds if chance and true_age < first_age + shape[2] else ():
                marks = int(min(spawnings, most)) if has_marks else UNKNOWN
                yield (
                    Record(sex if has_sex else UNKNOWN, int(min(age, oldest)), marks, age >= oldest, marks >= most),
                    cell,
                    chance,
                )


def _kind_share(record: Record, sample: Mapping[Record, float]) -> float:
    """Give the share of fish recorded in this kind. A plus group has its own, since it often has no marks."""
    alike = {each: fish for each, fish in sample.items() if each.age_plus == record.age_plus and fish} or sample
    return sum(fish for each, fish in alike.items() if each.kind == record.kind) / (sum(alike.values()) or 1)


def _unvouched(records: Sequence[Record], matrix: np.ndarray, fish: np.ndarray, first_age: int) -> np.ndarray:
    """Find the ages of maturity that have no marked fish, or where misreading could explain half of them."""
    seen, strays = np.zeros((2, *matrix.shape[1:3]))
    own = {
        i: (each.sex, each.matured - first_age, each.spawnings)
        for i, each in enumerate(records)
        if all(each.kind) and each.matured is not None and 0 <= each.matured - first_age < matrix.shape[2]
    }
    as_read = np.zeros(matrix.shape[1:])
    for i, cell in own.items():
        as_read[cell] = fish[i]
    for i, cell in own.items():
        seen[cell[:2]] += fish[i]
        strays[cell[:2]] += np.sum(matrix[i] * as_read) - matrix[i][cell] * fish[i]
    return strays >= seen / 2
