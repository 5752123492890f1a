"""Combinations of options and data that cannot be estimated, each refused by name before any fitting."""

from pathlib import Path

import numpy as np

from ...files.errors import refuse_if_any
from .declared_checks import Problems, cautions, of_declared
from .indices import INDICES
from .tables import RiverInput, read_river
from .values import Estimable, rows

_FEWEST_UNAGED = 5  # years
_FEWEST_CATCHES = 5  # to tell a mean, a spread and a correlation


def checked(path: Path) -> RiverInput:
    read = read_river(path)
    check_combination(read)
    return read._replace(warnings=(*read.warnings, *cautions(read)))


def check_combination(read: RiverInput) -> None:
    method = _vpa if read.settings.model.method == "vpa" else _catch_at_age
    problems = [*_sexes(read), *method(read), *of_declared(read)] or _idle(read)
    refuse_if_any([f"{read.path}, {key}: {problem}" for key, problem in problems])


def _sexes(read: RiverInput) -> Problems:
    if read.settings.model.sexes == "pooled":
        for name in read.settings.life_history.by_sex:
            yield f"life_history.{name}", 'is by sex, but the sexes are pooled. Give one, or set model.sexes = "two".'


def _catch_at_age(read: RiverInput) -> Problems:
    life, model, kind = read.settings.life_history, read.settings.model, read.settings.likelihood.composition
    selective = life.selectivity is not None and min(life.selectivity.start) < 1
    is_papers = not read.settings.is_life_cycle  # which has no priors to stand in for data
    if read.settings.priors.capacity and not (is_papers or life.nursery_area_km2):
        yield "priors.capacity", "is for each km² of nursery. Add life_history.nursery_area_km2, or give priors.r0."
    if read.settings.priors.capacity and read.settings.priors.r0:
        yield "priors.capacity", "and priors.r0 are two priors for one quantity. Keep one."
    if (year := read.settings.advice.reference_year) and not read.years[0] <= year <= read.years[-1]:
        yield (
            "advice.reference_year",
            f"is {year}, but the data are from {read.years[0]} to {read.years[-1]}. Correct it.",
        )
    if read.settings.data.composition not in read.hashes:
        yield from _without_ages(read)
    if model.exploitation == "known":
        if (read.values("catch_kg") > 0).any():
            yield "model.exploitation", "a known rate needs the catch in fish, like the count. Give catch_fish."
        elif model.u_without_count is None and read.u_is_assumed.any() and not (read.measured_u > 0).any():
            yield "model.exploitation", "no year has a catch and a whole count. Add them, or model.u_without_count."
        if selective:
            yield (
                "model.exploitation",
                'catch and count do not give the rate of a selective fishery. Use "estimated", or remove selectivity.',
            )
    if read.settings.likelihood.fits_numbers_caught:
        if lacking := _years(read, read.has_sample & ~(read.catch > 0)):
            yield (
                "likelihood.composition",
                f'"{kind}" fits numbers caught, but there is a sample and no catch in {lacking}. Use "multinomial".',
            )
        if selective and read.settings.data.sampled_from == "escapement":
            yield (
                "likelihood.composition",
                f'"{kind}" fits numbers caught, which samples of the escapement from a selective fishery do not '
                'show. Use "multinomial".',
            )
    if model.catchability == "random-walk" and "cpue" not in read.series and "model.catchability" in read.own_keys:
        yield "model.catchability", "has no effect without a column cpue. Add that, or remove this."
    if model.mortality == "random-walk" and np.max(rows(life.m_adult.start)) == 0:
        yield "model.mortality", "drifts in proportion to life_history.m_adult, which is 0. Raise that, or remove this."
    if is_papers and model.exploitation == "autoregressive" and (read.catch > 0).sum() < _FEWEST_CATCHES:
        yield "model.exploitation", f'needs a catch in {_FEWEST_CATCHES} years or more. Add data, or use "estimated".'
    if life.selectivity and life.selectivity.estimate and not selective:
        yield "life_history.selectivity", "values of 1 are held, so none is left to estimate. Start some below 1."
    if is_papers and life.m_adult.estimate and np.size(rows(life.m_adult.start)[0]) == life.ages:
        yield (
            "life_history.m_adult",
            f"fish leave the model after age {life.oldest_age}, so M then cannot be estimated. Shorten the list.",
        )
    if not is_papers and len(read.years) <= life.first_age:
        yield "data.annual", f"the model needs more years than first_age, which is {life.first_age}. Add years."
    if is_papers and model.first_spawners == "beverton-holt" and len(read.years) < life.first_age + 4:
        yield "model.first_spawners", 'a curve needs four year classes born in the data. Add years, or use "recruits".'
    if model.state_space and model.first_spawners == "free":
        yield "model.state_space", 'needs year classes. Set model.first_spawners = "recruits" or "beverton-holt".'
    if is_papers and model.state_space and read.sampled.shape[2] == 1:
        yield "model.state_space", "every fish matures at one age, so maturity cannot vary. Leave this out."
    if model.first_spawners != "free" and not model.estimate_maturity:
        yield from _fixed_maturity(read)


