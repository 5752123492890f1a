"""Carrying on from an assessment: its last run, and the year classes that have yet to mature."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..runtime.compiling import compiled
from .per_recruit import first_spawners_per_recruit
from .population import Curve, State, Stock

_LEAST_SEEN = 0.1  # of a year class, for its first spawners to say anything of its size
_NOTHING_KNOWN = 1e12  # a variance


class LastYear(NamedTuple):
    """The last run and its exploitation rate. The rest is by year class, ending with the one that this run spawned.

    The first class is the last to have been seen whole.

    Attributes:
        ssb_kg, ssb_log_sd: Of the spawners behind each class.
        log_seen, seen_variance: Its recruits, going by the fish that have matured so far; and how wrong that may be.
    """

    run: np.ndarray
    u: float
    ssb_kg: np.ndarray
    ssb_log_sd: np.ndarray
    log_seen: np.ndarray
    seen_variance: np.ndarray

    @classmethod
    def of(
        cls, stock: Stock, first_spawners: np.ndarray, run: np.ndarray, u: Any, ssb_kg: np.ndarray, ssb_kg_se: Any
    ) -> "LastYear":
        """`first_spawners`, by year, end with the last. So do the biomasses, of which there is one for each class.

        They may all have a first axis of draws.
        """
        life, ages, years = stock.life, len(stock.maturity_sd), first_spawners.shape[-3]
        # Fish that mature at each age, as the recruits that they once were: expected shares, then by year class.
        as_recruits = np.exp(life.m_juvenile * np.arange(ages))
        share = life.sex_share @ np.asarray(_first_spawners(life.maturity, life.m_juvenile))
        matured = np.cumsum(share * as_recruits)
        draws = [(0, 0)] * (first_spawners.ndim - 3)
        first = np.pad(first_spawners.sum(axis=-2), [*draws, (0, ages), (0, 0)])
        by_class = first[..., np.add.outer(np.arange(years), np.arange(ages)), np.arange(ages)]
        guesses = np.log(np.maximum(np.cumsum(by_class * as_recruits, -1), 1e-9) / np.maximum(matured, 1e-9))

        whole = guesses[..., : years - ages + 1, :]
        past_error = np.where(matured < _LEAST_SEEN, _NOTHING_KNOWN, np.mean((whole - whole[..., -1:]) ** 2, axis=-2))
        unseen = [*draws, (0, ssb_kg.shape[-1] - ages)]
        return cls(
            run,
            u,
            ssb_kg,
            np.sqrt(np.log1p((ssb_kg_se / ssb_kg) ** 2)),
            np.pad(np.diagonal(guesses[..., -ages:, ::-1], axis1=-2, axis2=-1), unseen),
            np.pad(past_error[..., ::-1], unseen, constant_values=_NOTHING_KNOWN),
        )

    def state(self, stock: Stock, curve: Curve, noise: Any) -> State:
        """One draw of the year after. `noise` has a standard normal number for each class, and one more.

        That one is the assessment's error, which all the recent years share. Each class is then drawn from the curve,
        given what has been seen of it.
        """
        error = self.ssb_log_sd * noise[-1]
        expected = curve.recruits(self.ssb_kg * jnp.exp(error), 0.0)
        kept = stock.autocorrelation * (np.arange(len(self.ssb_kg)) > 0)
        spread = curve.sigma**2 * (1 - kept**2)
        trust = jnp.where(self.seen_variance > 0, spread / (spread + self.seen_variance), 1.0)
        seen = self.log_seen + error[-1] - jnp.log(expected)
        fresh = trust * seen + jnp.sqrt((1 - trust) * spread) * noise[:-1]

        def follow(before: jax.Array, each: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            deviate = each[0] * before + each[1]
            return deviate, deviate

        last, deviates = jax.lax.scan(follow, jnp.zeros(()), ((1 - trust) * kept, fresh))
        recruits = (expected * jnp.exp(deviates))[1:]
        run = stock.next_run(self.run * jnp.exp(error[-1]), self.u, recruits, jnp.zeros((len(stock.maturity_sd),) * 2))
        return State(run, recruits[1:], last)


@compiled
def _first_spawners(maturity: jax.Array, m_juvenile: float) -> jax.Array:
    return first_spawners_per_recruit(maturity, m_juvenile)
