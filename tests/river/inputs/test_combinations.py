"""Options that cannot be estimated together, or that make no sense, are refused by name."""

import pytest
from conftest import GASPEREAU, MARGAREE, alosa

import alosa_jax as aj

SEXES = MARGAREE.parent / "simulated-two-sex"
VPA = 'model.method = "vpa"\n'
REFUSALS = [
    (MARGAREE, 'model.exploitation = "known"', "model.exploitation: a known rate needs the catch in fish"),
    (MARGAREE, 'model.sexes = "two"', "no column sex"),
    (MARGAREE, "life_history.m_adult = { female = 0.5, male = 0.6 }", "m_adult: is by sex, but the sexes are pooled"),
    (MARGAREE, "life_history.m_adult = { female = 0.5 }", "m_adult.male: missing"),
    (MARGAREE, "life_history.m_adult = { female = 0.5, mael = 1 }", "Did you mean male?"),
    (MARGAREE, "life_history.m_adult = [0.5, -1]", "m_adult, item 2: is -1"),
    (MARGAREE, f"life_history.m_adult = {{ start = {[1] * 9}, estimate = true }}", "M then cannot be estimated"),
    (MARGAREE, "life_history.selectivity = [0.2, 0.9]", "selectivity must be 1 at the fully selected ages"),
    (MARGAREE, "life_history.selectivity = { start = [1, 1], estimate = true }", "none is left to estimate"),
    (MARGAREE, "life_history.adult_passage_loss = 15", "adult_passage_loss: is 15, but should be less than 1"),
    (MARGAREE, "model.state_space = true", "model.state_space: needs year classes"),
    (MARGAREE, 'advice.prior = "specie"', 'specie: no such file. Set advice.prior to "flat", "species"'),
    (MARGAREE, "model.alpha = 60", 'model.alpha: has no effect without model.first_spawners = "beverton-holt"'),
    (MARGAREE, 'data.ignore = ["cpeu"]', "neither table has a column cpeu. Did you mean cpue?"),
    (MARGAREE, "data.partial_count_years = [1995]", "no count for 1995"),
    (MARGAREE, "data.first_year = 2030", "Widen data.first_year"),
    (MARGAREE, VPA + 'data.ignore = ["cpue"]', "a VPA needs an index"),
    (MARGAREE, VPA + "data.last_year = 1991", "an age sample in 1991"),
    (MARGAREE, VPA + "life_history.m_adult = { start = 1, estimate = true }", "a VPA cannot estimate M"),
    (GASPEREAU, VPA, "model.exploitation: a VPA works out"),
    (GASPEREAU, VPA, "no fish escaped in 1979, 1980"),
    (GASPEREAU, "life_history.selectivity = [0.5, 1]", "do not give the rate of a selective fishery"),
    (GASPEREAU, "data.first_year = 1998", "a curve needs four year classes"),
    (GASPEREAU, "model.estimate_maturity = false", "the schedule must be given"),
    (GASPEREAU, "model.estimate_maturity = false\nlife_history.maturity = [0, 0.5, 1, 1]", "no fish mature at age 6"),
    (SEXES, 'model.exploitation = "known"\ndata.ignore = ["escapement_fish"]', "no year has a catch and a whole count"),
    (SEXES, "life_history.weight_kg = { female = [1, 2], male = [1, 2, 3] }", "the same length for both sexes"),
    (MARGAREE / "missing", "", "Correct based_on"),
]


@pytest.mark.parametrize(("base", "lines", "message"), REFUSALS)
def test_refused_by_name(tmp_path, base, lines, message):
    (tmp_path / "model.toml").write_text(f"based_on = '{base / 'papers.toml'}'\n{lines}")
    result = alosa("assess", tmp_path, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr


def test_a_model_based_on_itself(tmp_path):
    (tmp_path / "model.toml").write_text("based_on = 'model.toml'")
    with pytest.raises(aj.InputError, match="leads back to this file"):
        aj.load(tmp_path)


def test_numbers_caught_need_a_catch(river):
    (river / "annual.csv").write_text((river / "annual.csv").read_text().replace("665758", ""))
    with pytest.raises(aj.InputError, match="a sample and no catch in 1984"):
        aj.load(river / "sca4.toml")


def test_one_model_alone_is_no_comparison():
    with pytest.raises(aj.InputError, match="nothing to compare"):
        aj.compare("simulated-two-sex/papers")
