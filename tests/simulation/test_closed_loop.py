"""The strategy evaluation with the life-cycle assessment in it."""

import numpy as np
import pytest
from conftest import GASPEREAU

import alosa_jax as aj
from alosa_jax.river.api import input_of
from alosa_jax.simulation.inputs import Biology
from alosa_jax.simulation.mse.manager import Advised, Manager, Records

LIFE = GASPEREAU / "published_life_history.toml"
STOCK = {"alpha": 96.1, "r0": 1.5e6, "sigma": 0.4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "advice"}, "Add --assess"),
        ({"rule": "target:0.2", "assess": True}, "Write target alone"),
        ({"burn_in": 2, "assess": True}, "10 years of data"),
    ],
)
def test_a_loop_that_cannot_be_run_is_refused(options, message):
    with pytest.raises(aj.InputError, match=message):
        aj.mse(LIFE, **STOCK, **options)


def test_the_manager_sees_only_the_past_and_the_advice_sets_the_next_years(monkeypatch):
    seen = []

    def advised(manager, records):
        seen.extend(records)
        years = len(records[0].aged)
        return [Advised() if years == 16 else Advised(0.0 if years == 13 else 0.2, years / 100, 0.5)] * len(records)

    monkeypatch.setattr(Manager, "advised", advised)
    found = aj.mse(LIFE, **STOCK, assess=True, rule="none", start_u=0.7, runs=2, burn_in=10, years=22)
    rates = found.by_year["u_median"].unstack().to_numpy()
    assert rates[0] == pytest.approx([0.7] * 13 + [0] * 6 + [0.2] * 3)
    assert rates[1] == pytest.approx([0.7] * 13 + [0.13] * 6 + [0.19] * 3) and rates[2] == pytest.approx(0.7)
    assert [len(each.aged) for each in seen] == [13] * 2 + [16] * 4 + [19] * 4  # the first is shared by both rules
    closed = seen[6]
    assert np.array_equal(closed.aged[:13], seen[0].aged) and closed.aged.sum(axis=(1, 2, 3)).tolist()[:3] == [
        500,
        0,
        500,
    ]
    assert np.array_equal(closed.series["cpue"][:13], seen[0].series["cpue"])
    assert np.isnan(closed.series["cpue"][13:]).all() and not closed.series["catch_kg"][13:].any()

    catch = aj.mse(LIFE, **STOCK, rule="none", start_u=0.7, runs=1, burn_in=10, years=22)
    yearly = catch.by_year["catch_kg_median"].to_numpy()
    assert catch.to_frame()["catch_change"].item() == pytest.approx(
        np.abs(np.diff(yearly))[15:].mean() / yearly[16:].mean()
    )


def test_the_managers_files_hold_the_rivers_biology(tmp_path):
    (path := tmp_path / "life.toml").write_text(
        "[life_history]\nfirst_age = 3\nmaturity = [0.5, 1]\nm_adult = { female = 0.5, male = 0.7 }\n"
        "weight_kg = { female = [0.2, 0.3, 0.4], male = [0.1, 0.2, 0.3] }\nadult_passage_loss = 0.1\n"
        "selectivity = [0.5, 1]\n[advice]\nlimit_fish = 1000\n"
    )
    aged = np.zeros((12, 2, 2, 3), int)
    aged[::2, :, :, :2] = 20
    series = {"catch_kg": np.full(12, 500.0), "cpue": np.full(12, 3.0)}
    read = input_of(Manager.of(Biology.of(path), 2)._river(Records(series, aged, 0)))
    assert read.life_history.arguments() == Biology.of(path).arguments and read.settings.advice.limit_fish == 1000
    assert read.sampled == pytest.approx(aged)


@pytest.mark.slow
def test_the_assessment_closes_an_overfished_river_and_opens_it_again():
    found = aj.mse(
        LIFE, **STOCK, assess=True, rule="advice", start_u=0.92, runs=4, burn_in=14, manage_every=8, years=31
    )
    rates, (scores,) = found.by_year["u_median"].to_numpy(), found.to_frame().itertuples()
    assert rates[21] == pytest.approx(0.92) and rates[22] < 0.2
    assert rates[30] == pytest.approx(found.river.reference_points.u_msy, abs=0.2) and scores.no_estimate == 0
