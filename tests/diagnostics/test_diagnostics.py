"""Each check passes on data from the model, trips on its own planted fault, and agrees with a plain calculation."""

import itertools

import numpy as np
import pytest
from conftest import edit_table, fit_of, replace_in
from scipy import stats
from simulated import River, write

import alosa_jax as aj
from alosa_jax.inference.patterns import pattern
from alosa_jax.recruitment.beverton_holt import Pairs
from alosa_jax.recruitment.draws import curve_draws
from alosa_jax.recruitment.posterior import posterior_grid
from alosa_jax.recruitment.prior import ALEWIFE, Prior, Region, Species
from alosa_jax.river.weighting import francis

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
SIGMAS, AGED = {"catch_kg": 0.05, "cpue": 0.1}, 1000


def noisy(folder, seed=0, aged=AGED, drift=0.0, rest="", likelihood="", **faults):
    """A model that says 1,000 fish were aged each year, whether or not so many were."""
    annual, composition = River(curve=(40, 2e6), **faults).observed(SIGMAS, aged, seed)
    annual["cpue"] *= np.exp(drift * annual.index)
    write(folder, annual, composition, rest=rest, likelihood=likelihood)
    for old, new in (
        ("200000", AGED),
        ("catch_sigma = 0.002", "catch_sigma = 0.05"),
        ("cpue_sigma = 0.002", "cpue_sigma = 0.1"),
    ):
        replace_in(folder / "model.toml", old, str(new))
    return folder


def verdicts(found):
    return found.to_frame()["verdict"]


@pytest.mark.slow
def test_data_from_the_model_pass(tmp_path):
    found = aj.diagnose(noisy(tmp_path), jitters=5)
    assert "fail" not in verdicts(found).tolist() and len(verdicts(found)) == 12, repr(found)
    parts = found.to_dict()
    # One posterior draw's residuals fail the test one time in twenty, so the middle of five is judged.
    others = (aj.diagnose(tmp_path, "residuals", seed=seed).to_dict() for seed in range(1, 5))
    drawn = [each["composition_residuals"] for each in (parts, *others)]
    residuals = [np.array(each["residual"], float)[each["telling"]] for each in drawn]
    assert len(residuals[0]) > 250 and np.median([stats.kstest(each, "norm").pvalue for each in residuals]) > 0.05
    assert stats.kstest(parts["patterns"]["cpue"]["residuals"], "norm").pvalue > 0.05
    for name in ("u", "ssb_kg"):
        assert parts["self_test"]["summary"][name]["coverage"] == pytest.approx(0.95, abs=0.03)
    profile = found.tables["m_profile"].set_index("m_adult").sum(axis=1)
    assert profile[np.isclose(profile.index, 0.5)].item() == pytest.approx(found.fit.objective, abs=1e-6)


def test_a_rising_m_trips_the_retrospective(tmp_path):
    found = aj.diagnose(
        noisy(tmp_path, m_added={year: 0.2 * (year - 21) for year in range(22, 30)}), "retrospective", replicates=40
    )
    assert verdicts(found)["Retrospective"] == "fail" and found.mohns_rho["ssb_kg"] > 0.3


@pytest.mark.parametrize("drift", [-0.04, 0.04, 0.12])
def test_a_drifting_index_trips_its_residuals(drift, tmp_path):
    """This stock grows, so the power h absorbs much of a drift upwards."""
    assert verdicts(aj.diagnose(noisy(tmp_path, drift=drift), "jitter", jitters=1))["Residuals of the CPUE"] == "fail"


def test_a_cell_that_is_always_out_is_named(tmp_path):
    def overcounted(table):
        repeats = (table["age"] == 6) & (table["previous_spawnings"] == 3)
        return table.assign(count=table["count"] * np.where(repeats, 1.5, 1))

    edit_table(noisy(tmp_path) / "composition.csv", overcounted)
    verdict, finding = aj.diagnose(tmp_path, "residuals").to_frame().loc["Age samples"]
    assert verdict == "caution" and "too few fish of age 6 on their run number 4" in finding


@pytest.mark.slow
def test_overdispersed_samples_trip_their_checks_and_are_reweighted(tmp_path):
    found = aj.diagnose(noisy(tmp_path, aged=150), "residuals", "weighting")
    assert verdicts(found)[["Age samples", "Weight on the age samples"]].tolist() == ["fail", "fail"]
    reweighted = aj.diagnose(noisy(tmp_path, aged=150, likelihood='weighting = "francis"'), "weighting").to_dict()
    assert reweighted["weighting"]["factor"] == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_francis_intervals_cover_the_true_sample_size(tmp_path):
    found = [aj.diagnose(noisy(tmp_path, seed, aged=150), "weighting").to_dict()["weighting"] for seed in range(12)]
    assert sum(each["lower"] < 0.15 < each["upper"] for each in found) >= stats.binom.ppf(0.05, 12, 0.95)
    assert np.median([each["uncorrected"] for each in found]) > 2 * 0.15


