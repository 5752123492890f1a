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
