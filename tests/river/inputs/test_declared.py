"""Reading `[[index]]`, `[[removal]]` and `[[effect]]`, and the columns that `model.toml` names."""

import numpy as np
import pandas as pd
import pytest
from conftest import replace_in

import alosa_jax as aj

INDEX = '[[index]]\ncolumn = "x"\nof = "run"\n'
REMOVAL = '[[removal]]\ncolumn = "x"\nstage = "sea"\n'
EFFECT = '[[effect]]\ncolumn = "x"\non = "m_adult"\n'
VALUES = [round(0.1 + 0.01 * i, 2) for i in range(37)]


def declared(river, toml, cells=(), header="x"):
    annual, values = pd.read_csv(river / "annual.csv"), list(VALUES)
    values[3 : 3 + len(cells)] = cells
    annual.assign(**{header: values} if header else {}).to_csv(river / "annual.csv", index=False)
    with (river / "model.toml").open("a", encoding="utf-8") as file:
        file.write(toml)
    return river


@pytest.mark.parametrize(
    ("toml", "cells", "message"),
    [
        (INDEX, [0], r"annual.csv, row 5, column x: 0 cannot be fitted"),
        (INDEX, ["ND"], r'row 5, column x: .ND. is not a number.*missing = \["ND"\]'),
        (INDEX, [999], r"row 5, column x: 999.* looks like a code"),
        (REMOVAL, [-3], r"row 5, column x: -3.* is negative"),
        (EFFECT, [None], r"row 5, column x: no value, and the effect x needs one in 1986"),
        (EFFECT, [-999], r"row 5, column x: -999.* looks like a code"),
        (INDEX.replace('"x"', '"y"'), [], r"no column y.*\n.*column x is not one"),
        ("", [], r"column x is not one.*declare an \[\[index\]\]"),
        (INDEX.replace("run", "eggs"), [], r"index 1, of: is 'eggs', but should be 'run'"),
        (INDEX.replace('of = "run"', ""), [], r"index 1, of: missing. Add it, as one of: run, escapement"),
        (INDEX + "sigam = 0.2\n", [], r"index 1, sigam: unknown key. Did you mean sigma"),
        (INDEX + 'sigma = "0.2"\n', [], r"index 1, sigma: is '0.2'.*without quotation marks"),
        (INDEX.replace("[[index]]", "[index]"), [], r"Write \[\[index\]\]"),
        (INDEX + REMOVAL, [], r"removal 1: the column x is fitted already"),
        (INDEX + EFFECT, [], r"effect 1: the name x is taken"),
        (INDEX.replace("run", "recruits") + "h = 0.8\n", [], r"index 1: an index of recruits is in proportion"),
        (EFFECT + "from_year = 2000\n", [], r"effect 1: needs either a column"),
        (EFFECT.replace("m_adult", "m_adlt"), [], r"effect x: is on m_adlt.*Did you mean m_adult"),
        (EFFECT.replace("m_adult", "recruitment"), [], r"effect x: each year class is free.*beverton-holt"),
        (EFFECT.replace("m_adult", "m_juvenile"), [], r"effect x: only an index of recruits"),
        (INDEX + '[[effect]]\non = "m_adult"\nfrom_year = 2019\n', [], r"is the same in all the years.*1983 to 2018"),
        (EFFECT + "hold_at = 2019\n", [], r"effect x: hold_at is 2019, far beyond its values of 0.1 to 0.46"),
        (INDEX + "sigma = 20\n", [], r"index 1, sigma: is 20"),
    ],
)
def test_a_mistake_is_named(river, toml, cells, message):
    with pytest.raises(aj.InputError, match=message):
        aj.check(declared(river, toml, cells))


def test_a_vpa_takes_no_removal(river):
    replace_in(river / "model.toml", "[model]", '[model]\nmethod = "vpa"')
    with pytest.raises(aj.InputError, match="removal x: a VPA has one fishery"):
        aj.check(declared(river, REMOVAL))


@pytest.mark.parametrize(
    ("key", "cells", "message"),
    [
        ("cpue_sigma = 0.3", [25], "row 5, column x: 25 cannot be the sigma of cpue.*Give 0.2"),
        ("cpue_sigma = 0.3", [None], "row 5, column x: no value, and the sigma of cpue needs one in 1986"),
        ("m_juvenile = 0.4", [25], "row 5, column x: 25 is not a share"),
    ],
)
def test_a_yearly_value_out_of_range_is_named(river, key, cells, message):
    replace_in(river / "model.toml", key, 'cpue_sigma = "x"' if "sigma" in key else 'adult_passage_loss = "x"')
    with pytest.raises(aj.InputError, match=message):
        aj.check(declared(river, "", cells))


@pytest.mark.parametrize(
    ("header", "named", "kg"),
    [("Bycatch (t)", "Bycatch (t)", 1000), ("BYCATCH_LBS", "bycatch_lbs", 0.45359237), ("Sea", "Sea as t", 1000)],
)
def test_a_removal_is_converted_to_kg(river, header, named, kg):
    declared(river, f'[[removal]]\nname = "sea_catch"\ncolumn = "{named}"\nstage = "sea"\n', header=header)
    assert aj.check(river).to_frame()["sea_catch"].to_numpy() == pytest.approx(kg * np.array(VALUES))


@pytest.mark.parametrize(("header", "factor"), [("CPUE (CV)", 1), ("cv (%)", 0.01), ("Percent error", 0.01)])
def test_a_sigma_is_read_as_its_header_says(river, header, factor):
    replace_in(river / "model.toml", "cpue_sigma = 0.3", f'cpue_sigma = "{header}"')
    sigma = aj.load(declared(river, "", header=header)).data.series["cpue"].sigma
    assert sigma == pytest.approx(factor * np.array(VALUES))


def test_an_effect_goes_with_its_ignored_column(river):
    replace_in(river / "model.toml", "[data]", '[data]\nignore = ["x"]')
    assert "x_log_factor" not in aj.load(declared(river, EFFECT)).model.parameters


def test_a_variant_adds_to_its_bases_parts_and_can_leave_them_out(river):
    declared(river, INDEX + '[[effect]]\non = "x"\nfrom_year = 2000\n')

    def parameters(toml):
        (river / "variant.toml").write_text(f'based_on = "model.toml"\n{toml}')
        return {name for name in aj.load(river / "variant.toml").model.parameters if name.startswith(("x_", "traps"))}

    both = {"x_log_q", "x_from_2000_log_factor"}
    assert parameters('[[effect]]\nname = "traps"\non = "cpue"\nfrom_year = 2001') == both | {"traps_log_factor"}
    assert parameters(f"{INDEX}h = 0.8") == {"x_h", "x_log_typical", "x_from_2000_log_factor"}
    assert parameters("effect = []") == {"x_log_q"} and parameters('[data]\nignore = ["x"]') == set()


def test_what_is_assumed_of_a_column_is_said(river):
    with pytest.warns(aj.FitWarning, match="x is blank in 1986, 1987"):
        assert aj.check(declared(river, REMOVAL, [None, None])).warnings[0].code == "removal-blank"


def test_a_life_history_alone_refuses_what_only_an_assessment_can_estimate(river):
    with (path := river / "published_life_history.toml").open("a") as file:
        file.write(REMOVAL)
    with pytest.raises(aj.InputError, match="removal: needs the annual table"):
        aj.refpoints(path)
