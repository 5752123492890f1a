"""A meta-analysis in sentences and a table."""

import math
from typing import TYPE_CHECKING

from ..files.formats import plain
from ..report.words import Z_95, Table, figure, rate

if TYPE_CHECKING:
    from .. import Meta


def meta_sentences(meta: "Meta") -> str:
    if not (meta.converged and (prior := meta.prior)):
        return "The fit did not converge, so there are no estimates and no prior. Use the default method."
    quantities = meta.lifetime_alpha, meta.ssb_msy_t_per_km2, meta.capacity_t_per_km2
    alpha, ssb_msy, capacity = (_with_error(each.typical, each.typical_se) for each in quantities)
    method = {"nuts": "NUTS", "laplace": f"Laplace (objective {meta.fit.objective:.3f})"}.get(meta.method, meta.method)
    return (
        f"By {method}, the typical river has a lifetime alpha of {alpha}, an ssb_msy of {ssb_msy} t per km² and a "
        f"capacity of {capacity}. Among rivers, the standard deviation is {_with_error(*meta.sd_log_lifetime_alpha)} "
        f"for log alpha and {_with_error(*meta.sd_log_size)} for log {meta.form.replace('-', '_')}. With a chance of "
        f"95% each, another river has a lifetime alpha of "
        f"{_likely(prior.log_lifetime_alpha, prior.sd_log_lifetime_alpha)} and a capacity of "
        f"{_likely(prior.log_capacity, prior.sd_log_capacity)} t per km²."
    )


def _with_error(value: float, error: float) -> str:
    return figure(plain(value)) + (f" (s.e. {figure(error, 2)})" if plain(error) else "")


def _likely(log_median: float, sd: float) -> str:
    return " to ".join(figure(math.exp(log_median + z * sd), 2) for z in (-Z_95, Z_95))


def meta_table(meta: "Meta") -> Table:
    alpha, size = meta.lifetime_alpha, meta.capacity_t_per_km2 if meta.form == "capacity" else meta.ssb_msy_t_per_km2
    heading = f"{meta.form.replace('-', '_')}, t/km²"
    rows = [["River", "Pairs", "sigma", "Lifetime alpha", "alone", heading, "alone", ""]]
    columns = plain([meta.stock, meta.pairs, meta.sigma, alpha.shrunken, alpha.alone, size.shrunken, size.alone])
    for stock, pairs, sigma, *values in zip(*columns, strict=True):
        rows.append([stock, str(pairs), rate(sigma), *(figure(each or None, missing="none") for each in values), ""])
    return rows
