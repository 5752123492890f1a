"""`alosa study`: how well three estimators of a reference rate do on noisy data (Gibson and Myers 2004)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ...files.errors import InputError
from ...files.options import check_choice, check_size, listed, number, numbers, whole
from ...files.output import Folder
from ...notices import Notice, Severity, announce
from ...river.inputs.bundled import MODELS
from ..inputs import Biology
from ..running import Runner, Simulated, indexed
from ..schema import StudiedRiver, StudySettings, YieldCurve
from ..stored import STUDY
from ..text import ESTIMATORS, study_lines

if TYPE_CHECKING:
    import pandas as pd

    from ...biology.per_recruit import PerRecruit

ALPHAS, SIGMAS = (10.0, 25.0, 50.0, 100.0, 250.0), (0.1, 0.3, 0.5, 0.7, 0.9)
K = 16271.0  # of the Gaspereau River, in kg
R0_FACTOR = 2.595  # from the median of the species prior to its 99th percentile
_PERCENTS = 5, 25, 50, 75, 95
_GASPEREAU = MODELS / "gaspereau" / "published_life_history.toml"


@dataclass(frozen=True, eq=False, repr=False)
class Study(Simulated):
    """The result of `study`.

    Attributes:
        warnings: What a reader of this result must know.
    """

    river: StudiedRiver
    settings: StudySettings
    _cells: list[dict[str, Any]]
    yield_curves: tuple[YieldCurve, ...]
    warnings: tuple[Notice, ...]
    _u: np.ndarray

    @property
    def estimates(self) -> "pd.DataFrame":
        """Give the exploitation rates from each data set, by alpha, sigma and replicate."""
        import pandas as pd

        cases = [self.settings.alpha, self.settings.sigma, range(self.settings.replicates)]
        index = pd.MultiIndex.from_product(cases, names=["alpha", "sigma", "replicate"])
        return pd.DataFrame(self._u, index, [f"u{name[1:]}" for name in ESTIMATORS], copy=True)

    def to_frame(self) -> "pd.DataFrame":
        """Give the scores, by alpha, sigma and estimator."""
        rows = [
            {"estimator": each}
            | {name: value[each] if isinstance(value, dict) else value for name, value in cell.items()}
            for cell, each in product(self._cells, ESTIMATORS)
        ]
        return indexed(rows, "alpha", "sigma", "estimator")

    def _lines(self) -> list[str]:
        return study_lines(self)

    def _json(self) -> dict[str, Any]:
        return {name: value for name, value in super()._json().items() if name != "u"}


def study(
    life_history: Any = None,
    out: Folder | None = None,
    *,
    alpha: float | Sequence[float] = ALPHAS,
    sigma: float | Sequence[float] = SIGMAS,
    replicates: int = 500,
    points: int = 20,
    ssb_range: tuple[float, float] = (0.0, 1.0),
    k: float = K,
    alpha_max: float = 250.0,
    r0_factor: float = R0_FACTOR,
    curve: str = "median",
    seed: int = 0,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Study:
    """Estimate f_msy, f_marg and f_max_ey from simulated data sets, and score each against the true dynamics.

    Args:
        life_history: A TOML file, an assessment or its folder. By default the Gaspereau River's.
        out: A folder for the page and tables, and for the chunks from which an interrupted run resumes.
        alpha, sigma, k: The true mean curves. Every alpha is tried with every sigma.
        replicates, points: Data sets for each of those, and pairs in a data set.
        ssb_range: Spawners are uniform between these shares of the unfished biomass.
        alpha_max, r0_factor: The flat priors reach this alpha, and this factor each way from the true r0.
        curve: The fitted curve that rates are taken from: "median", as in the paper, or "mean", as in `assess`.
        scheduler: A Dask `Client`, or a scheduler's address.
        seed: Sets the random numbers. The same seed gives the same result.
        progress: Show a progress bar. By default it shows only in a terminal or a notebook.
    """
    runner = Runner(STUDY, out, seed, scheduler, progress)
    check_choice("curve", curve, "median", "mean")
    alphas, sigmas = numbers("alpha", alpha, 1e-3, 1e4), numbers("sigma", sigma, 0.05, 2)
    shares = tuple(number("ssb_range", each, 0, 10) for each in listed("ssb_range", ssb_range, 2))
    if not shares[0] + 0.01 <= shares[-1]:
        raise InputError(f"ssb_range is {ssb_range!r}. Give two shares at least 0.01 apart, the lower first.")
    settings: dict[str, Any] = {
        "k": number("k", k, 1e-6, 1e12),
        "replicates": whole("replicates", replicates, 1, 1_000_000),
        "points": whole("points", points, 10, 200),
        "ssb_range": shares,
        "alpha_max": number("alpha_max", alpha_max, 1e-3, 1e4),
        "r0_factor": number("r0_factor", r0_factor, 1.1, 100),
    }
    cells = list(product(alphas, sigmas))
    check_size(3 * len(cells) * replicates, "Take fewer replicates, alphas or sigmas.")
    biology = Biology.of(_GASPEREAU if life_history is None else life_history)

    from ...biology.equilibrium import RATES
    from ...biology.life_history import per_recruit_of
    from .design import Design, outcomes

    per_recruit = per_recruit_of(biology.life_history)
    if min(alphas[0], alpha_max) <= 1.01 * (least := 1 / per_recruit.spr0):
        raise InputError(
            f"This stock cannot replace itself unless alpha is above {least:.3g}. Raise alpha or alpha_max."
        )
    truths: dict[str, Any] = dict(zip(("alpha", "sigma"), np.transpose(cells), strict=True))
    design = Design(per_recruit, **truths, **settings, mean_curve=curve == "mean", seed=runner.seed)
    found = runner.run(design.job())
    by_cell = zip(cells, *(np.split(found[name], len(cells)) for name in ("u", "unbounded")), strict=True)
    warnings = biology.warnings
    if alphas[-1] > alpha_max:
        text = f"The prior stops at alpha {alpha_max:g}, below the true {alphas[-1]:g}. Raise alpha_max."
        warnings.append(Notice("prior-below-truth", Severity.SERIOUS, text))
    river = biology.describe()
    result = Study(
        runner.devices,
        runner.seed,
        river._replace(name="Gaspereau River alewife") if life_history is None else river,
        StudySettings(tuple(alphas), tuple(sigmas), **settings, curve=curve),
        [_score(per_recruit, k, a, s, u, unbounded) for (a, s), u, unbounded in by_cell],
        tuple(YieldCurve(each, RATES.copy(), outcomes(per_recruit, each, k, RATES)["yield"]) for each in alphas),
        tuple(warnings),
        found["u"],
    )
    runner.save(result, "estimates")
    announce(warnings)
    return result


def _score(
    per_recruit: "PerRecruit", k: float, alpha: float, sigma: float, u: np.ndarray, unbounded: np.ndarray
) -> dict[str, Any]:
    """Score one case. Bias is in the exploitation rate, since F has no mean once any estimate of alpha is unbounded."""
    from .design import outcomes, truth

    settled, true = outcomes(per_recruit, alpha, k, u), truth(per_recruit, alpha, k)
    scores = {
        "bias": u.mean(axis=0) - true["u_msy"],
        **{
            f"u_{percent}th": each for percent, each in zip(_PERCENTS, np.percentile(u, _PERCENTS, axis=0), strict=True)
        },
        "extinct": np.mean(settled["ssb"] == 0, axis=0),
        **{f"mean_{name}": each.mean(axis=0) for name, each in settled.items()},
        "mean_yield_se": settled["yield"].std(axis=0, ddof=1) / len(u) ** 0.5 if len(u) > 1 else np.full(3, np.nan),
    }
    cell = {"alpha": alpha, "sigma": sigma, **{f"true_{name}": each for name, each in true.items()}}
    by_estimator = {name: dict(zip(ESTIMATORS, each.tolist(), strict=True)) for name, each in scores.items()}
    return cell | {"alpha_unbounded": float(unbounded.mean())} | by_estimator
