"""The estimator study against the paper, the package's own fits, and a plain SciPy loop."""

import runpy
import tomllib

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, TESTS, alosa, strict_json

import alosa_jax as aj
from alosa_jax.recruitment.beverton_holt import Pairs
from alosa_jax.recruitment.posterior import posterior_grid
from alosa_jax.recruitment.prior import Prior, Region

STATED = tomllib.loads((GASPEREAU / "published_life_history.toml").read_text())["life_history"]
LIFE = aj.LifeHistory(**{name: STATED[name] for name in ("weight_kg", "maturity", "m_adult")})
Peer = runpy.run_path(str(TESTS.parent / "benchmarks" / "study.py"))["Peer"]


def peer_of(study):
    """At SciPy's usual tolerance the search stops early where alpha is unbounded."""
    return Peer(STATED, study.to_dict()["settings"], study.to_dict()["seed"], tol=1e-13)


def test_the_command_reproduces_the_published_case(tmp_path):
    result = alosa("study", "--alpha", 50, "--sigma", 0.9, "--out", tmp_path, "--json")
    (cell,) = strict_json(result.stdout)["cells"]
    assert cell["extinct"]["f_msy"] == pytest.approx(0.134, abs=0.04) and cell["extinct"]["f_max_ey"] == 0
    assert cell["mean_yield"]["f_max_ey"] / cell["mean_yield"]["f_msy"] == pytest.approx(1.19, abs=0.12)
    assert {path.name for path in tmp_path.iterdir()} == {
        "study.json",
        "study.html",
        "study.csv",
        "study_estimates.csv",
    }

    u = pd.read_csv(tmp_path / "study_estimates.csv")["u_msy"]
    settled = aj.equilibrium(LIFE, 50, 50 * 16271, u)
    assert len(u) == 500 and cell["extinct"]["f_msy"] == (settled["ssb_kg"] == 0).mean()
    assert cell["mean_yield"]["f_msy"] == pytest.approx(settled["yield_kg"].mean())
    assert cell["mean_ssb"]["f_msy"] == pytest.approx(settled["ssb_kg"].mean())
    assert cell["bias"]["f_msy"] == pytest.approx(u.mean() - aj.reference_points(LIFE, 50, 1).u_msy)


def test_estimates_equal_a_scipy_loop():
    study = aj.study(alpha=[25, 100], sigma=[0.5, 0.9], replicates=8, ssb_range=(0.02, 0.7), seed=3)
    peer = peer_of(study)
    gap = (study.estimates - np.array([peer.rates(*case) for case in study.estimates.index])).abs().max()
    # The loop's mode is the best cell of its grid, and those are 0.01 apart in u.
    assert gap["u_msy"] < 0.002 and gap["u_marg"] < 0.007 and gap["u_max_ey"] < 0.002


@pytest.mark.parametrize(
    ("alpha", "sigma", "alpha_max", "factor", "curve", "within"),
    [(10, 0.05, 250, 2.6, "median", 1e-3), (50, 0.9, 250, 2.6, "mean", 1e-3), (100, 0.5, 1e4, 100, "median", 5e-3)],
)
def test_estimates_equal_those_given_for_a_real_river(alpha, sigma, alpha_max, factor, curve, within):
    study = aj.study(alpha=alpha, sigma=sigma, replicates=3, alpha_max=alpha_max, r0_factor=factor, curve=curve)
    peer, r0 = peer_of(study), alpha * 16271
    for case, found in study.estimates.iterrows():
        ssb, recruits = peer.data_set(*case)
        grid = posterior_grid(
            Pairs.of(ssb, recruits), Prior(Region(1 / peer.spr0, alpha_max, "r0", r0 / factor, r0 * factor))
        )
        scale = np.exp(aj.fit_spawner_recruit(ssb, recruits).sigma ** 2 / 2) if curve == "mean" else 1.0
        expected = aj.expected_yield(LIFE, scale * grid.alpha, grid.r0, grid.weight)
        assert found["u_max_ey"] == pytest.approx(expected.u_max_ey, abs=within)
        u_marg = aj.reference_points(LIFE, scale * (grid.marginal_mode or alpha_max), 1).u_msy
        assert found["u_marg"] == pytest.approx(u_marg, abs=within)


def test_a_replicate_does_not_depend_on_the_rest_of_the_study():
    many, few = aj.study(alpha=[25, 50], sigma=0.7, replicates=150), aj.study(alpha=50, sigma=0.7, replicates=140)
    np.testing.assert_allclose(many.estimates.loc[few.estimates.index], few.estimates, rtol=1e-9)
    assert not np.allclose(aj.study(alpha=50, sigma=0.7, replicates=140, seed=1).estimates, few.estimates)
    assert many.to_frame().shape[0] == 6 and "f_max_ey" in repr(many)


def test_a_prior_that_leaves_out_the_truth_is_pointed_out():
    with pytest.warns(aj.FitWarning, match="stops at alpha 20"):
        study = aj.study(alpha=100, sigma=0.1, replicates=1, alpha_max=20)
    assert study.estimates["u_marg"].item() == pytest.approx(aj.reference_points(LIFE, 20, 1).u_msy, abs=1e-6)
    assert study.to_dict()["cells"][0]["mean_yield_se"]["f_msy"] is None
