"""A river's spare years change nothing, and let a longer river use the same programs."""

import jax
import numpy as np
import pandas as pd
import pytest
from conftest import MARGAREE, edit_table, replace_in
from simulated import River
from test_recording import TWO_SEXES, coarsened, everything, misread

import alosa_jax as aj
from alosa_jax.engine.fit import fit_with
from alosa_jax.engine.model import joint_objective, layout_of
from alosa_jax.engine.objective import values_of
from alosa_jax.engine.result import solution_of
from alosa_jax.engine.room import Room, Roomy
from alosa_jax.engine.traces import kind_of
from alosa_jax.river.room import room_of

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


def roomy(river, **changes):
    return Roomy.of(joint_objective(river.model, river.data), room_of(river)._replace(**changes))


def assert_spare_years_count_for_nothing(river):
    """At a point with no pattern, and whatever the spare parameters are."""
    joint, rng, start = roomy(river, spare=3), np.random.default_rng(0), layout_of(river.model).start
    x, is_real = start + rng.normal(0, 0.3, len(start)), joint.padding.is_real
    padded = joint.padded(x) + ~is_real * rng.normal(size=len(is_real))
    own, twin = values_of(joint, x), values_of(joint.twin(), padded)
    rows = joint.room.real_rows({name: each.shape[1:] for name, each in own.shapes.items()})
    assert np.asarray(twin.values)[rows] == pytest.approx(np.asarray(own.values), rel=1e-11)
    assert jax.tree.map(float, twin.terms) == pytest.approx(jax.tree.map(float, own.terms), rel=1e-11)


@pytest.mark.parametrize(
    "model", ["margaree/sca2", "margaree/sca3", "margaree/sca4", "gaspereau", "gaspereau/recruits", "simulated-two-sex"]
)
def test_spare_years_count_for_nothing_in_the_bundled_models(model):
    assert_spare_years_count_for_nothing(aj.load(model))


@pytest.mark.parametrize(("form", "likelihood"), [("free", "dirichlet-multinomial"), ("recruits", "lognormal")])
def test_spare_years_count_for_nothing_with_inexact_records(tmp_path, form, likelihood):
    true = River(years=13, **TWO_SEXES)
    cells = coarsened(misread(true.composition()))
    everything(tmp_path, true.annual[["catch_kg", "cpue"]], cells, f'composition = "{likelihood}"')
    replace_in(tmp_path / "model.toml", '"recruits"', f'"{form}"')
    assert_spare_years_count_for_nothing(aj.load(tmp_path))


def test_a_fit_with_room_is_the_fit_without_and_can_be_checked():
    river = aj.load("margaree")
    plain, fit = aj.fit(river), fit_with(river.model, river.data, room_of(river))
    assert isinstance(solution_of(fit).objective, Roomy) and fit.objective == pytest.approx(4166.587421, abs=1e-6)
    pd.testing.assert_frame_equal(fit.to_frame(), plain.to_frame(), rtol=1e-5)
    tested, expected = (aj.diagnose(each, "self_test", replicates=10).to_dict()["self_test"] for each in (fit, plain))
    assert tested["summary"]["u"] == pytest.approx(expected["summary"]["u"], abs=1e-4)


def test_three_more_years_share_the_twin_s_programs(river):
    kinds = []
    for year in range(2019, 2024):
        kinds.append(kind_of(roomy(aj.load(river)).twin()))
        for table in ("annual.csv", "composition.csv"):
            edit_table(river / table, lambda t, y=year: pd.concat([t, t[t["year"] == y].assign(year=y + 1)]))
    assert [kind == kinds[0] for kind in kinds] == [True, True, True, True, False]


def test_there_is_no_room_where_the_spare_years_might_count():
    own = aj.load("margaree").replace(mortality=type("Own", (aj.processes.Mortality,), {})())
    assert [room_of(each) for each in (own, aj.load(MARGAREE / "vpa.toml"), aj.load("margaree/state-space"))] == [
        None
    ] * 3


def normal_rows(p, data):
    values, counts = data
    return (
        -((counts * (values - p["mean"]) ** 2).sum() + (counts * (p["row"] - values) ** 2).sum() + p["mean"] ** 2) / 2
    )


@pytest.mark.parametrize("is_sound", [True, False])
def test_room_is_used_only_if_it_changes_nothing_and_the_posterior_is_the_model_s(is_sound):
    values = np.arange(11.0)
    model = aj.Model(normal_rows, {"row": aj.Parameter(np.zeros(11)), "mean": aj.Parameter(0.5, lower=-50, upper=50)})
    room = Room(3, ("row",), repeated=(0,), blank=(1,)) if is_sound else Room(3, ("row",), repeated=(0, 1))
    fit = fit_with(model, (values, np.ones(11)), room)
    assert isinstance(solution_of(fit).objective, Roomy) == is_sound
    assert (fit.estimates["mean"], fit.std_errors["mean"]) == pytest.approx((55 / 12, 12**-0.5))
    if is_sound:
        drawn = aj.sample(fit, 2000, 2)
        row, mean = (np.asarray(drawn.posterior[name]).reshape(4000, -1) for name in ("row", "mean"))
        assert row.mean(axis=0) == pytest.approx(values, abs=0.07) and row.std(axis=0) == pytest.approx(1, abs=0.07)
        assert (mean.mean(), mean.std()) == pytest.approx((55 / 12, 12**-0.5), abs=0.02)
        first = normal_rows({"row": row[0], "mean": mean[0, 0]}, (values, np.ones(11)))
        assert float(drawn.sample_stats["lp"][0, 0]) == pytest.approx(first)
