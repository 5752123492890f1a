"""Records that stand for several true cells, or are misread."""

import numpy as np
import pandas as pd
import pytest
from conftest import edit_table, fit_of, replace_in
from scipy import stats
from simulated import River, write

import alosa_jax as aj
from alosa_jax.engine.model import joint_objective, layout_of

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
ERROR = pd.DataFrame(
    [(age, age + gap, chance) for age in range(3, 8) for gap, chance in ((-1, 0.1), (0, 0.7), (1, 0.2))],
    columns=["true_age", "read_age", "probability"],
)
TWO_SEXES = {
    name: dict.fromkeys("FM", value)
    for name, value in (("weight_kg", [0.2, 0.25, 0.3, 0.33, 0.35]), ("m_adult", 0.5), ("sex_share", 0.5))
}
TWO_SEXES["maturity"] = {"F": [0.1, 0.6, 1.0], "M": [0.4, 0.8, 1.0]}


def pooled(cells):
    return cells.groupby([name for name in cells if name != "count"], dropna=False, as_index=False)["count"].sum()


def misread(cells):
    read = cells.merge(ERROR, left_on="age", right_on="true_age")
    return pooled(read.assign(age=read["read_age"], count=read["count"] * read["probability"])[cells.columns])


def coarsened(cells):
    """Every third year has no marks, half the fish of the others are unsexed, and the oldest are a plus group."""
    unsexed = cells[cells["year"] % 3 > 0]
    cells, old = pd.concat([cells, unsexed.assign(sex="")], ignore_index=True), 6
    marks = cells["previous_spawnings"].mask((cells["year"] % 3 == 0) | (cells["age"] >= old)).astype("Int64")
    return pooled(
        cells.assign(previous_spawnings=marks, age=cells["age"].astype(str).mask(cells["age"] >= old, f"{old}+"))
    )


def everything(folder, annual, cells, likelihood=""):
    ERROR.to_csv(folder / "error.csv", index=False)
    rest = (
        'last_maturity_age = 5\n[data]\nageing_error = "error.csv"\n[model]\nsexes = "two"\nfirst_spawners = "recruits"'
    )
    return write(folder, annual, cells, rest=rest, likelihood=likelihood)


@pytest.mark.parametrize(
    "likelihood",
    [
        "multinomial",
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("dirichlet-multinomial", "normal", "lognormal")),
    ],
)
def test_exact_data_are_recovered_through_every_kind_of_record_at_once(tmp_path, likelihood):
    river = River(**TWO_SEXES, steady_start=False)
    cells = coarsened(misread(river.composition()))
    fit = fit_of(everything(tmp_path, river.annual[["catch_kg", "cpue"]], cells, f'composition = "{likelihood}"'))
    assert fit.estimates["ssb_kg"] == pytest.approx(river.truth["ssb_kg"].to_numpy(), rel=0.002)
    assert fit.estimates["maturity"] == pytest.approx(np.array([*TWO_SEXES["maturity"].values()]), abs=0.002)


@pytest.mark.slow
def test_residuals_simulation_and_the_report_follow_the_records(tmp_path):
    river, rng = River(**TWO_SEXES, steady_start=False, curve=(40, 2e6)), np.random.default_rng(0)
    cells = coarsened(misread(river.composition()))
    cells["count"] = cells.groupby("year")["count"].transform(lambda n: rng.multinomial(1000, n / n.sum()))
    everything(tmp_path, river.observed({"catch_kg": 0.002, "cpue": 0.002}, 1, 0)[0], cells)
    replace_in(tmp_path / "model.toml", "200000", "1000")
    assessment = aj.assess(tmp_path, tmp_path / "out", diagnostics=["weighting"], draws=100)
    residuals = aj.residuals(assessment.fit)["composition"]
    assert stats.kstest(residuals[np.isfinite(residuals)], "norm").pvalue > 0.05
    assert aj.simulate(assessment.fit, 2)["composition"].sum(axis=(2, 3, 4)) == pytest.approx(1000)
    table = pd.read_csv(tmp_path / "out/tables/fitted_composition.csv")
    assert table["age_plus"].any() and set(table["sex"]) == {"female", "male", "unsexed"}
    assert not [each for each in assessment.warnings if "failed" in each]


def test_a_row_without_marks_has_the_likelihood_of_the_sum_of_its_cells(river):
    def objective_at_start(start=None):
        loaded = aj.load(river)
        start = layout_of(loaded.model).start if start is None else start
        joint = joint_objective(loaded.model, loaded.data)
        return (
            start,
            float(joint(start)),
            np.asarray(joint.observations(joint.parameters(start))["composition"].predicted),
            loaded,
        )

    def unmarked(table):
        blank = table["previous_spawnings"].mask(table["year"] == 2000).astype("Int64")
        return (
            table.assign(previous_spawnings=blank)
            .groupby(["year", "age", "previous_spawnings"], dropna=False, as_index=False)
            .sum()
        )

    start, exact, shares, loaded = objective_at_start()
    edit_table(river / "composition.csv", unmarked)
    counts, shares, age = loaded.data.composition.observed[17, 0], shares[17, 0], np.add.outer(range(5), range(9))
    by_age = sum(counts[age == each].sum() * np.log(shares[age == each].sum()) for each in range(9))
    total = counts.sum() * np.log(shares[age < 9].sum())
    assert objective_at_start(start)[1] == pytest.approx(
        exact + np.sum(counts * np.log(shares)) - by_age + total, abs=1e-8
    )


def test_misreading_biases_the_fit_unless_it_is_stated(tmp_path):
    river = River(steady_start=False)
    cells = misread(river.composition()).query(
        "3 <= age - previous_spawnings <= 5 and age <= 7"
    )  # as compose leaves it
    ERROR.to_csv(tmp_path / "error.csv", index=False)
    form, annual = '[model]\nfirst_spawners = "recruits"', river.annual[["catch_kg", "cpue"]]

    def error_in_recruits(data):
        recruits = fit_of(write(tmp_path, annual, cells, rest=f"{data}\n{form}")).estimates["recruits"]
        return np.abs(np.log(recruits / river.truth["recruits"][: len(recruits)])).mean()

    assert error_in_recruits('[data]\nageing_error = "error.csv"') < 0.002 < 0.1 < error_in_recruits("")


def test_a_table_with_no_marks_is_read(river):
    edit_table(
        river / "composition.csv", lambda table: table.groupby(["year", "age"], as_index=False)[["proportion"]].sum()
    )
    read = aj.load(river).data.input
    assert read.marked_share == 0 and aj.check(river).to_frame()["sample_size"].max() == pytest.approx(100, abs=0.01)
    replace_in(river / "model.toml", "last_maturity_age = 6", "")
    with pytest.raises(aj.InputError, match="no spawning marks to show when fish mature"):
        aj.check(river)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("4,4,0.5", "row 2, column probability: the chances for true age 4 sum to 0.5"),
        ("4,4,x", "row 2, column probability: 'x' is not"),
    ],
)
def test_a_bad_matrix_is_refused(river, rows, words):
    (river / "error.csv").write_text(f"true_age,read_age,probability\n{rows}\n")
    replace_in(river / "model.toml", "[data]", '[data]\nageing_error = "error.csv"')
    with pytest.raises(aj.InputError, match=words):
        aj.check(river)
