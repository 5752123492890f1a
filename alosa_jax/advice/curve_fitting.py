"""Recruitment curves for any number of series, with what can be said of them without a life history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..files.output import plain
from ..recruitment import beverton_holt as sr
from ..recruitment.profiles import profile_alpha, profile_limits, profile_r0
from ..runtime.cores import on_cores
from . import warnings as warn
from .curve_comparison import CurveComparison, compare_batch
from .result import Limits, Recruitment

_PADDING = 32  # series are padded to a multiple of this many years, so that few lengths are compiled


def fit_curves(series: Sequence[tuple[np.ndarray, np.ndarray]], curve: str) -> list[Recruitment]:
    """Fit each series of spawners and recruits, all in one batch. Profiles are traced only when asked for."""
    lengths = [max(1, -(-len(ssb) // _PADDING)) * _PADDING for ssb, _ in series]
    padded = (sr.Pairs.of(*each, max(lengths)) for each in series)
    batch = sr.Pairs(*map(np.stack, zip(*padded, strict=True)))
    fits = sr.fit_pairs(batch)
    found = [
        Recruitment(fits._row(i), curve, None, (), batch.row((i, slice(length)))) for i, length in enumerate(lengths)
    ]
    chunks = list(sr.noisy_chunks(batch, fits))
    searched = on_cores(lambda chunk: (compare_batch(*chunk[1:]), profile_limits(*chunk[1:])), chunks)
    for (rows, _, _), (alternatives, ends) in zip(chunks, searched, strict=True):
        for i, row in enumerate(rows):
            found[row] = _with_uncertainty(
                found[row], alternatives[i], {name: plain(each[i]) for name, each in ends.items()}
            )
    return [replace(each, warnings=tuple(warn.of_fit(each.spawner_recruit, each._limits))) for each in found]


def _with_uncertainty(found: Recruitment, alternatives: CurveComparison, ends: Mapping[str, Limits]) -> Recruitment:
    pairs, fit, errors = found._pairs, found.spawner_recruit, {}
    if fit.status == sr.ESTIMATED:
        covariance = sr.log_covariance(pairs, fit)
        errors = curve_errors(fit, covariance[:2, :2]) | {"sigma": fit.sigma * covariance[2, 2] ** 0.5}
    trace = cache(lambda: {"alpha": profile_alpha(pairs, fit), "r0": profile_r0(pairs, fit)})
    return replace(found, alternatives=alternatives, _trace=trace, _limits=ends, _std_errors=errors)


def curve_errors(fit: sr.SpawnerRecruitFit, log_covariance: np.ndarray) -> dict[str, float]:
    """Of alpha, r0 and k, from the covariance of the first two's logarithms. One that is fixed has none."""
    contrasts = {"alpha": np.array([1, 0]), "r0": np.array([0, 1]), "k": np.array([-1, 1])}
    variances = {name: each @ log_covariance @ each for name, each in contrasts.items()}
    return {name: getattr(fit, name) * variance**0.5 for name, variance in variances.items() if variance > 0}
