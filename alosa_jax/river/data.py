"""A river's data, as its parts are given them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax

from .inputs.tables import RiverInput

Values = Mapping[str, jax.Array]

# The files' contents hold starting values, which can change without compiling again, so no program may see them.
jax.tree_util.register_pytree_node(RiverInput, lambda _: ((), None), lambda *_: None)  # type: ignore[arg-type]


class Observations(NamedTuple):
    """One kind of data. What `observed` holds where it was not `seen` never reaches a value or a derivative."""

    observed: Any
    seen: Any
    sigma: Any = None
    added: Any = None  # fish, put on both sides of a lognormal composition for the sake of its zeros
    errors: str = "normal"  # of a series' logarithm; or "t", with heavy tails


class Prior(NamedTuple):
    """A lognormal prior. The last two fields put a part's quantity into the terms of other rivers' figures."""

    log_median: Any
    log_sd: Any
    log_unit: Any = 0.0
    slope: Any = 0.0  # of the log median, against log lifetime alpha


class Yearly(NamedTuple):
    """What a declared part reads by year, and what it is held at after the data."""

    values: Any
    held: Any = None


class ExactCatches(NamedTuple):
    """What a VPA needs besides its composition, which holds numbers caught."""

    total: Any  # each year's catch,
    in_kg: Any  # and whether that is in kg or in fish
    seen_again: Any  # by cell: whether the sub-cohort has a later run in a sampled year
    every_year_sampled: bool


class Inexact(NamedTuple):
    """The arrays of a `Recording`. The composition then has its records last, after two axes of length 1."""

    matrix: Any
    kind_share: Any
    unvouched: Any
    fish_per_kg: Any  # by year: what turned a catch in kg into fish, or 0


class Data(NamedTuple):
    """Everything that a likelihood reads. Arrays can change without compiling again; words and `first_age` cannot."""

    years: Any
    ages: Any
    kept: Any  # by year: 1, or 0 once a retrospective has peeled it off
    series: dict[str, Observations]  # by year
    yearly: dict[str, Yearly]  # by the name of the part
    composition: Observations  # by year, sex, age at maturity and previous spawnings
    weight_kg: Any  # by sex and age
    closed: Any  # by year: whether the catch was stated to be 0
    last_open: Any  # by year: the last before it that was not closed, counting the first year as 1; or 0
    m_adult_element: Any  # by sex and age: which element of the parameter applies. None if it is one number
    m_juvenile: Any
    sex_share: Any
    adult_passage_loss: Any
    spawning_share: Any
    spread_sigma: Any  # of log first-time spawners or recruits about what is expected of them
    log_typical_run_kg: Any  # centres the CPUE curve, to part its level from its power
    first_age: int
    options: dict[str, str]  # the keys of `model.toml` that choose a form of the model
    exact_catches: ExactCatches | None
    input: RiverInput  # None within a compiled program
    inexact: Inexact | None = None
    priors: dict[str, Prior] = {}  # noqa: RUF012 (of the life-cycle form)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Give the numbers of years, sexes, ages of maturity and ages."""
        _, sexes, maturity_ages, ages = (self.inexact.matrix if self.inexact else self.composition.observed).shape
        return len(self.years), sexes, maturity_ages, ages

    @property
    def cohorts(self) -> int:
        """Count the year classes, from the first year, that are seen through the last age of maturity."""
        years, _, maturity_ages, _ = self.shape
        return max(0, years - (self.first_age + maturity_ages - 1))

    @property
    def is_life_cycle(self) -> bool:
        return self.options["form"] == "life-cycle"

    @property
    def is_multinomial(self) -> bool:
        return "multinomial" in self.options["composition"] and self.exact_catches is None
