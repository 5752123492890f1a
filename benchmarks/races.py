"""Warm work beside its peer. Each race checks that both reach the same answer, and gives our time and the peer's."""

import sys
import time
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import problems
from numpy.testing import assert_allclose
from numpyro.infer import MCMC, NUTS
from timing import Timed, Tmb, middle, once

import alosa_jax as aj
from alosa_jax.diagnostics import retrospective, self_test
from alosa_jax.diagnostics.replicates import refitter as refitter_of
from alosa_jax.engine.model import layout_of, objective_of
from alosa_jax.engine.result import solution_of
from alosa_jax.inference import checks
from alosa_jax.inference.mixing import mixing
from alosa_jax.inference.observations import Simulator
from alosa_jax.inference.refit import Problem
from alosa_jax.river.api import input_of
from alosa_jax.river.estimates import Estimates
from alosa_jax.river.model import assemble
from alosa_jax.runtime.compiling import compiled

Race = tuple[Timed, Timed]
GRADIENTS, STOCKS, STOCKS_FOR_TMB, DRAWS = 5000, 12_500, 500, 2500
M_ESTIMATED = {
    "m_adult = 0.61 ": "m_adult = { start = 0.61, estimate = true } ",
    "cpue_sigma = 0.3": "cpue_sigma = 0.1",
}


@compiled
def gradients(objective, x):
    """Each waits for the last, so that none can be hoisted out of the loop."""
    return jax.lax.fori_loop(0, GRADIENTS, lambda _, last: jax.grad(objective)(x + 1e-300 * last), x)


def gradient(tmb: Tmb) -> Race:
    river = aj.load("margaree/papers")
    objective, x = jax.device_put((objective_of(river.model, river.data), layout_of(river.model).outer.start))
    problem = problems.catch_at_age(river.model, river.data) | {"count": GRADIENTS}
    ours, theirs = tmb.in_turn(lambda: np.asarray(gradients(objective, x)), "gradients", problem)
    # The two put u and z_init on different scales, so compare the slopes for the first-time spawners.
    seeded = np.reshape(theirs.result["gradient"][:190], (5, 38)).T
    assert_allclose(ours.result[-190:], seeded.ravel(), rtol=1e-8, atol=1e-8)
    return ours.per(GRADIENTS), theirs.per(GRADIENTS)


def fit(tmb: Tmb) -> Race:
    river = aj.load("margaree/papers")
    problem = problems.catch_at_age(river.model, river.data)
    ours, theirs = tmb.in_turn(lambda: aj.fit(river.model, river.data), "fit", problem, rounds=5, repeats=10)
    _check_fit(ours.result, theirs.result, "u", "ssb_kg")
    return ours, theirs


def profile(tmb: Tmb) -> Race:
    """TMB picks its own points, so ours are as many as 40 over the same range. The times are for each point."""
    river = aj.load(problems.margaree(tmb.folder / "m-estimated", M_ESTIMATED))
    fitted, problem = aj.fit(river.model, river.data), problems.catch_at_age(river.model, river.data)
    once_theirs = tmb.in_turn(lambda: None, "profile", problem, 1, 1)[1].result
    values = np.exp(once_theirs["log_m_adult"])
    grid = np.linspace(values.min(), values.max(), 40)
    ours, theirs = tmb.in_turn(lambda: aj.profile(fitted, "m_adult", grid), "profile", problem, repeats=3)
    assert ours.result.ok.all()
    above = theirs.result["objective"] - aj.profile(fitted, "m_adult", values).objective
    assert above.min() > -1e-6 and above.max() < 5e-3  # tmbprofile stops sooner than we do
    return ours.per(len(grid)), theirs.per(len(values))


def refits(tmb: Tmb) -> Race:
    river = aj.load("margaree/papers")
    model, data, read = river.model, river.data, input_of(river)
    fitted = aj.fit(model, data)
    series, best = (
        pd.DataFrame(Estimates.of(river, fitted).series, river.years),
        {name: fitted.estimates[name] for name in model.parameters},
    )

    def work():
        problem = Problem.of(fitted)
        return (
            checks.best_of_jitters(fitted, 20, 0, checks.SPREAD)[1],
            retrospective.peeled(river, problem, series, 5)[0],
            self_test.self_test(river, problem, series, 100, 0),
        )

    xs = (np.random.default_rng([0, n]).normal(layout_of(model).outer.start, checks.SPREAD) for n in range(20))
    simulator, refitter = Simulator.of(fitted, False), refitter_of(river, Problem.of(fitted))
    replicates = [refitter(simulator.draw(0, n)) for n in range(100)]
    cases = {
        "jitters": [(model, data, solution_of(fitted).objective.parameters(x)) for x in xs],
        "peels": [assemble(retrospective.shortened(read, len(read.years) - n), {})[:2] for n in range(1, 6)],
        "replicates": [(model, each.data, best) for each in replicates],
    }
    problem = {name: [problems.catch_at_age(*case) for case in each] for name, each in cases.items()}
    ours, theirs = tmb.in_turn(work, "refits", problem | problems.catch_at_age(model, data), repeats=1)
    (jitters, peels, tested), peer = ours.result, theirs.result
    assert_allclose(jitters.objectives, peer["jitters"], rtol=0, atol=1e-3)
    ends = series["ssb_kg"].to_numpy()[-2:-7:-1]
    assert_allclose(peels.errors["ssb_kg"].mean(), np.mean(peer["peels"] / ends - 1), atol=5e-3)
    failed = {"alosa-jax": 100 - tested.converged, "TMB": 0}
    for replicate, theirs_again in zip(replicates, peer["replicates"], strict=True):
        again = replicate.solve_with_errors()
        if theirs_again["objective"] is None:
            failed["TMB"] += 1
        elif (again.status["u"] == "estimated").all():  # TMB's u has no bound short of 1
            _check_fit(again, theirs_again, "u", "ssb_kg", within=1e-4)
    print(f"Self-test refits with no standard errors: {failed}", file=sys.stderr)
    return ours, theirs


