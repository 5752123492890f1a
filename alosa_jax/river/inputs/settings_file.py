"""Reading a `model.toml`, with the file that it is based on, and explaining what is wrong in it."""

import os
import re
import reprlib
import tomllib
from pathlib import Path, PurePath
from typing import Any, Generic, NamedTuple, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ...files.errors import InputError, refuse_if_any, suggestion
from ...files.text import read_text
from ...recruitment.stored_prior import read_prior
from .declared import DECLARED, ON_RATES
from .priors import StatedPrior
from .settings import NAMED_PRIORS, PASSAGE_LOSSES, AdviceOnly, DataSettings, Settings
from .values import SEXES, Estimable, Section

Schema = TypeVar("Schema", bound=Section)

_LONGEST_CHAIN = 100
_LARGEST = 1_000_000  # characters
_HINTS = {  # by what the line at fault holds
    r"[\u201c\u201d\u2018\u2019\xab\xbb]": 'Use straight quotation marks, as in key = "text".',
    r'"[^"]*\\': "Write a path with / in place of each backslash.",
    r"=\s*[+-]?\d+[, ]\d": "Write numbers with a decimal point and no thousands separator, as in key = 1234.5.",
    r"[\xa0\u202f]": "Replace the no-break space with an ordinary one.",
    r"": 'Lines look like key = 0.4 or key = "text".',
}


class SettingsFile(NamedTuple, Generic[Schema]):
    settings: Schema
    hashes: dict[str, str]
    own_keys: set[str]  # as section.key: those in the file itself, not inherited
    document: dict[str, Any]  # as it was typed, with all that is inherited


def read_settings(path: Path, schema: type[Schema]) -> SettingsFile[Schema]:
    """Read and check the settings. Sections of a `model.toml` that `schema` lacks are skipped."""
    own, sha256 = _parse(path)
    document, hashes = _inherit(own, path, [os.path.realpath(path)])
    skipped = Settings.model_fields.keys() - schema.model_fields.keys()
    try:
        settings = schema.model_validate({k: v for k, v in document.items() if k not in skipped})
    except ValidationError as error:
        files = f"{path} (based on {own['based_on']})" if hashes else path
        refuse_if_any([f"{files}, {line}" for detail in error.errors() for line in _explain(detail).splitlines()])
        raise
    if isinstance(settings, AdviceOnly) and settings.advice.prior_is_a_file:
        name = settings.advice.prior
        prior, hashes[name] = read_prior(path.parent / name)
        settings.advice.keep_prior(prior)
        is_for_alpha_alone = isinstance(settings, Settings) and settings.is_life_cycle
        if settings.life_history.nursery_area_km2 is None and not is_for_alpha_alone:
            raise InputError(f"{path}, life_history.nursery_area_km2: missing, and the prior is for each km². Add it.")
    keys = {f"{name}.{key}" for name, section in own.items() if isinstance(section, dict) for key in section}
    return SettingsFile(settings, {path.name: sha256} | hashes, keys, document)


def read_life_history(path: Path) -> AdviceOnly:
    """Read a life history that must be complete, since there is no assessment to estimate any of it."""
    settings, _, _, document = read_settings(path, AdviceOnly)
    life = settings.life_history
    yearly = [f"life_history.{key}" for key in PASSAGE_LOSSES if isinstance(getattr(life, key), str)]
    yearly += ["removal"] * bool(document.get("removal"))
    if yearly := yearly + ["effect" for each in _tables(document.get("effect")) if each.get("on") in ON_RATES]:
        raise InputError(
            f"{path}, {yearly[0]}: needs the annual table, which only an assessment reads. "
            "Assess the river, or give a life history without it."
        )
    if life.maturity is None:
        raise InputError(
            f"{path}, life_history.maturity: missing, and there is no assessment here to estimate it. "
            "Add the chance of maturing at each age from first_age, such as [0.01, 0.62, 0.89, 0.98, 1.0]."
        )
    for name, value in (("m_adult", life.m_adult), ("selectivity", life.selectivity)):
        if value and value.estimate:
            raise InputError(f"{path}, life_history.{name}: only an assessment can estimate it. Give its value.")
    return settings


def is_variant(path: Path) -> bool:
    return "based_on" in _parse(path)[0]


def _parse(path: Path, remedy: str = "Check the path.") -> tuple[dict[str, Any], str]:
    content, sha256 = read_text(path, remedy)
    if len(content) > _LARGEST:
        raise InputError(f"{path}: over {_LARGEST:,} characters, too long for a model. Check the path.")
    lines = re.split(r"\r*\n|\r", content)
    try:
        return tomllib.loads("\n".join(lines)), sha256
    except (ValueError, RecursionError) as error:
        located = re.search(r"at line (\d+)", str(error))
        line = lines[int(located[1]) - 1][:200] if located else ""
        hint = next(hint for pattern, hint in _HINTS.items() if re.search(pattern, line))
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None


