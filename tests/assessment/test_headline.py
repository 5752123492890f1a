"""One story: the zone, its chances, the limits, the advice and the projections."""

import re

import numpy as np
import pytest
from conftest import alosa, replace_in
from scipy.stats import norm

import alosa_jax as aj
from alosa_jax.assessment.phrases import _phrases

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


def with_advice(river, keys, out=None):
    replace_in(river / "model.toml", "[advice]", f"[advice]\n{keys}")
    return aj.assess(river, out, diagnostics=False, draws=100)


@pytest.mark.slow
def test_adopted_limits_set_the_zones_the_advice_and_the_projections(river):
    keys = "limit_kg = 200_000\nupper_kg = 300_000\nu_limit = 0.4\nu_target = 0.3\nu_critical = 0.1"
    assessment = with_advice(river, keys, river / "out")
    series, status, last = assessment.series, assessment.status, assessment.headline
    spread = series["ssb_kg_se"] / series["ssb_kg"]
    assert status["p_critical"].to_numpy() == pytest.approx(norm.cdf(np.log(2e5), np.log(series["ssb_kg"]), spread))
    assert (status["exploitation"] == "over-exploited").tolist() == (series["u"] > 0.4).tolist()
    assert last["u_advised"] == pytest.approx(0.1 + 0.2 * (series["ssb_kg"][2019] - 2e5) / 1e5)
    assert "the adopted 200 t (estimated at 112 t)" in repr(assessment)

    ahead = aj.project(river / "out", u=[last["u_advised"], 0.41], years=1, posterior=False).decision_table
    assert ahead["p_over_exploited"].tolist() == [0, 1]
    assert last["catch_kg"]["lower"] < ahead["catch_kg_mean"].iloc[0] < last["catch_kg"]["upper"]

    assert alosa("report", river / "out", "--language", "fr").exit_code == 0
    first_screen = (river / "out/report.html").read_text(encoding="utf-8").partition("</section>")[0]
    assert "traduction automatique" in first_screen and "En 2019, le stock" in first_screen
    assert not re.search(r"u_90_msy|ssb_msy|u_max_ey|the stock", re.sub('src="[^"]*"', "", first_screen))


def test_the_summary_says_when_the_likeliest_zone_does_not_hold_the_estimate(river):
    said = " ".join(repr(with_advice(river, "limit_kg = 230_000\nupper_kg = 260_000")).split())  # about 240 t
    assert "most likely in the critical zone" in said and "best estimate lies in the cautious zone" in said


def test_a_limit_in_fish_is_of_the_escapement(river):
    assessment = with_advice(river, "limit_fish = 900_000")
    assert (assessment.status["biomass"] == "critical").tolist() == (
        assessment.series["escapement_fish"] < 9e5
    ).tolist()


def test_points_in_fish_where_every_fish_weighs_the_same():
    life = aj.LifeHistory(weight_kg=[0.25] * 4, maturity=[0.5, 1], m_adult=0.6, spawning_share=0.8)
    points = aj.reference_points(life, 80, 5e6)
    for name in ("k", "ssb_msy", "ssb0"):
        assert points[f"{name}_fish"] == pytest.approx(points[name] / 0.25 / 0.8)


@pytest.mark.parametrize(
    "keys", ["limit_kg = 2\nlimit_fish = 2", "limit_kg = 3\nupper_kg = 2", "u_target = 0.5\nu_limit = 0.4"]
)
def test_limits_that_contradict_each_other_are_refused(river, keys):
    with pytest.raises(aj.InputError, match=r"advice: .*(Keep|Correct) one"):
        with_advice(river, keys)


def test_each_french_phrase_takes_the_values_of_its_english():
    for name, phrase in _phrases().items():
        if name != "fr":
            assert set(re.findall(r"{\w+}", phrase["en"])) == set(re.findall(r"{\w+}", phrase["fr"])), name
