"""What a region's rivers share, in the units of a typical river."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..inference.chains import Samples
from ..inference.mixing import mixing
from ..river.parts.regional import COMMON_ODDS, MOST_COMMON, TRAITS
from .posterior import Joined, SharedDraws
from .schema import Common

_QUANTILES = 0.5, 0.025, 0.975


def common_of(rivers: Sequence[Joined], samples: Sequence[Samples], shared: SharedDraws) -> Common:
    """Sum up the draws. Where the rivers' own priors differ, the typical river has the mean of them."""
    traits = {}
    for place, name in enumerate(TRAITS):
        every = [each.river.data.priors | {"common_share": COMMON_ODDS} for each in rivers]
        if priors := [each[name] for each in every if name in each]:
            log_median, log_sd = np.mean([(np.mean(each.log_median), each.log_sd) for each in priors], axis=0)
            logs = log_median + log_sd * shared.mean[..., place]
            typical = MOST_COMMON * expit(logs) if name == "common_share" else np.exp(logs)
            spread = log_sd * shared.scale[..., place]
            ranges = {"typical": np.quantile(typical, _QUANTILES), "log_sd": np.quantile(spread, _QUANTILES)}
            traits[name] = {"rivers": len(priors), **ranges}

    by_river = (each.start.names.unflatten(own.quantities) for each, own in zip(rivers, samples, strict=True))
    size = np.mean([each["recruitment_sigma"] * np.sqrt(each["common_share"]) for each in by_river], axis=0)
    effects = size[..., None] * (shared.year_effect - shared.year_effect.mean(axis=-1, keepdims=True))
    factors = dict(
        zip(("median", "lower_95", "upper_95"), np.exp(np.quantile(effects, _QUANTILES, (0, 1))), strict=True)
    )
    rhat, *sizes = mixing(np.concatenate([shared.mean, shared.scale, effects], axis=-1))
    years = {"year_class": shared.classes, **factors}
    return Common.of(traits=traits, year_effects=years, max_rhat=rhat.max(), min_ess=np.min(sizes))
