"""A river's checked input as the observations and constants that its likelihood reads."""

import jax
import numpy as np

from ..biology.life_history import sex_shares
from ..biology.run import at_every_age, by_cell, possible
from .data import Data, ExactCatches, Inexact, Observations, Yearly
from .inputs.declared import RECENT_YEARS
from .inputs.declared_columns import CATCHES, sigmas_of
from .inputs.settings import PASSAGE_LOSSES
from .inputs.tables import RiverInput
from .inputs.values import rows
from .priors import Sourced, priors_of

START_U = 0.5
_COMPOSITION_SIGMA = {"normal": 0.02, "lognormal": 0.5}


def river_data(read: RiverInput) -> Data:
    life, model, likelihood = read.settings.life_history, read.settings.model, read.settings.likelihood
    m_adult, composition = np.array(rows(life.m_adult.start)), _composition(read)
    elements = at_every_age(np.arange(m_adult.size).reshape(len(m_adult), -1), life.ages)
    options = {"composition": likelihood.composition, "sampled_from": read.settings.data.sampled_from}
    data = Data(
        years=read.years,
        ages=life.first_age + np.arange(life.ages),
        kept=np.ones(len(read.years)),
        series=_series(read),
        yearly=_yearly(read),
        composition=composition,
        weight_kg=_weights(read),
        closed=read.catch == 0,
        last_open=np.maximum.accumulate(np.append(0, np.arange(1, len(read.years)) * (read.catch[:-1] != 0))),
        m_adult_element=np.broadcast_to(elements, _weights(read).shape) if m_adult.size > 1 else None,
        m_juvenile=float(life.m_juvenile),
        sex_share=sex_shares(life.female_share, read.sampled.shape[1]),
        adult_passage_loss=0.0 if isinstance(life.adult_passage_loss, str) else float(life.adult_passage_loss),
        spawning_share=float(life.spawning_share),
        spread_sigma=read.yearly(
            likelihood.recruitment_sigma if model.first_spawners == "beverton-holt" else likelihood.first_spawner_sigma
        ),
        log_typical_run_kg=float(np.nanmean(np.log(rough_run_fish(read) * mean_weight(read)))),
        first_age=life.first_age,
        options=options | {key: choice for key, choice in model if isinstance(choice, str)},
        exact_catches=_exact_catches(read, composition.seen) if model.method == "vpa" else None,
        input=read,
        inexact=Inexact(each.matrix, each.kind_share, each.unvouched, _fish_per_kg(read))
        if (each := read.recording)
        else None,
        priors={name: each.prior for name, each in sourced_priors(read).items()},
    )
    for array in (leaf for leaf in jax.tree.leaves(data) if isinstance(leaf, np.ndarray)):
        array.flags.writeable = False
    return data


def sourced_priors(read: RiverInput) -> dict[str, Sourced]:
    """Give the priors, scaled to the river. The papers' form has none."""
    return priors_of(read, np.exp(np.nanmean(np.log(rough_run_fish(read))))) if read.settings.is_life_cycle else {}


def mean_weight(read: RiverInput) -> float:
    """Give the mean weight of all the sampled fish."""
    return float(np.average(by_cell(_weights(read), read.sampled.shape[2]), weights=read.pooled))


def rough_run_fish(read: RiverInput) -> np.ndarray:
    """Add the catch and the count, for starting values. A missing one is taken as equal to the other."""
    catch, count = (
        np.fmax(read.values("catch_fish"), read.values("catch_kg") / mean_weight(read)),
        read.values("escapement_fish"),
    )
    run = np.where(np.isnan(count), catch / START_U, np.where(np.isnan(catch), count / (1 - START_U), catch + count))
    return np.where(run > 0, run, np.nan)


def _weights(read: RiverInput) -> np.ndarray:
    life = read.settings.life_history
    return np.broadcast_to(np.array(rows(life.weight_kg), float), (read.sampled.shape[1], life.ages))


