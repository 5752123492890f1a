"""`trend` against a Kalman smoother written here, and against simulated truth."""

import jax
import numpy as np
import pandas as pd
import pytest
from conftest import alosa, strict_json
from scipy.linalg import eigh
from scipy.optimize import minimize
from scipy.stats import multivariate_normal, norm

import alosa_jax as aj
from alosa_jax.trends.model import smooth
from alosa_jax.trends.series import Series

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
RUN = [41210, 52377, 38004, 47519, 30862, 36145, 44790, 29433, 33068, 27651]


def trend_of(counts, **options):
    return aj.trend(pd.DataFrame({"year": 2000 + np.arange(len(counts)), "count": counts}), **options).to_dict()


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
    assert [trend.to_dict()[name] for name in ("process_sd", "observation_sd")] == pytest.approx(best, rel=1e-4)
    assert np.log(trend.level) == pytest.approx(mean, abs=1e-5)
    widening = trend.level_se / trend.level / np.sqrt(variance)  # for not knowing the two standard deviations
    assert widening.min() > 0.95 and widening.max() < 1.4


def shortfall(y, step, error):
    """Return how far a fit is below the best log likelihood of the differences, over 2,002 ratios of the variances."""
    seen = np.flatnonzero(np.isfinite(y))
    n = len(seen) - 1
    roots, vectors = eigh(2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1), np.diag(np.diff(seen)))
    squares, share = (vectors.T @ np.diff(y[seen])) ** 2, np.r_[0, norm.cdf(np.linspace(-5, 5, 2000)), 1][:, None]
    shape, variance = 1 - share + share * roots, step**2 + error**2 * roots
    profile = n * np.log(np.mean(squares / shape, axis=1)) + np.log(shape).sum(axis=1) + n
    ends = np.r_[np.inf, profile, np.inf]
    peaks = np.sum((ends[:-2] > profile) & (ends[2:] > profile))
    return (np.sum(np.log(variance) + squares / variance) - profile.min()) / 2, peaks, profile.argmin() in (0, 2001)


def test_the_search_finds_the_highest_peak_even_on_a_boundary():
    rng, series = np.random.default_rng(0), []
    for years in rng.integers(12, 33, 800):
        step, error = np.exp(rng.uniform(-3, 0, 2))
        series.append(y := 9 + np.cumsum(rng.normal(0, step, years)) + rng.normal(0, error, years))
        y[rng.integers(1, years - 1, 3)] = np.nan
    two_peaks = [y for y in series[30:] if shortfall(y, 1, 1)[1] > 1]
    assert len(two_peaks) >= 10 and 5 < sum(shortfall(y, 1, 1)[2] for y in series[:30]) < 25
    for y in series[:30] + two_peaks:
        fit = trend_of(np.exp(y))
        assert shortfall(y, fit["process_sd"], fit["observation_sd"])[0] < 1e-6


def test_limits_and_contrasts_agree_with_simulation():
    sd, log_count, side = np.array([0.4, 0.3]), np.array([1, 0.8, 0.3, 0.3, 0.9, 1.2]), np.array([0, 0, -1, -1, 1, 0.0])
    contrast, jump = np.array([[-1, 0, 0.5, 0, 0, 0.5]]), np.array([0, 0, 0.3, 0, 0, 0])
    found = jax.jit(smooth)(sd, Series(log_count, side == 0, side, jump), contrast)
    prior = np.minimum.outer(*[np.cumsum(np.r_[sd[1] ** 2, sd[0] ** 2 + jump[1:]])] * 2)  # given the first count
    whole, rng = [1, 5], np.random.default_rng(0)
    counts = prior[np.ix_(whole, whole)] + sd[1] ** 2 * np.eye(2)
    gain = prior[:, whole] @ np.linalg.inv(counts)
    level = rng.multivariate_normal(1 + gain @ (log_count[whole] - 1), prior - gain @ prior[whole], 400_000)
    weight = norm.cdf((side * (level - log_count))[:, 2:5] / sd[1]).prod(axis=1)
    weight *= multivariate_normal.pdf(log_count[whole] - 1, cov=counts)
    values = np.hstack([level, level @ contrast.T])
    assert found.mean == pytest.approx(np.average(values, axis=0, weights=weight), abs=0.005)
    assert found.variance == pytest.approx(np.cov(values.T, aweights=weight).diagonal(), rel=0.04)
    diffuse = norm.logpdf(0, scale=1e5)
    assert found.log_likelihood - diffuse == pytest.approx(np.log(weight.mean()), abs=0.02)


