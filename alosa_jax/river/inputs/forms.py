"""The two forms of the model: the settings that the life-cycle form fixes, and the keys that each leaves unused."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...notices import Notice, Severity, listing
from .priors import M_LOG_SD
from .settings import Settings
from .values import rows

_LIFE_CYCLE = {
    "method": "catch-at-age",
    "first_spawners": "beverton-holt",
    "state_space": True,
    "exploitation": "autoregressive",
}
_PAPERS_ONLY = {
    "model": (*_LIFE_CYCLE, "alpha", "z_init", "u_without_count"),
    "likelihood": ("composition_sigma", "composition_constant", "first_spawner_sigma", "recruitment_sigma"),
    "advice": ("alpha_max", "k_max"),
}


def in_its_form(settings: Settings) -> Settings:
    """Give the settings as they are used. The life-cycle form has its own value for each key of the papers' form."""
    if not settings.is_life_cycle:
        return settings
    model, likelihood, m_adult = settings.model, settings.likelihood, settings.life_history.m_adult
    changes: dict[str, dict[str, Any]] = {
        section: {key: type(getattr(settings, section)).model_fields[key].default for key in keys}
        for section, keys in _PAPERS_ONLY.items()
    }
    changes["model"] |= (
        _LIFE_CYCLE | {"catchability": "random-walk"} | model.model_dump(include={"catchability"}, exclude_unset=True)
    )
    is_given = likelihood.sample_size and (likelihood.composition, likelihood.weighting) == ("multinomial", "as given")
    composition = "multinomial" if is_given else "dirichlet-multinomial"
    changes["likelihood"] |= {"composition": composition, "weighting": "as given", "cap_sample_size": True}
    log_sd = (M_LOG_SD if m_adult.log_sd is None else m_adult.log_sd) * bool(np.max(rows(m_adult.start)))
    changes["life_history"] = {"m_adult": m_adult.model_copy(update={"log_sd": log_sd, "estimate": log_sd > 0})}
    return settings.model_copy(
        update={section: getattr(settings, section).model_copy(update=keys) for section, keys in changes.items()}
    )


def of_unused_keys(path: Path, settings: Settings, document: Mapping[str, Any]) -> Iterator[Notice]:
    """Name, once, the keys of a `document` that only the other form uses."""
    if settings.is_life_cycle:
        keys = [f"{name}.{key}" for name, keys in _PAPERS_ONLY.items() for key in keys if key in document.get(name, ())]
        keys += ["likelihood.composition"] * settings.likelihood.fits_numbers_caught
        keys += ["advice.prior"] * (document.get("advice", {}).get("prior") == "flat")
        form, remedy = "the papers' form", 'For the fit that they describe, add form = "papers" under [model].'
    else:
        keys = [f"priors.{key}" for key in document.get("priors", ())]
        keys += ["life_history.m_adult.log_sd"] * bool(settings.life_history.m_adult.log_sd)
        form, remedy = "the life-cycle form", 'To use them, set model.form = "life-cycle".'
    if keys:
        text = f"{path.name}: only {form} uses these keys, so they change nothing here: {listing(keys, 20)}. {remedy}"
        yield Notice("keys-unused", Severity.DATA, text)
