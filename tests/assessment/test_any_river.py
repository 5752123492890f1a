"""The life-cycle form on rivers unlike the Margaree: with counts, closures, few years and further parts."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import simulated
from conftest import edit_table, replace_in
from scipy.stats import norm

import alosa_jax as aj

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")]
ADOPTED = "[advice]\nlimit_fish = 235000\nupper_fish = 400000\nu_limit = 0.53\nu_target = 0.35"
SIGMAS = {"catch_kg": 0.05, "escapement_fish": 0.1}


def written(folder, river, more="", edit=lambda annual: annual):
    annual, composition = river.observed(SIGMAS, 200, seed=2)
    edit(annual).to_csv(folder / "annual.csv", index_label="year")
    composition.to_csv(folder / "composition.csv", index=False)
    life = f"first_age = {simulated.FIRST_AGE}\nweight_kg = {simulated.WEIGHT_KG}\nm_adult = 0.5"
    (folder / "model.toml").write_text(f"[life_history]\n{life}\n[likelihood]\nsample_size = 200\n{more}")
    return folder


def covered(assessment, truth, name="ssb_kg"):
    status = assessment.carried.status
    return truth[name].between(status[f"{name}_lower_95"], status[f"{name}_upper_95"]).mean()


@pytest.mark.parametrize("name", ["gaspereau", "simulated-two-sex"])
def test_the_sampler_has_no_trouble_with_a_bundled_river(name, tmp_path):
    model = aj.example(name, tmp_path)
    assessment = aj.assess(model, diagnostics=False)
    assert not assessment.carried.warnings and assessment.headline["u_advised"] is not None
    if name == "simulated-two-sex":
        assert covered(assessment, pd.read_csv(tmp_path / "simulated_truth.csv", index_col="year")) > 0.85


def gaspereau_in_2003(folder, catch, count):
    model, year = aj.example("gaspereau", folder), {"year": [2003], "catch_fish": catch, "escapement_fish": count}
    edit_table(folder / "annual.csv", lambda annual: pd.concat([annual, pd.DataFrame(year)]))
    replace_in(model, "[advice]", ADOPTED)
    return model


def test_a_year_with_no_count_has_wide_chances(tmp_path):
    last = aj.assess(gaspereau_in_2003(tmp_path, 500_000, np.nan), diagnostics=False).headline
    assert 0.1 < last["chances"]["p_critical"] < 0.9 and last["u"]["upper"] - last["u"]["lower"] > 0.25


def test_a_rough_count_is_not_taken_as_exact_and_limits_in_fish_are_drawn_in_fish(tmp_path):
    model = gaspereau_in_2003(tmp_path, 400_000, 480_000)
    replace_in(model, "escapement_sigma = 0.1", "escapement_sigma = 0.5")
    assessment = aj.assess(model, diagnostics=False)
    last = assessment.headline
    by_the_count_alone = norm.cdf(np.log([480 / 400, 400 * 0.47 / 0.53 / 480]) / 0.5)  # to which the ages add a little
    found = last["chances"]["p_healthy"], last["chances"]["p_over_exploited"]
    assert found == pytest.approx(by_the_count_alone, abs=0.15)
    assert "escaped the fishery" in str(assessment) and "fish" in aj.figures.status(assessment).get_xlabel()


def test_the_weight_of_the_samples_is_estimated_where_it_is_not_given(tmp_path):
    """Each fish was written down ten times over, so a sample of 2,000 is worth 200."""
    river = simulated.River(years=20, steady_start=False)
    folder = written(tmp_path, river)
    replace_in(folder / "model.toml", "sample_size = 200\n", "")
    edit_table(folder / "composition.csv", lambda table: table.assign(count=10 * table["count"]))
    assessment = aj.assess(folder, diagnostics=False)
    theta = float(assessment.carried.posterior.posterior["theta"].median())
    assert 130 < 2000 * theta / (1 + theta) < 300 and covered(assessment, river.truth) > 0.85


def test_more_deaths_in_a_closed_river_earn_no_more_fishing(tmp_path):
    closed, walk, found = dict.fromkeys(range(30), 0.0), '[model]\nmortality = "random-walk"', []
    for rise in (0.0, 0.9):
        added = dict(zip(range(15, 30), np.linspace(0, rise, 15), strict=True))
        river = simulated.River(rates=closed, m_added=added, curve=(45.0, 1e6), steady_start=False)
        river.cells["catch"] = river.cells["run"]  # from which the samples are taken
        (folder := tmp_path / str(rise)).mkdir()
        found.append(aj.assess(written(folder, river, walk), diagnostics=False))
    steady, rising = (each.headline for each in found)
    assert steady["chances"]["p_above_z_limit"] < 0.05 and rising["chances"]["p_above_z_limit"] > 0.8
    assert rising["z"]["lower"] < 1.4 < rising["z"]["upper"] and "total mortality" in str(found[1])
    assert rising["u_target"] is None or rising["u_target"] <= steady["u_target"] + 0.03


def test_six_years_with_one_age_of_maturity(tmp_path):
    river = simulated.River(years=6, maturity={"": [1.0]}, steady_start=False)
    assessment = aj.assess(written(tmp_path, river), tmp_path / "out")
    assert assessment.converged and covered(assessment, river.truth) > 0.8
    assert "step-failed" not in [each.code for each in assessment.warnings]


PARTS = """[[index]]
column = "seine"
of = "recruits"
sigma = 0.1
[[removal]]
column = "bycatch_kg"
stage = "sea"
[[effect]]
name = "bass"
on = "m_adult"
from_year = 12
"""


def test_declared_parts_and_the_last_years_of_a_juvenile_index(tmp_path):
    """The year class born three years before the next run has not been seen at all, but for the index."""
    river = simulated.River(years=24, m_added=dict.fromkeys(range(12, 24), 0.5), steady_start=False)
    catches = []
    for factor in (1, 5):
        seine = river.truth["recruits"] / 1e4 * np.where(river.truth.index == 21, factor, 1)
        (folder := tmp_path / str(factor)).mkdir()
        written(folder, river, PARTS, lambda annual: annual.assign(seine=seine, bycatch_kg=500.0))  # noqa: B023
        stored = aj.assess(folder, folder / "out", diagnostics=False).to_dict()
        assert stored["effects"]["bass"]["lower"] < np.log(2) < stored["effects"]["bass"]["upper"]
        assert "step-failed" not in [each["code"] for each in stored["notices"]]
        catches.append(stored["outlook"]["exposed_kg"][0])
    assert catches[1] > 1.3 * catches[0]


class LateDeaths(aj.processes.Mortality):
    def parameters(self, data):
        from numpyro.distributions import Normal

        return super().parameters(data) | {"log_rise": aj.Parameter(0.0, prior=Normal(0, 1))}

    def __call__(self, p, data):
        return super().__call__(p, data) * jnp.exp(p["log_rise"] * (data.years >= 12))


def test_a_users_own_mortality_reaches_the_advice(tmp_path):
    river = simulated.River(years=24, m_added=dict.fromkeys(range(12, 24), 0.5), steady_start=False)
    assessment = aj.assess(aj.load(written(tmp_path, river)).replace(mortality=LateDeaths()), tmp_path / "out")
    assert float(assessment.carried.posterior.posterior["log_rise"].median()) == pytest.approx(np.log(2), abs=0.2)
    assert np.mean(assessment.recruitment.life_history.m_adult) == pytest.approx(1.0, abs=0.15)
    assert "fail" not in assessment.diagnostics.to_frame()["verdict"].values
    assert len(aj.project(tmp_path / "out", u=0.3, years=3).to_frame())
