"""What the checks that suit any fit find, and the verdicts on them."""

from typing import Literal

from pydantic import Field

from ..report.schema import Column, Number, Record

Grade = Literal["pass", "caution", "fail", "no verdict"]


class Verdict(Record):
    """The verdict on one check.

    Attributes:
        check, topic: Its title, and the words for it within a sentence.
        of_precision: Whether it says how well a right model can do, rather than whether the model is right.
    """

    check: str
    verdict: Grade
    finding: str
    topic: str
    of_precision: bool


class Sampler(Record):
    """The size of a NUTS sample, and the worst of its checks."""

    chains: int
    draws: int
    max_rhat: Number
    min_ess_bulk: Number
    min_ess_tail: Number
    divergences: int


class Jitter(Record):
    """The fits from jittered starts."""

    objectives: Column  # None where a fit did not converge
    first_objective: Number
    adopted: bool  # whether a better optimum took the place of the first
    at_best: int


class Recovery(Record):
    """How well refits recover one parameter, over its elements and the replicates."""

    bias: Number  # the median error, in standard errors
    coverage: float  # of 95% intervals


class SelfTest(Record):
    """The refits to simulated data."""

    replicates: int
    converged: int
    summary: dict[str, Recovery]
    simulated: list[str]  # the terms that were drawn again


class ResidualTests(Record):
    """The tests of one term's residuals. `p` has each fault's chance of being so large if the model is right."""

    values: int
    mean: Number
    sd: Number
    p: dict[str, float]


class LaplaceCheck(Record):
    """The bias of the Laplace approximation, by the label of each estimated element and in its standard errors."""

    replicates: int
    bias: dict[str, float]
    monte_carlo_error: dict[str, float]


class Checked(Record):
    """What each check found, or None if it was not run. `refused` has the reason for each that could not be."""

    asked: list[str]
    jitter: Jitter | None = None
    laplace: LaplaceCheck | None = None
    refused: dict[str, str] = Field(default_factory=dict)
    checks: list[Verdict] = Field(default_factory=list)


class FitChecks(Checked):
    """The checks of a fit that need not be a river's."""

    residuals: dict[str, ResidualTests] = Field(default_factory=dict)
    self_test: SelfTest | None = None
