"""Our models' data and starting values, as the templates in `tmb` take them."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logit

import alosa_jax as aj


def margaree(folder: Path, edits: Mapping[str, str], file: str = "model.toml") -> Path:
    """A copy of the bundled model, with one of its files edited."""
    shutil.rmtree(folder, ignore_errors=True)
    path = aj.example("margaree/papers", folder).with_name(file)
    for old, new in edits.items():
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
    return folder


def starts(model: aj.Model) -> dict[str, Any]:
    return {name: np.asarray(parameter.start) for name, parameter in model.parameters.items()}


def catch_at_age(model: aj.Model, data: Any, start: Mapping[str, Any] | None = None) -> dict[str, Any]:
    p = start or starts(model)
    return {
        "model": "catch_at_age",
        "held": ["log_m_adult"] * bool(model.parameters["m_adult"].fixed),
        "data": _observations(data) | {"first_spawner_sigma": data.spread_sigma},
        "start": {
            "log_first": np.vstack([p["log_seed_spawners"], p["log_first_spawners"]]),
            "logit_u": logit(p["u"]),
            "log_m_adult": np.log(p["m_adult"]),
            "log_z_init": np.log(p["z_init"]),
            "log_typical_cpue": p["log_typical_cpue"],
            "h": p["h"],
        },
    }


def state_space(model: aj.Model, data: Any) -> dict[str, Any]:
    p = starts(model)
    logits = logit(p["median_maturity"][:-1])
    return {
        "model": "state_space",
        "random": ["log_recruits", "logit_maturity"],
        "data": _observations(data) | {"m_adult": p["m_adult"], "m_juvenile": data.m_juvenile},
        "start": {
            "logit_u": logit(p["u"]),
            "h": p["h"],
            "log_g": p["log_typical_cpue"] + p["h"] * (13 - data.log_typical_run_kg),
            "mean_logit_maturity": logits,
            "mean_log_recruits": p["mean_log_recruits"],
            "log_recruitment_sigma": np.log(p["recruitment_sigma"]),
            "log_maturity_sigma": np.log(p["maturity_sigma"]),
            "log_recruits": p["log_recruits"],
            "logit_maturity": logits + p["maturity_effects"],
        },
    }


def rivers(model: aj.Model, data: Any) -> dict[str, Any]:
    p = starts(model)
    return {
        "model": "rivers",
        "random": ["alpha_effect", "log_size"],
        "data": {
            "river": data.river,
            "spawners": np.exp(data.log_spawners),
            "log_recruits_per_spawner": data.log_recruits - data.log_spawners,
        },
        "start": {
            "mean_log_alpha": p["mean_log_lifetime_alpha"],
            "log_sd_log_alpha": np.log(p["sd_log_lifetime_alpha"]),
            "mean_log_size": p["mean_log_size"],
            "log_sd_log_size": np.log(p["sd_log_size"]),
            "log_sigma": np.log(p["sigma"]),
            "alpha_effect": p["alpha_effect"],
            "log_size": p["log_size"],
        },
    }


def _observations(data: Any) -> dict[str, Any]:
    return {
        "sampled": data.composition.observed[:, 0],
        "weight_kg": data.weight_kg[0],
        "catch_kg": data.series["catch_kg"].observed,
        "cpue": data.series["cpue"].observed,
        "catch_sigma": data.series["catch_kg"].sigma,
        "cpue_sigma": data.series["cpue"].sigma,
        "log_typical_run_kg": data.log_typical_run_kg,
    }
