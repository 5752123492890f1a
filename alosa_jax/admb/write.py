"""The contents of ADMB's output files, laid out as it prints them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

_PLT_NOTE = (
    "# The profile's limits are from the likelihood ratio, and its one-sided levels are confidence levels.",
    "# ADMB finds them by integrating the curve, so its limits differ. Each curve has an area of 1 as listed.",
)


class Curve(NamedTuple):
    """One half of a `.plt`. The limits are (lower, upper), by level."""

    values: np.ndarray
    density: np.ndarray
    two_sided: Mapping[float, tuple[float, float]]
    one_sided: Mapping[float, tuple[float, float]]


def par(values: Mapping[str, Any], count: int, objective: float, max_gradient: float) -> str:
    lines = [
        f"# Number of parameters = {count} Objective function value = {objective:#.15g}  "
        f"Maximum gradient component = {max_gradient:#.15g}"
    ]
    for name, value in values.items():
        lines += [f"# {_one_word(name)}:", *_rows(value, "#.15g" if np.ndim(value) else "#.12g")]
    return "\n".join([*lines, ""])


def rep(values: Mapping[str, Any]) -> str:
    return "".join(f"{line}\n" for name, value in values.items() for line in (name, *_rows(value, "g")))


def std(names: Sequence[str], values: np.ndarray, errors: np.ndarray) -> str:
    width = _width(names)
    return "\n".join([f" index   {'name':<{width}}  value      std.dev", *_estimates(names, values, errors), ""])


def cor(
    names: Sequence[str], values: np.ndarray, errors: np.ndarray, covariance: np.ndarray, log_determinant: float
) -> str:
    """Lay out a `.cor`. A quantity with no variance has zeros, even with itself."""
    varies, width = np.isfinite(errors) & (errors > 0), _width(names)
    scale = np.where(varies, errors, 1.0)
    correlation = np.where(np.outer(varies, varies), covariance / scale[:, None] / scale, 0.0)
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


def plt(name: str, profile: Curve, normal: Curve) -> str:
    """Lay out a `.plt`. Readers count lines from its headings, so the note comes last."""
    lines = [f"{name}:", "Profile likelihood", *_curve(name, profile, "profile likelihood")]
    lines += ["Normal approximation", *_curve(name, normal, "Normal approximation")]
    return "\n".join([*lines, *_PLT_NOTE, ""])


def _curve(name: str, curve: Curve, title: str) -> list[str]:
    lines = _rows(np.column_stack([curve.values, curve.density]), ".8g")
    lines += ["Minimum width confidence limits:", " significance level  lower bound  upper bound"]
    lines += [f"{level:29g}{'':13}{lower:g}{'':5}{upper:g}" for level, (lower, upper) in curve.two_sided.items()]
    lines += ["", f"One sided confidence limits for the {title}:", ""]
    for end, side in enumerate(("greater", "less")):
        for level, limits in curve.one_sided.items():
            lines.append(f"The probability is {level:7g} that {name} is {side} than {limits[end]:g}")
        lines.append("")
    return lines


def _one_word(name: str) -> str:
    """Make a name one word, since readers cut a line at white space and end it at a `#`."""
    return re.sub(r"[\s#'\"]", "_", name)


def _width(names: Sequence[str]) -> int:
    return max(map(len, ["name", *names]))


def _rows(value: Any, style: str) -> list[str]:
    array = np.asarray(value, float)
    if not array.ndim:
        return [format(float(array), style)]
    return ["".join(f" {each:{style}}" for each in row) for row in array.reshape(-1, array.shape[-1] or 1)]


def _estimates(names: Sequence[str], values: np.ndarray, errors: np.ndarray) -> list[str]:
    width, rows = _width(names), zip(map(_one_word, names), values, errors, strict=True)
    return [
        f"{i:6d}   {name:<{width}} {value: .4e} {error:.4e}" for i, (name, value, error) in enumerate(rows, start=1)
    ]
