"""Total mortality against a limit, and many rivers in one table."""

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, alosa, strict_json
from scipy.stats import norm

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
SAMPLES = GASPEREAU / "composition.csv"


def test_the_chance_of_being_above_a_stated_limit():
    results = strict_json(alosa("catch-curve", SAMPLES, "--z-limit", 2.2, "--json").stdout)
    assert results["p_above_limit"] == pytest.approx(norm.sf(2.2, results["z"], results["z_se"]))


@pytest.mark.parametrize("share", [None, 0.2])
def test_the_limit_leaves_its_share_of_spawners_per_recruit(tmp_path, share):
    weight, m_adult = np.array([0.2, 0.25, 0.3, 0.33]), 0.6
    life = f"[life_history]\nfirst_age = 3\nweight_kg = {weight.tolist()}\nm_adult = {m_adult}\nmaturity = [1.0]\n"
    (tmp_path / "life.toml").write_text(life)
    z = aj.catch_curve(SAMPLES, life_history=tmp_path / "life.toml", spr_share=share).to_dict()["z_limit"]
    fished, unfished = (np.exp(m_adult - each) * weight @ np.exp(-each * np.arange(4)) for each in (z, m_adult))
    assert fished / unfished == pytest.approx(share or 0.4)


def test_small_samples_get_no_z():
    table = pd.DataFrame(
        {"year": [1] * 3 + [2] * 3 + [3] * 2, "age": [4, 5, 6] * 2 + [4, 5], "count": [40, 20, 8, 9, 4, 2, 50, 20]}
    )
    notes = aj.catch_curve(table, min_fish=30, min_ages=3).to_frame()["note"].tolist()
    assert notes == ["", "fewer than 30 fish", "fish at fewer than 3 ages"]


def test_each_group_gives_what_its_own_table_does(tmp_path):
    one = pd.read_csv(SAMPLES)
    other = one.assign(count=one["count"] * 2 ** one["previous_spawnings"])
    parts = {("North", "A"): one, ("North", "B"): other, ("South", "A"): one.assign(count=-1)}
    pd.concat(parts, names=["river", "species", None]).reset_index([0, 1]).to_csv(tmp_path / "all.csv", index=False)
    groups = aj.catch_curve(tmp_path / "all.csv", group=["river", "species"], z_limit=2, out=tmp_path / "out")
    assert groups["North / B"].z == pytest.approx(aj.catch_curve(other).z) and list(groups.failed) == ["South / A"]
    assert f"row {2 * len(one) + 2}, column count" in groups.failed["South / A"]
    assert pd.read_csv(tmp_path / "out/catch_curve.csv").columns[:3].tolist() == ["river", "species", "year"]
    with pytest.raises(aj.InputError, match="no column 'rivers' to group by"):
        aj.catch_curve(tmp_path / "all.csv", group="rivers")
