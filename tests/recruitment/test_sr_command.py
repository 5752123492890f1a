"""The command `alosa sr`, from a table of spawners and recruits to what it prints."""

import re

import pandas as pd
import pytest
from conftest import MARGAREE, alosa, strict_json

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


def test_sr_prints_gibson_and_breaus_fit():
    result = alosa("sr", MARGAREE / "published_series.csv")
    assert result.exit_code == 0 and "alpha has no upper limit" in result.stderr
    assert re.search(r"alpha_mean +82\.6 .*\n +k +64,27[12] (.*\n)+ +sigma +1\.00 ", result.stdout)


def test_sr_with_a_life_history():
    result = alosa(
        "sr", MARGAREE / "published_series.csv", "--life-history", MARGAREE / "published_life_history.toml", "--json"
    )
    results = strict_json(result.stdout)
    assert results["reference_points"]["ssb_msy"] == pytest.approx(276_016, rel=0.01)
    median = next(row for row in results["expected_yield"]["sensitivity"] if row["curve"] == "median")
    assert median["u_max_ey"] == pytest.approx(0.43, abs=0.01)


def test_sr_by_stock_goes_on_past_a_bad_series(tmp_path, published):
    bad = published[:4].assign(stock="B", recruits=[0, 1, 2, 3])
    pd.concat([published.assign(stock="A"), bad]).to_csv(tmp_path / "stocks.csv", index=False)
    stocks = strict_json(alosa("sr", tmp_path / "stocks.csv", "--json").stdout)["stocks"]
    assert stocks["A"]["spawner_recruit"]["alpha_mean"] == pytest.approx(82.6, rel=1e-3)
    assert stocks["B"]["spawner_recruit"]["alpha"] is None and "row 39" in stocks["B"]["warnings"][0]
    assert re.search(r"B +3 .* too few pairs", alosa("sr", tmp_path / "stocks.csv").stdout)
