"""The result of `meta`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.formats import stamp
from ..files.output import Folder, Kind, write_folder
from ..notices import Notice
from ..recruitment.stored_prior import StoredPrior
from ..report.result import Result
from ..report.words import aligned, wrap
from ..runtime.immutable import Immutable, as_held
from .text import meta_sentences, meta_table

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.result import Fit

META = Kind("meta.json", ("meta.html", "meta.csv", "meta.nc"))
_QUANTITIES = "lifetime_alpha", "ssb_msy_t_per_km2", "capacity_t_per_km2"


@dataclass(frozen=True, eq=False)
class AmongRivers(Immutable):
    """One quantity: the typical river's value, and each river's, from its data alone and shrunk towards the others."""

    typical: float
    typical_se: float
    alone: np.ndarray
    shrunken: np.ndarray
    se: np.ndarray
    lower_95: np.ndarray
    upper_95: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Meta(Result):
    """The result of `meta`. If it has not `converged`, the typical values and the spreads are NaN, with no prior.

    Attributes:
        fit: The maximum-likelihood fit by the Laplace approximation, whatever the method.
        posterior: ArviZ's object, if the method was "nuts".
        stock, pairs, sigma: Each river's name, its pairs of spawners and recruits, and their scatter about its curve.
        lifetime_alpha, ssb_msy_t_per_km2, capacity_t_per_km2: Each has the `typical` river's value and `typical_se`,
            and by river the value `alone`, and the `shrunken` one with its `se`, `lower_95` and `upper_95`.
        sd_log_lifetime_alpha, sd_log_size: The spreads among rivers, each as a value and its standard error.
        prior: The normal distribution of a new river's log lifetime alpha and log capacity.
        inputs: The table's name, with its SHA-256 hash.
        warnings: What a reader of this result must know.
    """

    fit: "Fit"
    posterior: Any
    warnings: tuple[Notice, ...]
    form: str
    method: str
    converged: bool
    stock: tuple[str, ...]
    pairs: np.ndarray
    sigma: np.ndarray
    lifetime_alpha: AmongRivers
    ssb_msy_t_per_km2: AmongRivers
    capacity_t_per_km2: AmongRivers
    sd_log_lifetime_alpha: tuple[float, float]
    sd_log_size: tuple[float, float]
    prior: StoredPrior | None
    inputs: dict[str, str]
    seed: int

    def to_frame(self) -> "pd.DataFrame":
        """Give each river's shrunken estimates, beside those from its data alone."""
        import pandas as pd

        return pd.DataFrame(self._rivers()).set_index("stock")

    def save(self, directory: Folder) -> None:
        """Write `meta.html`, `meta.csv`, any draws as `meta.nc`, and `meta.json`, which can be a model's prior."""
        from .page import render

        draws, table = as_held(self, "posterior"), self.to_frame().reset_index()
        files = {"meta.html": render(self), "meta.csv": table, "meta.nc": draws and draws.save}
        write_folder(directory, META, self.to_dict(), files)

    def _rivers(self) -> dict[str, Any]:
        columns = {"stock": self.stock, "pairs": self.pairs, "sigma": self.sigma}
        for name in _QUANTITIES:
            each = getattr(self, name)
            columns[name] = each.shrunken
            columns |= {f"{name}_{part}": getattr(each, part) for part in ("se", "lower_95", "upper_95")}
        return columns | {f"alone_{name}": getattr(self, name).alone for name in _QUANTITIES}

    def _json(self) -> dict[str, Any]:
        overall = {name: (getattr(self, name).typical, getattr(self, name).typical_se) for name in _QUANTITIES}
        overall["sd_log_lifetime_alpha"] = self.sd_log_lifetime_alpha
        overall[f"sd_log_{self.form.replace('-', '_')}"] = self.sd_log_size
        run = {"inputs": self.inputs, "form": self.form, "method": self.method, "seed": self.seed}
        return {
            **stamp(),
            **run,
            "converged": self.converged,
            "objective": self.fit.objective,
            **{name: value for name, (value, _) in overall.items()},
            "std_errors": {name: error for name, (_, error) in overall.items()},
            "prior": self.prior,
            "rivers": self._rivers(),
            "warnings": self.warnings,
        }

    def _lines(self) -> list[str]:
        return wrap(meta_sentences(self)) + (aligned(meta_table(self)) if self.converged else [])
