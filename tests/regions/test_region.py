"""Many rivers, in one model or each alone."""

import shutil

import jax
import numpy as np
import pandas as pd
import pytest
from conftest import MARGAREE, alosa, replace_in, strict_json
from scipy import stats

import alosa_jax as aj
from alosa_jax.engine.model import joint_objective, layout_of
from alosa_jax.files.output import check_destination
from alosa_jax.inference.sample import Sampling
from alosa_jax.regions import shared, steps
from alosa_jax.regions.inputs import entries_of
from alosa_jax.regions.posterior import Joined, sample_region
from alosa_jax.regions.schema import REGION
from alosa_jax.river.api import built, input_of
from alosa_jax.river.parts import regional

BUNDLED = MARGAREE.parent / "simulated-region"
pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")


@pytest.fixture
def rivers(tmp_path):
    """The two rivers with no ages, which share their programs."""
    for name in ("dogwood", "elm"):
        shutil.copytree(BUNDLED / name, tmp_path / "rivers" / name)
    return tmp_path / "rivers"


def test_a_folder_of_rivers_is_read_once_each_with_names_that_cannot_clash(rivers):
    for name in ("a", "b"):
        shutil.copytree(rivers / "elm", rivers / name)
    replace_in(rivers / "a/model.toml", "Simulated Elm", "simulated ELM")
    replace_in(rivers / "b/model.toml", "Simulated Elm", "../Rivière <b>")
    entries = entries_of([rivers, rivers / "elm", "nowhere"], None)
    assert [(each.name, each.folder) for each in entries] == [
        ("simulated ELM", "rivers/simulated-elm"),
        ("../Rivière <b>", "rivers/rivière-b"),
        ("Simulated Dogwood", "rivers/simulated-dogwood"),
        ("Simulated Elm (2)", "rivers/simulated-elm-2"),
        ("nowhere", "rivers/nowhere"),
    ]
    assert [bool(each.problem) for each in entries] == [False] * 4 + [True]


