"""Catch curves as a table of text."""

from ..report.words import Results, aligned, rate, row, wrap

_METHODS = {"poisson": "Poisson regression", "log-regression": "log regression", "chapman-robson": "Chapman-Robson"}


def catch_curve_lines(results: Results) -> list[str]:
    by = "previous spawnings" if results["by"] == "spawnings" else "age"
    empty = ", empty cells left out" * (results["empty_cells"] == "drop")
    headings = {"z": "Z", "z_se": "s.e.", "z_se_sampling": "Sampling s.e."}
    headings |= {"z_empty_cells_kept": "Z, empty kept"} if empty else {}
    headings |= {"u": "u", "u_se": "s.e.", "p_above_limit": "Chance above limit"}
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
    if sigma := results["year_class_sigma"]:
        lines.append(f"The s.e. allows for year classes that differ in size, with a log s.d. of about {sigma:.2f}.")
    if results["z_limit"]:
        leaves = (
            f", which leaves {results['spr_share']:.0%} of spawner biomass per recruit" if results["spr_share"] else ""
        )
        lines.append(f"The limit is a Z of {results['z_limit']:.3f}{leaves}.")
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
