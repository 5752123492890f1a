"""Whether a run of chains can be trusted, what to say if not, and how to run it again."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..notices import Notice, Severity, listing

MAX_TREE_DEPTH = 10
_AGREED, _ENOUGH = 1.01, 400  # R-hat, and effective draws (Vehtari et al. 2021)
_TELLING = 4000  # draws. Fewer may fail those limits merely by being few
_ASTRAY = 50  # on a log or logit scale, or in standard errors
_MOST_STEPS, _MOST_LENGTHENING = 5_000_000, 16


class Tuning(NamedTuple):
    target_accept: float
    thin: int


class Mixing(NamedTuple):
    """A run's diagnostics. The first three are by parameter, and the last two by chain and draw."""

    rhat: np.ndarray
    bulk: np.ndarray
    tail: np.ndarray
    diverging: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, runs: Sequence[Any], parameters: Sequence[np.ndarray]) -> list["Mixing"]:
        """Measure each run's `Samples`, given the places of its parameters among its quantities."""
        from .mixing import mixing_of_each

        return [
            cls(np.nan_to_num(rhat, nan=np.inf), np.nan_to_num(bulk), np.nan_to_num(tail), run.diverging, run.n_steps)
            for run, (rhat, bulk, tail) in zip(
                runs, mixing_of_each([x.quantities for x in runs], parameters), strict=True
            )
        ]

    @property
    def size(self) -> np.ndarray:
        return np.minimum(self.bulk, self.tail)

    @property
    def is_hopeless(self) -> bool:
        """Tell whether a run is long enough to judge, and too far from clean for more work to mend it."""
        return self.diverging.size >= _TELLING and (self.rhat.max() > 1.1 or self.diverging.mean() > 0.02)

    def remedy(self, tuning: Tuning, is_proper: bool) -> Tuning:
        """Ask for shorter steps after divergences, and longer chains for too few effective draws, if affordable.

        Chains that are far apart in a proper posterior may be on different peaks, between which longer ones will pass.
        """
        shortfall = max(_ENOUGH / max(self.size.min(), 1), 1.01 * (self.rhat.max() > _AGREED))
        more = min(math.ceil(1.5 * shortfall), _MOST_LENGTHENING) if shortfall > 1 else 1
        wanted = Tuning(
            max(1 - (1 - tuning.target_accept) / 5, 0.99) if self.diverging.any() else tuning.target_accept,
            tuning.thin * more,
        )
        cost = self.steps.sum() * wanted.thin * (2 if self.diverging.any() else 1)
        is_futile = self.is_hopeless and not (is_proper and tuning.thin == 1)
        return tuning if self.diverging.size < _TELLING or is_futile or cost > _MOST_STEPS else wanted

    def figures(self) -> dict[str, float]:
        figures = {"max_rhat": self.rhat.max(), "min_ess_bulk": self.bulk.min(), "min_ess_tail": self.tail.min()}
        return {name: float(value) for name, value in figures.items()} | {"divergences": int(self.diverging.sum())}

    def warnings(self, labels: list[str], strayed: np.ndarray | None) -> Iterator[Notice]:
        """Say what is wrong. `strayed` is how far each parameter's draws went, unless the posterior must be proper."""
        rhat, size, advice = self.rhat, self.size, "" if self.is_hopeless else " Take more draws."
        if self.is_hopeless:
            fault = strayed if strayed is not None and strayed.max() > _ASTRAY else 1 / np.maximum(size, 1)
            worst = [labels[i] for i in np.argsort(-fault) if 3 * fault[i] >= fault.max()]
            text = (
                f"The data leave {listing(worst, 5)} open: the posterior there is improper, or too ragged to sample, "
                "so do not use these draws. Give that a prior or bounds, fix it, or add data that bear on it."
            )
            if strayed is None:
                text = (
                    f"The chains did not settle on one answer for {listing(worst, 5)}, so do not use these draws. The "
                    "data may allow more than one account of that. Add data that bear on it, or check those you have."
                )
            yield Notice("posterior-open", Severity.SERIOUS, text)
        if poor := [labels[i] for i in np.argsort(-rhat) if rhat[i] > _AGREED]:
            text = f"The chains disagree: R-hat is above {_AGREED} for {listing(poor)} (up to {rhat.max():.3f})."
            yield Notice("chains-disagree", Severity.SAMPLING, text + advice)
        if poor := [labels[i] for i in np.argsort(size) if size[i] < _ENOUGH]:
            least = f"as few as {size.min():.0f}, where {_ENOUGH} are needed"
            text = f"Too few effective draws for {listing(poor)}: {least}."
            yield Notice("few-effective-draws", Severity.SAMPLING, text + advice)
        if self.diverging.any():
            text = (
                f"{self.diverging.sum()} of {self.diverging.size} draws diverged, so the sampler may have missed part "
                "of the posterior. See if another seed agrees. With your own model, raise target_accept or tighten "
                "the priors."
            )
            yield Notice("divergences", Severity.SAMPLING, text)
        if (share := np.mean(self.steps >= 2**MAX_TREE_DEPTH - 1)) > 0.05:
            text = f"{share:.0%} of draws hit the longest trajectory allowed. Check that the posterior is proper."
            yield Notice("max-tree-depth", Severity.SAMPLING, text)
