"""An index out of range is refused before the fit, unless nothing depends on it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import alosa_jax as aj
from alosa_jax import Model, Parameter
from alosa_jax.engine.model import objective_of

AREA, Y = np.array([10.0, 20, 40]), np.array([3.0, 6, 12])


def model_of(predict):
    return Model(lambda p, d: -jnp.sum((d["y"] - p["q"] * predict(d["area"], d["site"])) ** 2), {"q": Parameter(0.0)})


def data_with(site):
    return {"y": Y, "area": AREA, "site": site}


def in_a_scan(area, site):
    return jax.lax.scan(lambda _, i: (None, area[i]), None, site)[1]


def in_a_loop(area, site):
    return jax.lax.fori_loop(0, 3, lambda t, out: out.at[t].set(area[site[t]]), jnp.zeros(3))


WAYS = {
    "brackets": lambda area, site: area[site],
    "take": jnp.take,
    "two axes": lambda area, site: jnp.outer(area, area)[jnp.arange(3), site],
    "floats": lambda area, site: area[(site * 1.0).astype(int)],
    "segment_sum": lambda area, site: jax.ops.segment_sum(area, site, 3),
    "add": lambda area, site: jnp.zeros(3).at[site].add(area),
    "set": lambda area, site: jnp.zeros(3).at[site].set(area),
    "vmap": lambda area, site: jax.vmap(lambda i: area[i])(site),
    "scan": in_a_scan,
    "loop": in_a_loop,
    "branch": lambda area, site: jax.lax.cond(area[0] > 0, lambda: area[site], lambda: area),
}


@pytest.mark.parametrize("way", WAYS)
def test_indices_from_one_and_negative_codes_are_refused(way):
    model = model_of(WAYS[way])
    objective_of(model, data_with([0, 1, 2]))
    for site, span in (([1, 2, 3], "1 to 3"), ([0, 1, -1], "-1 to 1")):
        with pytest.raises(IndexError, match=rf"out of range.*data\['site'\] runs from {span}"):
            aj.fit(model, data_with(site))


def test_the_message_gives_the_index_the_axis_and_the_line():
    with pytest.raises(ValueError, match=r"index 3 is out of range for an axis of 3.*test_indices.py.*area\[site\]"):
        aj.fit(model_of(WAYS["brackets"]), data_with([1, 2, 3]))


def test_a_negative_code_is_refused_where_both_ends_are_alike():
    with pytest.raises(IndexError, match="index -1"):
        aj.fit(model_of(WAYS["brackets"]), data_with([0, 1, -1]) | {"area": [10.0, 20, 10]})


def test_a_missing_code_and_a_derived_quantitys_index_are_refused():
    with pytest.raises(IndexError, match="index nan"):
        aj.fit(model_of(WAYS["floats"]), data_with([0, None, 2]))
    model = Model(lambda p, _: -jnp.sum(p["u"] ** 2), {"u": Parameter(np.ones(3))}, lambda p, _: {"last": p["u"][3]})
    with pytest.raises(IndexError, match="index 3"):
        aj.fit(model)


@pytest.mark.parametrize(
    "predict",
    [
        lambda area, site: jnp.where((site >= 0) & (site < 3), area[site], 0),
        lambda area, site: (site == 0) * in_a_scan(area, site),
        lambda area, site: area.at[site % 9].get(mode="fill", fill_value=0),
        lambda area, site: jnp.zeros(3).at[site % 9].add(area, mode="drop"),
        lambda area, site: area[site % 3] + area[-1] + area[jnp.arange(3) - 1],
        lambda area, site: jax.lax.fori_loop(0, 3, lambda t, b: b.at[t + 1].set(b[t] + b[t - 1]), area),
        lambda area, site: jnp.interp(site, area, area) + jnp.sort(area) + jnp.median(area),
        lambda area, site: jnp.repeat(area, jnp.array([2, 1, 0]), total_repeat_length=3),
        lambda area, site: area * (area[jnp.nonzero(site, size=1)] + jnp.histogram(area, 3, (0, 25))[0]),
    ],
)
def test_an_index_that_is_masked_or_meant_is_accepted(predict):
    expected = np.sum((Y - predict(jnp.asarray(AREA), jnp.array([0, -1, 8]))) ** 2)
    assert jax.jit(lambda f: f(jnp.ones(1)))(objective_of(model_of(predict), data_with([0, -1, 8]))) == pytest.approx(
        expected
    )


def test_a_later_fit_runs_the_model_once():
    traced = []
    model = model_of(lambda area, site: traced.append(1) or in_a_scan(area, site))
    assert aj.fit(model, data_with([0, 1, 2])).estimates["q"] == pytest.approx(0.3)
    traced.clear()
    assert aj.fit(model, data_with([2, 2, 2])).estimates["q"] == pytest.approx(7 / 40)
    assert traced == [1]