@pytest.mark.parametrize("zeros", [1, 2, 6])
def test_a_collapse_shows_and_leaves_the_earlier_years_alone(zeros):
    fit = trend_of(RUN + [0] * zeros)
    assert fit["level"][-1] < 1 and fit["level_lower_95"][-1] < 0.01 and fit["level_upper_95"][-1] < 50
    assert fit["p_above_reference"] < 0.01 and fit["p_decline"] > 0.99 and fit["recent_change_interval"][1] < 0
    assert fit["level"][:10] == pytest.approx(trend_of(RUN)["level"], rel=0.01)


def test_zeros_at_the_start_or_in_the_middle_show_too():
    opened, interrupted = trend_of([0] * 4 + RUN), trend_of([*RUN, 0, None, 0, *RUN])
    assert max(opened["level_upper_95"][:4] + interrupted["level_upper_95"][10:13:2]) < 5
    assert opened["p_above_reference"] > 0.99
    for fit in opened, interrupted:
        assert fit["level"][-10:] == pytest.approx(trend_of(RUN)["level"], rel=0.01)


def test_a_lone_zero_among_large_counts_is_no_collapse():
    fit = trend_of([*RUN, 0, *RUN[:3]])
    assert 25_000 < fit["level_lower_95"][-1] * 1.2 < fit["level"][-1] < fit["level_upper_95"][-1] < 70_000
    assert 0.2 < fit["p_decline"] < 0.8


def test_an_index_with_zeros_scales_with_its_unit():
    small, large = (trend_of(np.array(RUN + [0] * 6) * unit) for unit in (1e-7, 0.37))
    assert small["level_upper_95"][-1] < 0.06 * small["level"][0]
    for name in "level", "level_lower_95", "level_upper_95":
        assert np.array(small[name]) * 3.7e6 == pytest.approx(large[name], rel=1e-3)


def test_a_river_with_few_fish_or_none():
    fit = trend_of(RUN[:2] + [0] * 8)
    assert fit["level"][:2] == pytest.approx(RUN[:2], rel=0.3) and fit["level_upper_95"][-1] < 1
    assert trend_of([2, 0, 1, 3, 0, 0, 2, 1, 4, 0, 2, 1, 0])["level_upper_95"][-1] > 1  # these zeros are chance
    with pytest.raises(aj.InputError, match="every whole count from 2000 to 2007 is 0"):
        trend_of([0] * 8)


@pytest.mark.slow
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
    assert "Every count after 2009 is partial" in trend_of([*RUN, "50+"])["warnings"][-1]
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


def test_a_groups_warnings_keep_their_codes():
    zero = walk(2)[0].assign(river="A")
    zero.loc[7, "count"] = 0
    trends = aj.trend(pd.concat([zero, walk(3)[0][:3].assign(river="B")]), group="river")
    found = [(each[:2], each.code, each.severity) for each in trends.warnings]
    assert found == [("B ", "group-failed", "data"), ("A:", "zero-count", "data")]
    assert {type(each) for each in trends.to_dict()["warnings"]} == {str}


def test_codes_for_a_missing_count_are_gaps():
    coded = trend_of([*RUN[:4], "NC", -99, *RUN[4:]], missing=["NC", -99])
    assert coded["level"] == trend_of([*RUN[:4], None, None, *RUN[4:]])["level"]


def test_one_river_gets_its_figure(tmp_path):
    aj.trend(walk(5)[0], tmp_path)
    assert "<img" in (tmp_path / "trend.html").read_text(encoding="utf-8")
    with pytest.raises(aj.InputError, match="1970 cannot be the reference year"):
        aj.trend(walk(5)[0], reference_year=1970)
