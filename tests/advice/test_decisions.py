"""Reference points for any life history: their errors, the four densities, and passage losses."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, MARGAREE, alosa, strict_json
from jax.scipy.stats import norm
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from simulated import River

import alosa_jax as aj
from alosa_jax.advice.reference_points import msy_points
from alosa_jax.biology.curves import BevertonHolt
from alosa_jax.biology.life_history import per_recruit_of

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
LIFE, CURVE = GASPEREAU / "published_life_history.toml", ["--alpha", 96.1, "--r0", 1563665]
GASPEREAU_LIFE = aj.LifeHistory(
    weight_kg=[0.193, 0.219, 0.264, 0.304, 0.330, 0.347, 0.356], maturity=[0.005, 0.53, 0.98, 1], m_adult=0.53
)
SPR0 = aj.reference_points(GASPEREAU_LIFE).spr0


def life_with(tmp_path, lines):
    (tmp_path / "life.toml").write_text(f"{LIFE.read_text()}\n{lines}")
    return tmp_path / "life.toml"


def test_equilibrium_with_every_option_against_a_simulated_river():
    biology = {
        "weight_kg": {"female": [0.22, 0.27, 0.32, 0.36, 0.38], "male": [0.18, 0.23, 0.27, 0.3, 0.31]},
        "maturity": {"female": [0.2, 0.6, 1.0], "male": [0.45, 0.8, 1.0]},
        "m_adult": {"female": [0.3, 0.6], "male": [0.5, 0.8]},
        "selectivity": (0.8, 1.0, 0.9),
        "spawning_share": 0.7,
    }
    life = aj.LifeHistory(**biology, female_share=0.4, adult_passage_loss=0.3)
    points = aj.reference_points(life, 30, 2e6)

    def settled(u):
        shares, rates = {"female": 0.4, "male": 0.6}, dict.fromkeys(range(300), u)
        river = River(300, **biology, sex_share=shares, adult_loss=0.3, curve=(30, 2e6), sigma=0, rates=rates)
        return river.annual["catch_kg"].iloc[-1], river.truth["ssb_kg"].iloc[-1]

    assert settled(points.u_msy) == pytest.approx((points.msy, points.ssb_msy))
    assert max(settled(points.u_msy + step)[0] for step in (-0.002, 0.002)) < points.msy
    assert settled(0.0)[1] == pytest.approx(points.ssb0)


def test_a_fishery_that_spares_the_young_may_have_no_peak_and_no_collapse(tmp_path):
    found = aj.refpoints(life_with(tmp_path, "selectivity = [0.1, 0.1, 1]"), 96.1, 1563665)
    points = found.reference_points
    assert (points.u_msy, points.f_msy, points.u_col) == (1, None, None) and "rises all the way" in found.warnings[0]


def test_refpoints_gives_gibson_and_myers_table_4():
    result = alosa("refpoints", LIFE, *CURVE, "--json")
    points = strict_json(result.stdout)["reference_points"]
    assert [points[name] for name in ("f_01", "f_35", "f_col", "f_msy")] == pytest.approx(
        [0.86, 0.54, 2.6, 1.01], abs=0.025
    )
    assert points["f_max"] is points["f_med"] is points["f_max_ey"] is None and set(points["std_errors"].values()) == {
        None
    }
    low, high = (aj.equilibrium(GASPEREAU_LIFE, np.exp(3.06 + z * 0.1) / SPR0, 1e6) for z in (-3.09, 3.09))
    assert points["u_mmy"] == pytest.approx(np.minimum(low["yield_kg"], high["yield_kg"]).idxmax() / 100, abs=0.005)
    assert "u_msy" in alosa("refpoints", LIFE).stdout and alosa("refpoints", LIFE, "--alpha", 3).exit_code == 2


@pytest.mark.parametrize("risk_aversion", [0.0, 0.7])
def test_the_densities_without_data_against_adaptive_quadrature(tmp_path, risk_aversion):
    table = aj.refpoints(life_with(tmp_path, f"[advice]\n{risk_aversion = }")).decision_table
    densities = {
        "uniform": (lambda alpha: 1.0, 250),
        "species prior": (lambda alpha: np.exp(-50 * (np.log(alpha * SPR0) - 3.06) ** 2) / alpha, 150),
    }
    for name, (density, most) in densities.items():

        def loss(u, density=density, most=most):
            spr, ypr = aj.equilibrium(GASPEREAU_LIFE, 1, 1, u).loc[0, ["spr_kg", "ypr_kg"]]
            return -quad(lambda a: density(a) * (ypr * (1 - 1 / (a * spr))) ** (1 - risk_aversion), 1 / spr, most)[0]

        best = minimize_scalar(loss, bounds=(0.3, 0.8)).x
        assert table.loc[name, "u_max_utility" if risk_aversion else "u_max_ey"] == pytest.approx(best, abs=5e-4)
    assert table.loc["uniform", ["u_msy", "u_marg"]].isna().all()
    assert table.loc["uniform", "u_max_ey_wider_bounds"] > table.loc["uniform", "u_max_ey"] + 0.1


@pytest.mark.slow
def test_the_densities_with_data_against_a_plain_grid(tmp_path):
    rng = np.random.default_rng(3)
    ssb = rng.uniform(5e3, 2e5, 20)
    recruits = 80 * ssb / (1 + 80 * ssb / 2.5e6) * rng.lognormal(0, 0.45, 20)
    pd.DataFrame({"ssb_kg": ssb, "recruits": recruits}).to_csv(tmp_path / "sr.csv", index=False)
    found = aj.sr(tmp_path / "sr.csv", life_with(tmp_path, '[advice]\nprior = "species"'), curve="median")

    capacity = 4.01 + np.log(22.9e3 / SPR0)
    alpha = np.linspace(1 / SPR0, 250, 1500)[:, None]
    r0 = np.linspace(*np.exp(capacity + 0.41 * np.array([-2.3263, 2.3263])), 500)
    likelihood = np.mean(np.log(recruits * (1 / (alpha[..., None] * ssb) + 1 / r0[:, None])) ** 2, axis=-1) ** -10
    prior = np.exp(-50 * (np.log(alpha * SPR0) - 3.06) ** 2 - (np.log(r0) - capacity) ** 2 / (2 * 0.41**2)) / (
        alpha * r0
    )
    for name, density in (("likelihood", likelihood), ("posterior", likelihood * prior)):
        modes = alpha[[density.max(axis=1).argmax(), density.sum(axis=1).argmax()], 0]
        expected = [aj.reference_points(GASPEREAU_LIFE, mode, 1e6).u_msy for mode in modes]
        expected.append(aj.expected_yield(GASPEREAU_LIFE, alpha, r0, density).u_max_ey)
        assert found.decision_table.loc[name, ["u_msy", "u_marg", "u_max_ey"]].tolist() == pytest.approx(
            expected, abs=1e-3
        )
    assert found.reference_points.u_max_ey == pytest.approx(expected[2], abs=2e-3)  # by NUTS
    assert found.reference_points.u_marg == found.decision_table.loc["posterior", "u_marg"]


@pytest.mark.slow
def test_standard_errors_against_the_engine_and_automatic_derivatives(published, sca3):
    def log_likelihood(p, data):
        ssb, recruits = data["ssb_kg"], data["recruits"]
        return norm.logpdf(jnp.log(recruits), -jnp.log(1 / (p["alpha"] * ssb) + 1 / p["r0"]), p["sigma"]).sum()

    def derived(p, _):
        return msy_points(
            per_recruit_of(sca3), BevertonHolt(*(p[name] * jnp.exp(p["sigma"] ** 2 / 2) for name in ("alpha", "r0")))
        )

    starts = {"alpha": 40.0, "r0": 3e6, "sigma": 1.0}
    model = aj.Model(log_likelihood, {name: aj.Parameter(start, lower=0) for name, start in starts.items()}, derived)
    errors = aj.fit(model, published.dropna()[["ssb_kg", "recruits"]]).std_errors
    series = MARGAREE / "published_series.csv"
    found = strict_json(
        alosa("refpoints", MARGAREE / "published_life_history.toml", "--table", series, "--json").stdout
    )
    ours = found["reference_points"]["std_errors"] | found["spawner_recruit"]["std_errors"]
    assert {name: ours[name] for name in errors} == pytest.approx(dict(errors), rel=1e-4)
    assert (
        ours["f_msy"] == pytest.approx(ours["u_msy"] / (1 - found["reference_points"]["u_msy"]))
        and ours["f_35"] is None
    )

    ratios = (published["recruits"] / published["ssb_kg"]).dropna()
    resampled = np.random.default_rng(0).choice(ratios, (300, len(ratios)))
    bootstrap = np.std([aj.reference_points(sca3, recruits_per_kg=each).u_med for each in resampled])
    assert ours["u_med"] == pytest.approx(bootstrap, rel=0.2)


def test_passage_losses(tmp_path):
    result = alosa("passage", LIFE, *CURVE, "--out", tmp_path, "--json")
    effects = pd.read_csv(tmp_path / "passage.csv").round({"loss": 2}).set_index(["stage", "loss"])
    assert strict_json(result.stdout)["passage"]["juvenile_loss_at_collapse"] == pytest.approx(1 - 1 / (96.1 * SPR0))
    assert "collapses the stock" in (tmp_path / "passage.html").read_text(encoding="utf-8")
    # With every spent adult lost, each fish spawns once and MSY has a closed form.
    once = np.array([0.005, 0.995 * 0.53, 0.995 * 0.47 * 0.98, 0.995 * 0.47 * 0.02]) * np.exp(-0.4 * np.arange(4))
    lifetime, k = 96.1 * once @ GASPEREAU_LIFE.weight_kg[:4], 1563665 / 96.1
    closed_form = k * (lifetime**0.5 - 1) ** 2, k * (lifetime**0.5 - 1), 1 - 1 / lifetime
    assert effects.loc[("adult", 1.0), ["msy", "ssb_msy", "u_col"]].tolist() == pytest.approx(closed_form)
    stated = aj.refpoints(life_with(tmp_path, "juvenile_passage_loss = 0.4"), 96.1, 1563665).reference_points
    assert effects.loc[("juvenile", 0.4), "msy"] == pytest.approx(stated.msy)
    assert stated.msy == pytest.approx(aj.reference_points(GASPEREAU_LIFE, 0.6 * 96.1, 0.6 * 1563665).msy)
    assert effects.loc[("juvenile", 1.0), "msy"] == 0

    loss = aj.passage(LIFE, 4.0, 1e6).to_dict()["passage"]["adult_loss_at_collapse"]
    assert aj.refpoints(life_with(tmp_path, f"adult_passage_loss = {loss}")).reference_points.spr0 == pytest.approx(
        1 / 4
    )
