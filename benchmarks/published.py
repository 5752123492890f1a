"""Recompute the published figures in `published.csv`, and print each beside ours as a Markdown table.

The exit status is 1 if a figure is outside its tolerance. Rows for methods that the package lacks are counted as
not covered. A few rows need data that is not part of the project; `--records` names a folder with
`spawner_recruit/five_rivers.csv`, and `brook_trout.csv`, `simple.csv` and `orange.csv` in `other`.
"""

import argparse
import re
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.stats import norm

import alosa_jax as aj

HERE = Path(__file__).resolve().parent
MARGAREE, GASPEREAU = (HERE.parent / "models" / name for name in ("margaree", "gaspereau"))
SERIES = MARGAREE / "published_series.csv"

# Gibson and Breau 2024, Tables 4 and 6: maturity, M, alpha and k.
MATURITY = [0.01, 0.62, 0.89, 0.98, 1]
TABLE_6 = {
    "VPA": ([0.02, 0.69, 0.98, 0.91, 1], 0.4, 65.0, 113920),
    "SCA 1": (MATURITY, 0.66, 71.2, 79169),
    "SCA 2": (MATURITY, 0.4, 84.2, 58697),
    "SCA 3": (MATURITY, 0.61, 82.6, 64272),
}

Figures = dict[str, float | None]


class Skipped(Exception):
    """With the reason."""


@cache
def figures(case: str, records: Path) -> Figures:
    """Our values for one case, by the table's names for them."""
    if match := re.fullmatch(r"Margaree (VPA|SCA \d)", case):
        maturity, m_adult, alpha, k = TABLE_6[match[1]]
        weight = pd.read_csv(MARGAREE / "weight_at_age.csv")["weight_kg"]
        life = aj.LifeHistory(weight_kg=weight, maturity=maturity, m_adult=m_adult)
        return dict(aj.reference_points(life, alpha, alpha * k))
    if match := re.search(r"flat on alpha to (\d+) and on k to (\d+)", case):
        return margaree_posterior(*match.groups())
    if match := re.fullmatch(r"Gaspereau (\d+) catch curve, empty cells left out", case):
        curves = aj.catch_curve(GASPEREAU / "composition.csv", empty_cells="drop")
        return {"z": curves.to_frame().loc[int(match[1]), "z"]}
    if match := re.fullmatch(r"Brook trout, ages 2 to 6, (.*)", case):
        method = "chapman-robson" if match[1] == "Chapman-Robson" else "log-regression"
        return {"z": aj.catch_curve(record(records, "other/brook_trout"), method=method, first_age=2, last_age=6).z[0]}
    if match := re.fullmatch(r"Gaspereau projection, sigma (.*)", case):
        life = GASPEREAU / "published_life_history.toml"
        return dict(aj.project(life, alpha=96.1, r0=1563665, sigma=float(match[1])).rates)
    if case.startswith("Five rivers"):
        table = record(records, "spawner_recruit/five_rivers")
        found = aj.meta(table, method="laplace", shared_alpha="one shared" in case)
        rivers = found.to_frame()["ssb_msy_t_per_km2"]
        return found.to_dict() | {f"{name} {rivers.name}": value for name, value in rivers.items()}
    match case:
        case "Logistic growth, random asymptote by tree":
            return orange(pd.read_csv(record(records, "other/orange")))
        case "Margaree spawner-recruit fit to Table 5":
            fit = aj.sr(SERIES).to_dict()["spawner_recruit"]
            return fit | {
                "alpha lower 95% profile limit (upper: none)": fit["intervals"]["alpha"][0],
                "r0 lower 95% profile limit": fit["intervals"]["r0"][0],
                "r0 upper 95% profile limit": fit["intervals"]["r0"][1],
            }
        case "Gaspereau":
            return dict(gaspereau_points().reference_points)
        case "Gaspereau, uniform on alpha up to 250, no data":
            return gaspereau_points().decision_table.loc["uniform"].to_dict()
        case "Gaspereau, species prior only":
            return gaspereau_points().decision_table.loc["species prior"].to_dict()
        case "Gaspereau, Table 5 life history, ages 3 to 10":
            weight = [0.193, 0.219, 0.264, 0.304, 0.330, 0.347, 0.356, 0.356]
            return dict(
                aj.reference_points(aj.LifeHistory(weight_kg=weight, maturity=[0.01, 0.4, 0.98, 1], m_adult=0.6))
            )
        case "Gaspereau assessment":
            return gaspereau_assessment()
        case "Margaree, Z at the biomass reference points":
            return table_9()
        case "Study, alpha 50, sigma 0.9":
            scores = aj.study(alpha=50, sigma=0.9).to_frame().loc[50, 0.9]
            return {
                "share fished to extinction at the MLE of f_msy": scores["extinct"]["f_msy"],
                "share fished to extinction at f_max_ey": scores["extinct"]["f_max_ey"],
                "mean yield, f_max_ey over f_msy": scores["mean_yield"]["f_max_ey"] / scores["mean_yield"]["f_msy"],
            }
        case "Linear regression":
            return regression(pd.read_csv(record(records, "other/simple")))
    raise Skipped("not covered")


