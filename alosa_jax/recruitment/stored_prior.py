"""The prior for a new river that a meta-analysis stored."""

import json
import math
import os
from pathlib import Path
from typing import NamedTuple

from ..files.errors import InputError
from ..files.text import read_text


class StoredPrior(NamedTuple):
    """The joint normal prior on the logarithms of a new river's lifetime alpha and its capacity in t per km²."""

    log_lifetime_alpha: float
    sd_log_lifetime_alpha: float
    log_capacity: float
    sd_log_capacity: float
    correlation: float


def read_prior(path: Path) -> tuple[StoredPrior, str]:
    """Read the prior in a `meta.json`, or in the one in a folder, and give that file's hash."""
    path = path / "meta.json" if os.path.isdir(path) else path  # noqa: PTH112 (pathlib raises on a long name)
    content, sha256 = read_text(path, 'Set advice.prior to "flat", "species", or what `alosa meta --out` wrote.')
    try:
        stored = json.loads(content)["prior"]
        prior = StoredPrior(*(float(stored[name]) for name in StoredPrior._fields))
        spreads = prior.sd_log_lifetime_alpha, prior.sd_log_capacity, 1 - abs(prior.correlation)
        if min(spreads) > 0 and math.isfinite(sum(prior)):
            return prior, sha256
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        pass
    raise InputError(f"{path}: holds no prior. Give the meta.json of an `alosa meta --out` whose fit converged.")