def test_the_bundled_region_can_be_copied_and_is_not_one_river(tmp_path):
    copy = aj.example("simulated-region", tmp_path / "copy")
    assert [each.name for each in entries_of(copy, None)] == [x.name for x in entries_of("simulated-region", None)]
    assert aj.load("simulated-region/cedar").data.closed.sum() == 8
    assert not input_of(aj.load(copy / "elm")).has_ages
    with pytest.raises(aj.InputError, match="alosa region"):
        aj.load(copy)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere", "else"], "else: no such model"),
        (["simulated-region", "--scheduler", "tcp://127.0.0.1:1"], "Assess them apart"),
        (["simulated-region", "--draws", 0], "draws is 0"),
        (["simulated-region", "--curve", "modal"], "Give mean or median"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_before_any_work(words, message, tmp_path):
    result = alosa("region", *words, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr and not (tmp_path / "out").exists()


def test_more_programs_than_the_machine_can_load_are_refused(monkeypatch):
    monkeypatch.setattr(steps, "memory_maps", lambda: (0, steps.SPARE_MAPS + 3000))
    with pytest.raises(aj.InputError, match=r"need 3 programs.*load 2 at once"):
        aj.region("simulated-region")


def test_what_cannot_be_in_the_model_is_left_to_be_assessed_alone():
    names = "margaree", "margaree/papers", "gaspereau"
    given = {name: aj.load(name) for name in names} | {"copy": aj.load("margaree")}
    reasons = {name: notes[0] for name, notes in steps.left_out(given)}
    assert list(reasons) == ["margaree/papers", "copy"] and "same data as margaree" in reasons["copy"]


def test_a_rivers_density_in_a_region_is_the_stated_one():
    """The terms of the region and those of the river alone must add up to the model of the manual."""
    river, rng = built(input_of(aj.load(BUNDLED / "elm"))._replace(in_region=True), {}), np.random.default_rng(0)
    joint, start, gaps = joint_objective(river.model, river.data), layout_of(river.model).start, []
    evaluate = jax.jit(lambda joint, x: (joint.terms(x), joint.quantities(x)))
    for _ in range(4):
        mean, scale, effect = (
            rng.normal(size=4),
            rng.uniform(0.2, 1, 4),
            rng.normal(size=len(joint.held["year_effect"])),
        )
        held = dict(zip(regional.SHARED, (mean, scale, effect), strict=True))
        terms, found = evaluate(type(joint)(**vars(joint) | {"held": joint.held | held}), rng.normal(start, 0.3))
        share, sigma, size, scores = (
            found["common_share"],
            found["recruitment_sigma"],
            len(effect),
            found["trait_scores"],
        )
        covariance = sigma**2 * ((1 - share) * np.eye(size) + share / size)
        recruits = stats.multivariate_normal(sigma * share**0.5 * (effect - effect.mean()), covariance)
        traits = 2 * stats.norm(mean, scale).pdf(scores).prod() + stats.norm(mean, 1.7).pdf(scores).prod()
        wanted = recruits.logpdf(found["recruit_deviates"]) + np.log(traits) - stats.norm.logpdf(scores).sum()
        gaps.append(wanted + sum(terms[name] for name in ("recruits", "prior on traits", "prior on the year classes")))
    assert np.ptp(gaps) < 1e-8


def test_the_draws_of_what_is_shared_leave_its_prior_as_it_is():
    """Draw the rivers given the region and the region given them, in turn (Geweke 2004)."""
    rng, spans, share, sigma = np.random.default_rng(1), [slice(0, 5), slice(2, 7), slice(3, 7)], 0.6, 0.8
    members = [
        shared.Member(np.arange(4), 6 + np.arange(span.stop - span.start), 4, 5, np.array([1.0, i > 0, 1, 1]), span)
        for i, span in enumerate(spans)
    ]

    def drawn(member, state):
        effect = state.year_effect[member.classes]
        scores = rng.normal(state.mean, regional.UNLIKE_SD if rng.random() < regional.UNLIKE_CHANCE else state.scale)
        deviates = sigma * (share**0.5 * (effect - effect.mean()) + (1 - share) ** 0.5 * rng.normal(size=len(effect)))
        return np.concatenate([scores, [sigma, share], deviates])

    state, states = shared.State.first(members, rng), []
    for _ in range(12_000):
        states.append(state := state.moved([drawn(each, state) for each in members])[0])
    means, scales, effects = (np.array([getattr(x, name) for x in states]) for name in ("mean", "scale", "year_effect"))
    assert means.std(axis=0) == pytest.approx(shared.MEAN_SD, rel=0.12)
    assert np.mean(scales**-2, axis=0) == pytest.approx(shared.SCALE**-2, rel=0.05)
    assert np.cov(effects.T) == pytest.approx(np.eye(7), abs=0.12)


@pytest.mark.slow
def test_with_no_data_the_chains_of_a_region_give_back_its_priors():
    """Two rivers' scores then have the covariance of the mean that they share, and their recruits that of the years."""
    joined = []
    for seed, name in enumerate(("dogwood", "elm")):
        read = input_of(aj.load(BUNDLED / name))
        vague = read.settings.likelihood.model_copy(update={"catch_sigma": 1e3, "escapement_sigma": 1e3})
        settings = read.settings.model_copy(update={"likelihood": vague})
        joined.append(Joined.of(built(read._replace(settings=settings), {}), Sampling(1500, 2, seed, False)))
    samples, common = sample_region(joined, Sampling(1500, 2, 0, False))
    one, other = (each.start.names.unflatten(x.quantities) for each, x in zip(joined, samples, strict=True))
    assert common.mean.std(axis=(0, 1)) == pytest.approx(shared.MEAN_SD, rel=0.15)
    assert np.mean(one["trait_scores"] * other["trait_scores"]) == pytest.approx(shared.MEAN_SD**2, abs=0.12)
    scaled = [each["recruit_deviates"] / each["recruitment_sigma"][..., None] for each in (one, other)]
    assert np.std(scaled) == pytest.approx(1, abs=0.03)
    in_common = np.sqrt(one["common_share"] * other["common_share"]).mean()
    assert np.mean(scaled[0] * scaled[1]) == pytest.approx(in_common * (1 - 1 / scaled[0].shape[-1]), abs=0.03)


@pytest.mark.slow
def test_a_bad_river_is_reported_and_the_rest_go_on(rivers, tmp_path):
    shutil.copytree(rivers / "elm", rivers / "fir")
    replace_in(rivers / "fir/annual.csv", "2012,", "2012,-")
    result = alosa("region", rivers, "--out", out := tmp_path / "out", "--draws", 400, "--chains", 2, "--json")
    found, truth = strict_json(result.stdout), pd.read_csv(BUNDLED / "simulated_truth.csv", index_col="river")
    assert "annual.csv, row 6" in found["rivers"]["fir"]["problem"] and "fir: " in result.stderr
    for name in ("dogwood", "elm"):
        river = found["rivers"][f"Simulated {name.title()}"]
        assert river["together"] and river["traits"].keys() == set(regional.TRAITS)
        assert river["headline"]["ssb_kg"]["lower"] < truth["ssb_kg"][name] < river["headline"]["ssb_kg"]["upper"]
        assert strict_json((out / river["folder"] / "results.json").read_text())["headline"] == river["headline"]
        assert f'href="{river["folder"]}/report.html"' in (out / "region.html").read_text("utf-8")
        assert "one model with 1 other," in (out / river["folder"] / "report.html").read_text("utf-8")
    assert pd.read_csv(out / "region.csv")["problem"].notna().tolist() == [False, False, True]
    check_destination(out, REGION)


@pytest.mark.slow
def test_rivers_apart_are_as_assessed_alone_here_or_on_a_cluster(rivers, tmp_path):
    from distributed import Client

    options = {"draws": 200, "chains": 2}
    here = aj.region(rivers, apart=True, **options).to_dict()
    assert here["common"] is None
    assert (
        here["rivers"]["Simulated Elm"]["headline"] == aj.assess(rivers / "elm", diagnostics=False, **options).headline
    )
    with Client(n_workers=1, host="127.0.0.1", scheduler_port=0, dashboard_address=None) as client:
        there = aj.region(rivers, tmp_path / "out", apart=True, scheduler=client, **options).to_dict()
    assert [x["headline"] for x in there["rivers"].values()] == [x["headline"] for x in here["rivers"].values()]
    assert (tmp_path / "out/rivers/simulated-elm/report.html").exists()
