"""One table gives one result, whatever holds it and however it is laid out."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from conftest import GASPEREAU, TESTS, alosa, replace_in, strict_json
from open_document import save_ods
from scipy.optimize import least_squares
from simulated_records import simulate

import alosa_jax as aj
from alosa_jax.files.dates import DATES, read_dates
from alosa_jax.files.table import Table
from alosa_jax.meta_analysis.inputs import read_rivers
from alosa_jax.recruitment.inputs import read_stocks
from alosa_jax.river.inputs.tables import read_river

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
XLS = TESTS / "data" / "workbook.xls"
RIVERS = pd.read_csv(GASPEREAU.parent / "simulated-two-sex" / "simulated_rivers.csv")
AGES = pd.read_csv(GASPEREAU / "composition.csv")[["year", "age", "previous_spawnings", "count"]]
Z_BY_GLM = 0.99888  # R's Poisson glm for 200, 74, 27 and 10


def saved(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_text(content, encoding="utf-8")
    return tmp_path / name


def retyped(values, rng):
    """The same values in some other type that holds them."""
    kinds = ["object", "category", "string"]
    if values.dtype.kind == "i":
        kinds += ["float32", "Float64", "Int32", "UInt32", np.min_scalar_type(values.max())]
    elif values.dtype.kind == "f":
        kinds += ["Float64"] + ["float32", "Float32"] * values.astype("float32").astype(str).astype(float).equals(
            values
        )
    return values.astype(kinds[rng.integers(len(kinds))])


def recast(frame, folder, rng, units=()):
    """The table in some order of rows and columns, some units and some container."""
    frame = frame.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)
    for name, header, factor in units:
        if rng.random() < 0.5:
            frame = frame.assign(**{name: (frame[name] / factor).round(9)}).rename(columns={name: header})
    path = folder / f"{rng.integers(10**9)}"
    match rng.integers(6):
        case 0:
            frame.to_csv(path, sep=";", decimal=",", index=False, float_format="%.10f")
        case 1:
            frame.to_excel(path := path.with_suffix(".xlsx"), index=False)
        case 2:
            save_ods(path, Data=[frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()])
        case 3:
            return frame.set_index(list(frame.columns[:2]))
        case _:
            return pd.DataFrame({name: retyped(values, rng) for name, values in frame.items()})
    return path


@pytest.mark.parametrize("seed", range(8))
def test_age_samples_in_any_form(tmp_path, seed):
    rng, expected = np.random.default_rng(seed), aj.catch_curve(GASPEREAU / "composition.csv")
    across = ["age", "year", "previous_spawnings"][seed % 3]
    wide = AGES.pivot(index=[name for name in AGES.columns[:3] if name != across], columns=across, values="count")
    for table in (AGES, wide.reset_index(), wide.add_prefix(f"{across} ").reset_index()):
        curves = aj.catch_curve(recast(table, tmp_path, rng))
        assert curves.year == expected.year
        assert np.r_[curves.z, curves.z_se] == pytest.approx(np.r_[expected.z, expected.z_se], rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_spawners_and_recruits_in_any_form(tmp_path, seed):
    rivers = RIVERS[RIVERS["stock"].isin(RIVERS["stock"].unique()[:3])]
    units = [("ssb_kg", "SSB (t)", 1000), ("recruits", "recruits (thousands)", 1000)]
    source = recast(rivers, tmp_path, np.random.default_rng(seed), units)
    stocks, scaled = read_stocks(source).stocks, read_rivers(source, None)
    for name, rows in rivers.groupby("stock"):
        pairs = sorted(zip(stocks[name].ssb, stocks[name].recruits, strict=True))
        assert pairs == sorted(zip(rows["ssb_kg"], rows["recruits"], strict=True))
        spawners = scaled.spawners[scaled.river == scaled.names.index(name)]
        assert sorted(spawners) == pytest.approx(sorted(rows["ssb_kg"] / rows["nursery_area_km2"] / 1000), rel=1e-12)


@pytest.fixture(scope="module")
def records():
    simulated = simulate(years=[2021], size=3000, aged=8, measured=10, every=7)
    tables = {"fish": simulated.fish, "lengths": simulated.lengths, "logbook": simulated.logbook}
    return tables, aj.compose(**tables, species="A")


@pytest.mark.parametrize("seed", range(4))
def test_field_records_in_any_form(tmp_path, records, seed):
    (tables, expected), rng = records, np.random.default_rng(seed)
    length = ("fork_length_mm", "Length (cm)", 10)
    units = {
        "fish": [length, ("weight_g", "Weight (kg)", 1000)],
        "lengths": [length],
        "logbook": [("catch_kg", "catch_t", 1000)],
    }
    composed = aj.compose(
        **{kind: recast(each, tmp_path, rng, units[kind]) for kind, each in tables.items()}, species="A"
    )
    for name in ("composition", "weight_at_age", "cpue"):
        pd.testing.assert_frame_equal(getattr(composed, name), getattr(expected, name), atol=2e-6, rtol=0)


def test_length_tallies_may_be_wide(records):
    tables, expected = records
    wide = tables["lengths"].pivot(index=["date", "species"], columns="fork_length_mm", values="count")
    assert aj.compose(**tables | {"lengths": wide}, species="A").composition.equals(expected.composition)


def test_a_dataframe_is_not_changed_and_its_rows_go_by_its_index():
    frame = pd.DataFrame({"age": [4, 5, 6], "count": [50, -9, 3]}, index=[10, 11, 12])
    before = frame.copy()
    with pytest.raises(aj.InputError, match="DataFrame, row 11, column count: -9 is negative"):
        aj.catch_curve(frame)
    assert frame.equals(before)
    for table, message in (({"age": [4]}, "is a dict"), (pd.DataFrame(), "no data"), (frame[["age", "age"]], "twice")):
        with pytest.raises(aj.InputError, match=message):
            aj.catch_curve(table)


@pytest.mark.parametrize(
    "content",
    [
        "# Trap samples, spring run\n# ages from scales\nage,count\n4,200\n5,74\n# none on 12 May\n6,27\n7,10",
        '# age, count, year\n# 2020, 2021\nage;count\n4;200\n#5;80\n5;74\n  # a ,"stray quotation\n6;27\n7;10\n# end',
        "# age,count\n4,200\n5,74\n6,27\n7,10",
        "# the age and count of fish\nage count\n4 200\n5 74\n6 27\n7 10",
        "# by age count\nyear,4,5,6,7,Total\n2020,200,74,27,10,311",
        "X4,X5,X6,X7\n200,74,27,10",
        "year;Âge 4;Âge 5;Âge 6;Âge 7;Âge 8\n2020;200;74;27;10;",
        "age,2020\n4,200\n5,74\n6,27\n7,10",
        "age,count\n4+,200\n5+,74\n6+,27\n7+,10",
    ],
)
def test_comments_and_wide_tables(tmp_path, content):
    assert aj.catch_curve(saved(tmp_path, content)).z == pytest.approx([Z_BY_GLM], abs=1e-5)


def test_a_wide_table_by_year(tmp_path):
    ages = saved(tmp_path, "year,age3,age4,age5,age6,age7\n2020,12,140,61,22,8\n2021,30,96,50,13,6")
    assert aj.catch_curve(ages).z == pytest.approx([0.92091, 0.90442], abs=1e-5)
    replace_in(ages, ",50,", ",fifty,")
    with pytest.raises(aj.InputError, match=r"row 3, column count \('age5'\): 'fifty' is not a number"):
        aj.catch_curve(ages)


def test_wide_proportions_are_not_taken_for_fish(tmp_path):
    for content in ("age3,age4\n0.8,0.2", "age3 (%),age4 (%)\n80,20"):
        with pytest.raises(aj.InputError, match="do not say how many fish"):
            aj.catch_curve(saved(tmp_path, content))
        assert aj.catch_curve(tmp_path / "table.csv", sample_size=50).z == pytest.approx([np.log(4)])


@pytest.mark.parametrize(
    ("across", "header"), [(["age"], "age{}"), (["year"], "{}"), (["age", "previous_spawnings"], "age{}_ps{}")]
)
def test_a_rivers_composition_may_be_wide(tmp_path, across, header):
    model = aj.example("gaspereau", tmp_path)
    long = read_river(model).sampled
    wide = AGES.pivot(index=[name for name in AGES.columns[:3] if name not in across], columns=across, values="count")
    wide.columns = [header.format(*np.atleast_1d(labels)) for labels in wide.columns]
    wide.to_csv(tmp_path / "composition.csv")
    assert read_river(model).sampled == pytest.approx(long, rel=1e-12) and "wide" in read_river(model).read_as[1]


def test_a_row_that_only_looks_like_a_comment_is_never_lost_in_silence(tmp_path):
    tagged = aj.compose(saved(tmp_path, "tag,year,age\n#1,2020,3\n#2,2020,4\n# recaptures\n#3,2020,4"))
    assert tagged.composition["count"].tolist() == [1, 2]
    one = aj.compose(saved(tmp_path, "tag,year,age\n1,2020,3\n#2,2020,4\n3,2020,4"))
    assert one.composition["count"].tolist() == [1, 1] and "row 3: starts with #" in one.warnings[0]
    with pytest.raises(aj.InputError, match="row 3, column age: '#N/A' is not a number"):
        aj.catch_curve(saved(tmp_path, "age,count\n4,200\n#N/A,74\n6,27"))


def test_xls(tmp_path):
    assert aj.catch_curve(f"{XLS}#ages").z == pytest.approx([Z_BY_GLM], abs=1e-5)
    assert aj.compose(f"{XLS}#Fish").weight_at_age["weight_kg"].tolist() == [0.1505, 0.20025]
    assert read_dates(Table(f"{XLS}#Fish", DATES))[1].tolist() == [123, 124]
    assert "'#DIV/0!' is not a number" in alosa("catch-curve", f"{XLS}#Broken").stderr
    assert "as in workbook.xls#Ages" in alosa("catch-curve", XLS).stderr


def test_ods(tmp_path):
    path = tmp_path / "book.ods"
    save_ods(
        path, Notes=[["From the trap"]], Fish=[[None], [None, "date", "age"], [None, datetime.date(2021, 5, 3), 3]]
    )
    table = Table(path, [*DATES, "age"])
    assert (table.rows, read_dates(table)[1].tolist(), table.numbers("age").tolist()) == ([3], [123], [3])
    failed = b'<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error">'
    for cell, message in (
        (failed + b"<text:p>#DIV/0!</text:p></table:table-cell>", "'#DIV/0!' is not a number"),
        (b'<table:table-cell table:formula="of:=2*3"/>', "a formula"),
    ):
        with pytest.raises(aj.InputError, match=f"row 2, column count .*{message}"):
            aj.catch_curve(save_ods(path, Ages=[["age3", "age4", "age5"], [50, 20, cell]]))
    with pytest.raises(aj.InputError, match="20,000,000 cells"):
        aj.catch_curve(save_ods(path, repeats=10**6, Ages=[[1] * 90]))


@pytest.mark.parametrize(
    "written",
    [
        *("03-Aug-21", "3 août 2021", "03-AOUT-21", "August 3rd, 2021", "03AUG2021", "2021-Aug-03", "20210803"),
        *("mar. 3 août 2021 14h30", "Tue, 3 Aug 2021 06:15:00", "3/Aug./2021", "le 3 août 2021"),
    ],
)
def test_a_date_with_its_month_in_words(written):
    assert np.ravel(read_dates(Table(pd.DataFrame({"date": [written]}), DATES))).tolist() == [2021, 215]


def test_every_month_in_both_languages():
    english = [datetime.date(1987, month, 1).strftime(form) for form in ("%b", "%B") for month in range(1, 13)]
    french = ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."]
    days = [datetime.date(1987, month, 1).timetuple().tm_yday for month in range(1, 13)] * 3
    months = pd.Series([*english, *french])
    for columns in (
        {"date": "1-" + months + "-87"},
        {"year": 1987, "month": months, "day": 1},
        {"year": 1987, "date": "1 " + months},
    ):
        year, day = read_dates(Table(pd.DataFrame(columns), DATES))
        assert set(year) == {1987} and day.tolist() == days
    assert np.isnan(read_dates(Table(pd.DataFrame({"date": ["3 jui 2021"]}), DATES))).all()


def test_dates_that_may_have_a_short_year_first_draw_a_warning():
    fish = pd.DataFrame({"date": [f"21-May-{day:02}" for day in range(3, 9)], "age": 3})
    assert "were read with the day first, which gives 6 years" in aj.compose(fish).warnings[0]


def test_spacing_does_not_divide_a_stock():
    rivers = RIVERS.assign(stock=RIVERS["stock"].mask(RIVERS.index == 0, "Simulated\xa0 1"))
    assert list(read_stocks(rivers).stocks) == read_rivers(rivers, None).names == RIVERS["stock"].unique().tolist()


STOCK = "year,stock,recruits\n2001,120,610\n2002,340,980\n2003,80,450\n2004,510,1210\n2005,230,760\n2006,650,1090"


def test_sr_takes_your_headers_and_a_dataframe(tmp_path):
    frame = pd.read_csv(io.StringIO(STOCK))
    spawners, recruits = frame["stock"], frame["recruits"]
    alpha, k = least_squares(lambda p: np.log(p[0] * spawners / (1 + spawners / p[1]) / recruits), [5, 100]).x
    result = alosa("sr", saved(tmp_path, STOCK), "--column", "spawners=stock", "--json")
    for fit in (strict_json(result.stdout), aj.sr(frame, columns={"spawners": "stock"}).to_dict()):
        assert (fit["spawner_recruit"]["alpha"], fit["spawner_recruit"]["k"]) == pytest.approx((alpha, k), rel=1e-4)


def test_a_batch_in_which_no_stock_can_be_fitted_is_an_error(tmp_path):
    result = alosa("sr", saved(tmp_path, "stock,spawners,recruits\nA,10,50\nA,20,70\nB,5,x"))
    assert result.exit_code == 2 and "no stock can be fitted" in result.stderr and "'x' is not" in result.stderr


def test_catch_curves_and_the_meta_analysis_take_your_headers(tmp_path):
    ages = saved(tmp_path, "Anneaux,Poissons\n4,200\n5,74\n6,27\n7,10")
    result = alosa("catch-curve", ages, "--column", "age=Anneaux", "--column", "count=poissons", "--json")
    assert strict_json(result.stdout)["z"] == pytest.approx([Z_BY_GLM], abs=1e-5)
    renamed = read_rivers(RIVERS.rename(columns={"stock": "River"}), None, {"stock": "River"})
    assert renamed.names == RIVERS["stock"].unique().tolist()


@pytest.mark.parametrize("command", ["sr", "catch-curve", "meta"])
@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("year=yaer", "there is no column 'yaer'. Did you mean year?"),
        ("yaer=year", "not a column that is"),
        ("year", "Write it as"),
    ],
)
def test_a_header_that_cannot_be_matched_is_named(tmp_path, command, mapping, message):
    result = alosa(command, saved(tmp_path, STOCK), "--column", mapping)
    assert result.exit_code == 2 and message in result.stderr
