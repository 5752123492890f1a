"""Catch curves as a table of text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..report.words import Table, aligned, rate, wrap

if TYPE_CHECKING:
    from .. import CatchCurves

_METHODS = {"poisson": "Poisson regression", "log-regression": "log regression", "chapman-robson": "Chapman-Robson"}


def curve_lines(curves: "CatchCurves") -> Iterator[str]:
    by = "previous spawnings" if curves.by == "spawnings" else "age"
    yield f"Catch curves by {by}: {_METHODS[curves.method]}{', empty cells left out' * (curves.empty_cells == 'drop')}"
    yield from aligned(_table(curves))
    if (sigma := curves.year_class_sigma) > 0:
        yield f"The s.e. allows for year classes that differ in size, with a log s.d. of about {sigma:.2f}."
    if curves.z_limit:
        leaves = f", which leaves {curves.spr_share:.0%} of spawner biomass per recruit" if curves.spr_share else ""
        yield f"The limit is a Z of {curves.z_limit:.3f}{leaves}."
    if curves.m_adult is not None:
        yield f"The exploitation rate u takes M as {curves.m_adult:.3g}."
    if zones := curves.reference:
        yield from wrap(
            f"The reference river has u_90_msy {rate(zones.u_90_msy)} and u_msy {rate(zones.u_msy)}. Its ssb_msy is "
            f"{zones.ssb_msy_share:.1%} of unfished (Z {rate(zones.z_at_ssb_msy)}), and its k {zones.k_share:.1%} "
            f"(Z {rate(zones.z_at_k)}). Biomass is where this river would settle at that Z if it had those dynamics; "
            "it is not an estimate of today's."
        )


def _table(curves: "CatchCurves") -> Table:
    columns = [["Year", *(str(year or "all") for year in curves.year)]]
    for heading, values, form in (
        ("Fish", curves.fish, ",.0f"),
        ("Z", curves.z, ".3f"),
        ("s.e.", curves.z_se, ".3f"),
        ("Sampling s.e.", curves.z_se_sampling, ".3f"),
        ("Z, empty kept", curves.z_empty_cells_kept if curves.empty_cells == "drop" else None, ".3f"),
        ("u", curves.u, ".3f"),
        ("s.e.", curves.u_se, ".3f"),
        ("Chance above limit", curves.p_above_limit, ".3f"),
        ("Of unfished", curves.share_of_unfished, ".1%"),
    ):
        if values is not None:
            columns.append([heading, *(format(each, form) if np.isfinite(each) else "-" for each in values)])
    status = zip(*filter(None, (curves.exploitation, curves.biomass, curves.note)), strict=True)
    columns.append(["Status" * bool(curves.reference), *(", ".join(filter(None, words)) for words in status)])
    return list(zip(*columns, strict=True))
