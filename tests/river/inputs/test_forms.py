"""Which form a file gets, what each form leaves unused, and how priors are stated."""

import json
import tarfile

import numpy as np
import pytest
from conftest import MARGAREE, TESTS, edit_table, replace_in, upgrade
from scipy.stats import t as student

import alosa_jax as aj
from alosa_jax.river.api import input_of
from alosa_jax.river.parts.series import FREEDOM, _log_t_below

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


def variant(tmp_path, lines, base=MARGAREE / "model.toml"):
    (tmp_path / "variant.toml").write_text(f"based_on = '{base}'\n{lines}", encoding="utf-8")
    return tmp_path / "variant.toml"


def median_and_sd(river, name):
    prior = river.data.priors[name]
    return np.exp(prior.log_median), prior.log_sd


@pytest.mark.parametrize("name", ["margaree", "margaree/recommended", "gaspereau", "simulated-two-sex"])
def test_the_bundled_rivers_are_in_the_life_cycle_form(name, tmp_path):
    for model in (name, aj.example(name, tmp_path)):
        assert aj.load(model).data.is_life_cycle and not aj.check(model).warnings


@pytest.mark.parametrize("name", ["margaree/papers", "gaspereau/papers"])
def test_a_papers_model_is_copied_as_one_file(name, tmp_path):
    copied, bundled = (input_of(aj.load(each)).settings for each in (aj.example(name, tmp_path), name))
    assert copied.model.form == "papers" and len(list(tmp_path.glob("*.toml"))) == 1
    assert copied.model_dump(exclude={"name", "based_on"}) == bundled.model_dump(exclude={"name", "based_on"})


def test_every_file_of_a_release_loads_and_names_its_unused_keys_once(tmp_path):
    with tarfile.open(TESTS / "released" / "0.3.0-d8d1d4c.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    folder = tmp_path / "results" / "model"
    models = [path for path in folder.glob("*.toml") if "published" not in path.name]
    for path in (path for path in models if path.stem != "vpa"):
        (notice,) = (each for each in aj.check(path).warnings if each.code == "keys-unused")
        assert notice.count("advice.k_max") == 1 and 'form = "papers"' in notice and aj.load(path).data.is_life_cycle
    assert "likelihood.composition." in " ".join(aj.check(folder / "sca4.toml").warnings)
    assert aj.load(folder / "vpa.toml").data.exact_catches  # which has no other form
    upgrade(folder / "model.toml")
    assert len(models) == 8 and not any(aj.check(path).warnings or aj.load(path).data.priors for path in models)


def test_the_papers_form_names_the_priors_that_it_leaves_unused(tmp_path):
    lines = "priors.h = 0.8\nlife_history.m_adult = { median = 0.5, log_sd = 0.1 }"
    (notice,) = aj.check(path := variant(tmp_path, lines, MARGAREE / "papers.toml")).warnings
    assert "priors.h, life_history.m_adult.log_sd" in notice
    assert aj.load(path).model.parameters["m_adult"].fixed


@pytest.mark.parametrize(
    ("stated", "prior"),
    [
        ("0.5", (0.5, 0.25)),
        ("{ median = 0.5 }", (0.5, 0.25)),
        ("{ median = 0.5, log_sd = 0.1 }", (0.5, 0.1)),
        ("{ start = 0.5, estimate = true }", (0.5, 0.25)),
        ("[0.5, 0.7]", ([0.5, 0.7], 0.25)),
        ("{ median = 0.5, log_sd = 0 }", None),
        ("{ start = 0.5, estimate = false }", None),
        ("0", None),
    ],
)
def test_m_is_uncertain_unless_it_is_held(tmp_path, stated, prior):
    river = aj.load(variant(tmp_path, f"life_history.m_adult = {stated}"))
    assert np.all(river.model.parameters["m_adult"].fixed) == (prior is None)
    assert (
        median_and_sd(river, "m_adult") == tuple(map(pytest.approx, prior))
        if prior
        else "m_adult" not in river.data.priors
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("priors.lifetime_alfa = 19", "Did you mean lifetime_alpha?"),
        ("priors.r0 = { median = 1e6, sd = 1 }", "The choices are median, log_sd"),
        ("priors.h = { median = -1 }", "priors.h.median: is -1"),
        ("priors.h = { log_sd = 0 }", "priors.h.log_sd: is 0"),
        ('priors.h = "vague"', "priors.h.median: is 'vague'"),
        ("priors.capacity = 50", "Add life_history.nursery_area_km2"),
        ("life_history.m_adult = { log_sd = 0.2 }", "Give a value, { median"),
        ("life_history.m_adult = { median = 0.6, log_sd = 25 }", "m_adult.log_sd: is 25"),
        ('model.form = "paper"', "'life-cycle' or 'papers'"),
    ],
)
def test_a_mistaken_prior_is_refused_by_name(tmp_path, lines, message):
    with pytest.raises(aj.InputError) as error:
        aj.check(variant(tmp_path, lines))
    assert message in str(error.value)


