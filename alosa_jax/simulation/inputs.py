"""The river that a simulation is of: a life history with a given curve, or the stock of an assessment."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..advice.limits import Adopted
from ..assessment.doubts import caveats, doubt
from ..assessment.schema import Results
from ..assessment.stored import life_history_in, results_from
from ..files.errors import InputError
from ..files.options import listed, number
from ..notices import Notice, Severity
from ..report.schema import present
from ..river.inputs.settings_file import read_life_history
from .schema import DescribedRiver, Noise, StudiedRiver, ZoneLimits

if TYPE_CHECKING:
    from ..assessment.stock import Stocks
    from ..biology.life_history import LifeHistory
    from ..biology.population import Stock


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
            return cls(Path(source).name, life.arguments(), life.first_age, life.juvenile_loss, None, adopted)
        if not (stored or hasattr(source, "recruitment")):
            raise InputError("A river is a TOML life history, the result of `assess`, or the folder that it wrote.")
        results = results_from(source)
        if not (results.reference_points and results.fit.converged):
            raise InputError(f"{results.name}: that assessment gave no advice. See its warnings, and assess again.")
        life_history_in(results)  # which checks it
        first_age, adopted = results.settings.life_history.first_age, Adopted.of(results.settings.advice.model_dump())
        return cls(results.name, present(results.life_history), first_age, 0.0, results, adopted)

    @cached_property
    def life_history(self) -> "LifeHistory":
        from ..biology.life_history import LifeHistory

        return LifeHistory(**self.arguments)

    @property
    def warnings(self) -> list[Notice]:
        return [each.after("In the assessment: ") for each in caveats(self.results)] if self.results else []

    def describe(self) -> StudiedRiver:
        return StudiedRiver(self.name, self.first_age, self.arguments, doubt(self.results) if self.results else "")


@dataclass(frozen=True, eq=False)
class SimulatedRiver:
    """A river to simulate. `alpha` and `r0` are of the curve used for advice, after any juvenile passage loss."""

    biology: Biology
    alpha: float
    r0: float
    sigma: float
    curve: str = "mean"
    assessed: "Stocks | None" = None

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

        if (alpha, r0, sigma) != (None, None, None):
            raise InputError(f"{biology.name}: an assessment has its own curve. Leave out alpha, r0 and sigma.")
        points, curve = present(results.reference_points), present(results.advice_curve)
        if points.u_msy is None or (sigma := present(results.spawner_recruit).sigma) is None:
            raise InputError(
                f"{biology.name}: that assessment does not determine a recruitment curve with MSY reference points. "
                "Give a TOML life history with alpha, r0 and sigma."
            )
        stocks = _stocks(source, results, posterior)
        return cls(biology, present(curve.alpha), present(curve.r0), sigma, points.curve, stocks)

    def noise(self, maturity_sd: Any, autocorrelation: float, implementation_sd: float) -> Noise:
        """Check the arguments of `stock`. With no `maturity_sd`, it is the one that was fitted, if any."""
        maturity = self.assessed.estimate.maturity_sd[0] if self.assessed else self.biology.arguments["maturity"]
        ages = np.shape(maturity["female"] if isinstance(maturity, dict) else maturity)[-1]
        by_age = [
            number("maturity_sd", each, 0, 5)
            for each in ([] if maturity_sd is None else listed("maturity_sd", maturity_sd, 40))
        ]
        if len(by_age) not in (0, 1, ages):
            raise InputError(
                f"maturity_sd has {len(by_age)} values. Give one, or one for each of {ages} ages of maturity."
            )
        return Noise(
            tuple(by_age) or (float(self.assessed.estimate.maturity_sd.max()) if self.assessed else 0.0,),
            number("autocorrelation", autocorrelation, -0.99, 0.99),
            number("implementation_sd", implementation_sd, 0, 1),
        )

    def stock(self, seed: int, noise: Noise) -> "Stock":
        """Give the stock with that noise, and with its draws in the random order in which the runs take them."""
        from ..biology.noise import shuffled
        from ..biology.population import as_one_draw

        stock = (self.assessed and self.assessed.draws) or self._estimate
        given: dict[str, Any] = {"autocorrelation": noise.autocorrelation, "implementation_sd": noise.implementation_sd}
        if noise.maturity_sd != self.noise(None, 0, 0).maturity_sd:  # or else each draw keeps its own
            given["maturity_sd"] = np.broadcast_to(noise.maturity_sd, stock.maturity_sd.shape[-1])
        return shuffled(stock._replace(**as_one_draw(given)), seed)

    @property
    def _estimate(self) -> "Stock":
        from ..assessment.stock import stated_stock
        from ..biology.curves import BevertonHolt

        if self.assessed:
            return self.assessed.estimate
        curve = BevertonHolt(self.alpha, self.r0)
        return stated_stock(self.biology.life_history, self.biology.first_age, curve, self.sigma, self.curve)

    def describe(self) -> DescribedRiver:
        from ..advice.reference_points import reference_points

        points: Any = reference_points(self.biology.life_history, self.alpha, self.r0)
        if (results := self.biology.results) and results.posterior:  # whose medians are not those of any one curve
            points = present(results.reference_points).by_name
        if points["u_msy"] is None:
            raise InputError(
                f"With alpha {self.alpha:g} this stock cannot replace itself. Check alpha, in recruits per kg."
            )
        mean, stocks = self._estimate.curve, self.assessed
        curve = mean.alpha.item(), mean.r0.item(), self.sigma
        drawn = bool(stocks and stocks.draws), bool(stocks and stocks.is_carried)
        limits = ZoneLimits(
            points["u_90_msy"], points["u_msy"], points["u_col"], points["k"], points["ssb_msy"], self.curve
        )
        adopted = {name: value for name, value in self.biology.adopted._asdict().items() if value}
        return DescribedRiver(*self.biology.describe(), *curve, *drawn, limits, adopted)

    @property
    def warnings(self) -> Iterator[Notice]:
        yield from self.biology.warnings
        if not (self.assessed and self.assessed.draws and (results := self.biology.results)) or results.posterior:
            return
        expected, is_carried = present(results.expected_yield), self.assessed.is_carried
        text = (
            "The posterior, and so every figure here, depends on the bounds of the assessment's priors: "
            f"{expected.in_words()}."
        )
        text += " Its estimates of M and maturity are taken as known." * (not is_carried)
        yield Notice("depends-on-bounds", Severity.IMPRECISE, text)
        if present(results.spawner_recruit).is_inside and not is_carried:
            text = (
                "The posterior is of a curve fitted to the estimated series, not of the one inside the assessment's "
                "model, which --no-posterior uses. Compare the two."
            )
            yield Notice("inside-curve", Severity.NOTE, text)
        sampler = present(expected.sampler)
        if ((sampler.max_rhat or np.inf) > 1.01 or sampler.divergences) and not is_carried:
            text = "The assessment's chains disagreed or diverged. See its warnings, and take more draws."
            yield Notice("poor-sampling", Severity.SAMPLING, text)


def _stocks(source: Any, results: Results, posterior: bool) -> "Stocks":
    from ..assessment.result import stocks_in
    from ..assessment.stored_stock import read_stocks

    if isinstance(source, str | os.PathLike):
        stocks = read_stocks(Path(source) if Path(source).is_dir() else Path(source).parent, results, posterior)
    else:
        stocks = stocks_in(source)
    if stocks is None:
        raise InputError(
            f"{results.name}: that assessment has no stock to go on from, as when its derived quantities were set by "
            "hand. See its warnings, or change the model through its parts, and assess again."
        )
    return stocks if posterior else stocks._replace(draws=None, is_carried=False)
