"""The manager of a simulated river who assesses it: the files that they keep, and the advice that they get."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...assessment.life_cycle import posterior_of, reasons_to_withhold
from ...biology.life_history import SEXES
from ...diagnostics import predictive
from ...diagnostics.peels import MOST_RHAT, ONE_CHAIN
from ...files.errors import InputError
from ...river.api import River, input_of, load
from ...river.inputs.settings import LikelihoodSettings
from ...river.posterior import Case, Sampled, sample_rivers
from ..inputs import Biology

_FIRST_YEAR = 2001
_WORTH = 5000  # no fewer fish than any sample has, so that each counts as the independent one that it is
_SIGMAS = {"catch_kg": "catch_sigma", "cpue": "cpue_sigma", "escapement_fish": "escapement_sigma"}
_RULE = {"curve", "u_target", "u_critical"}  # the keys of `[advice]` that set it, beside the adopted limits


class Records(NamedTuple):
    """What has been measured: `series` by year; and the fish `aged` by year, sex, age at maturity and spawnings."""

    series: dict[str, np.ndarray]
    aged: np.ndarray
    seed: int


class Advised(NamedTuple):
    """The rate that each of the assessment's rules gives, or NaN for none; and its estimate of the last one."""

    advice: float = np.nan
    target: float = np.nan
    u_estimate: float = np.nan


class Manager(NamedTuple):
    """The text of the manager's `model.toml`, and the log standard deviation of each series that they measure."""

    model: str
    first_age: int
    sigmas: dict[str, float]

    @classmethod
    def of(cls, biology: Biology, sexes: int) -> "Manager":
        """Keep an assessed river's errors, priors and rule, and its counts if it has them. Otherwise there is a CPUE.

        Other fisheries go unrecorded, so their deaths are counted with M.
        """
        results, life = biology.results, dict(biology.arguments)
        index = "escapement_fish" if results and hasattr(results.annual, "escapement_fish") else "cpue"
        stated, usual = results.settings.likelihood if results else None, LikelihoodSettings()
        given = {name: getattr(stated, _SIGMAS[name], None) for name in ("catch_kg", index)}
        sigmas = {name: x if isinstance(x, float) else getattr(usual, _SIGMAS[name]) for name, x in given.items()}
        removed = -np.log1p([-life.pop(name, 0.0) for name in ("river_removal", "sea_removal")]).sum()
        life["m_adult"] = _by_sex(lambda m: np.add(m, removed).tolist(), life["m_adult"])
        sections: dict[str, Any] = {
            "life_history": life | {"first_age": biology.first_age, "juvenile_passage_loss": biology.juvenile_loss},
            "model": {"sexes": "two" if sexes == 2 else "pooled"},
            "likelihood": {_SIGMAS[name]: sigma for name, sigma in sigmas.items()} | {"sample_size": _WORTH},
            "advice": biology.adopted._asdict(),
        }
        if results:
            own = results.settings.life_history
            sections["advice"] |= results.settings.advice.model_dump(include=_RULE)
            sections["priors"] = results.settings.priors.model_dump()
            sections["life_history"]["nursery_area_km2"] = own.nursery_area_km2
            if isinstance(own.juvenile_passage_loss, float):
                sections["life_history"]["juvenile_passage_loss"] = own.juvenile_passage_loss
        text = "\n".join(f"{name} = {_inline(keys)}" for name, keys in sections.items())
        return cls(text, biology.first_age, sigmas)

    def advised(self, records: Sequence[Records]) -> list[Advised]:
        """Assess each set of records as `assess` does, but with one short chain. One that fails gives no advice."""
        rivers = {place: river for place, each in enumerate(records) if (river := self._river(each))}
        cases, read = [_case(river, records[place].seed) for place, river in rivers.items()], list(rivers.values())
        found = sample_rivers(cases, ONE_CHAIN, lambda i, each: _advised(read[i], each), lambda *_: Advised(), True)
        by_place = dict(zip(rivers, found, strict=True))
        return [by_place.get(place, Advised()) for place in range(len(records))]

    def _river(self, records: Records) -> River | None:
        year, sex, matured, spawnings = cells = np.nonzero(records.aged)
        ages = {
            "year": _FIRST_YEAR + year,
            "age": self.first_age + matured + spawnings,
            "previous_spawnings": spawnings,
        }
        ages |= {"sex": np.array(SEXES)[sex]} if records.aged.shape[1] == 2 else {}
        with tempfile.TemporaryDirectory() as folder:
            annual = {"year": _FIRST_YEAR + np.arange(len(records.aged)), **records.series}
            pd.DataFrame(annual).to_csv(Path(folder, "annual.csv"), index=False)
            pd.DataFrame(ages | {"count": records.aged[cells]}).to_csv(Path(folder, "composition.csv"), index=False)
            Path(folder, "model.toml").write_text(self.model, "utf-8")
            try:
                return load(folder)
            except InputError:  # as when a stock has died out
                return None


def _case(river: River, seed: int) -> Case:
    """Leave the unused fishing rates of closed years free, so that one program serves any history of closures."""
    parameters = {**river.model.parameters, "log_f": replace(river.model.parameters["log_f"], fixed=False)}
    return Case(replace(river.model, parameters=parameters), river.data, seed)


def _advised(river: River, sampled: Sampled) -> Advised:
    posterior = posterior_of(river, sampled, input_of(river).settings.advice)
    if reasons_to_withhold(posterior, predictive.deaths(river, sampled), sampled.draws.checks["max_rhat"] < MOST_RHAT):
        return Advised()
    ruling = posterior.ruling()
    return Advised(*np.array([ruling.u_advised, ruling.u_target, np.median(sampled.used["u"][:, -1])], float))


def _by_sex(function: Any, values: Any) -> Any:
    return {sex: function(each) for sex, each in values.items()} if isinstance(values, dict) else function(values)


def _inline(value: Any) -> str:
    """Write a value as TOML, which differs from JSON only in its tables and in having no null."""
    if not isinstance(value, dict):
        return json.dumps(np.asarray(value).tolist())
    return "{ " + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items() if each is not None) + " }"