def test_other_rivers_can_supply_the_curve(tmp_path):
    species = aj.load(variant(tmp_path, 'advice.prior = "species"'))
    assert (
        median_and_sd(species, "lifetime_alpha") == pytest.approx((np.exp(3.06), 0.1)) and "r0" in species.data.priors
    )
    stored = {"log_lifetime_alpha": 2.0, "sd_log_lifetime_alpha": 0.5, "log_capacity": 3.0, "sd_log_capacity": 1.0}
    (tmp_path / "meta.json").write_text(json.dumps({"prior": stored | {"correlation": 0.6}}))
    lines = 'advice.prior = "meta.json"\nlife_history.nursery_area_km2 = 60'
    priors = aj.load(variant(tmp_path, lines)).data.priors
    assert priors["lifetime_alpha"][:2] == pytest.approx((2, 0.5)) and "r0" not in priors
    assert priors["capacity"] == pytest.approx((3, 0.8, np.log(60_000), 1.2))  # given lifetime alpha
    stated = aj.load(variant(tmp_path, f"{lines}\npriors.lifetime_alpha = 10"))
    assert median_and_sd(stated, "lifetime_alpha") == pytest.approx((10, 0.5))


def test_the_priors_scale_with_the_river(tmp_path):
    edit_table(aj.example("margaree", tmp_path).with_name("annual.csv"), lambda t: t.assign(catch_kg=t.catch_kg / 30))
    small, whole = aj.load(tmp_path).data.priors, aj.load("margaree").data.priors
    assert whole["r0"].log_median - small["r0"].log_median == pytest.approx(np.log(30))
    assert all(small[name] == pytest.approx(whole[name]) for name in whole.keys() - {"r0"})


def test_no_sample_weighs_more_than_its_fish(tmp_path):
    model = aj.example("margaree", tmp_path)
    replace_in(model, "sample_size = 100", "sample_size = 1500")
    given = aj.load(model)
    replace_in(model, "sample_size = 1500", "")
    estimated = aj.load(model)
    aged, sizes = (each.data.composition.observed.sum(axis=(1, 2, 3)) for each in (estimated, given))
    assert sizes == pytest.approx(np.minimum(aged, 1500)) and aged.max() > 1500 > aged[aged > 0].min()
    assert "theta" in estimated.model.parameters and "theta" not in given.model.parameters

    edit_table(tmp_path / "composition.csv", lambda table: table.drop(columns="count"))
    assert "theta" in aj.load(model).model.parameters


def test_a_partial_count_has_students_distribution_function():
    x = np.array([-300.0, -4, -0.5, 0, 1, 7, 300])
    assert _log_t_below(x) == pytest.approx(student.logcdf(x, FREEDOM), abs=1e-9)
