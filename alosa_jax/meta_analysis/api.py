"""`alosa meta`: the hierarchical fit across rivers, and the prior that it gives for another."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.columns import Headers
from ..files.missing import MissingCodes
from ..files.options import CHAINS, META_DRAWS, check_choice, check_number, check_sampling
from ..files.output import (
    FORMAT_VERSION,
    Kind,
    check_destination,
    csv_writer,
    plain,
    text_writer,
    versions,
    write_folder,
)
from ..files.sources import Source
from ..inference.draws import Draws
from ..notices import announce, listing, quietly
from ..report.words import Z_95
from ..runtime.immutable import Immutable, as_held
from .inputs import read_rivers
from .text import meta_lines

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.result import Fit


_KEYS = {"lifetime_alpha": "lifetime_alpha", "ssb_msy": "ssb_msy_t_per_km2", "capacity": "capacity_t_per_km2"}


@dataclass(frozen=True, eq=False, repr=False)
class Meta(Immutable):
    """The result of `meta`.

    Attributes:
        fit: The maximum-likelihood fit by the Laplace approximation, whatever the method.
        posterior: ArviZ's object, if the method was "nuts".
        warnings: What a reader of this result must know.
    """

    fit: "Fit"
    posterior: Any
    warnings: tuple[str, ...]
    _results: dict[str, Any]

    def to_frame(self) -> "pd.DataFrame":
        """Each river's shrunken estimates, beside those from its data alone."""
        import pandas as pd

        return pd.DataFrame(self._results["rivers"]).set_index("stock")

    def to_dict(self) -> dict[str, Any]:
        """What `meta.json` holds."""
        return plain(self._results)

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `meta.html`, `meta.csv`, any draws as `meta.nc`, and `meta.json`, which can be a model's prior."""
        from .page import render_meta

        page, table = text_writer(render_meta(self.to_dict())), csv_writer(self.to_frame().reset_index())
        writers = {"meta.html": page, "meta.csv": table}
        if drawn := as_held(self, "posterior"):
            writers["meta.nc"] = drawn.save
        write_folder(Path(directory), META, self.to_dict(), writers)

    def __repr__(self) -> str:
        return "\n".join([*meta_lines(self.to_dict()), *(f"Warning: {text}" for text in self.warnings)])


