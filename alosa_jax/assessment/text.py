"""The report's smaller sentences and tables. Everything here reads the plain data of `results.json`."""

from ..report.words import Results, Table, chance, figure, rate, row
from .headline import yearly


def method(results: Results) -> str:
    return "VPA" if results["settings"]["model"]["method"] == "vpa" else "catch-at-age fit"


def maturity_sentence(results: Results) -> str:
    maturity, settings = results["fit"]["maturity"], results["settings"]
    first, schedules = settings["life_history"]["first_age"], maturity if isinstance(maturity, dict) else {"": maturity}
    lists = (f"{', '.join(map(rate, each))}{sex and f' for {sex}s'}" for sex, each in schedules.items())
    mean = ", averaged over year classes," * (
        settings["model"]["first_spawners"] == "free" or settings["model"]["state_space"]
    )
    return f"The chance that an immature fish matures{mean} from age {first} is {'; and '.join(lists)}."


def carried_table(results: Results) -> Table:
    carried, plug_in = results["carried"], results["expected_yield"]
    rates = [f"{figure(each['u_max_ey'])} ± {figure(each['monte_carlo_error'], 1)}" for each in (plug_in, carried)]
    rates[0] = figure(results["inside_u_max_ey"]) if results["inside_u_max_ey"] else rates[0]
    table, points = (
        [("", "Plug-in", "Carried", ""), ("u_max_ey", *rates, "± Monte Carlo error")],
        carried["reference_points"],
    )
    for i, name in enumerate(points["name"]):
        show = rate if name.startswith("u_") else figure if name == "spr0" else lambda kg: figure(kg / 1000)
        cells = (
            "{} ({} to {})".format(*(show(points[prefix + part][i]) for part in ("median", "lower_95", "upper_95")))
            for prefix in ("plug_in_", "")
        )
        table.append((name, *cells, "share of the run" if show is rate else "kg a recruit" if show is figure else "t"))
    return table


def year_table(results: Results) -> Table:
    """The headline's answer for every year."""
    table, assumed = yearly(results), results["series"].get("u_assumed")
    rows = [["Year", "Biomass, t", "95% interval", "Likeliest zone", "Chance critical"]]
    rows[0] += ["Rate", "95% interval", "Chance over", "Likeliest zone"]
    for i in range(len(table["year"])):
        each, cells = row(table, i), []
        for name, show in (("ssb_kg", lambda kg: figure(kg and kg / 1000)), ("u", rate)):
            lower, upper = each[f"{name}_lower_95"], each[f"{name}_upper_95"]
            cells += [show(each[name]), "" if lower == upper else f"{show(lower)} to {show(upper)}"]
        rates = [cells[2], "assumed"] if assumed and assumed[i] else cells[2:]
        biomass = *cells[:2], each["biomass"] or "none", chance(each["p_critical"])
        rows.append(
            [str(each["year"]), *biomass, *rates, chance(each["p_over_exploited"]), each["exploitation"] or "none"]
        )
    return rows
