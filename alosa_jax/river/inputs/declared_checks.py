"""Declared parts that the data cannot estimate, or that need a word of caution."""

from collections.abc import Iterator

import numpy as np

from ...files.errors import suggestion
from ...notices import Notice, Severity, listing
from .declared import ON_RATES, EffectSettings
from .settings import PASSAGE_LOSSES
from .tables import RiverInput

_FEWEST_CLASSES = 3  # seen whole, to tell their usual size and its spread
_FAR = 2.0  # standard deviations

Problems = Iterator[tuple[str, str]]  # the key at fault, and what to say


def of_declared(read: RiverInput) -> Problems:
    settings, is_vpa = read.settings, read.settings.model.method == "vpa"
    classes = len(read.years) - settings.life_history.first_age - read.sampled.shape[2] + 1
    needing_classes = [f"index {name}" for name in _juvenile_indices(read)]
    needing_classes += [f"removal {each.name}" for each in read.removals if each.stage == "sea"]
    for key in needing_classes if classes < _FEWEST_CLASSES else ():
        yield key, f"needs {_FEWEST_CLASSES} year classes that have had time to mature. Add years, or remove it."
    for each in read.removals:
        if is_vpa:
            yield f"removal {each.name}", 'a VPA has one fishery. Use model.method = "catch-at-age".'
        elif each.stage == "river" and settings.model.exploitation == "known":
            yield (
                f"removal {each.name}",
                'catch and count do not give the rate beside another fishery. Use model.exploitation = "estimated".',
            )
    if is_vpa and isinstance(settings.life_history.adult_passage_loss, str):
        yield (
            f"life_history.{PASSAGE_LOSSES[1]}",
            'a VPA takes one value. Give one, or use model.method = "catch-at-age".',
        )
    if settings.model.state_space and isinstance(settings.likelihood.recruitment_sigma, str):
        yield "likelihood.recruitment_sigma", "a state-space model estimates it. Give one number to start from."
    for effect in read.effects:
        if problem := _of_effect(read, effect):
            yield f"effect {effect.name}", problem


def cautions(read: RiverInput) -> Iterator[Notice]:
    for each in read.removals:
        if blank := read.years[np.isnan(read.series[each.name])].astype(str).tolist():
            text = (
                f"{each.name} is blank in {listing(blank)}, so it is taken to have had the rate of the nearest years "
                "that have a catch. Write 0 if there was no such fishery."
            )
            yield Notice("removal-blank", Severity.DATA, text)
    for effect in read.effects:
        values = read.covariate(effect)
        if effect.on in ON_RATES[:2] and effect.column and np.abs(values).min() > _FAR * values.std():
            text = (
                f"{effect.column} is never near 0, yet life_history.{effect.on} is the M at 0, so the effect "
                f"{effect.name} will move the level of M as well as its trend. If that is not meant, subtract the "
                "column's mean."
            )
            yield Notice("covariate-far-from-zero", Severity.SERIOUS, text)


def is_shown(read: RiverInput, effect: EffectSettings) -> bool:
    """Tell whether an effect's value differs among the years whose data it bears on."""
    return len(set(read.covariate(effect)[_years_that_show(read, effect) - read.years[0]])) > 1


def _years_that_show(read: RiverInput, effect: EffectSettings) -> np.ndarray:
    if effect.on not in ON_RATES:
        return read.years[read.values(effect.on) > 0]
    return read.years[: -read.settings.life_history.first_age if effect.on == "recruitment" else -1]


def _juvenile_indices(read: RiverInput) -> list[str]:
    return [each.name for each in read.settings.index if each.of == "recruits" and each.name in read.series]


def _of_effect(read: RiverInput, effect: EffectSettings) -> str:
    model, targets = read.settings.model, [*ON_RATES, *read.indices]
    has_spread = model.state_space or model.first_spawners == "beverton-holt"
    remedy = 'Set model.first_spawners = "beverton-holt", or "recruits" with state_space = true'
    if effect.on not in targets:
        return (
            f"is on {effect.on}, which is neither a rate nor an index of this river. {suggestion(effect.on, targets)}"
        )
    if model.method == "vpa" and effect.on in ON_RATES:
        return 'a VPA takes effects only on its indices. Use model.method = "catch-at-age".'
    if effect.on == "recruitment" and not has_spread:
        return f"each year class is free in this form of the model, so nothing could show the effect. {remedy}."
    if effect.on == "m_juvenile" and not (has_spread or _juvenile_indices(read)):
        return f"only an index of recruits could show it in this form of the model. {remedy}, or add such an index."
    if not is_shown(read, effect):
        seen = _years_that_show(read, effect)
        span = f"{seen[0]} to {seen[-1]}" if len(seen) else "none"
        remedy = "Check the column" if effect.column else "Give a from_year after the first of them"
        return f"is the same in all the years that could show it ({span}). {remedy}, or remove it."
    least, most = read.covariate(effect).min(), read.covariate(effect).max()
    if not 2 * least - most <= read.held(effect) <= 2 * most - least:
        return f"hold_at is {effect.hold_at:g}, far beyond its values of {least:g} to {most:g}. Give one like those."
    return ""
