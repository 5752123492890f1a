"""The river that a simulation is of: a life history with a given curve, or an assessment with its posterior."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..advice.limits import Adopted
from ..assessment.doubts import caveats, doubt
from ..assessment.schema import Results
from ..assessment.stored import results_from
from ..assessment.stored_draws import DRAWN, Starts, read_draws, read_starts
from ..files.errors import InputError
from ..files.options import listed, number
from ..notices import Notice, Severity
from ..report.schema import present
from ..river.inputs.settings_file import read_life_history

if TYPE_CHECKING:
    from ..advice.reference_points import ReferencePoints
    from ..biology.last_year import LastYear
    from ..biology.life_history import LifeHistory
    from ..biology.population import Stock
    from .curves import Curves


@dataclass(frozen=True, eq=False)
class Biology:
    """A life history, read without JAX. `results` are the assessment's, if it is from one."""

    name: str
    arguments: dict[str, Any]
    first_age: int
    juvenile_loss: float
    results: Results | None
    adopted: Adopted

    @classmethod
    def of(cls, source: Any) -> "Biology":
        stored = isinstance(source, str | os.PathLike)
        if stored and Path(source).suffix.lower() == ".toml":
            stated = read_life_history(Path(source))
            life, adopted = stated.life_history, Adopted.of(stated.advice.model_dump())
            return cls(Path(source).name, life.arguments(), life.first_age, life.juvenile_passage_loss, None, adopted)
        if not (stored or hasattr(source, "recruitment")):
            raise InputError("A river is a TOML life history, the result of `assess`, or the folder that it wrote.")
        results = results_from(source)
        if not results.reference_points:
            raise InputError(f"{results.name}: that assessment gave no advice. See its warnings, and assess again.")
        first_age, adopted = results.settings.life_history.first_age, Adopted.of(results.settings.advice.model_dump())
        return cls(results.name, present(results.life_history), first_age, 0.0, results, adopted)

    @cached_property
    def life_history(self) -> "LifeHistory":
        from ..biology.life_history import LifeHistory

        return LifeHistory(**self.arguments)

    @property
    def doubt(self) -> str:
        return doubt(self.results) if self.results else ""

    @property
    def warnings(self) -> list[Notice]:
        return [each.after("In the assessment: ") for each in caveats(self.results)] if self.results else []

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "first_age": self.first_age, "life_history": self.arguments, "doubt": self.doubt}