def _without_ages(read: RiverInput) -> Problems:
    """Refuse a river with no age samples unless its catches and counts can show the rate of fishing."""
    lacks = f"there is no {read.settings.data.composition}, and without age samples the model needs"
    if len(read.years) < _FEWEST_UNAGED:
        yield "data.annual", f"{lacks} {_FEWEST_UNAGED} years or more. Add years."
    elif not ((read.values("escapement_fish") > 0) & np.isfinite(read.catch)).any():
        remedy = "Add those, with a catch of 0 for a closed year. For a count or an index alone, use `alosa trend`."
        yield "data.annual", f"{lacks} a year with both a catch and a whole count in escapement_fish. {remedy}"


def _fixed_maturity(read: RiverInput) -> Problems:
    life = read.settings.life_history
    if life.maturity is None:
        yield "model.estimate_maturity", "is false, so the schedule must be given. Add life_history.maturity."
        return
    maturity = np.array(rows(life.maturity))
    none_left = np.cumsum(maturity == 1, axis=1) > (maturity == 1)
    for i in np.flatnonzero((((maturity == 0) | none_left) & read.sampled.any(axis=(0, 3))).any(axis=0)):
        yield "life_history.maturity", f"lets no fish mature at age {life.first_age + i}, yet some did. Correct it."


def _vpa(read: RiverInput) -> Problems:
    life, model = read.settings.life_history, read.settings.model
    for key, used, reason in (
        ("life_history.m_adult", life.m_adult.estimate, "cannot estimate M"),
        ("life_history.selectivity", life.selectivity, "has no selectivity"),
        ("model.state_space", model.state_space, "has no random effects"),
        ("data.composition", read.recording, "needs every fish's exact age, sex and spawning marks"),
        *((f"model.{key}", True, "has no random effects") for key in model.varying),
        ("model.exploitation", model.exploitation == "known", "works out each year's rate from the catches"),
        ("model.first_spawners", model.first_spawners != "free", "works out first-time spawners from the catches"),
    ):
        if used:
            yield key, f'a VPA {reason}. Change this, or use model.method = "catch-at-age".'
    usable = read.sampled * (read.catch > 0)[:, None, None, None] > 0
    returned = np.zeros(len(read.years), bool)
    for lag in range(1, life.ages):
        returned[:-lag] |= usable[lag:, ..., lag:].any(axis=(1, 2, 3))
    if not read.indices:
        problem = f"needs an index to tune it: {', '.join(INDICES)}"
    elif lacking := _years(read, np.isnan(read.catch)):
        problem = f"needs every year's catch, and there is none for {lacking}"
    elif not usable[-1].any():
        problem = f"starts from the last year, so it needs a catch and an age sample in {read.years[-1]}"
    elif lacking := _years(read, np.append(~returned[:-1], False)):
        problem = f"would find that no fish escaped in {lacking}, as none from then was sampled again"
    else:
        return
    yield "model.method", f'a VPA {problem}. Add data, set data.first_year or last_year, or use "catch-at-age".'


def _idle(read: RiverInput) -> Problems:
    """Refuse a key that changes nothing, as it is likely half of an intended change. Inherited ones are let be."""
    model, kind = read.settings.model, read.settings.likelihood.composition
    free, inside = model.first_spawners == "free", model.first_spawners == "beverton-holt"
    in_numbers = read.settings.likelihood.fits_numbers_caught
    has_sample_size = read.settings.likelihood.sample_size is not None and not in_numbers and model.method != "vpa"
    for key, matters, needs in (
        ("model.alpha", inside, 'model.first_spawners = "beverton-holt"'),
        ("likelihood.recruitment_sigma", inside, 'model.first_spawners = "beverton-holt"'),
        ("model.estimate_maturity", not free, 'model.first_spawners = "recruits" or "beverton-holt"'),
        ("model.z_init", free and model.method != "vpa", "a catch-at-age model with free first-time spawners"),
        ("model.u_without_count", model.exploitation == "known", 'model.exploitation = "known"'),
        ("likelihood.composition_sigma", in_numbers, 'likelihood.composition = "normal" or "lognormal"'),
        ("likelihood.cap_sample_size", has_sample_size, "likelihood.sample_size, and either multinomial composition"),
        ("data.sex_codes", model.sexes == "two", 'model.sexes = "two"'),
        ("likelihood.weighting", kind == "multinomial" and model.method != "vpa", "a multinomial composition"),
        ("likelihood.composition_constant", kind == "lognormal", 'likelihood.composition = "lognormal"'),
    ):
        if key in read.own_keys and not matters and (key == "data.sex_codes" or not read.settings.is_life_cycle):
            yield key, f"has no effect without {needs}. Set that, or remove this."


def _years(read: RiverInput, which: np.ndarray) -> str:
    years = read.years[which].tolist()
    return ", ".join(map(str, years[:6])) + (f" and {len(years) - 6} more" if years[6:] else "")


def check_own_selectivity(read: RiverInput) -> None:
    """Hold a user's selectivity to the same limits as one stated in the file."""
    settings = read.settings
    selective = Estimable[list[float]](start=[0.5, 1.0], estimate=False)
    life = settings.life_history.model_copy(update={"selectivity": selective})
    check_combination(read._replace(settings=settings.model_copy(update={"life_history": life})))
