"""The meta-analysis on simulated rivers, and its result as another river's prior. `test_models` has the real ones."""

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, alosa, edit_table, strict_json
from scipy.stats import norm

import alosa_jax as aj
from alosa_jax.meta_analysis.model import Rivers
from alosa_jax.meta_analysis.quadrature import new_river, summaries

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
RIVERS = GASPEREAU.parent / "simulated-two-sex" / "simulated_rivers.csv"
TRUTH = {"lifetime_alpha": 20, "capacity_t_per_km2": 50, "sd_log_lifetime_alpha": 0.3, "sd_log_capacity": 0.6}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meta")
    assert alosa("meta", RIVERS, "--form", "capacity", "--method", "quadrature", "--out", folder).exit_code == 0
    return folder


def simulated(rng, count, sd_alpha, sd_capacity, sigma=(0.3, 0.8)):
    """Return rivers of 8 to 30 pairs, and their log alphas. In half of the sets, spawners never fall as low as k."""
    river = np.arange(count).repeat(rng.integers(8, 31, count))
    alpha, capacity = np.exp(rng.normal(np.log([[20], [50]]), [[sd_alpha], [sd_capacity]], (2, count)))[:, river]
    spawners = capacity / alpha * np.exp(rng.uniform(*rng.choice([(-1.5, 2.5), (0.5, 3)]), len(river)))
    recruits = rng.lognormal(
        np.log(alpha * spawners / (1 + alpha * spawners / capacity)), rng.uniform(*sigma, count)[river]
    )
    return Rivers(river, np.log(spawners), np.log(recruits), "ssb_msy"), np.log(alpha[np.unique(river, True)[1]])


def coverage(sets, count, sd_alpha, sd_capacity):
    """Return the mean share of new rivers within the 95% prior, and its mean s.d., for alpha and for capacity."""
    rng = np.random.default_rng(2024)
    priors = np.array([new_river(simulated(rng, count, sd_alpha, sd_capacity)[0], False) for _ in range(sets)])
    centre, sd = priors[:, [0, 2]], priors[:, [1, 3]]
    truth = norm(np.log([20, 50]), np.maximum([sd_alpha, sd_capacity], 1e-9))
    return np.mean(truth.cdf(centre + 1.96 * sd) - truth.cdf(centre - 1.96 * sd), axis=0), sd.mean(axis=0)


@pytest.mark.slow
def test_the_prior_from_five_rivers_covers_new_ones():
    covered, sd = coverage(20, 5, 0.5, 0.5)
    assert covered.min() > 0.9 and sd.max() < 1.25


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 5, 20])
@pytest.mark.parametrize("spread", [0, 0.5, 1])
def test_the_prior_covers_new_rivers_whatever_their_number_and_spread(count, spread):
    assert coverage(100, count, spread, spread)[0].min() > 0.9


def test_nearly_exact_data_give_each_river_its_own_alpha():
    rivers, log_alpha = simulated(np.random.default_rng(0), 4, 0.5, 1, sigma=(0.02, 0.02))
    found = summaries(rivers, False)
    assert np.log(found["river_lifetime_alpha"][0]) == pytest.approx(log_alpha, abs=0.15)
    assert found["sigma"][0] == pytest.approx(0.02, rel=0.5)


@pytest.mark.slow
def test_the_default_recovers_the_truth_and_agrees_with_nuts(out):
    found = aj.meta(RIVERS, form="capacity").to_dict()
    sampled = aj.meta(RIVERS, form="capacity", method="nuts", draws=2000, chains=2)
    nuts, draws = sampled.to_dict(), sampled.posterior.posterior
    assert found["warnings"] == [] and found["prior"] == strict_json((out / "meta.json").read_text())["prior"]
    for name, truth in TRUTH.items():
        assert abs(found[name] - truth) < 2 * found["std_errors"][name]
        assert abs(found[name] - nuts[name]) < 0.3 * found["std_errors"][name]
    for name in "sigma", "lifetime_alpha", "ssb_msy_t_per_km2", "capacity_t_per_km2_upper_95":
        assert found["rivers"][name] == pytest.approx(nuts["rivers"][name], rel=0.1)
    for ours, theirs in ("lifetime_alpha", "lifetime_alpha"), ("capacity", "size"):
        variance = np.var(draws[f"mean_log_{theirs}"].values) + np.mean(draws[f"sd_log_{theirs}"].values ** 2)
        assert found["prior"][f"sd_log_{ours}"] == pytest.approx(variance**0.5, rel=0.1)
    rivers = np.log(pd.read_csv(out / "meta.csv").filter(regex="lifetime_alpha$"))
    assert rivers["lifetime_alpha"].std() < rivers["alone_lifetime_alpha"].replace(np.inf, np.nan).std()


def test_a_spread_that_laplace_puts_at_zero_does_not_narrow_the_prior(out):
    laplace = aj.meta(RIVERS, form="capacity", method="laplace").to_dict()
    assert laplace["sd_log_lifetime_alpha"] == 0 and "On a bound" in laplace["warnings"][0]
    assert laplace["prior"] == strict_json((out / "meta.json").read_text())["prior"]
    for name in TRUTH.keys() - {"sd_log_lifetime_alpha"}:
        assert abs(laplace[name] - TRUTH[name]) < 2 * laplace["std_errors"][name]


def test_a_river_that_cannot_replace_itself_is_named():
    table = pd.read_csv(RIVERS).astype({"recruits": float})
    table.loc[table["stock"] == "Simulated 3", "recruits"] /= 1000
    assert any("Simulated 3 are too few" in text for text in aj.meta(table, form="capacity").warnings)


def test_the_result_gives_advice_for_a_river_with_two_year_classes(out, tmp_path):
    prior, life = strict_json((out / "meta.json").read_text())["prior"], GASPEREAU / "published_life_history.toml"
    (tmp_path / "life.toml").write_text(f"based_on = '{life}'\nadvice.prior = '{out}'")
    (tmp_path / "sr.csv").write_text("ssb_kg,recruits\n20000,1000000\n50000,900000")
    found = aj.sr(tmp_path / "sr.csv", tmp_path / "life.toml")
    curve, points = found.to_dict()["advice_curve"], found.reference_points
    assert curve["basis"] == "prior" and "rest on the prior from other rivers alone" in repr(found)
    logs = np.log([curve["alpha"] * points.spr0, curve["r0"] * points.spr0 / 22.9e3])
    assert logs == pytest.approx([prior["log_lifetime_alpha"], prior["log_capacity"]], abs=2e-3)
    assert 0 < points.u_max_ey < points.u_col and points.std_errors["ssb_msy"] > 0.4 * points.ssb_msy


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda table: table.drop(columns="spr0"), "no column spr0"),
        (lambda table: table.assign(nursery_area_km2=0), "row 2, column nursery_area_km2: must be above 0"),
        (lambda table: table[table["stock"] < "Simulated 11"], "needs 3 or more"),
        (lambda table: table.groupby("stock").head(3), "row 2, column stock: Simulated 1 has 3 pairs"),
    ],
)
def test_bad_input(tmp_path, edit, message):
    (tmp_path / "rivers.csv").write_bytes(RIVERS.read_bytes())
    edit_table(tmp_path / "rivers.csv", edit)
    result = alosa("meta", tmp_path / "rivers.csv")
    assert result.exit_code == 2 and message in result.stderr
