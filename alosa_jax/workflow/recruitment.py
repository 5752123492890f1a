"""One stock, from its spawners and recruits to its reference points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..advice.msy_profiles import msy_profiles
from ..advice.posterior_yield import PosteriorYield, Sampling, curve_factors, posterior_yield
from ..advice.reference_points import ReferencePoints, reference_points
from ..biology.life_history import LifeHistory
from ..engine.limits import Interval
from ..engine.profile import Profile
from ..estimation import spawner_recruit as sr
from ..estimation.spawner_recruit_profile import profile_alpha, profile_r0
from ..files.output import plain
from ..files.settings import AdviceSettings
from ..report.text import figure, recruitment_lines

if TYPE_CHECKING:
    import pandas as pd

_PADDING = 32  # series are padded to a multiple of this many years, so that few lengths are compiled


@dataclass(frozen=True, eq=False, repr=False)
class Recruitment:
    """A spawner-recruit analysis.

    Attributes:
        spawner_recruit: The Beverton-Holt fit.
        profiles: Of alpha and r0 on the median curve; with a life history, also of u_msy and ssb_msy.
        curve: "mean" or "median": the curve behind the reference points.
        reference_points: None without a life history.
        posterior: ArviZ's object with the draws of the median curve, or None.
    """

    spawner_recruit: sr.SpawnerRecruitFit
    curve: str
    life_history: LifeHistory | None
    warnings: tuple[str, ...]
    _pairs: sr.Pairs
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    reference_points: ReferencePoints | None = None
    _yield: PosteriorYield | None = None

    @property
    def posterior(self) -> Any:
        return self._yield and self._yield.posterior

    def to_dict(self) -> dict[str, Any]:
        """As `alosa sr --json` prints it, with None for what is unbounded or undefined."""
        estimates = self.spawner_recruit.to_frame().iloc[0].to_dict()
        if estimates["status"] == sr.ALPHA_UNBOUNDED:
            estimates["k"] = None
        points = self.reference_points and {
            "curve": self.curve,
            **self.reference_points,
            "intervals": self._intervals("u_msy", "ssb_msy"),
        }
        return plain(
            {
                "spawner_recruit": estimates | {"intervals": self._intervals("alpha", "r0")},
                "reference_points": points,
                "expected_yield": self._yield and _describe(self._yield),
                "warnings": self.warnings,
            }
        )

    def to_frame(self) -> "pd.DataFrame":
        """The estimates and reference points, with their 95% profile limits where those are reached."""
        import pandas as pd

        found = self.to_dict()
        rows = [
            (name, value, *section["intervals"].get(name, (None, None)), section.get("curve"))
            for section in (found["spawner_recruit"], found["reference_points"] or {})
            for name, value in section.items()
            if name not in ("intervals", "curve", "status") and (name != "k" or "curve" not in section)
        ]
        return pd.DataFrame(rows, columns=["name", "value", "lower_95", "upper_95", "curve"]).set_index("name")

    def __repr__(self) -> str:
        return "\n".join([*recruitment_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])

    def _intervals(self, *names: str) -> dict[str, list[float | None]]:
        return {name: limits(self.profiles[name].interval() if name in self.profiles else None) for name in names}


def limits(interval: Interval | None) -> list[float | None]:
    """An interval for JSON, with None for a limit that was not reached."""
    if interval is None:
        return [None, None]
    return [limit if reached else None for limit, reached in zip(interval, interval.reached, strict=True)]


def analyse(
    ssb: np.ndarray, recruits: np.ndarray, life_history: LifeHistory | None, advice: AdviceSettings, sampling: Sampling
) -> Recruitment:
    """Go as far towards advice as the data allow, and say why if that is not all the way."""
    pairs = sr.Pairs.of(ssb, recruits, len(ssb) + -len(ssb) % _PADDING)
    fit = sr.fit_pairs(pairs)
    noisy = fit.sigma > 1e-6
    profiles = {"alpha": profile_alpha(pairs, fit), "r0": profile_r0(pairs, fit)} if noisy else {}
    warnings = _fit_warnings(fit, profiles)
    found = Recruitment(fit, advice.curve, life_history, tuple(warnings), pairs, profiles)
    if life_history is None:
        return found

    factor = curve_factors(fit)[advice.curve]
    curve = (factor * fit.alpha, factor * fit.r0) if fit.status == sr.ESTIMATED else (None, None)
    ratios = np.exp(pairs.log_recruits - pairs.log_ssb)[pairs.seen] if fit.pairs >= sr.FEWEST_PAIRS else None
    points = reference_points(life_history, *curve, recruits_per_kg=ratios)
    lifetime = factor * fit.alpha * points["spr0"]
    if lifetime <= 1:
        warnings.append(
            f"The stock cannot replace itself even unfished: alpha × spr0 is {lifetime:.2g}, below 1, so there is "
            "no MSY. Check that spawners are in kg and recruits in fish."
        )
    elif noisy:
        profiles = profiles | msy_profiles(pairs, fit, life_history, factor)

    expected = None
    if noisy:
        k_max = advice.k_max or float(f"{np.exp(pairs.log_ssb[pairs.seen].max()):.0e}")
        expected = posterior_yield(pairs, fit, life_history, advice.curve, (advice.alpha_max, k_max), sampling)
        warnings += expected.warnings
    points = ReferencePoints({**points, "u_max_ey": expected.expected.u_max_ey if expected else None})
    if points.u_max_ey and points.u_msy and points.u_max_ey > points.u_msy + 0.01:
        warnings.append(
            f"u_max_ey ({points.u_max_ey:.2f}) is above u_msy ({points.u_msy:.2f}), so fishing at it would count as "
            "over-exploitation. Use u_90_msy as the target, and check the priors' bounds."
        )
    return replace(found, warnings=tuple(warnings), profiles=profiles, reference_points=points, _yield=expected)


def _fit_warnings(fit: sr.SpawnerRecruitFit, profiles: Mapping[str, Profile]) -> list[str]:
    if fit.status == sr.TOO_FEW_PAIRS:
        return [f"No recruitment curve: {fit.pairs} pairs of spawners and recruits, and it needs {sr.FEWEST_PAIRS}."]
    if fit.status == sr.NO_CONTRAST:
        return ["No recruitment curve: the spawners are the same in every year."]
    warnings = []
    if fit.pairs < 10:
        warnings.append(f"The recruitment curve rests on only {fit.pairs} pairs, so its intervals are too narrow.")
    if not profiles:
        warnings.append("The recruits lie exactly on the curve, so there are no intervals and no posterior.")
    reasons = {
        "alpha": "recruits do not fall off at the lowest spawner levels seen",
        "r0": "recruits do not level off at the highest spawner levels seen",
    }
    for name, reason in reasons.items():
        if np.isinf(getattr(fit, name)):
            warnings.append(
                f"The data do not determine {name}: {reason}, so {name} has no upper limit and no finite "
                "estimate. No MSY reference point is derived from it, and any u_max_ey is set by its priors' bounds."
            )
        elif profiles and not (interval := profiles[name].interval()).reached[1]:
            warnings.append(
                f"{name} has no upper limit: every value above {figure(interval[0])} is within its 95% interval, so "
                "the reference points that depend on it are uncertain too."
            )
    return warnings


def _describe(found: PosteriorYield) -> dict[str, Any]:
    draws, stats = found.posterior.posterior, found.posterior.sample_stats.attrs
    percents = [2.5, 10, 50, 90, 97.5]
    return {
        "curve": found.on_grid.curve,
        "alpha_max": found.on_grid.alpha_max,
        "k_max": found.on_grid.k_max,
        "u_max_ey": found.expected.u_max_ey,
        "monte_carlo_error": found.monte_carlo_error,
        "max_yield_kg": found.expected.max_yield_kg,
        "u_max_ey_grid": found.on_grid.u_max_ey,
        "u_max_ey_wider_bounds": found.widened.u_max_ey,
        "sensitivity": [row._asdict() for row in found.sensitivity],
        "percentiles": {"percent": percents}
        | {name: np.percentile(draws[name].values, percents) for name in ("alpha", "k", "r0", "sigma")},
        "sampler": {"chains": draws.sizes["chain"], "draws": draws.sizes["draw"]}
        | {name: stats[name] for name in ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences")},
    }
