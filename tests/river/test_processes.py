"""A user's processes and series are followed by every step, or refused by name."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from conftest import replace_in
from simulated import River, write

import alosa_jax as aj
from alosa_jax.engine.observed import aligned

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
P = aj.Parameter


class NewTraps(aj.processes.Catchability):
    def parameters(self, data):
        return super().parameters(data) | {"log_step": P(0.0)}

    def __call__(self, p, data, run):
        return super().__call__(p, data, run) * jnp.exp(p["log_step"] * (data.years >= 2001))


class Juveniles(aj.processes.Series):
    def parameters(self, data):
        return {"log_juvenile_q": P(-10.0)}

    def __call__(self, p, data, run):
        return jnp.exp(p["log_juvenile_q"]) * run.recruits


class Seals(aj.processes.Mortality):
    def parameters(self, data):
        return super().parameters(data) | {"m_seals": P(0.1, lower=0)}

    def __call__(self, p, data):
        return super().__call__(p, data) + p["m_seals"] * (data.years >= 8)


class Logistic(aj.processes.Selectivity):
    def parameters(self, data):
        return {"age_50": P(2.5)}

    def __call__(self, p, data):
        return jax.nn.sigmoid(2 * (data.ages - p["age_50"]))


class FromEffort(aj.processes.Exploitation):
    def __init__(self, effort):
        self.effort = effort

    def parameters(self, data):
        return {"q": P(0.2, lower=0)}

    def __call__(self, p, data):
        return 1 - jnp.exp(-p["q"] * self.effort)


class Doubled(aj.processes.FirstSpawners):
    def __call__(self, p, data):
        return super().__call__(p, data) + jnp.log(2)


@pytest.mark.slow
def test_new_traps_are_followed_through_to_the_report(river, tmp_path):
    changed = aj.load(river).replace(catchability=NewTraps())
    assessment = aj.assess(changed, tmp_path / "out", diagnostics=["retrospective"], draws=100)
    fit, checked = assessment.fit, assessment.diagnostics
    assert (fit.objective, fit.components["cpue"]) == pytest.approx((4165.41482, 11.21358), abs=1e-5)
    assert (fit.estimates["log_step"], fit.std_errors["log_step"]) == pytest.approx((0.1826, 0.1198), abs=1e-4)
    residuals = checked.tables["fitted_series"].query("series == 'cpue'")["residual"].to_numpy()
    assert residuals @ residuals / 2 == pytest.approx(11.21358, abs=1e-5)
    assert residuals == pytest.approx(aj.residuals(fit)["cpue"])

    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all("catchability (NewTraps)" in text for text in (page, *map(repr, (changed, fit, checked, assessment))))
    assert "log_step" in page and pd.read_csv(tmp_path / "out/tables/changes.csv")["by"].tolist() == ["NewTraps"]
    assert "NewTraps" in aj.project(tmp_path / "out", u=0.3, years=2, runs=2).warnings[0]

    replace_in(river / "model.toml", "[data]", "[data]\nlast_year = 2016")
    fresh = aj.fit(aj.load(river).replace(catchability=NewTraps()))
    peel = checked.tables["retrospective"].query("last_year == 2016")["ssb_kg"].to_numpy()
    assert peel == pytest.approx(fresh.estimates["ssb_kg"], rel=1e-5)


@pytest.mark.slow
def test_every_process_at_once_gives_back_its_truth_and_sets_the_advice(tmp_path):
    effort = np.random.default_rng(0).uniform(1, 3, 20) * (np.arange(20) != 5)
    selectivity = 1 / (1 + np.exp(-2 * (np.arange(3, 8) - 3.2)))
    truth = River(
        years=20,
        curve=(40, 2e6),
        rates=dict(enumerate(1 - np.exp(-0.4 * effort))),
        selectivity=tuple(selectivity / selectivity.max()),
        m_added=dict.fromkeys(range(8, 20), 0.3),
    )
    write(tmp_path, truth.annual[["catch_kg", "escapement_fish"]], truth.composition().query("year != 5"))
    river = aj.load(tmp_path).replace(
        mortality=Seals(), selectivity=Logistic(), exploitation=FromEffort(effort), first_spawners=Doubled()
    )
    river = river.with_series("juvenile_index", Juveniles(), 3e-5 * truth.truth["recruits"], sigma=0.002)
    assessment = aj.assess(river, diagnostics=["retrospective"], draws=100)
    estimates = assessment.fit.estimates
    assert [estimates[name] for name in ("m_seals", "age_50", "q")] == pytest.approx([0.3, 3.2, 0.4], rel=2e-3)
    assert np.exp(estimates["log_juvenile_q"]) == pytest.approx(3e-5, rel=2e-3)
    for name in ("u", "ssb_kg"):
        assert assessment.series[name].to_numpy() == pytest.approx(truth.truth[name].to_numpy(), rel=2e-3)
    assert abs(assessment.diagnostics.mohns_rho["ssb_kg"]) < 2e-3

    life = assessment.recruitment.life_history
    assert life.m_adult == pytest.approx(0.8, rel=2e-3) and life.selectivity == pytest.approx(
        truth.selectivity, rel=2e-3
    )
    assert "mortality is taken as 0.80" in repr(assessment) and "use that of 19" in " ".join(assessment.warnings)
    assert "Residuals of the juvenile index" in assessment.diagnostics.to_frame().index
    assert "juvenile_index is predicted only to 14" in " ".join(assessment.warnings)
    with pytest.raises(aj.InputError, match="does not determine a recruitment curve"):
        aj.project(assessment)


def test_a_likelihood_that_was_set_by_hand_is_followed_or_refused():
    river = aj.load("margaree/papers")

    def altered(p, data):
        terms = river.model.log_likelihood(p, data)
        log_cpue, cpue = jnp.log(terms["cpue"].predicted), data.series["cpue"]
        return terms | {
            "cpue": aj.Observed(dist.LogNormal(log_cpue + 0.2 * (data.years >= 2001), 0.3), cpue.observed),
            "catch_kg": 1.0 * terms["catch_kg"],
        }

    changed = dataclasses.replace(river, model=dataclasses.replace(river.model, log_likelihood=altered))
    assessment = aj.assess(changed, diagnostics=["retrospective", "self_test"], draws=100)
    series, checks = (assessment.diagnostics.tables[name] for name in ("fitted_series", "checks"))
    estimates = assessment.fit.estimates
    expected = estimates["g"] * estimates["run_kg"] ** estimates["h"] * np.exp(0.2 * (river.years >= 2001))
    assert set(series["series"]) == {"cpue"} and series["predicted"].to_numpy() == pytest.approx(expected)
    findings = checks.query("verdict == 'no verdict'").set_index("check")["finding"]
    assert "still observes cpue" in findings["Retrospective"] and "return catch_kg" in findings["Self-test"]
    assert "likelihood (altered)" in repr(assessment)
    with pytest.raises(aj.InputError, match="set by hand"):
        changed.replace(catchability=NewTraps())


@pytest.mark.parametrize("composition", ["multinomial", "dirichlet-multinomial", "normal", "lognormal"])
def test_each_term_differs_from_its_distributions_log_density_by_a_constant(tmp_path, composition):
    annual, samples = River(years=6).observed({"catch_kg": 0.1, "cpue": 0.1}, 50, seed=0)
    write(tmp_path, annual, samples.query("year != 2"), likelihood=f'composition = "{composition}"')
    replace_in(tmp_path / "model.toml", "sample_size = 200000", "")
    river = aj.load(tmp_path)

    @jax.jit
    def gaps(shift):
        p = {name: jnp.asarray(each.start) * shift for name, each in river.model.parameters.items()}
        gaps = {}
        for name, term in river.model.log_likelihood(p, river.data).items():
            if isinstance(term, aj.Observed):
                distribution, value, seen = aligned(term)
                if "multinomial" in composition and name == "composition":  # whose impossible cells have no density
                    real = river.data.composition.seen[0].ravel()
                    size, value = np.full(6, 50), jnp.rint(value[:, real])
                    weights = getattr(distribution, "concentration", None)
                    distribution = (
                        dist.Multinomial(size, distribution.probs[:, real])
                        if weights is None
                        else dist.DirichletMultinomial(weights[:, real], size)
                    )
                gaps[name] = term.log_likelihood() - jnp.where(seen, distribution.log_prob(value), 0).sum()
        return gaps

    first, second = jax.tree.map(float, [gaps(1.0), gaps(0.97)])
    assert len(first) == 3 and first == pytest.approx(second, rel=1e-9) and np.isfinite([*first.values()]).all()


class Named(aj.processes.Catchability):
    def __init__(self, name):
        self.name = name

    def parameters(self, data):
        return super().parameters(data) | {self.name: P(0.0)}


class Misshapen(aj.processes.Mortality):
    def __call__(self, p, data):
        return jnp.ones(4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda river: river.replace(catchability=NewTraps), r"NewTraps\(\), with brackets"),
        (lambda river: river.replace(mortality=NewTraps()), "instance of aj.processes.Mortality"),
        (lambda river: river.replace(catchability=Named("alpha")), "'alpha' is reserved for first_spawners"),
        (lambda river: river.replace(catchability=Named("ssb_kg")), "'ssb_kg' is both"),
        (lambda river: river.replace(mortality=Misshapen()), r"mortality process gave shape \(4,\)"),
        (lambda _: aj.load("margaree/sca2").replace(catchability=NewTraps()), "has no CPUE"),
        (lambda _: aj.load("margaree/vpa").replace(mortality=Seals()), "VPA cannot take another mortality"),
        (lambda _: aj.load("gaspereau/papers").replace(selectivity=Logistic()), "selective fishery"),
        (lambda river: river.with_series("cpue", Juveniles(), {2000: 1.0}, sigma=1), "cannot name a new series"),
        (lambda river: river.with_series("young", Juveniles(), {2000: 1.0}), "sigma is None"),
        (lambda river: river.with_series("young", Juveniles(), {2030: 1.0}, sigma=1), "label 2030"),
        (lambda river: river.with_series("young", Juveniles(), {2000: 0.0}, sigma=1), "year 2000: 0 cannot"),
        (lambda river: river.with_series("young", Juveniles(), [1.0, 2.0], sigma=1), "each of the 37 years"),
    ],
)
def test_a_mistake_in_a_change_is_named_at_once(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        change(aj.load("margaree/papers"))