def stocks(tmb: Tmb) -> Race:
    """TMB's loop is timed on the first few hundred."""
    rng = np.random.default_rng(0)
    ssb = rng.uniform(0, 5e5, (STOCKS, 20))
    recruits = 50 * ssb / (1 + ssb / 3e4) * rng.lognormal(0, 0.5, ssb.shape)
    problem = {"model": "beverton_holt", "start": {"log_alpha": 4, "log_r0": 14, "log_sigma": 0}}
    problem |= {"ssb": ssb[:STOCKS_FOR_TMB], "log_recruits": np.log(recruits[:STOCKS_FOR_TMB])}
    ours, theirs = tmb.in_turn(lambda: aj.fit_spawner_recruit(ssb, recruits), "stocks", problem, repeats=3)
    above = theirs.result["objective"] - ours.result.objective[:STOCKS_FOR_TMB]
    assert above.min() > -1e-8 and np.mean(above < 1e-4) > 0.98  # a local search can stop short
    return ours, theirs.per(STOCKS_FOR_TMB / STOCKS)


def nuts(_: Tmb) -> Race:
    """Seconds for each 1,000 effective draws of the worst parameter, with the same warm-up and draws on both sides."""
    river = aj.load("margaree/papers")
    fitted = aj.fit(river.model, river.data)
    density, element = solution_of(fitted).objective.with_jacobian(), layout_of(river.model).outer.element
    plain = MCMC(
        NUTS(potential_fn=lambda x: density(x)),
        num_warmup=500,
        num_samples=DRAWS,
        num_chains=4,
        progress_bar=False,
        chain_method="sequential",
    )
    natural = jax.jit(jax.vmap(jax.vmap(lambda x: density.flat_quantities(x)[element])))
    free = [name for name, each in river.model.parameters.items() if not np.all(each.fixed)]

    def ours(seed: int) -> np.ndarray:
        drawn = aj.sample(fitted, DRAWS, 4, seed, progress=False).posterior
        return np.concatenate([drawn[name].values.reshape(4, DRAWS, -1) for name in free], axis=-1)

    def theirs(seed: int) -> np.ndarray:
        plain.run(jax.random.key(seed), init_params=np.tile(solution_of(fitted).minimum.x, (4, 1)))
        mixing(drawn := np.asarray(natural(plain.get_samples(group_by_chain=True))))  # as `sample` does
        return drawn

    runs = [[once(lambda f=f, seed=seed: f(seed)) for f in (ours, theirs)] for seed in range(4)]
    found, means = [], []
    for name, (first, *rest) in zip(("alosa-jax", "NumPyro"), zip(*runs, strict=True), strict=True):
        rhats, sizes = zip(
            *((each[0].max(), each[1].min()) for each in (mixing(run.result) for run in rest)), strict=True
        )
        print(
            f"{name}: R-hat {np.round(rhats, 3)}, least effective draws {np.round(sizes)}, {middle(rest).seconds:.0f} s"
        )
        assert name == "NumPyro" or max(rhats) < 1.01
        found.append(middle([run.per(size / 1000) for run, size in zip(rest, sizes, strict=True)], first.seconds))
        means.append(np.concatenate([run.result for run in rest]).reshape(-1, len(element)))
    assert (np.abs(means[0].mean(axis=0) - means[1].mean(axis=0)) < 0.2 * means[0].std(axis=0)).all()
    return found[0], found[1]


def rivers(tmb: Tmb, table: Path) -> Race:
    began = time.perf_counter()
    fitted = aj.meta(table, method="laplace").fit
    first = time.perf_counter() - began
    problem = problems.rivers(fitted.model, fitted.data)
    ours, theirs = tmb.in_turn(lambda: aj.fit(fitted.model, fitted.data), "laplace", problem, repeats=10)
    _check_fit(ours.result, theirs.result, "river_ssb_msy", "river_lifetime_alpha", "river_capacity")
    return ours._replace(first=first), theirs


def state_space(tmb: Tmb) -> Race:
    river = aj.load("margaree/state-space")
    problem = problems.state_space(river.model, river.data)
    ours, theirs = tmb.in_turn(lambda: aj.fit(river.model, river.data), "laplace", problem, repeats=1)
    _check_fit(ours.result, theirs.result, "recruitment_sigma", "maturity_sigma", "u", "ssb_kg", within=1e-4)
    return ours, theirs


_KINDS = "estimates", "std_errors"


def _check_fit(fitted, peer: dict, *names: str, within: float = 1e-6) -> None:
    assert_allclose(fitted.objective, peer["objective"], rtol=0, atol=within)
    for kind in _KINDS:
        assert_allclose(
            np.hstack([getattr(fitted, kind)[name] for name in names]), peer[kind], rtol=max(1e-3, 50 * within)
        )
