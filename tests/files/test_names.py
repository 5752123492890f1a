"""Names match whatever their Unicode form, capitals and spacing."""

import pandas as pd

from alosa_jax.files.groups import split
from alosa_jax.files.names import find_name
from alosa_jax.meta_analysis.inputs import read_rivers
from alosa_jax.recruitment.inputs import read_stocks

ONE = ["Rivie\u0300re d'Or", "Rivi\xe8re d'Or", "RIVI\xc8RE  D\u2019OR", "rivi\xe8re\xa0d'or\u200b"]
FRAME = pd.DataFrame(
    {"stock": [*ONE, *["Alder", "alder"] * 2, *["P\xeache"] * 4, *["P\xe9ch\xe9"] * 4], "year": range(2000, 2016)}
).assign(ssb_kg=range(100, 116), recruits=range(200, 216), nursery_area_km2=2)
NAMES = ["Rivi\xe8re d'Or", "Alder", "P\xeache", "P\xe9ch\xe9"]


def test_groups_stocks_and_rivers_agree():
    assert [name for (name,) in split(FRAME, ["STOCK"], ["year"], {})] == NAMES
    assert list(read_stocks(FRAME).stocks) == NAMES
    assert read_rivers(FRAME, 0.3).names == NAMES


def test_a_name_is_found_in_any_spelling():
    assert {find_name(name, NAMES) for name in ONE} == {NAMES[0]}
    assert find_name("Birch", NAMES) is None
