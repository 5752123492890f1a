"""`trend` against a Kalman smoother written here, and against simulated truth."""

import numpy as np
import pandas as pd
import pytest
from conftest import alosa, strict_json
from scipy.optimize import minimize

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


def walk(seed, years=40, step=0.2, error=0.3):
    rng = np.random.default_rng(seed)
    level = 1e4 * np.exp(np.cumsum(rng.normal(0, step, years)))
    return pd.DataFrame(
        {"year": 1980 + np.arange(years), "count": np.rint(level * rng.lognormal(0, error, years))}
    ), level


def kalman(y, step, error):
    """Minus the diffuse log-likelihood, and the smoothed means and variances."""
    mean, variance, objective, filtered = y[0], error**2, 0.0, [(y[0], error**2)]
    for value in y[1:]:
        variance += step**2
        if not np.isnan(value):
            total = variance + error**2
            objective += (np.log(total) + (value - mean) ** 2 / total) / 2
            mean, variance = mean + variance / total * (value - mean), variance * error**2 / total
        filtered.append((mean, variance))
    smoothed = [filtered[-1]]
    for mean, variance in filtered[-2::-1]:
        gain, (later, spread) = variance / (variance + step**2), smoothed[-1]
        smoothed.append((mean + gain * (later - mean), variance + gain**2 * (spread - variance - step**2)))
    return objective, *np.array(smoothed[::-1]).T


def test_it_is_the_kalman_smoother_through_gaps():
    table = walk(0)[0].drop([7, 8, 20])
    y = np.log(table.set_index("year")["count"].reindex(range(1980, 2020))).to_numpy()
    best = np.exp(minimize(lambda x: kalman(y, *np.exp(x))[0], [-1, -1], method="Nelder-Mead", tol=1e-9).x)
    _, mean, variance = kalman(y, *best)
    trend = aj.trend(table)
    assert [trend.to_dict()[name] for name in ("process_sd", "observation_sd")] == pytest.approx(best, rel=0.005)
    assert np.log(trend.level) == pytest.approx(mean, abs=1e-3)
    widening = trend.level_se / trend.level / np.sqrt(variance)  # for not knowing the two standard deviations
    assert widening.min() > 0.95 and widening.max() < 1.4


def test_intervals_and_chances_are_true_over_many_rivers():
    tables, levels = zip(*map(walk, range(150)), strict=True)
    trends = aj.trend(pd.concat(dict(enumerate(tables)), names=["river", None]), group="river", reference_year=2015)
    last = trends.to_frame().astype({"level": float, "level_se": float, "p_above_reference": float})
    truth, chance = np.array(levels), last["p_above_reference"].to_numpy()
    assert 0.9 < np.mean(np.abs(np.log(last["level"] / truth[:, -1])) < 1.96 * last["level_se"] / last["level"]) < 0.99
    likelier_came_true = (truth[:, -1] > truth[:, -5]) == (chance > 0.5)
    assert likelier_came_true.mean() == pytest.approx(np.maximum(chance, 1 - chance).mean(), abs=0.07)
    assert trends["3"].level == pytest.approx(aj.trend(tables[3], reference_year=2015).level, rel=1e-9)


def test_a_partial_count_only_pushes_up_and_a_zero_pulls_down():
    table = walk(1)[0].astype({"count": object})

    def level_with(count):
        return aj.trend(table.assign(count=table["count"].mask(table["year"] == 2000, count))).level[20]

    gap = level_with(None)
    assert level_with("10+") == pytest.approx(gap, rel=1e-3)
    assert level_with(0) < 0.9 * gap < 1.1 * gap < level_with(f"{4 * gap:.0f}+")


def test_a_bad_group_is_reported_and_the_rest_go_on(tmp_path):
    good, short = walk(2)[0].assign(river="A"), walk(3)[0][:3].assign(river="B")
    typo = walk(4)[0].astype({"count": object}).assign(river="C")
    typo.loc[5, "count"] = "12o"
    pd.concat([good, short, typo]).rename(columns={"count": "Fish"}).to_csv(tmp_path / "counts.csv", index=False)
    options = "--column", "count=Fish", "--out", tmp_path / "out", "--json"
    result = alosa("trend", tmp_path / "counts.csv", "--group", "River", *options)
    groups = strict_json(result.stdout)["groups"]
    assert result.exit_code == 0 and len(groups["A"]["level"]) == 40
    assert "needs 5 whole counts" in groups["B"]["error"] and "row 50, column count" in groups["C"]["error"]
    assert (tmp_path / "out/trend.html").read_text(encoding="utf-8").count("<svg") == 1
    pooled = alosa("trend", tmp_path / "counts.csv", *options)
    assert pooled.exit_code == 2 and "use --group" in pooled.stderr


def test_one_river_gets_its_figure(tmp_path):
    aj.trend(walk(5)[0], tmp_path)
    assert "<img" in (tmp_path / "trend.html").read_text(encoding="utf-8")
    with pytest.raises(aj.InputError, match="1970 cannot be the reference year"):
        aj.trend(walk(5)[0], reference_year=1970)
