"""Which checks to run, settled before any work is done."""

from collections.abc import Iterable
from typing import NamedTuple

from ..files.options import check_choice, check_sampling

ALL_CHECKS = "jitter", "retrospective", "residuals", "weighting", "m_profile", "self_test"
FROM_DRAWS = "retrospective", "residuals"  # those of an assessment in the life-cycle form
FOR_ANY_FIT = "jitter", "residuals", "self_test", "laplace"


class Checks(NamedTuple):
    """Which of the slow checks to run, and their sizes."""

    names: tuple[str, ...] = ()
    peels: int = 5
    jitters: int = 20
    replicates: int = 100
    seed: int = 0

    @classmethod
    def of(cls, names: bool | str | Iterable[str], **sizes: int) -> "Checks":
        check_sampling(**sizes)
        chosen = (
            (names,) if isinstance(names, str) else tuple(names) if isinstance(names, Iterable) else ALL_CHECKS * names
        )
        for name in chosen:
            check_choice("A check", name, *ALL_CHECKS, "laplace")
        return cls(chosen, **sizes)

    def for_random_effects(self) -> "Checks":
        """Make them smaller, since a refit costs thirty times as much. 40 is the fewest that can fail one at 5%."""
        return self._replace(jitters=min(self.jitters, 8), replicates=min(self.replicates, 40))


NO_CHECKS = Checks()