def _inherit(own: dict[str, Any], path: Path, chain: list[str]) -> tuple[dict[str, Any], dict[str, str]]:
    """Take every key that the document lacks from its base, and give the hashes of the bases."""
    name = own.get("based_on")
    if not isinstance(name, str):
        return own, {}
    source = path.parent / name
    base, sha256 = _parse(source, f"Correct based_on in {path.name}; paths are relative to that file.")
    if os.path.realpath(source) in chain or len(chain) > _LONGEST_CHAIN:
        raise InputError(f"{path}, based_on: {name} leads back to this file. Base it on a complete model.")
    base, hashes = _inherit(base, source, [*chain, os.path.realpath(source)])
    base.pop("name", None)
    if isinstance(data := base.setdefault("data", {}), dict):
        for key in ("annual", "composition", "ageing_error"):
            if isinstance(table := data.get(key, DataSettings.model_fields[key].default), str):
                data[key] = (PurePath(name).parent / table).as_posix()
    advice = base.get("advice")
    if isinstance(advice, dict) and isinstance(prior := advice.get("prior"), str) and prior not in NAMED_PRIORS:
        advice["prior"] = (PurePath(name).parent / prior).as_posix()
    for key, value in own.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        if key in DECLARED and _tables(value):
            names = [_name_of(key, each) for each in _tables(value)]
            value = [each for each in _tables(base.get(key)) if _name_of(key, each) not in names] + value
        base[key] = base[key] | value if both else value
    return base, {name: sha256} | {(PurePath(name).parent / k).as_posix(): v for k, v in hashes.items()}


def _tables(value: Any) -> list[dict[str, Any]]:
    """Give the sections that were written as in `[[index]]`, passing over anything that will be refused."""
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _name_of(kind: str, keys: dict[str, Any]) -> Any:
    return (DECLARED[kind].defaults(keys) | keys).get("name")


def _explain(detail: ErrorDetails) -> str:
    *parents, key = [part for part in detail["loc"] if not str(part).startswith("<")]
    where = ".".join(part for part in (*parents, key) if isinstance(part, str) and part != "start")
    if (kind := detail["loc"][0]) in DECLARED and parents:
        where = where.replace(str(kind), f"{kind} {int(detail['loc'][1]) + 1}", 1).replace(".", ", ", 1)
    elif isinstance(key, int):
        where += f", item {key + 1}"
    match detail["type"]:
        case "extra_forbidden":
            return f"{where}: unknown key. {suggestion(str(key), _keys_at(detail['loc'][:-1]))}"
        case "missing" if parents[-1:] == ["m_adult"] and key in ("start", "estimate"):
            forms = "{ median = ..., log_sd = ... } or { start = ..., estimate = true }"
            return f"life_history.m_adult: has no {'median or ' * (key == 'start')}{key}. Give a value, {forms}."
        case "missing" if key == "start":
            return f"{where}: has no start. Give a value, or {{ start = ..., estimate = true }}."
        case "missing" if kind in DECLARED:
            choices = get_args(DECLARED[str(kind)].model_fields[str(key)].annotation)
            return f"{where}: missing. Add it{', as one of: ' * bool(choices)}{', '.join(choices)}."
        case "list_type" | "model_type" if kind in DECLARED:
            return f"{where}: should be a section in double brackets. Write [[{kind}]] on a line above its keys."
        case "missing":
            return f"{where}: missing. Add it; `alosa example margaree DIR` gives a complete file to follow."
        case "value_error":
            return "\n".join(f"{where}: {line}" for line in str(detail["ctx"]["error"]).splitlines())
        case "model_type":
            return f"{where}: should be a section. Write [{where}] on a line above its keys."
    rule = detail["msg"].removeprefix("Input ").removeprefix("List ").replace(" after validation", "")
    return f"{where}: is {reprlib.repr(detail['input'])}, but {rule}. Correct it."


def _keys_at(location: tuple[int | str, ...]) -> Any:
    if "<sexes>" in location:
        return SEXES
    if len(location) == 2 and location[0] in DECLARED:
        return DECLARED[str(location[0])].model_fields
    if len(location) > 1:
        of_a_prior = StatedPrior.model_fields if location[0] == "priors" or location[1] == "m_adult" else ()
        return [*of_a_prior, *([*Estimable.model_fields, *SEXES] * (location[0] != "priors"))]
    section: Any = Settings.model_fields[str(location[0])].annotation if location else Settings
    return section.model_fields
