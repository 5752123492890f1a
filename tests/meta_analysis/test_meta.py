"""The meta-analysis on simulated rivers, and its result as another river's prior. `test_models` has the real ones."""

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, alosa, edit_table, strict_json

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
RIVERS = GASPEREAU.parent / "simulated-two-sex" / "simulated_rivers.csv"
TRUTH = {"lifetime_alpha": 20, "capacity_t_per_km2": 50, "sd_log_lifetime_alpha": 0.3, "sd_log_capacity": 0.6}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meta")
    assert alosa("meta", RIVERS, "--form", "capacity", "--out", folder).exit_code == 0
    return folder


def test_laplace_and_nuts_recover_the_truth(out):
    laplace = strict_json((out / "meta.json").read_text())
    nuts = aj.meta(RIVERS, form="capacity", method="nuts", draws=500, chains=2).to_dict()
    for name, truth in TRUTH.items():
        assert abs(nuts[name] - truth) < 2 * nuts["std_errors"][name]
        if name != "sd_log_lifetime_alpha":
            assert abs(laplace[name] - truth) < 2 * laplace["std_errors"][name]
    # Twelve rivers do not show the spread in alpha. Its likelihood peaks at none, which NUTS does not take on trust.
    assert laplace["sd_log_lifetime_alpha"] == 0 and "On a bound" in laplace["warnings"][0]
    assert nuts["prior"]["sd_log_lifetime_alpha"] > 2 * laplace["prior"]["sd_log_lifetime_alpha"]
    assert nuts["prior"]["sd_log_capacity"] > laplace["prior"]["sd_log_capacity"] > laplace["sd_log_capacity"]
    rivers = np.log(pd.read_csv(out / "meta.csv").filter(regex="lifetime_alpha$"))
    assert rivers["lifetime_alpha"].std() < rivers["alone_lifetime_alpha"].replace(np.inf, np.nan).std()


def test_the_result_gives_advice_for_a_river_with_two_year_classes(out, tmp_path):
    prior, life = strict_json((out / "meta.json").read_text())["prior"], GASPEREAU / "published_life_history.toml"
    (tmp_path / "life.toml").write_text(f"based_on = '{life}'\nadvice.prior = '{out}'")
    (tmp_path / "sr.csv").write_text("ssb_kg,recruits\n20000,1000000\n50000,900000")
    found = aj.sr(tmp_path / "sr.csv", tmp_path / "life.toml")
    curve, points = found.to_dict()["advice_curve"], found.reference_points
    assert curve["basis"] == "prior" and "rest on the prior from other rivers alone" in repr(found)
    logs = np.log([curve["alpha"] * points.spr0, curve["r0"] * points.spr0 / 22.9e3])
    assert logs == pytest.approx([prior["log_lifetime_alpha"], prior["log_capacity"]], abs=2e-3)
    assert 0 < points.u_max_ey < points.u_col and points.std_errors["ssb_msy"] > 0.4 * points.ssb_msy


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda table: table.drop(columns="spr0"), "no column spr0"),
        (lambda table: table.assign(nursery_area_km2=0), "row 2, column nursery_area_km2: must be above 0"),
        (lambda table: table[table["stock"] < "Simulated 11"], "needs 3 or more"),
        (lambda table: table.groupby("stock").head(3), "row 2, column stock: Simulated 1 has 3 pairs"),
    ],
)
def test_bad_input(tmp_path, edit, message):
    (tmp_path / "rivers.csv").write_bytes(RIVERS.read_bytes())
    edit_table(tmp_path / "rivers.csv", edit)
    result = alosa("meta", tmp_path / "rivers.csv")
    assert result.exit_code == 2 and message in result.stderr
