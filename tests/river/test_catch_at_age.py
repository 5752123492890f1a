"""The catch-at-age model against TMB's fits, the published series, and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from conftest import ESTIMATE_M, TESTS, edit_table, fit_of, replace_in
from simulated import simulate

import alosa_jax as aj
from alosa_jax.biology.run import Runs, by_cell, possible, step
from alosa_jax.engine.result import solution_of

TMB = pd.read_csv(TESTS / "data" / "margaree_tmb.csv")


def assert_matches_tmb(fit, case):
    assert fit.converged
    for name in ("u", "ssb_kg"):
        assert fit.estimates[name] == pytest.approx(TMB[f"{name}_{case}"].to_numpy(), rel=1e-3)
        assert fit.std_errors[name] == pytest.approx(TMB[f"{name}_se_{case}"].to_numpy(), rel=1e-3)


def test_reference_fit_with_m_fixed(published):
    fit = fit_of("margaree/papers")
    assert fit.objective == pytest.approx(4166.587421, abs=1e-4)
    assert fit.estimates["h"] == pytest.approx(0.72003, abs=1e-5)
    assert_matches_tmb(fit, "m_fixed")
    assert np.abs(fit.estimates["u"] - published["u"]).mean() == pytest.approx(0.037, abs=5e-4)
    recruits = np.log([fit.estimates["recruits"], published["recruits"].dropna()])
    assert np.corrcoef(recruits)[0, 1] == pytest.approx(0.991, abs=5e-4)


def test_reference_fit_with_m_estimated(river):
    replace_in(river / "model.toml", *ESTIMATE_M)
    replace_in(river / "model.toml", "cpue_sigma = 0.3", "cpue_sigma = 0.1")
    fit = fit_of(river)
    assert fit.objective == pytest.approx(4236.110615, abs=1e-4)
    assert (fit.estimates["m_adult"], fit.std_errors["m_adult"]) == pytest.approx((0.7584, 0.1138), rel=1e-3)
    assert_matches_tmb(fit, "m_estimated")
    assert aj.profile(fit, "m_adult").interval() == pytest.approx((0.51050, 0.97147), abs=2e-4)  # tmbprofile's


def test_reference_fit_that_does_not_determine_m(river):
    replace_in(river / "model.toml", *ESTIMATE_M)
    fit = fit_of(river)
    assert fit.objective == pytest.approx(4165.695769, abs=1e-4)
    assert fit.estimates["m_adult"] == pytest.approx(0.07, abs=0.005)
    interval = aj.profile(fit, "m_adult").interval()
    assert interval == pytest.approx((0, 0.77), abs=0.005) and interval.reached == (False, True)


@pytest.mark.parametrize("shape", [(17,), (17, 2, 6)], ids=["by year", "by year, sex and age"])
def test_the_closed_form_equals_the_yearly_step(shape):
    rng = np.random.default_rng(0)
    log_first, z = rng.normal(8, 2, (17, 2, 3)), rng.uniform(0.2, 2, shape)
    found, weights = Runs.of(log_first, z, 6), np.random.default_rng(1).random((12, 2, 3, 6)) * possible(3, 6)
    runs, run = np.exp(found.log_cells()) * possible(3, 6), np.zeros((2, 3, 6))
    assert found.totals(weights[:2]) == pytest.approx(np.einsum("ksmp,tsmp->kt", weights[:2], runs))
    assert found.weighted_log(weights) == pytest.approx(np.sum(weights * found.log_cells()))
    for year in range(17):
        run = step(run, by_cell(z[year - 1], 3) if z.ndim > 1 else z[year - 1], np.exp(log_first[year]))
        assert year < 5 or runs[year - 5] == pytest.approx(np.asarray(run))


@pytest.mark.parametrize(("years", "ages"), [(4, 1), (1, 3)])
def test_the_closed_form_holds_for_one_age_or_one_year(years, ages):
    runs = Runs.of(np.zeros((years + ages - 1, 1, 1)), np.full(years + ages - 1, np.log(2)), ages)
    assert runs.totals(np.ones((1, 1, 1, ages))) == pytest.approx(np.full((1, years), 2 - 2.0 ** (1 - ages)))


def test_recovers_another_river_through_gaps_and_a_closure(tmp_path):
    u, ssb_kg, recruits = simulate(tmp_path).to_numpy().T
    fit = fit_of(tmp_path)
    assert fit.converged
    assert (fit.estimates["m_adult"], fit.estimates["h"]) == pytest.approx((0.5, 0.8), rel=1e-3)
    assert fit.estimates["maturity"] == pytest.approx([0.3, 0.7, 1], abs=1e-3)
    assert fit.estimates["u"] == pytest.approx(u, abs=1e-3)
    assert fit.estimates["ssb_kg"] == pytest.approx(ssb_kg, rel=2e-3)
    assert fit.estimates["recruits"] == pytest.approx(recruits[:25], rel=2e-3)
    # The closed year is known to have no fishing. The year with no data beside it is estimated.
    assert fit.status["u"][12:14].tolist() == ["fixed", "estimated"] and u[13] > 0.2


@pytest.mark.parametrize("filler", [np.nan, -1.0, 1e9])
def test_masked_cells_change_nothing(river, filler):
    edit_table(
        river / "annual.csv",
        lambda t: t.assign(cpue=t["cpue"].mask(t["year"] == 1995), catch_kg=t["catch_kg"].mask(t["year"] == 2000)),
    )
    loaded = aj.load(river)

    def filled(kind):
        return kind._replace(observed=np.where(kind.seen, kind.observed, filler))

    data = loaded.data._replace(
        series={name: filled(kind) for name, kind in loaded.data.series.items()},
        composition=filled(loaded.data.composition),
    )
    clean, dirty = aj.fit(loaded.model, loaded.data), aj.fit(loaded.model, data)
    assert dirty.converged and dirty.objective == clean.objective
    assert np.array_equal(solution_of(dirty).minimum.hessian, solution_of(clean).minimum.hessian)
    assert np.array_equal(solution_of(dirty).minimum.gradient, solution_of(clean).minimum.gradient)
    for name, residuals in aj.residuals(clean).items():
        assert np.array_equal(aj.residuals(dirty)[name], residuals, equal_nan=True) and np.isfinite(residuals).any()


def test_an_impossible_cell_with_no_fish_changes_nothing(river):
    with (river / "composition.csv").open("a") as table:
        table.write("1990,3,2,0,0\n")
    assert fit_of(river).objective == fit_of("margaree/papers").objective


def test_counts_set_the_sample_size_and_sexes_are_pooled(river):
    counts = pd.read_csv(river / "composition.csv").drop(columns="proportion")
    female = counts["count"] // 3
    pd.concat([counts.assign(sex="F", count=female), counts.assign(sex="M", count=counts["count"] - female)]).to_csv(
        river / "composition.csv", index=False
    )
    replace_in(river / "model.toml", "sample_size = 100", "")
    sampled = aj.load(river).data.composition.observed
    assert sampled[0, 0, 1, 0] == pytest.approx(279) and sampled.sum() == pytest.approx(counts["count"].sum())