def meta(
    table: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    form: str = "ssb-msy",
    method: str = "quadrature",
    shared_alpha: bool = False,
    spr0: float | None = None,
    draws: int = META_DRAWS,
    chains: int = CHAINS,
    seed: int = 0,
    progress: bool | None = None,
    columns: Headers | None = None,
    missing: MissingCodes = None,
) -> Meta:
    """Fit a table of `stock`, `ssb_kg`, `recruits`, `nursery_area_km2` and `spr0`.

    Args:
        table: A file or a DataFrame.
        form: Which measure of size is lognormal among rivers: "ssb-msy" or "capacity".
        method: "quadrature" or "nuts" for posterior medians and their errors, or "laplace" for the
            maximum likelihood. The prior for a new river is the same with each.
        shared_alpha: One lifetime alpha for every river, as the paper found.
        spr0: One value for every river, in place of the column.
        columns: The headers in your table, by the names that are read, such as `{"stock": "River"}`.
        missing: Codes that mark a missing value in the table, such as `["NC", -99]`.
        out: A folder for the page and tables. Without it nothing is written.
        draws, chains, seed, progress: For the sampler, as in `sample`.
    """
    check_choice("form", form, "ssb-msy", "capacity")
    check_choice("method", method, "quadrature", "laplace", "nuts")
    check_number("spr0", spr0, 1e-9, 1e9)
    check_sampling(draws=draws, chains=chains, seed=seed)
    if out is not None:
        check_destination(Path(out), META)
    read = read_rivers(table, spr0, columns, missing)

    from ..engine.fit import fit
    from ..inference.sample import Sampling, draw
    from ..runtime.parallel import ThreadPool
    from .model import Rivers, model
    from .quadrature import new_river, summaries

    rivers = Rivers(read.river, np.log(read.spawners), np.log(read.recruits), form.replace("-", "_"))
    with quietly(), ThreadPool(1) as pool:
        alone, prior = pool.submit(_alone, rivers), pool.submit(new_river, rivers, shared_alpha)
        fitted, posterior, warnings = fit(model(rivers, read.names, shared_alpha), rivers), None, list(read.warnings)
        summary = summaries(rivers, shared_alpha) if method == "quadrature" else _laplace_summaries(fitted)
        if method == "nuts":
            start = fit(fitted.model, rivers._replace(log_prior_weight=1.0))
            posterior = draw(start, Sampling(draws, chains, seed, progress), warmup=1000, target_accept=0.99)
            summary |= _draw_summaries(posterior)
            warnings += posterior.warnings
        of_each_alone, for_another = alone.result(), prior.result()
    converged = fitted.converged or method != "laplace"
    if method == "laplace":
        warnings += fitted.warnings
    if failing := [read.names[i] for i in np.flatnonzero(of_each_alone["alone_lifetime_alpha"] <= 1)]:
        warnings.append(
            f"The recruits of {listing(failing)} are too few to replace their spawners. Check their units and spr0. If "
            "they are right, only the form capacity can fit them, since such a river has no ssb_msy."
        )
    if shared_alpha:
        warnings.append("With one lifetime alpha, the prior for a new river allows no difference in it among rivers.")
    elif method == "laplace" and (len(read.names) < 10 or fitted.warnings):
        warnings.append(
            f"With {len(read.names)} rivers the Laplace fit tends to underestimate the spread among them. The default "
            "method allows for that, and so does the prior for a new river."
        )

    keys = _KEYS | {"sd_log_lifetime_alpha": "sd_log_lifetime_alpha", "sd_log_size": f"sd_log_{rivers.size}"}
    by_river = {"stock": read.names, "pairs": np.bincount(read.river), "sigma": summary["sigma"][0]}
    for name, key in _KEYS.items():
        by_river |= zip((key, f"{key}_se", f"{key}_lower_95", f"{key}_upper_95"), summary[f"river_{name}"], strict=True)
    results = {
        **{"format_version": FORMAT_VERSION, "versions": versions(), "inputs": read.hashes},
        **{"form": form, "method": method, "seed": seed, "converged": converged, "objective": fitted.objective},
        **{key: summary[name][0] if converged else None for name, key in keys.items()},
        "std_errors": {key: summary[name][1] for name, key in keys.items()},
        "prior": for_another._asdict() if converged else None,
        "rivers": by_river | of_each_alone,
        "warnings": warnings,
    }
    found = Meta(fitted, posterior, tuple(warnings), results)
    if out is not None:
        found.save(out)
    announce(warnings)
    return found


def _laplace_summaries(fit: "Fit") -> dict[str, np.ndarray]:
    """Return each estimate, its standard error, and the 95% limits that the error gives on the log scale."""

    def summary(value: Any, error: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            factor = np.exp(Z_95 * np.divide(error, value))
            return np.array([value, error, value / factor, value * factor])

    return {name: summary(value, fit.std_errors[name]) for name, value in fit.estimates.items()}


def _draw_summaries(posterior: Draws) -> dict[str, np.ndarray]:
    """Return each quantity's median, standard deviation and 95% limits."""
    return {
        name: np.insert(np.percentile(each, [50, 2.5, 97.5], axis=(0, 1)), 1, each.std(axis=(0, 1)), axis=0)
        for name, each in posterior.posterior.items()
    }


def _alone(rivers: Any) -> dict[str, np.ndarray]:
    """Each river's own fit. Where its alpha is unbounded, its ssb_msy is 0."""
    from ..recruitment.beverton_holt import fit_spawner_recruit

    order, counts = np.argsort(rivers.river, kind="stable"), np.bincount(rivers.river)
    pairs = np.full((2, len(counts), counts.max()), np.nan)
    pairs[:, np.arange(counts.max()) < counts[:, None]] = np.exp(
        [rivers.log_spawners[order], rivers.log_recruits[order]]
    )
    own = fit_spawner_recruit(*pairs)
    with np.errstate(invalid="ignore"):
        ssb_msy = np.where(own.alpha > 1, own.r0 * (own.alpha**-0.5 - 1 / own.alpha), np.nan)
    return {f"alone_{key}": value for key, value in zip(_KEYS.values(), (own.alpha, ssb_msy, own.r0), strict=True)}


META = Kind("meta.json", ("meta.html", "meta.csv", "meta.nc"))
