"""A river that was depleted long before its data began is not ruled out by the priors."""

import numpy as np
import pandas as pd
import pytest

import alosa_jax as aj
from alosa_jax.inference.sample import Sampling
from alosa_jax.river.posterior import sample_river

WEIGHT_KG, M_ADULT, U, SPAWNERS = np.array([0.2, 0.25, 0.3, 0.33, 0.35]), 0.6, 0.8, 50_000


@pytest.mark.slow
def test_the_limit_of_a_steady_river_at_a_tenth_of_its_capacity_is_within_the_interval(tmp_path):
    """Recruits are r0 S / (S + k), so at a tenth of r0 the limit k is nine times the spawner biomass."""
    noise = np.random.default_rng(0).lognormal(0, 0.3, 15)
    annual = {"escapement_fish": (SPAWNERS * noise).round(), "catch_kg": SPAWNERS * noise * 0.24 * U / (1 - U)}
    pd.DataFrame(annual, range(2005, 2020)).to_csv(tmp_path / "annual.csv", index_label="year")
    life = f"first_age = 3\nmaturity = [0.3, 0.6, 1]\nweight_kg = {WEIGHT_KG.tolist()}\nm_adult = {M_ADULT}"
    (tmp_path / "model.toml").write_text(f"[life_history]\n{life}\n")
    river = aj.load(tmp_path)
    draws = sample_river(river.model, river.data, Sampling(1000, 2, 0, False)).used
    assert np.mean(draws["k"] > 9 * draws["ssb_kg"].mean(axis=1)) > 0.05
