"""Reference points, equilibrium, expected yield and status."""

import numpy as np
import pytest
from conftest import WEIGHT_KG
from hypothesis import given, settings, strategies as st
from scipy.stats import norm

import alosa_jax as aj
from alosa_jax.advice.limits import biomass_zone, exploitation_zone
from alosa_jax.advice.status import limits_of_curves, zone_probabilities
from alosa_jax.biology.per_recruit import immature_share, recruits_and_maturity

NAMES = "spr0", "ssb0", "ssb_msy", "u_msy", "u_90_msy", "f_msy", "f_col", "f_35", "f_25", "f_01"
TOLERANCES = [{"rel": 0.01}] * 3 + [{"abs": 0.01}] * 2 + [{"abs": 0.025}] * 5  # the papers searched a grid
MATURITY, VPA_MATURITY = [0.01, 0.62, 0.89, 0.98, 1], [0.02, 0.69, 0.98, 0.91, 1]
# Gibson and Breau 2024, Tables 4 and 6: maturity, M, alpha, k, then the values of NAMES.
TABLE_6 = {
    "VPA": (VPA_MATURITY, 0.4, 65.0, 113920, (0.473, 3389115, 590828, 0.51, 0.33, 0.72, 2.15, 0.42, 0.60, 0.60)),
    "SCA 1": (MATURITY, 0.66, 71.2, 79169, (0.294, 1577946, 292797, 0.58, 0.40, 0.88, 2.19, 0.57, 0.80, 0.95)),
    "SCA 2": (MATURITY, 0.4, 84.2, 58697, (0.459, 2209855, 348721, 0.55, 0.35, 0.80, 2.36, 0.42, 0.60, 0.59)),
    "SCA 3": (MATURITY, 0.61, 82.6, 64272, (0.314, 1606020, 276016, 0.60, 0.41, 0.91, 2.34, 0.54, 0.76, 0.88)),
}  # fmt: skip


@pytest.mark.parametrize("run", TABLE_6)
def test_gibson_and_breau_table_6(run):
    maturity, m_adult, alpha, k, values = TABLE_6[run]
    points = aj.reference_points(
        aj.LifeHistory(weight_kg=WEIGHT_KG, maturity=maturity, m_adult=m_adult), alpha, alpha * k
    )
    for name, value, tolerance in zip(NAMES, values, TOLERANCES, strict=True):
        assert points[name] == pytest.approx(value, **tolerance), name
    assert points.f_max is None


def test_a_fish_that_spawns_once_has_closed_forms():
    life = aj.LifeHistory(weight_kg=[0.5], maturity=[1], m_adult=1)
    points = aj.reference_points(life, 32, 1e6, recruits_per_kg=[1, 1, 8, 20, 20])
    assert (points.u_msy, points.u_col, points.u_35, points.u_01) == pytest.approx((3 / 4, 15 / 16, 0.65, 0.9))
    assert (points.ssb_msy, points.msy, points.ssb0) == pytest.approx((3e6 / 32, 9e6 / 32, 15e6 / 32))
    assert (points.u_low, points.u_med, points.u_high) == pytest.approx((0, 0.75, 0.9))


def test_f_max_exists_for_a_fish_that_grows_enough():
    life = aj.LifeHistory(weight_kg=[1, 3], maturity=[1], m_adult=0)
    assert aj.reference_points(life).u_max == pytest.approx(2 / 3)  # the peak of u (1 + 3 (1 - u))


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(
    maturity=st.lists(st.floats(0.01, 0.99), min_size=4, max_size=4),
    m_adult=st.floats(0.05, 2),
    u=st.floats(0, 0.95),
    lifetime=st.floats(1.2, 500),
)
def test_equilibrium_follows_the_papers_recursion(maturity, m_adult, u, lifetime):
    maturity = np.array([*maturity, 1.0])
    life = aj.LifeHistory(weight_kg=WEIGHT_KG, maturity=maturity, m_adult=m_adult, m_juvenile=0.3)
    spawners, immature, run_kg = 0.0, 1.0, 0.0
    for weight, chance in zip(WEIGHT_KG, [*maturity, 0, 0, 0, 0], strict=True):
        spawners = spawners * np.exp(-m_adult) * (1 - u) + immature * chance
        immature *= (1 - chance) * np.exp(-0.3)
        run_kg += spawners * weight
    alpha = lifetime / aj.reference_points(life).spr0
    at = aj.equilibrium(life, alpha, 1e6, u).iloc[0]
    assert (at["spr_kg"], at["ypr_kg"]) == pytest.approx((run_kg * (1 - u), run_kg * u))
    assert at["recruits"] == pytest.approx(alpha * at["ssb_kg"] / (1 + alpha * at["ssb_kg"] / 1e6))

    points = aj.reference_points(life, alpha, 1e6)
    assert aj.equilibrium(life, alpha, 1e6)["yield_kg"].max() <= points.msy * (1 + 1e-12)
    assert aj.equilibrium(life, alpha, 1e6, points.u_90_msy)["yield_kg"][0] == pytest.approx(0.9 * points.msy)
    assert aj.expected_yield(life, alpha, 1e6).u_max_ey == pytest.approx(points.u_msy, abs=1e-8)
    recruits, recovered = recruits_and_maturity(7 * (maturity * immature_share(maturity, 0.3))[None], 0.3)
    assert recruits == pytest.approx(7) and np.asarray(recovered) == pytest.approx(maturity)


def test_expected_yield_is_a_weighted_mean_with_collapse_as_zero(sca3):
    found = aj.expected_yield(sca3, [1, 10, 80], [9e9, 5e6, 2e6], weights=[2, 1, 5])
    weak, strong = (aj.equilibrium(sca3, *curve)["yield_kg"].to_numpy() for curve in ((10, 5e6), (80, 2e6)))
    assert found.yield_kg == pytest.approx((weak + 5 * strong) / 8)
    assert aj.expected_yield(sca3, 1, 1e6).u_max_ey is None


def test_no_advice_from_an_unbounded_estimate(sca3):
    with pytest.raises(ValueError, match="unbounded estimate"):
        aj.reference_points(sca3, np.inf, 1e6)


def test_zones_follow_the_rule():
    points = {"k": 100, "ssb_msy": 300, "u_90_msy": 0.4, "u_msy": 0.6}
    assert [biomass_zone(ssb, points) for ssb in (99, 100, 300, 301)] == ["critical", "cautious", "cautious", "healthy"]
    assert [exploitation_zone(u, points)[:4] for u in (0.39, 0.4, 0.6, 0.61)] == ["unde", "full", "full", "over"]
    assert biomass_zone(90, points | {"ssb_msy": 80}) == "critical"


def test_zone_probabilities(sca3):
    points = aj.reference_points(sca3, 80, 5e6)
    ssb, u = np.array([points.k, points.ssb_msy / np.exp(0.1)]), np.array([points.u_msy, 0.0])
    # Under the second draw the stock cannot replace itself, and k is far above either biomass.
    chances = zone_probabilities(
        limits_of_curves(sca3, np.array([80.0, 1.0]), np.array([5e6, 5e9])), ssb, ssb / 10, u, u / 10
    )
    assert chances["critical"] == pytest.approx([0.75, 0.5])
    assert chances["healthy"] == pytest.approx([0, norm.cdf(-1) / 2])
    assert chances["over-exploited"] == pytest.approx([0.75, 0])