def record(records: Path, name: str) -> Path:
    if not (path := records / f"{name}.csv").is_file():
        raise Skipped("data absent; see --records")
    return path


@cache
def gaspereau_points():
    return aj.refpoints(GASPEREAU / "published_life_history.toml", alpha=96.1, r0=1563665)


def margaree_posterior(alpha_max: str, k_max: str) -> Figures:
    life = (MARGAREE / "published_life_history.toml").read_text().partition("[advice]")[0]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "life.toml").write_text(f"{life}[advice]\nalpha_max = {alpha_max}\nk_max = {k_max}")
        found = aj.sr(SERIES, Path(folder, "life.toml"), curve="median")
    draws = found.posterior.posterior
    percentiles = {
        f"{name} percentile {p}": np.percentile(draws[name], p) for name in ("alpha", "k") for p in (10, 50, 90)
    }
    return {"u_max_ey": found.reference_points.u_max_ey, **percentiles}


def gaspereau_assessment() -> Figures:
    runs = aj.compare(["gaspereau/papers", "gaspereau/to-2000"]).assessments.values()
    found: Figures = {}
    for suffix, run in zip(("", ", data to 2000"), runs, strict=True):
        curve = run.recruitment.spawner_recruit
        found |= {
            f"r0{suffix}": curve.r0,
            f"r0 standard error{suffix}": run.fit.std_errors["r0"],
            f"ssb_msy{suffix}": run.reference_points.ssb_msy,
            f"ssb_msy by the paper's formula{suffix}": curve.k * (np.sqrt(0.325 * curve.alpha) - 1),
        }
    return found


def table_9() -> Figures:
    found: Figures = {}
    weight = pd.read_csv(MARGAREE / "weight_at_age.csv")["weight_kg"].tolist()
    with tempfile.TemporaryDirectory() as folder:
        for run in ("SCA 3", "VPA"):
            maturity, m_adult, alpha, k = TABLE_6[run]
            life = Path(folder, "life.toml")
            life.write_text(f"[life_history]\nfirst_age = 2\nweight_kg = {weight}\n{maturity = }\n{m_adult = }")
            curves = aj.catch_curve(GASPEREAU / "composition.csv", reference=life, alpha=alpha, r0=alpha * k)
            found |= {f"{run} {name}": value for name, value in curves.to_dict()["reference"].items()}
    return found


