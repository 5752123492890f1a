"""Ageing error from repeat readings, and the records of many rivers and species."""

import numpy as np
import pandas as pd
import pytest
from conftest import MARGAREE, RECORDS

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
DEMO = MARGAREE.parent / "simulated-two-sex"


def read_by(*errors, fish=6000):
    """Each reader's chances of being a year too low and a year too high."""
    rng = np.random.default_rng(0)
    true = rng.choice([4, 5, 6, 7], fish, p=[0.4, 0.3, 0.2, 0.1])
    ages = {
        f"age_{i}": true + rng.choice([-1, 0, 1], fish, p=[low, 1 - low - high, high])
        for i, (low, high) in enumerate(errors, 1)
    }
    return pd.DataFrame({"year": rng.integers(2001, 2004, fish), **ages})


@pytest.mark.parametrize("others", [[(0.1, 0.1)], [(0.02, 0.02), (0.05, 0.35)]])
def test_the_matrix_is_the_first_readers_own(others):
    composed = aj.compose(read_by((0.1, 0.1), *others))
    matrix = composed.ageing_error.pivot(index="true_age", columns="read_age", values="probability")
    assert matrix.loc[5, [4, 5, 6]].tolist() == pytest.approx([0.1, 0.8, 0.1], abs=0.02)
    overall = composed.agreement[composed.agreement["year"].isna()]
    assert overall["bias"].tolist() == pytest.approx([high - low for low, high in others], abs=0.03)


def with_a_reader_who_favours_age_four(read_by_all):
    """Readers 1 and 2 are right 94% of the time. Reader 2 sees 300 of the fish, and reader 3 the rest."""
    rng, fish = np.random.default_rng(0), 2400
    true = rng.choice([3, 4, 5, 6, 7], fish, p=[0.3, 0.42, 0.18, 0.07, 0.03])
    first, second = true + rng.choice([-1.0, 0, 1], (2, fish), p=[0.03, 0.94, 0.03])
    pulled = np.sign(4 - true) * (rng.random(fish) < np.minimum(0.45 * abs(true - 4), 0.9))
    third = true + pulled + rng.choice([-1.0, 0, 1], fish, p=[0.075, 0.85, 0.075])
    second[300:], third[: 300 - read_by_all] = np.nan, np.nan
    return pd.DataFrame({"year": 2001, "age_1": first, "age_2": second, "age_3": third})


@pytest.mark.parametrize("read_by_all", [0, 60, 300])
def test_a_poor_readers_errors_are_not_put_down_to_the_first(read_by_all):
    composed = aj.compose(with_a_reader_who_favours_age_four(read_by_all))
    right = composed.ageing_error.query("true_age == read_age").set_index("true_age")["probability"]
    assert right[[3, 4, 5, 6]].tolist() == pytest.approx([0.94] * 4, abs=0.06)
    assert not any("more often than as their own" in each for each in composed.warnings)


def test_a_matrix_that_seldom_gives_the_true_age_is_warned_of():
    composed = aj.compose(with_a_reader_who_favours_age_four(300).drop(columns="age_2"))
    assert any("more often than as their own" in each for each in composed.warnings)


@pytest.mark.skipif(not RECORDS.is_dir(), reason="needs the Margaree's field records")
def test_the_margarees_readers(tmp_path):
    composed = aj.compose(RECORDS / "margaree/fish.csv", tmp_path, species="A", blanks="first-time")
    agreement = composed.agreement.fillna({"year": 0}).set_index(["reading", "year"])["agreement"]
    assert agreement[[(2, 0), (3, 0), (3, 2012), (3, 2018)]].tolist() == pytest.approx(
        [0.92, 0.58, 0.34, 0.72], abs=0.01
    )
    assert (tmp_path / "compose.html").read_text(encoding="utf-8").count("<img") == 2


def test_groups_give_what_separate_runs_do(tmp_path):
    fish, logbook = (pd.read_csv(DEMO / f"simulated_{name}.csv") for name in ("fish", "logbook"))
    both = {"fish": pd.concat([fish.assign(river="North"), fish[::2].assign(river="South")], ignore_index=True)}
    both["logbook"] = pd.concat([logbook.assign(river=name) for name in ("north", "South")], ignore_index=True)
    groups = aj.compose(**both, out=tmp_path, blanks="first-time", group=["river", "species"])
    alone = aj.compose(fish[::2], logbook=logbook, species="A", blanks="first-time")
    pd.testing.assert_frame_equal(groups["South / A"].composition, alone.composition)
    pd.testing.assert_frame_equal(groups["South / A"].cpue, alone.cpue)
    assert list(aj.catch_curve(tmp_path / "composition.csv", group=["river", "species"])) == list(groups)


def test_a_mixed_catch_is_split_by_the_samples():
    fish = pd.DataFrame({"date": "2020-05-10", "species": ["A"] * 30 + ["B"] * 10, "age": 4, "weight_g": 250})
    groups = aj.compose(fish, logbook=pd.DataFrame({"date": ["2020-05-10"], "catch_kg": [200]}), group="species")
    assert [groups[name].cpue.loc[0, ["cpue", "share_of_catch"]].tolist() for name in "AB"] == [[150, 0.75], [50, 0.25]]


def test_unmarked_fish_can_keep_their_ages():
    fish = pd.DataFrame({"year": 2020, "age": 5, "previous_spawnings": [1] * 10 + [None] * 30})
    cells = aj.compose(fish, blanks="unmarked").composition
    assert cells["previous_spawnings"].isna().tolist() == [False, True] and cells["count"].tolist() == [10, 30]
