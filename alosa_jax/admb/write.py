"""The contents of ADMB's output files, laid out as it prints them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def par(values: Mapping[str, Any], count: int, objective: float, max_gradient: float) -> str:
    lines = [
        f"# Number of parameters = {count} Objective function value = {objective:#.15g}  "
        f"Maximum gradient component = {max_gradient:#.15g}"
    ]
    for name, value in values.items():
        lines += [f"# {name}:", *_rows(value, "#.15g" if np.ndim(value) else "#.12g")]
    return "\n".join([*lines, ""])


def rep(values: Mapping[str, Any]) -> str:
    return "".join(f"{line}\n" for name, value in values.items() for line in (name, *_rows(value, "g")))


def std(names: Sequence[str], values: np.ndarray, errors: np.ndarray) -> str:
    width = max(4, *map(len, names))
    return "\n".join([f" index   {'name':<{width}}  value      std.dev", *_estimates(names, values, errors), ""])


def cor(names: Sequence[str], values: np.ndarray, covariance: np.ndarray, log_determinant: float) -> str:
    errors, width = np.sqrt(np.diagonal(covariance)), max(4, *map(len, names))
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = covariance / np.outer(errors, errors)
    numbers = "".join(f"{i:8d}" for i in range(1, len(names) + 1))
    lines = [
        f" The logarithm of the determinant of the hessian = {log_determinant:g}",
        f" index   {'name':<{width}}   value      std.dev{numbers}   ",
    ]
    for i, line in enumerate(_estimates(names, values, errors)):
        lines.append(f"{line} " + "".join(f" {value:7.4f}" for value in correlation[i, : i + 1]))
    return "\n".join([*lines, ""])


def psv(draws: np.ndarray) -> bytes:
    return draws.shape[1].to_bytes(4, "little") + draws.astype("<f8").tobytes()


def plt(name: str, values: np.ndarray, deviance: np.ndarray, limits: Mapping[float, Sequence[float]]) -> str:
    """The profile is scaled to a peak of 1, and its limits are from the likelihood ratio."""
    lines = [f"{name}:", "Profile likelihood", *_rows(np.column_stack([values, np.exp(-deviance / 2)]), "g")]
    lines += ["Likelihood ratio confidence limits:", " significance level  lower bound  upper bound"]
    return "\n".join([*lines, *_rows([[level, *ends] for level, ends in limits.items()], "g"), ""])


def _rows(value: Any, style: str) -> list[str]:
    array = np.asarray(value, float)
    if not array.ndim:
        return [format(float(array), style)]
    return ["".join(f" {each:{style}}" for each in row) for row in array.reshape(-1, array.shape[-1] or 1)]


def _estimates(names: Sequence[str], values: np.ndarray, errors: np.ndarray) -> list[str]:
    width, rows = max(4, *map(len, names)), zip(names, values, errors, strict=True)
    return [
        f"{i:6d}   {name:<{width}} {value: .4e} {error:.4e}" for i, (name, value, error) in enumerate(rows, start=1)
    ]
