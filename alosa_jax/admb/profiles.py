"""Likelihood profiles as ADMB's `.plt` files."""

from collections import Counter
from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np

from ..engine.result import Fit, solution_of
from ..inference.profile import profile
from ..notices import Notice, Severity, quietly
from . import write

_LEVELS = 0.9, 0.95, 0.975
_ADMB_NAME_LENGTH = 8


def file_names(quantities: Sequence[str]) -> tuple[dict[str, list[str]], list[Notice]]:
    """Name each quantity's files, with any warnings. R's readers look for a long name cut short, as by ADMB."""
    stems = {name: "".join(c if c.isalnum() else "_" for c in name).rstrip("_") for name in quantities}
    # Windows and macOS take names that differ only in case for one.
    whole = Counter(stem.lower() for stem in stems.values())
    short = Counter(stem.lower()[:_ADMB_NAME_LENGTH] for stem in stems.values())
    if clashing := [name for name, stem in stems.items() if whole[stem.lower()] > 1]:
        raise ValueError(f"in likeprof, {' and '.join(clashing)} would share a file. Rename one.")
    files, notes = {name: [f"{stem}.plt"] for name, stem in stems.items()}, []
    for name, stem in stems.items():
        if (cut := stem[:_ADMB_NAME_LENGTH]) == stem:
            continue
        if short[cut.lower()] == 1:
            files[name].append(f"{cut}.plt")
        else:
            text = (
                f"The profile of {name} is in {stem}.plt only, since another also begins with {cut}. R's readers look "
                f"for {cut}.plt: give it a name of at most {_ADMB_NAME_LENGTH} characters."
            )
            notes.append(Notice("profile-file-name", Severity.NOTE, text))
    return files, notes


def profile_text(fit: Fit, name: str) -> tuple[str, list[Notice]]:
    """Give the file's content, and any warnings."""
    solution = solution_of(fit)
    row = solution.names.find(name)
    estimate, error = solution.flat.estimate[row], solution.flat.std_error[row]

    def normal_interval(level: float) -> tuple[float, float]:
        half = NormalDist().inv_cdf((1 + level) / 2) * error
        return estimate - half, estimate + half

    with quietly() as raised:  # the search for a limit may meet a better optimum
        profiled = profile(fit, name)
        values = profiled.values[profiled.ok]
        by_ratio = _curve(values, profiled.deviance[profiled.ok], profiled.interval)
        normal = _curve(values, ((values - estimate) / error) ** 2, normal_interval)
    notes = list(dict.fromkeys(raised))
    if unreached := [f"{level:g}" for level in _LEVELS if not all(profiled.interval(level).reached)]:
        text = (
            f"The profile of {name} does not reach a limit at level {', '.join(unreached)}. Its .plt gives the bound, "
            "or inf, in that limit's place."
        )
        notes.append(Notice("profile-limit-not-reached", Severity.IMPRECISE, text))
    return write.plt(name, by_ratio, normal), notes


def _curve(values: np.ndarray, deviance: np.ndarray, interval: Callable[[float], tuple[float, float]]) -> write.Curve:
    """Make one curve. A one-sided limit is an end of the interval that leaves as much out on both sides."""
    likelihood = np.exp(-deviance / 2)
    return write.Curve(
        values,
        likelihood / np.trapezoid(likelihood, values),
        two_sided={level: interval(level) for level in _LEVELS},
        one_sided={level: interval(round(2 * level - 1, 6)) for level in _LEVELS},
    )
