"""Draws are written with no ArviZ, as a file that ArviZ would have written."""

import arviz
import numpy as np
import xarray

from alosa_jax.inference.draws import Draws


def test_the_file_reads_back_as_the_object_that_users_are_given(tmp_path):
    normal = np.random.default_rng(0).normal
    draws = Draws(
        {"alpha": normal(size=(2, 9)), "at_age": normal(size=(2, 9, 3, 2)), "unnamed": normal(size=(2, 9, 4))},
        {"lp": normal(size=(2, 9)), "diverging": normal(size=(2, 9)) > 0, "n_steps": np.arange(18).reshape(2, 9)},
        {"at_age": ("year", "river")},
        {"year": np.arange(2001, 2004), "river": ["Rivière", "Margaree"]},
        {"description": "Été"},
        {"max_rhat": 1.002, "divergences": 3, "warnings": ""},
    )
    draws.save(tmp_path / "draws.nc")
    read, given = arviz.from_netcdf(tmp_path / "draws.nc"), draws.for_users()
    for group, attributes in (("posterior", draws.about), ("sample_stats", draws.checks)):
        assert set(read[group].variables) == set(given[group].variables)
        for name in given[group].data_vars:
            xarray.testing.assert_equal(read[group][name], given[group][name])
            assert read[group][name].dtype == given[group][name].dtype
        assert attributes.items() <= read[group].attrs.items()