def regression(data: pd.DataFrame) -> Figures:
    """With the variance concentrated out, as in ADMB's example."""

    def log_likelihood(p, data):
        return -len(data["x"]) / 2 * jnp.log(jnp.mean((data["y"] - p["intercept"] - p["slope"] * data["x"]) ** 2))

    fit = aj.fit(aj.Model(log_likelihood, {"slope": aj.Parameter(0.0), "intercept": aj.Parameter(0.0)}), data)
    return dict(fit.estimates) | {f"{name} standard error": error for name, error in fit.std_errors.items()}


def orange(data: pd.DataFrame) -> Figures:
    def log_likelihood(p, data):
        size = (p["asymptote"] + p["tree"][data["tree"] - 1]) / (1 + jnp.exp((p["midpoint"] - data["t"]) / p["scale"]))
        return norm.logpdf(data["y"], size, p["residual sd"]).sum() + norm.logpdf(p["tree"], 0, p["tree sd"]).sum()

    parameters = {name: aj.Parameter(start) for name, start in (("asymptote", 200), ("midpoint", 700), ("scale", 350))}
    parameters |= {name: aj.Parameter(10.0, lower=0) for name in ("residual sd", "tree sd")}
    fit = aj.fit(aj.Model(log_likelihood, parameters | {"tree": aj.Parameter(np.zeros(5), random=True)}), data)
    return dict(fit.estimates) | {"asymptote standard error": fit.std_errors["asymptote"]}


def compare(table: Path, records: Path) -> pd.DataFrame:
    """The table with `ours` and a `verdict`. A row with no published figure is set against its recomputation."""
    rows = pd.read_csv(table, dtype={"tolerance": str}).fillna({"source": "Independent recomputation", "tolerance": ""})
    rows["target"] = rows["published"].fillna(rows["recomputed"])
    for i, row in rows.iterrows():
        try:
            ours = rows.loc[i, "ours"] = figures(row["case"], records)[row["quantity"]]
        except Skipped as reason:
            rows.loc[i, "verdict"] = str(reason)
            continue
        limit = row["tolerance"]
        allowed = float(limit[:-1]) / 100 * abs(row["target"]) if limit.endswith("%") else float(limit or "nan")
        rows.loc[i, "verdict"] = "" if not limit else "within" if abs(ours - row["target"]) <= allowed else "OUTSIDE"
    return rows


def markdown(rows: pd.DataFrame) -> str:
    def number(value: float, digits: int, sign: str = "") -> str:
        return f"{value:{sign},.0f}" if abs(value) >= 10**digits - 1 else f"{value:{sign},.{digits}g}"

    lines = []
    for source, group in rows[rows["ours"].notna()].groupby("source", sort=False):
        lines += [
            f"### {source}",
            "",
            "| Case | Quantity | Published | Ours | Difference | Tolerance |",
            "| --- " * 6 + "|",
        ]
        for row, repeated in zip(group.itertuples(), group["case"] == group["case"].shift(), strict=True):
            gap = row.ours - row.target
            gap = f"{gap / row.target:+.2%}" if row.tolerance.endswith("%") or abs(row.target) > 10 else f"{gap:+.4f}"
            cells = "" if repeated else row.case, row.quantity, number(row.target, 7), number(row.ours, 5), gap
            lines.append(f"| {' | '.join(cells)} | {f'{row.verdict} {row.tolerance}'.strip() or 'none'} |")
        lines.append("")
    counts = rows["verdict"].replace("", "with no tolerance").value_counts()
    return "\n".join([*lines, f"Of {len(rows)} figures: {', '.join(f'{n} {what}' for what, n in counts.items())}."])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=HERE / "published.csv")
    parser.add_argument("--records", type=Path, default=HERE.parents[1] / "shared" / "data" / "records")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", aj.FitWarning)
    rows = compare(arguments.table, arguments.records)
    print(markdown(rows))
    for (verdict, case), _ in rows[rows["ours"].isna()].groupby(["verdict", "case"], sort=False):
        print(f"- {case}: {verdict}")
    return int((rows["verdict"] == "OUTSIDE").any())


if __name__ == "__main__":
    sys.exit(main())
