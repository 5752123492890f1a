"""`alosa meta`: the hierarchical fit across rivers, and the prior that it gives for another."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.columns import Headers
from ..files.missing import MissingCodes
from ..files.options import CHAINS, META_DRAWS, check_choice, check_number, check_sampling
from ..files.output import check_destination
from ..files.sources import Source
from ..inference.draws import Draws
from ..notices import Notice, Severity, announce, listing, quietly
from ..report.words import Z_95
from .inputs import read_rivers
from .result import META, AmongRivers, Meta

if TYPE_CHECKING:
    from ..engine.result import Fit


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
    check_destination(out, META)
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
    laplace = fitted if method == "laplace" else None
    warnings += _cautions(read.names, of_each_alone["lifetime_alpha"], shared_alpha, laplace)

    def overall(name: str) -> tuple[float, float]:
        return float(summary[name][0]) if converged else np.nan, float(summary[name][1])

    def among(name: str) -> AmongRivers:
        return AmongRivers(*overall(name), of_each_alone[name], *summary[f"river_{name}"])

    found = Meta(
        fit=fitted,
        posterior=posterior,
        warnings=tuple(warnings),
        form=form,
        method=method,
        converged=converged,
        stock=tuple(read.names),
        pairs=np.bincount(read.river),
        sigma=summary["sigma"][0],
        lifetime_alpha=among("lifetime_alpha"),
        ssb_msy_t_per_km2=among("ssb_msy"),
        capacity_t_per_km2=among("capacity"),
        sd_log_lifetime_alpha=overall("sd_log_lifetime_alpha"),
        sd_log_size=overall("sd_log_size"),
        prior=for_another if converged else None,
        inputs=read.hashes,
        seed=seed,
    )
    if out is not None:
        found.save(out)
    announce(warnings)
    return found


def _cautions(names: list[str], own_alpha: np.ndarray, shared_alpha: bool, laplace: "Fit | None") -> Iterator[Notice]:
    """Warn of a Laplace fit's faults, of rivers that cannot replace themselves, and of spreads that are too small."""
    yield from laplace.warnings if laplace else ()
    if failing := [names[i] for i in np.flatnonzero(own_alpha <= 1)]:
        text = f"The recruits of {listing(failing)} are too few to replace their spawners. Check their units and spr0. "
        text += "If they are right, only the form capacity can fit them, since such a river has no ssb_msy."
        yield Notice("too-few-recruits", Severity.SERIOUS, text)
    if shared_alpha:
        text = "With one lifetime alpha, the prior for a new river allows no difference in it among rivers."
        yield Notice("shared-alpha", Severity.NOTE, text)
    elif laplace and (len(names) < 10 or laplace.warnings):
        text = f"With {len(names)} rivers the Laplace fit tends to underestimate the spread among them. The default "
        text += "method allows for that, and so does the prior for a new river."
        yield Notice("spread-underestimated", Severity.IMPRECISE, text)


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
    """Fit each river alone. Where its alpha is unbounded, its ssb_msy is 0."""
    from ..recruitment.beverton_holt import fit_spawner_recruit

    order, counts = np.argsort(rivers.river, kind="stable"), np.bincount(rivers.river)
    pairs = np.full((2, len(counts), counts.max()), np.nan)
    pairs[:, np.arange(counts.max()) < counts[:, None]] = np.exp(
        [rivers.log_spawners[order], rivers.log_recruits[order]]
    )
    own = fit_spawner_recruit(*pairs)
    with np.errstate(invalid="ignore"):
        ssb_msy = np.where(own.alpha > 1, own.r0 * (own.alpha**-0.5 - 1 / own.alpha), np.nan)
    return {"lifetime_alpha": own.alpha, "ssb_msy": ssb_msy, "capacity": own.r0}
