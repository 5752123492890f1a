"""The user's data reach the model as they were given, or are refused."""

import collections
import dataclasses
from decimal import Decimal
from types import MappingProxyType, SimpleNamespace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
import xarray as xr
from jax.scipy.special import gammaln
from scipy import stats

import alosa_jax as aj
from alosa_jax import Model, Parameter
from alosa_jax.engine.data import split

COLUMNS = ("site", "effort", "count")
INTEGERS = [np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64]
WHOLE = [
    *(lambda values, kind=kind: values.astype(kind) for kind in INTEGERS),
    lambda values: values.astype(">i4"),
    lambda values: values.astype(object),
    lambda values: values.tolist(),
    lambda values: list(values.astype(np.uint8)),
    lambda values: jnp.asarray(values, jnp.int16),
    lambda values: np.ma.masked_equal(values, -99),
    lambda values: pd.Series(values, dtype="UInt8"),
    lambda values: pd.array(values, dtype="Int32"),
    lambda values: pd.Categorical(values, categories=np.unique(values)[::-1]),
    pd.Index,
    xr.DataArray,
]
REAL = [
    *(lambda values, kind=kind: values.astype(kind) for kind in (np.float16, np.float32, np.longdouble)),
    lambda values: jnp.asarray(values, jnp.bfloat16),
    lambda values: [Decimal(value) for value in values],
    lambda values: pd.Series(values, dtype="Float32"),
    lambda values: pd.Series(values, dtype=object),
]


class Row(NamedTuple):
    site: object
    effort: object
    count: object


@dataclasses.dataclass(slots=True)
class Survey:
    site: object
    effort: object
    count: object


def frame(columns):
    return pd.DataFrame({name: pd.array(v) if isinstance(v, list) else np.asarray(v) for name, v in columns.items()})


CONTAINERS = [
    dict,
    collections.OrderedDict,
    collections.UserDict,
    MappingProxyType,
    frame,
    lambda columns: frame(columns).to_records(index=False),
    lambda columns: xr.Dataset({name: ("row", np.asarray(values)) for name, values in columns.items()}),
    lambda columns: Row(**columns),
    lambda columns: Survey(**columns),
    lambda columns: SimpleNamespace(**columns),
]


def catches(p, data):
    site, effort, count = (data[name] if isinstance(data, dict) else getattr(data, name) for name in COLUMNS)
    mean = p["rate"][site] * effort
    return (count * jnp.log(mean) - mean - gammaln(count * 3 / 3 + 1)).sum()


CATCHES = Model(catches, {"rate": Parameter(np.ones(3), lower=0)})


def survey(rng):
    """Its values fit in every type that is tried."""
    return {"site": np.arange(12) % 3, "effort": rng.integers(1, 16, 12) / 4, "count": rng.integers(60, 127, 12)}


def assert_is_the_closed_form(fit, site, effort, count):
    total, exposure = np.bincount(site, count), np.bincount(site, effort)
    assert fit.converged
    assert fit.estimates["rate"] == pytest.approx(total / exposure, rel=1e-6)
    assert fit.std_errors["rate"] == pytest.approx(np.sqrt(total) / exposure, rel=1e-6)
    assert fit.objective == pytest.approx(-stats.poisson.logpmf(count, (total / exposure)[site] * effort).sum(), 1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_any_type_order_of_rows_and_unit_give_the_same_fit(seed):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        order = rng.permutation(12)
        columns = {name: values[order] for name, values in survey(rng).items()}
        kinds = {"site": WHOLE, "effort": REAL, "count": WHOLE}
        typed = {name: rng.choice(kinds[name])(values) for name, values in columns.items()}
        assert_is_the_closed_form(aj.fit(CATCHES, typed), **columns)
        columns["effort"] = columns["effort"] * 10.0 ** rng.integers(-12, 13)
        assert_is_the_closed_form(aj.fit(CATCHES, columns), **columns)


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_and_order_of_columns_give_the_same_arrays_in_that_order(container):
    rng = np.random.default_rng(0)
    for _ in range(20):
        columns = survey(rng)
        order = rng.permutation(COLUMNS).tolist()
        typed = {name: rng.choice(REAL if name == "effort" else WHOLE)(columns[name]) for name in order}
        data = arrived(container(typed))
        assert not isinstance(data, dict) or list(data) == order
        for name, values in columns.items():
            column = data[name] if isinstance(data, dict) else getattr(data, name)
            assert column.dtype == values.dtype and np.array_equal(column, values)


def arrived(data):
    skeleton, arrays = split(data)
    assert hash(skeleton) == hash(split(data)[0]) and skeleton == split(data)[0]
    return skeleton.fill(arrays)


def test_an_edited_dataclass_is_fitted_as_it_now_is():
    data = Survey(**survey(np.random.default_rng(1)))
    aj.fit(CATCHES, data)
    data.count += 10
    data.effort = data.effort * 2
    assert_is_the_closed_form(aj.fit(CATCHES, data), **dataclasses.asdict(data))


def test_the_arrays_do_not_depend_on_the_order_of_keys():
    assert np.array_equal(split({"b": [1.0], "a": [2.0]})[1], split({"a": [2.0], "b": [1.0]})[1])


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Options:
    power: float


@jax.tree_util.register_dataclass
@dataclasses.dataclass
class Registered:
    values: object
    options: Options
    name: str = dataclasses.field(metadata={"static": True})


def test_registered_nodes_and_constants_arrive_as_they_are():
    constants = (None, (), [], {}, Options(0.5), 3, True, "word", range(4), jnp.exp, jnp.add, jax.nn.relu, np.float64)
    data = arrived({"node": Registered({"z": 1.0, "a": [1, 2]}, Options(2.0), "x"), 7: constants})
    assert data[7] == constants and (data["node"].options, data["node"].name) == (Options(2.0), "x")
    assert list(data["node"].values) == ["z", "a"]


def test_nested_lists_and_missing_numbers():
    assert arrived([[1, 2], [3, 4.5]]).tolist() == [[1, 2], [3, 4.5]]
    assert [row.tolist() for row in arrived([[1, 2], [3]])] == [[1, 2], [3]]
    for gappy in ([1, None], [1, np.ma.masked], pd.array([1, pd.NA], "Int8"), pd.Categorical([1, None])):
        np.testing.assert_array_equal(arrived(gappy), [1, np.nan])


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical, lambda words: pd.array(words, "string")])
def test_text_is_compared_word_by_word(kind):
    sex = arrived(kind(["F", "M", "F"]))
    assert list(sex == "F") == [True, False, True] and list(sex != "F") == [False, True, False]


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_dates_stay_dates_in_any_unit(unit):
    dates = arrived(pd.Series(pd.to_datetime(["2020-05-01", "2020-05-11"]).as_unit(unit)))
    assert ((dates - dates[0]) / np.timedelta64(1, "D")).tolist() == [0, 10]


