"""A meta-analysis in sentences and a table."""

import math

from ..report.words import Z_95, Results, Table, aligned, figure, rate, row, wrap


def meta_sentences(results: Results) -> str:
    if not results["converged"]:
        return "The fit did not converge, so there are no estimates and no prior. Use the default method."
    size, errors = results["form"].replace("-", "_"), results["std_errors"]

    def shown(key: str) -> str:
        return f"{figure(results[key])}" + f" (s.e. {figure(errors[key], 2)})" * bool(errors[key])

    method = results["method"].replace("nuts", "NUTS")
    if method == "laplace":
        method = f"Laplace (objective {results['objective']:.3f})"
    return (
        f"By {method}, the typical river has a lifetime alpha of {shown('lifetime_alpha')}, an ssb_msy of "
        f"{shown('ssb_msy_t_per_km2')} t per km² and a capacity of {shown('capacity_t_per_km2')}. Among rivers, the "
        f"standard deviation is {shown('sd_log_lifetime_alpha')} for log alpha and {shown(f'sd_log_{size}')} for "
        f"log {size}."
    ) + (_prior_sentence(results["prior"]) if results.get("prior") else "")


def _prior_sentence(prior: Results) -> str:
    def likely(name: str) -> str:
        ends = (math.exp(prior[f"log_{name}"] + z * prior[f"sd_log_{name}"]) for z in (-Z_95, Z_95))
        return " to ".join(figure(end, 2) for end in ends)

    return (
        f" With a chance of 95% each, another river has a lifetime alpha of {likely('lifetime_alpha')} and a capacity "
        f"of {likely('capacity')} t per km²."
    )


def meta_table(results: Results) -> Table:
    size = results["form"].replace("-", "_")
    rows = [["River", "Pairs", "sigma", "Lifetime alpha", "alone", f"{size}, t/km²", "alone", ""]]
    for i in range(len(results["rivers"]["stock"])):
        river = row(results["rivers"], i)
        keys = (prefix + key for key in ("lifetime_alpha", f"{size}_t_per_km2") for prefix in ("", "alone_"))
        values = (figure(river[key] or None, missing="none") for key in keys)
        rows.append([river["stock"], str(river["pairs"]), rate(river["sigma"]), *values, ""])
    return rows


def meta_lines(results: Results) -> list[str]:
    return wrap(meta_sentences(results)) + (aligned(meta_table(results)) if results["converged"] else [])
