"""Recruitment curves for any number of series, with what can be said of them without a life history."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..files.formats import plain
from ..recruitment import beverton_holt as sr
from ..recruitment.profiles import profile_limits
from ..runtime.parallel import parallel_map
from . import warnings as warn
from .analysis import Analysis, Limits, Profiles
from .curve_comparison import CurveComparison, compare_batch

_PADDING = 32  # series are padded to a multiple of this many years, so that few lengths are compiled


def fit_curves(series: Sequence[tuple[np.ndarray, np.ndarray]], curve: str) -> list[Analysis]:
    """Fit each series of spawners and recruits, all in one batch. Profiles are traced only when asked for."""
    lengths = [max(1, -(-len(ssb) // _PADDING)) * _PADDING for ssb, _ in series]
    padded = (sr.Pairs.of(*each, max(lengths)) for each in series)
    batch = sr.Pairs(*map(np.stack, zip(*padded, strict=True)))
    fits = sr.fit_pairs(batch)
    analyses = [Analysis(sr.rows_of(fits, i), curve, batch.row((i, slice(length)))) for i, length in enumerate(lengths)]
    chunks = list(sr.noisy_chunks(batch, fits))
    searched = parallel_map(lambda chunk: (compare_batch(*chunk[1:]), profile_limits(*chunk[1:])), chunks)
    for (rows, _, _), (alternatives, ends) in zip(chunks, searched, strict=True):
        for i, row in enumerate(rows):
            analyses[row] = _with_uncertainty(
                analyses[row], alternatives[i], {name: plain(each[i]) for name, each in ends.items()}
            )
    return [replace(each, warnings=tuple(warn.of_fit(each.spawner_recruit, each.limits))) for each in analyses]


def _with_uncertainty(analysis: Analysis, alternatives: CurveComparison, ends: Mapping[str, Limits]) -> Analysis:
    pairs, fit, errors = analysis.pairs, analysis.spawner_recruit, {}
    if fit.status == sr.ESTIMATED:
        covariance = sr.log_covariance(pairs, fit)
        errors = curve_errors(fit, covariance[:2, :2]) | {"sigma": fit.sigma * covariance[2, 2] ** 0.5}
    profiles = Profiles(to_trace=(pairs, fit))
    return replace(analysis, alternatives=alternatives, profiles=profiles, limits=ends, std_errors=errors)


def curve_errors(fit: sr.SpawnerRecruitFit, log_covariance: np.ndarray) -> dict[str, float]:
    """Give the errors of alpha, r0 and k, from the covariance of the first two's logarithms. A fixed one has none."""
    contrasts = {"alpha": np.array([1, 0]), "r0": np.array([0, 1]), "k": np.array([-1, 1])}
    variances = {name: each @ log_covariance @ each for name, each in contrasts.items()}
    return {name: getattr(fit, name) * variance**0.5 for name, variance in variances.items() if variance > 0}