@pytest.mark.slow
def test_the_dirichlet_multinomial_finds_overdispersion(tmp_path):
    found = aj.diagnose(noisy(tmp_path, aged=150, likelihood='composition = "dirichlet-multinomial"'), replicates=20)
    assert 100 < found.to_dict()["weighting"]["effective_size"] < 300 and found.fit.converged


FORMS = {
    "free": "",
    "recruits": '[model]\nfirst_spawners = "recruits"',
    "beverton-holt": '[model]\nfirst_spawners = "beverton-holt"',
    "state-space": '[model]\nfirst_spawners = "recruits"\nstate_space = true',
}
EVERY_PEEL = [pytest.param(form, range(1, 6) if form == "free" else [3], marks=pytest.mark.slow) for form in FORMS]


@pytest.mark.parametrize(("form", "peels"), [("free", [4]), *EVERY_PEEL])
def test_a_peel_equals_a_fresh_fit_to_shortened_files(tmp_path, form, peels):
    found = aj.diagnose(
        noisy(tmp_path, rest=FORMS[form], maturity_sigma=0.3 * (form == "state-space")), "retrospective", replicates=10
    )
    table = found.tables["retrospective"].set_index(["last_year", "year"])
    ends = table.query("last_year == year").droplevel(0)
    assert found.mohns_rho["u"] == pytest.approx(np.mean(ends["u"] / found.fit.estimates["u"][ends.index] - 1))
    for peel in peels:
        for name in ("annual.csv", "composition.csv"):
            header, *rows = (tmp_path / name).read_text().splitlines()
            (tmp_path / name).write_text(
                "\n".join([header, *(row for row in rows if int(row.split(",")[0]) < 30 - peel)])
            )
        fresh = fit_of(tmp_path)
        for name in ("u", "ssb_kg"):
            assert table.loc[29 - peel, name].to_numpy() == pytest.approx(fresh.estimates[name], rel=1e-5)


def test_francis_recovers_a_sample_size():
    rng, shares = np.random.default_rng(0), np.tile([0.5, 0.3, 0.2], (2000, 1))
    found = francis(rng.multinomial(50, shares), shares, np.arange(3.0), np.full(2000, 200), np.zeros(2000))
    assert found.lower < 0.25 < found.upper and found.uncorrected == pytest.approx(found.factor, rel=0.01)


def test_the_runs_test_against_every_order():
    signs = np.array([1, 1, 1, -1, -1, -1, -1, 1, 1, -1.0])
    orders = [np.isin(range(10), above) for above in itertools.combinations(range(10), 5)]
    found = pattern(np.insert(signs, 4, np.nan))
    assert found.runs == 4 and found.runs_p == pytest.approx(np.mean([np.diff(each).sum() < 4 for each in orders]))
    assert (pattern(signs).trend, pattern(signs).trend_p) == pytest.approx(tuple(stats.pearsonr(signs, range(10))))
    assert pattern(signs).autocorrelation == pytest.approx(0.3)


@pytest.mark.parametrize("informed", [False, True])
def test_curve_draws_reach_a_posterior_that_they_did_not_start_in(published, informed):
    ssb, recruits = published.dropna()[["ssb_kg", "recruits"]].to_numpy().T
    region = Region(3.0, 250.0, "r0", 1e6, 2e7) if informed else Region(0.0, 1000.0, "k", 0.0, 1e6)
    prior, other = (
        Prior(region, Species.of(ALEWIFE, 0.33, 30.0, 0.0) if informed else None),
        (1.5 * ssb, recruits**0.98),
    )
    start, truth = (posterior_grid(Pairs.of(*each), prior) for each in ((ssb, recruits), other))
    draws = curve_draws(Pairs.of(np.tile(other[0], (2000, 1)), other[1]), prior, start, 3, np.random.default_rng(0))
    for drawn, values in zip(draws, truth[:2], strict=True):
        below = [truth.weight[values < each].sum() for each in np.quantile(drawn, [0.1, 0.5, 0.9])]
        assert below == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


@pytest.mark.slow
def test_a_simulated_hindcast_knows_no_more_of_the_next_run_than_the_real_one():
    """A rough search that starts from the whole fit must still let go of the years that are peeled off."""
    checked = aj.diagnose("margaree/papers", "retrospective", replicates=40).to_dict()
    low, high = checked["mase_expected"]["cpue"]
    assert low < checked["hindcast"]["mase"]["cpue"] < high
