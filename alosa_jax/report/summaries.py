"""Fits, catch curves, passage losses and comparisons of runs, as tables of text."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .text import row
from .words import Results, Table, aligned, figure, rate, tonnes, wrap

_METHODS = {"poisson": "Poisson regression", "log-regression": "log regression", "chapman-robson": "Chapman-Robson"}


def fit_lines(results: Results) -> list[str]:
    state, series = "converged" if results["converged"] else "did NOT converge", results["series"]
    rows = [["Year", "u", "s.e.", "Spawners", "s.e.", ""]]
    for each in (row(series, i) for i in range(len(series["year"]))):
        values = rate(each["u"]), rate(each["u_se"]), tonnes(each["ssb_kg"]), tonnes(each["ssb_kg_se"])
        rows.append([str(each["year"]), *values, "u assumed" * each.get("u_assumed", False)])
    scalars = [
        [name, figure(results["estimates"][name]), figure(results["std_errors"][name], missing="-"), status]
        for name, status in results["status"].items()
        if isinstance(status, str)
    ]
    return [
        f"{results['name']}: {state}, on {results['devices']}. Objective {figure(results['objective'], 10)}.",
        *aligned(rows),
        *aligned([["", "Value", "s.e.", ""], *scalars]),
    ]


def catch_curve_lines(results: Results) -> list[str]:
    by = "previous spawnings" if results["by"] == "spawnings" else "age"
    empty = ", empty cells left out" * (results["empty_cells"] == "drop")
    headings = {"z": "Z", "z_se": "s.e.", "z_empty_cells_kept": "Z, empty kept", "u": "u", "u_se": "s.e."}
    headings = {name: heading for name, heading in headings.items() if name in results}
    reference = results["reference"]
    rows = [["Year", "Fish", *headings.values(), *["Of unfished"] * bool(reference), "Status" * bool(reference)]]
    for i in range(len(results["year"])):
        each = row(
            {name: values for name, values in results.items() if isinstance(values, list) and name != "warnings"}, i
        )
        values = ["-" if each[name] is None else f"{each[name]:.3f}" for name in headings]
        status = [each[name] for name in ("exploitation", "biomass", "note") if each.get(name)]
        if reference:
            values.append("-" if each["z"] is None else f"{each['share_of_unfished']:.1%}")
        rows.append([str(each["year"] or "all"), f"{each['fish']:,.0f}", *values, ", ".join(status)])
    lines = [f"Catch curves by {by}: {_METHODS[results['method']]}{empty}", *aligned(rows)]
    if results["m_adult"] is not None:
        lines.append(f"The exploitation rate u takes M as {results['m_adult']:.3g}.")
    if reference:
        lines += wrap(
            f"The reference river has u_90_msy {rate(reference['u_90_msy'])} and u_msy {rate(reference['u_msy'])}. Its "
            f"ssb_msy is {reference['ssb_msy_share']:.1%} of unfished (Z {rate(reference['z_at_ssb_msy'])}), and its k "
            f"{reference['k_share']:.1%} (Z {rate(reference['z_at_k'])}). Biomass is where this river would settle at "
            "that Z if it had those dynamics; it is not an estimate of today's."
        )
    return lines


def passage_table(passage: Results) -> Table:
    """Every fourth loss."""
    effects = passage["effects"]
    rows = [("Stage", "Loss", "msy", "ssb_msy", "u_msy", "u_col", "")]
    for stage, loss, msy, ssb_msy, u_msy, u_col in zip(
        *(effects[name] for name in ("stage", "loss", "msy", "ssb_msy", "u_msy", "u_col")), strict=True
    ):
        if round(20 * loss) % 4 == 0:
            rates = (rate(u_msy), rate(u_col), "") if msy else ("none", "none", "collapsed")
            rows.append((stage, f"{loss:.0%}", tonnes(msy), tonnes(ssb_msy), *rates))
    return rows


def passage_note(passage: Results) -> str:
    stated, juvenile, adult = passage["stated"], passage["juvenile_loss_at_collapse"], passage["adult_loss_at_collapse"]
    adults = "no loss of adults does" if adult is None else f"so does a loss of {adult:.0%} of adults"
    losses = f"{stated['juvenile_loss']:.0%} of juveniles and {stated['adult_loss']:.0%} of adults"
    lost = f", and {tonnes(stated['msy'])} with the stated {losses}" * bool(
        stated["juvenile_loss"] or stated["adult_loss"]
    )
    return (
        f"MSY is {tonnes(passage['no_loss']['msy'])} with no passage loss{lost}. A loss of "
        f"{juvenile:.0%} of juveniles collapses the stock even unfished, and {adults}."
    )


def passage_lines(passage: Results) -> list[str]:
    return ["Effect of passage losses", *aligned(passage_table(passage)), *wrap(passage_note(passage))]


def comparison_table(results: Results) -> Table:
    """A column for each run."""

    def with_error(value: float | None, error: float | None, show: Any = rate) -> str:
        return show(value) + (f" ± {show(error)}" if error else "")

    shown: dict[str, Callable[[Results], str]] = {
        "Method": lambda run: run["method"].replace("vpa", "VPA"),
        "Indices": lambda run: run["indices"].replace(" ", ", ") or "none",
        "Composition": lambda run: run["composition"],
        "Adult M": lambda run: (
            with_error(run["m_adult"], run["m_adult_se"]) if run["m_adult"] is not None else "varies"
        ),
        "Curve": lambda run: run["curve"] or "none",
        "alpha": lambda run: figure(run["alpha"]),
        "k": lambda run: tonnes(run["k"]),
        "sigma": lambda run: rate(run["sigma"]),
        "spr0, kg": lambda run: figure(run["spr0"]),
        **{name: partial(_rate_of, name) for name in ("u_90_msy", "u_max_ey", "u_msy", "u_col")},
        "ssb_msy": lambda run: tonnes(run["ssb_msy"]),
        "Last year": lambda run: str(run["year"] or "none"),
        "Its u": lambda run: with_error(run["u"], run["u_se"]),
        "Its biomass": lambda run: with_error(run["ssb_kg"], run["ssb_kg_se"], tonnes).replace(" t ±", " ±"),
        "Fishing": partial(_zone_of, "exploitation"),
        "Zone": partial(_zone_of, "biomass"),
    }
    runs = results["runs"]
    rows = [[label, *map(show, runs), ""] for label, show in shown.items()]
    return [["Run", *(str(i + 1) for i in range(len(runs))), ""], *rows]


def comparison_lines(results: Results) -> list[str]:
    names = [f"{number}. {run['name']}" for number, run in enumerate(results["runs"], start=1)]
    return [*names, *aligned(comparison_table(results))]


def _rate_of(name: str, run: Results) -> str:
    return rate(run[name])


def _zone_of(name: str, run: Results) -> str:
    """A standard error above the estimate itself spans every zone."""
    return "none" if run[name] is None else "unclear" if (run["ssb_kg_se"] or 0) > run["ssb_kg"] else run[name]


def meta_sentences(results: Results) -> str:
    if not results["converged"]:
        return "The fit did not converge, so there are no estimates and no prior. NUTS, which has priors, may succeed."
    size, errors = results["form"].replace("-", "_"), results["std_errors"]

    def shown(key: str) -> str:
        return f"{figure(results[key])}" + f" (s.e. {figure(errors[key], 2)})" * bool(errors[key])

    method = "NUTS" if results["method"] == "nuts" else f"Laplace (objective {results['objective']:.3f})"
    return (
        f"By {method}, the typical river has a lifetime alpha of {shown('lifetime_alpha')}, an ssb_msy of "
        f"{shown('ssb_msy_t_per_km2')} t per km² and a capacity of {shown('capacity_t_per_km2')}. Among rivers, the "
        f"standard deviation is {shown('sd_log_lifetime_alpha')} for log alpha and {shown(f'sd_log_{size}')} for "
        f"log {size}."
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
