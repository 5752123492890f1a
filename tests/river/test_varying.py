"""Exploitation, catchability and M as random effects in time."""

import numpy as np
import pandas as pd
import pytest
from conftest import TESTS, edit_table, fit_of, replace_in
from simulated import River, write

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
ALL_THREE = (
    '[model]\nexploitation = "autoregressive"\ncatchability = "random-walk"\nmortality = '
    '"random-walk"\nfirst_spawners = "recruits"'
)


@pytest.mark.slow
def test_close_data_give_back_a_drifting_truth_through_a_closure_and_a_missing_catch(tmp_path):
    added = {year: 0.015 * year for year in range(14)}
    river = River(years=14, rates={5: 0.0}, m_added=added, steady_start=False)
    annual = river.annual[["catch_kg", "escapement_fish", "cpue"]].copy()
    annual["cpue"] *= np.exp(0.04 * annual.index)
    annual.loc[8, "catch_kg"] = np.nan
    fit = fit_of(write(tmp_path, annual, river.composition("run"), rest=f"{ALL_THREE}\nh = 0.8"))
    assert fit.converged and fit.estimates["u"] == pytest.approx(river.truth["u"].to_numpy(), abs=0.01)
    assert fit.estimates["yearly_m_adult"][:-1] == pytest.approx(0.5 + 0.015 * np.arange(13), abs=0.02)
    assert np.diff(np.log(fit.estimates["yearly_g"])) == pytest.approx(0.04, abs=0.005)
    assert fit.estimates["m_adult_used"] == fit.estimates["yearly_m_adult"][-1]


@pytest.mark.slow
def test_autoregressive_exploitation_agrees_with_tmb(river):
    replace_in(river / "state-space.toml", "[model]", '[model]\nexploitation = "autoregressive"')
    fit, tmb = (
        fit_of(river / "state-space.toml"),
        pd.read_csv(TESTS / "data/margaree_autoregressive_tmb.csv", index_col=0),
    )
    assert fit.objective == pytest.approx(tmb.loc["objective", "estimate"], abs=1e-5)
    for name in ("f_sigma", "f_correlation", "u", "ssb_kg"):
        assert fit.estimates[name] == pytest.approx(tmb.loc[name, "estimate"], rel=1e-3)
        assert fit.std_errors[name] == pytest.approx(tmb.loc[name, "std_error"], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["margaree/papers", "margaree/sca2", "margaree/sca3", "simulated-two-sex/papers"])
def test_sampling_is_clean_at_its_defaults(model):
    assert aj.sample(fit_of(model)).sample_stats.attrs["warnings"] == ""


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_sampling_names_what_the_data_leave_open(seed):
    assert (
        aj.sample(fit_of("gaspereau/papers"), seed=seed)
        .sample_stats.attrs["warnings"]
        .startswith("The data leave r0 open")
    )


def test_a_walk_in_catchability_needs_a_cpue(river):
    edit_table(river / "annual.csv", lambda table: table.drop(columns="cpue"))
    replace_in(river / "model.toml", "[model]", '[model]\ncatchability = "random-walk"')
    with pytest.raises(aj.InputError, match="catchability: has no effect without a column cpue"):
        aj.check(river)