@pytest.mark.parametrize("column", [pd.array([True, None], "boolean"), pd.to_datetime(["2020-05-01", None])])
def test_computing_with_what_is_no_number_names_the_column(column):
    with pytest.raises(TypeError, match=r"as in data\['seen'\]"):
        aj.fit(Model(lambda p, data: jnp.where(data["seen"], p["a"], 0).sum(), {"a": Parameter(0.0)}), {"seen": column})


def test_a_datasets_coordinates_can_be_looked_up():
    data = arrived(xr.Dataset({"catch": ("year", [1.0, 2.0])}, {"year": [1990, 1991]}))
    assert list(data) == ["catch"] and data["year"].tolist() == [1990, 1991]


GRID = xr.DataArray(np.eye(2), dims=["year", "age"])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"y": np.ma.masked_equal([4.0, -99], -99)}, r"data\['y'\] is a masked array.*seen"),
        ([type("Survey", (), {})()], r"data\[0\] is a Survey"),
        ({"years": {1990, 1991}}, "is a set"),
        (pd.Series([[1], [2, 3]]), "has a list in a cell"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "more than one column named 'a'"),
        ({"x": pd.Series([1, 2], [1990, 1991]), "y": pd.Series([2, 1], [1991, 1990])}, "different orders"),
        (xr.Dataset({"numbers": GRID, "weight": GRID.T}), "transpose"),
    ],
)
def test_what_cannot_arrive_as_given_is_refused(data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        aj.fit(CATCHES, data)


def marked(p, data):
    mean = jnp.exp(p["level"]) * data["effort"]
    return aj.Observed(dist.Poisson(mean, validate_args=False), data["count"], seen=data["seen"])


def masked_by_its_own_gaps(p, data):
    log_mean = jnp.stack([jnp.ones(6), jnp.log(data["effort"])], axis=1) @ jnp.stack([p["level"], 1.0])
    terms = jax.scipy.stats.poisson.logpmf(data["count"], jnp.exp(log_mean))
    return jnp.where(data["effort"] > 0, terms, 0).sum()


@pytest.mark.parametrize(
    ("log_likelihood", "codes"), [(marked, [np.nan, np.inf]), (masked_by_its_own_gaps, [np.nan, -1])]
)
def test_rows_that_are_masked_may_hold_anything(log_likelihood, codes):
    model = Model(log_likelihood, {"level": Parameter(0.0)}, lambda p, data: {"mean": p["level"] * data["effort"]})
    count, effort = np.array([3.0, 5, 9, 4]), np.array([1.0, 2, 3, 2])
    data = {"count": [*count, np.nan, 1], "effort": [*effort, *codes], "seen": np.arange(6) < 4}
    with pytest.warns(aj.FitWarning, match=r"No finite value .* mean\[4\]"):
        fit = aj.fit(model, data)
    assert fit.converged
    assert (fit.estimates["level"], fit.std_errors["level"]) == pytest.approx((np.log(21 / 8), 21**-0.5))
    assert fit.objective == pytest.approx(-stats.poisson.logpmf(count, 21 / 8 * effort).sum())


@dataclasses.dataclass(frozen=True)
class Settings:
    centre: float


def test_frozen_settings_can_steer_an_if_and_a_key_can_draw():
    def log_likelihood(p, data):
        centre = data["settings"].centre if data["settings"].centre > 0 else 0.0
        return -((p["a"] - centre - jax.random.normal(data["key"])) ** 2)

    model, key = aj.Model(log_likelihood, {"a": aj.Parameter(0.0)}), jax.random.PRNGKey(1)
    fitted = [aj.fit(model, {"settings": Settings(centre), "key": key}).estimates["a"] for centre in (2.0, -2.0)]
    assert fitted == pytest.approx(np.array([2, 0]) + float(jax.random.normal(key)))
