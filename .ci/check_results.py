"""Checks a folder that `alosa assess` wrote for the Margaree, in either form."""

import json
import sys
from pathlib import Path

import arviz
import pandas as pd

folder = Path(sys.argv[1])
results = json.loads((folder / "results.json").read_text())
expected = results["expected_yield"]
if results["settings"]["model"]["form"] == "life-cycle":
    assert results["headline"]["u_advised"] and "retrospective" in results["diagnostics"]
    stan = pd.read_csv(Path(__file__).parents[1] / "tests/data/margaree_stan.csv", index_col="share").loc[0.5]
    assert abs(results["headline"]["ssb_kg"]["value"] / stan["ssb_kg"] - 1) < 0.1
    assert abs(results["headline"]["limit_kg"] / stan["k"] - 1) < 0.1
    assert arviz.from_netcdf(folder / "carried.nc").posterior["ssb_kg"].shape == (4, 1000, 37)
else:
    assert abs(results["fit"]["objective"] - 4166.587421) < 1e-4
    assert abs(results["reference_points"]["u_msy"] - 0.535) < 5e-4
    assert abs(expected["u_max_ey"] - expected["u_max_ey_grid"]) < 4 * expected["monte_carlo_error"]
    assert arviz.from_netcdf(folder / "posterior.nc").posterior["alpha"].shape == (4, 5000)
assert expected["sampler"]["max_rhat"] < 1.01
assert "Status and advice" in (folder / "report.html").read_text(encoding="utf-8")
assert results["format_version"] == 2
assert not {notice["code"] for notice in results["notices"]} & {"step-failed", "unclassified"}
print("The results are as expected.", results["versions"])
