"""Checks a folder written by `alosa assess margaree` against the reference fit."""

import json
import sys
from pathlib import Path

import arviz

folder = Path(sys.argv[1])
results = json.loads((folder / "results.json").read_text())
expected = results["expected_yield"]
assert abs(results["fit"]["objective"] - 4166.587421) < 1e-4
assert abs(results["reference_points"]["u_msy"] - 0.535) < 5e-4
assert abs(expected["u_max_ey"] - expected["u_max_ey_grid"]) < 4 * expected["monte_carlo_error"]
assert expected["sampler"]["max_rhat"] < 1.01
assert arviz.from_netcdf(folder / "posterior.nc").posterior["alpha"].shape == (4, 5000)
assert "Status and advice" in (folder / "report.html").read_text(encoding="utf-8")
assert not [warning for warning in results["warnings"] if "failed, and the results go without it" in warning]
print("The results match the reference fit.", results["versions"])