def _series(read: RiverInput) -> dict[str, Observations]:
    likelihood, vpa = read.settings.likelihood, read.settings.model.method == "vpa"
    sigmas = sigmas_of(read.settings)
    # A composition in numbers holds that year's catch already.
    in_composition = read.has_sample & likelihood.fits_numbers_caught
    series = {}
    for name, values in read.series.items():
        if name in read.added_sigmas:
            series[name] = Observations(values, np.isfinite(values), read.added_sigmas[name])
        elif not (vpa and name in CATCHES):
            seen = (values > 0) & ~(in_composition & (name in CATCHES))
            series[name] = Observations(values, seen, read.yearly(sigmas[name]))
    return {name: each._replace(errors="t") for name, each in series.items()} if read.settings.is_life_cycle else series


def _yearly(read: RiverInput) -> dict[str, Yearly]:
    losses = ((key, getattr(read.settings.life_history, key)) for key in PASSAGE_LOSSES)
    yearly = {key: Yearly(read.columns[loss]) for key, loss in losses if isinstance(loss, str)}
    yearly |= {each.name: Yearly(_nearest_stated(read.series[each.name]), each.hold_at) for each in read.removals}
    return yearly | {each.name: Yearly(read.covariate(each), read.held(each)) for each in read.effects}


def _nearest_stated(catch: np.ndarray) -> np.ndarray:
    """List the years whose mean rate each year has, and then the future: its own if it has a value."""
    stated = np.flatnonzero(~np.isnan(catch))
    by_distance = (stated[np.abs(stated - year).argsort(kind="stable")] for year in range(len(catch) + 1))
    return np.array(
        [np.resize(year if year in stated else each, RECENT_YEARS) for year, each in enumerate(by_distance)]
    )


def _exact_catches(read: RiverInput, seen: np.ndarray) -> ExactCatches:
    again = np.zeros(seen.shape, bool)
    for lag in range(1, seen.shape[-1]):
        again[:-lag, ..., :-lag] |= seen[lag:, ..., lag:]
    return ExactCatches(read.catch, np.isfinite(read.values("catch_kg")), again, bool(seen.any(axis=(1, 2, 3)).all()))


def _fish_per_kg(read: RiverInput) -> np.ndarray:
    """Give the fish per kg in each year's sample, or 0 for a year with no sample, or no catch in kg."""
    kg = np.tensordot(read.sampled, by_cell(_weights(read), read.sampled.shape[2]), 3)
    converts = (kg > 0) & np.isfinite(read.values("catch_kg"))
    return np.divide(read.sampled.sum(axis=(1, 2, 3)), kg, out=np.zeros(len(kg)), where=converts)


def _composition(read: RiverInput) -> Observations:
    likelihood, sampled = read.settings.likelihood, read.sampled
    real, vpa = np.broadcast_to(possible(*sampled.shape[2:]), sampled.shape), read.settings.model.method == "vpa"
    sizes, recorded = sampled.sum(axis=(1, 2, 3), keepdims=True), sampled
    if read.recording:
        real, recorded = read.recording.kind_share[:, None, None] > 0, sizes * read.recording.shares[:, None, None]
    if not (likelihood.fits_numbers_caught or vpa):
        return Observations(recorded, real & read.has_sample[:, None, None, None])

    usable = read.has_sample & (read.catch > 0)
    fish = np.fmax(read.values("catch_fish"), read.values("catch_kg") * _fish_per_kg(read))[usable]
    caught, seen = np.zeros(recorded.shape), real & usable[:, None, None, None]
    caught[usable] = recorded[usable] / sizes[usable] * fish[:, None, None, None]
    if vpa:
        return Observations(caught, seen)
    sigma = read.yearly(likelihood.composition_sigma or _COMPOSITION_SIGMA[likelihood.composition])
    sigma = sigma[:, None, None, None] if np.ndim(sigma) else sigma
    if likelihood.composition == "normal":
        return Observations(caught, seen, sigma * fish.mean())
    added = likelihood.composition_constant * caught.sum(axis=(1, 2, 3), keepdims=True)
    return Observations(caught, seen, sigma, added)