@dataclass(frozen=True, eq=False)
class SimulatedRiver:
    """`alpha` and `r0` are of the curve used for advice, after any juvenile passage loss.

    Attributes:
        to_mean: What turns that curve into the mean one.
        draws: Of the median curve's alpha, r0 and sigma, if the posterior is used.
        starts: The carried draws that those are from, where the assessment has any.
    """

    biology: Biology
    alpha: float
    r0: float
    sigma: float
    to_mean: float = 1.0
    draws: list[np.ndarray] | None = None
    starts: Starts | None = None

    @classmethod
    def of(
        cls, source: Any, alpha: float | None, r0: float | None, sigma: float | None, posterior: bool
    ) -> "SimulatedRiver":
        biology = Biology.of(source)
        if (results := biology.results) is None:
            if None in (alpha, r0, sigma):
                raise InputError(f"{source}: a life history has no curve. Give alpha, r0 and sigma, or an assessment.")
            alpha, r0 = (
                (1 - biology.juvenile_loss) * number(*each, 1e-9, 1e15) for each in (("alpha", alpha), ("r0", r0))
            )
            return cls(biology, alpha, r0, number("sigma", sigma, 0, 3))

        if unknown := [str(change) for change in results.changes if change.in_dynamics]:
            raise InputError(
                f"{biology.name}: a simulation steps the built-in life cycle, and cannot follow this assessment's own "
                f"{', '.join(unknown)}. Give a TOML life history with alpha, r0 and sigma instead."
            )
        if (alpha, r0, sigma) != (None, None, None):
            raise InputError(f"{biology.name}: an assessment has its own curve. Leave out alpha, r0 and sigma.")
        points, curve = present(results.reference_points), present(results.advice_curve)
        if points.u_msy is None or (sigma := present(results.spawner_recruit).sigma) is None:
            raise InputError(
                f"{biology.name}: that assessment does not determine a recruitment curve with MSY reference points. "
                "Give a TOML life history with alpha, r0 and sigma."
            )
        draws, starts = _drawn(source, results) if posterior else (None, None)
        to_mean = float(np.exp(sigma**2 / 2)) if points.curve == "median" else 1.0
        return cls(biology, present(curve.alpha), present(curve.r0), sigma, to_mean, draws, starts)

    @cached_property
    def points(self) -> "ReferencePoints":
        from ..advice.reference_points import reference_points

        points = reference_points(self.biology.life_history, self.alpha, self.r0)
        if points["u_msy"] is None:
            raise InputError(
                f"With alpha {self.alpha:g} this stock cannot replace itself. Check alpha, in recruits per kg."
            )
        return points

    def noise(self, maturity_sd: Any, autocorrelation: float, implementation_sd: float) -> dict[str, Any]:
        """The checked arguments of `stock`."""
        maturity = self.biology.arguments["maturity"]
        ages = len(maturity["female"] if isinstance(maturity, dict) else maturity)
        by_age = [number("maturity_sd", each, 0, 5) for each in listed("maturity_sd", maturity_sd, 40)]
        if len(by_age) not in (1, ages):
            raise InputError(
                f"maturity_sd has {len(by_age)} values. Give one, or one for each of {ages} ages of maturity."
            )
        return {
            "maturity_sd": by_age,
            "autocorrelation": number("autocorrelation", autocorrelation, -0.99, 0.99),
            "implementation_sd": number("implementation_sd", implementation_sd, 0, 1),
        }

    def stock(self, **noise: Any) -> "Stock":
        from ..biology.population import Stock

        return Stock.of(self.biology.life_history, self.biology.first_age, **noise)

    def curves(self, seed: int) -> "Curves":
        """The zones' limits are on the assessment's choice of curve, with sigma at its estimate, as its own are."""
        from ..biology.population import Curve
        from .curves import Curves

        curve, scale = Curve(self.to_mean * self.alpha, self.to_mean * self.r0, self.sigma), 1 / self.to_mean
        if self.draws is not None:
            alpha, r0, sigma = self.draws
            factor, estimate = np.exp(sigma**2 / 2), np.median(sigma) if self._inside else self.sigma
            curve = Curve(factor * alpha, factor * r0, sigma)
            scale = (np.exp(estimate**2 / 2) if self.to_mean == 1 else 1.0) / factor
            scale = self.starts.factor / factor if self.starts else scale
        return Curves.of(self.biology.life_history, curve, scale, seed)._replace(adopted=self.biology.adopted)

    def last_year(self, stock: "Stock", seed: int) -> "LastYear":
        """With a first axis of draws."""
        from ..assessment.outlook import last_years
        from ..biology.last_year import LastYear
        from .curves import for_runs, shuffled

        results, classes = self.biology.results, len(stock.waiting) + 2
        assert results is not None
        if results.runs is None:
            raise InputError(
                f"{self.biology.name}: this assessment has no last run to carry on from. Start from equilibrium."
            )
        u, *biomass = (
            np.array(getattr(results.series, name)[-classes:], float) for name in ("u", "ssb_kg", "ssb_kg_se")
        )
        if len(u) < classes or np.isnan([u, *biomass]).any() or not biomass[0].all():
            raise InputError(
                f"{self.biology.name}: to carry on, each of the last {classes} years needs a spawner biomass with a "
                "standard error. End the assessment at an earlier data.last_year, or start from equilibrium."
            )
        if self.starts:
            return for_runs(last_years(stock, self.starts), shuffled(len(self.starts.u), seed))
        runs = np.array(results.runs, float)
        return LastYear(*(np.array([part]) for part in LastYear.of(stock, runs[..., 0], runs[-1], u[-1], *biomass)))  # type: ignore[arg-type]

    def describe(self) -> dict[str, Any]:
        curve = {"alpha_mean": self.to_mean * self.alpha, "r0_mean": self.to_mean * self.r0, "sigma": self.sigma}
        limits: dict[str, Any] = {name: self.points[name] for name in ("u_90_msy", "u_msy", "u_col", "k", "ssb_msy")}
        limits["curve"] = "mean" if self.to_mean == 1 else "median"
        drawn = {"posterior": self.draws is not None, "carried": self.starts is not None}
        adopted = {name: value for name, value in self.biology.adopted._asdict().items() if value}
        return self.biology.describe() | curve | drawn | {"reference_points": limits, "adopted": adopted}

    @property
    def warnings(self) -> list[Notice]:
        found, results = self.biology.warnings, self.biology.results
        if self.draws is None or results is None:
            return found
        expected = present(results.expected_yield)
        found.append(
            Notice(
                "depends-on-bounds",
                Severity.IMPRECISE,
                f"The posterior, and so every figure here, depends on the bounds of the assessment's priors: "
                f"{expected.in_words()}. Its estimates of M and maturity are taken as known.",
            )
        )
        if self.starts:
            return found
        if self._inside:
            found.append(
                Notice(
                    "inside-curve",
                    Severity.NOTE,
                    "The posterior is of a curve fitted to the estimated series, not of the one inside the "
                    "assessment's model, which --no-posterior uses. Compare the two.",
                )
            )
        sampler = present(expected.sampler)
        if (sampler.max_rhat or np.inf) > 1.01 or sampler.divergences:
            text = "The assessment's chains disagreed or diverged. See its warnings, and take more draws."
            found.append(Notice("poor-sampling", Severity.SAMPLING, text))
        return found

    @property
    def _inside(self) -> bool:
        return self.biology.results is not None and present(self.biology.results.spawner_recruit).is_inside


def _drawn(source: Any, results: Results) -> tuple[list[np.ndarray] | None, Starts | None]:
    """The carried draws if there are any, and otherwise those of the curve alone."""
    folder = None
    if isinstance(source, str | os.PathLike):
        folder = Path(source) if Path(source).is_dir() else Path(source).parent
    if results.carried and results.carried.mean_start_kg:
        from ..assessment.result import starts_in

        starts = read_starts(folder / "carried.nc", results) if folder else starts_in(source)
        return starts and list(starts[:3]), starts
    if not (results.expected_yield and results.expected_yield.percentiles):
        return None, None
    if folder:
        return read_draws(folder / "posterior.nc", results), None
    return [source.posterior.posterior[name].values.ravel() for name in DRAWN], None
