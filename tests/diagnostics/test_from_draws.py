"""The checks of the life-cycle form catch planted faults, and pass a river that has none."""

import numpy as np
import pytest
import simulated

import alosa_jax as aj

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")]
SIGMAS = {"catch_kg": 0.05, "escapement_fish": 0.1, "cpue": 0.3}


def verdicts(folder, annual=lambda table: table, fish_aged=200, checks="residuals", **truth):
    river = simulated.River(curve=(45.0, 1e6), steady_start=False, maturity_sigma=0.4, **truth)
    series, composition = river.observed(SIGMAS, fish_aged, seed=3)
    annual(series).to_csv(folder / "annual.csv", index_label="year")
    composition.assign(count=composition["count"] * 200 // fish_aged).to_csv(folder / "composition.csv", index=False)
    life = f"first_age = 3\nweight_kg = {simulated.WEIGHT_KG}\nm_adult = 0.5"
    (folder / "model.toml").write_text(f"[life_history]\n{life}\n[likelihood]\nsample_size = 200\n")
    return aj.diagnose(folder, checks).to_frame()["verdict"]


def test_a_right_model_fails_nothing(tmp_path):
    found = verdicts(tmp_path, checks="retrospective")
    assert {"Retrospective", "Hindcast of the CPUE"} <= set(found.index) and "fail" not in found.values


def test_samples_that_scatter_too_much(tmp_path):
    assert verdicts(tmp_path, fish_aged=40)["Age samples"] == "fail"


def test_an_index_that_swings(tmp_path):
    found = verdicts(tmp_path, lambda table: table.assign(cpue=table.cpue * np.exp(0.8 * np.sin(table.index / 2))))
    assert found["Priors"] == "caution"  # since the walk in catchability follows it


def test_an_index_that_scatters_too_much(tmp_path):
    noise = np.random.default_rng(0).lognormal(0, 0.9, 30)
    assert verdicts(tmp_path, lambda table: table.assign(cpue=table.cpue * noise))["Residuals of the CPUE"] == "fail"


def test_an_index_that_jumps_in_the_last_years(tmp_path):
    def jump(table):
        return table.assign(cpue=table.cpue * np.where(table.index >= 26, 6, 1))

    assert verdicts(tmp_path, jump, checks="retrospective")["Hindcast of the CPUE"] == "fail"


def test_deaths_that_have_risen(tmp_path):
    found = verdicts(tmp_path, m_added=dict.fromkeys(range(20, 30), 0.8))
    assert found["Deaths of adults"] == "fail"


def test_an_index_that_flatters_the_last_runs(tmp_path):
    """With no count, only the later years of ages show that those runs were smaller than the index said."""

    def flatter(table):
        late = table.index >= 23
        return table.assign(escapement_fish=table.escapement_fish.mask(late), cpue=table.cpue * np.where(late, 4, 1))

    assert verdicts(tmp_path, flatter, checks="retrospective")["Retrospective"] != "pass"
