"""The recruitment curve and the reference points of one posterior, as medians with their spread."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..biology.curves import BevertonHolt
from ..biology.equilibrium import RATES
from ..biology.life_history import LifeHistory
from ..biology.recruitment import mean_factor
from ..inference.draws import Draws
from ..recruitment import beverton_holt as sr
from ..river.inputs.settings import LifeHistorySettings
from ..runtime.compiling import brief
from . import warnings as warn
from .analysis import Analysis
from .expected_yield import averaged, over_draws
from .from_draws import Posterior
from .passage import passage_effects
from .posterior_yield import PosteriorYield
from .reference_points import ReferencePoints, as_points
from .schema import AdviceCurve, PassageEffects

_WITHOUT_A_CURVE = "spr0", "k", "u_01", "u_25", "u_35", "u_max", "u_low", "u_med", "u_high"


def analyse(posterior: Posterior, drawn: Draws, life: LifeHistorySettings, pairs: sr.Pairs) -> Analysis:
    """Sum a posterior up. `drawn` has its chains, and `pairs` its median spawners and recruits."""
    curve = {name: drawn.posterior[name] for name in ("alpha", "k", "r0") if name in drawn.posterior}
    curve["sigma"] = posterior.draws["recruitment_sigma"].reshape(drawn.sample_stats["lp"].shape)
    curve |= {name: posterior.draws[name].reshape(curve["sigma"].shape) for name in ("alpha", "r0")}
    by_draw = posterior.points | {name: each.ravel() for name, each in curve.items() if name != "k"}
    medians = {name: float(np.median(each)) for name, each in by_draw.items()}
    errors = {name: float(each.std()) for name, each in by_draw.items()}

    solved = [name for name in posterior.points if medians["ssb0"] > 0 or name in _WITHOUT_A_CURVE]
    points = as_points({name: medians[name] for name in solved}, {name: errors[name] for name in solved})
    (expected, error), aversion = over_draws(posterior.per_recruit, posterior.curves), posterior.advice.risk_aversion
    rates = {"u_max_ey": expected.u_max_ey}
    if aversion:
        rates["u_max_utility"] = averaged(
            posterior.per_recruit, posterior.curves, posterior.factor**0, aversion
        ).u_max_ey
    points = ReferencePoints({**points, **rates}, points.std_errors)

    middle = {name: medians[name] for name in ("alpha", "r0", "k", "sigma")}
    fit = sr.SpawnerRecruitFit(**middle, objective=np.nan, pairs=int(pairs.seen.sum()), status=sr.ESTIMATED)
    factor = mean_factor(fit.sigma) if posterior.advice.curve == "mean" else 1.0
    advised = AdviceCurve(factor * fit.alpha, factor * fit.r0, "posterior")
    curve_draws = Draws(curve, drawn.sample_stats, {}, {}, {"curve": "median"}, drawn.checks)
    no_replacement = [warn.no_replacement(factor * fit.alpha * medians["spr0"])] * (medians["ssb0"] == 0)
    return Analysis(
        fit,
        posterior.advice.curve,
        pairs,
        posterior.stated,
        (*no_replacement, *(each for each in warn.of_points(points) if each.code != "peak-above-u-msy")),
        reference_points=points,
        limits={
            name: np.quantile(each, [0.025, 0.975]).tolist() for name, each in by_draw.items() if points.get(name, 1)
        },
        std_errors=errors,
        inside=True,
        advice_curve=advised,
        sampled=PosteriorYield(curve_draws, *posterior.curves, expected, error),
        passage=_passage(posterior.stated, advised, life.juvenile_loss, points)
        if life.has_dam and points.msy
        else None,
        equilibria=_equilibria(posterior).assign(expected_yield_kg=expected.yield_kg),
    )


def _equilibria(posterior: Posterior) -> pd.DataFrame:
    spr, ypr = (np.array(list(map(sums, RATES))) for sums in (posterior.per_recruit.spr, posterior.per_recruit.ypr))
    recruits = np.asarray(_settled_recruits(posterior.curves, spr))
    columns = {"spr_kg": spr, "ypr_kg": ypr, "recruits": recruits, "ssb_kg": recruits * spr, "yield_kg": recruits * ypr}
    return pd.DataFrame({"u": RATES} | {name: np.median(each, axis=1) for name, each in columns.items()})


@brief
def _settled_recruits(curves: BevertonHolt, spr: np.ndarray) -> Any:
    return curves.settled_recruits(spr)


def _passage(life: LifeHistory, curve: Any, juvenile_loss: float, points: Mapping[str, Any]) -> PassageEffects:
    """Work out the effect of losses at the medians, and scale each point so that the river as it is has its own."""
    past_dam = 1 - juvenile_loss
    effects = passage_effects(life, curve.alpha / past_dam, curve.r0 / past_dam, juvenile_loss)
    stored = effects.to_dict()
    for name in (name for name in stored["no_loss"] if points[name] and stored["stated"][name]):
        scale, most = points[name] / stored["stated"][name], 1.0 if name.startswith("u_") else np.inf
        for part in (stored[key] for key in ("stated", "no_loss", "effects")):
            part[name] = np.minimum(scale * np.array(part[name], float), most)
    return PassageEffects.of(**stored)
