"""Draws from the posterior of a river in the life-cycle form."""

from dataclasses import replace

import numpy as np

from ..engine.data import split
from ..engine.model import Model, joint_objective
from ..engine.objective import Joint
from ..inference.draws import Draws
from ..inference.sample import Sampling, draw_from
from ..inference.start import start_without_fit
from ..runtime.progress import if_slow
from .data import Data

_WARMUP, _TARGET_ACCEPT, _LEARNING = 100, 0.9, 3200
_LOOSE = 0.5  # a sigma, under which no ordinary value is wild at the start


def posterior(model: Model, data: Data, sampling: Sampling) -> tuple[Joint, Draws]:
    """Sample the model, and give it bound to its data too.

    Errors with heavy tails would let a poor start write a sound value off as wild, so the search begins with wide ones.
    """
    joint = joint_objective(model, data)
    loose = {
        name: each if each.sigma is None else each._replace(sigma=np.hypot(each.sigma, _LOOSE))
        for name, each in data.series.items()
    }
    stages = replace(joint, arrays=split(data._replace(series=loose))[1]), joint
    spreads = [name for name in model.parameters if name.endswith("sigma") or name == "f_correlation"]
    with if_slow("Finding a start for the sampler"):
        start = start_without_fit(model, stages, spreads, ("log_f", "log_recruits"))
    return joint, draw_from(start, sampling, _WARMUP, _TARGET_ACCEPT, _LEARNING)
