"""A unit or a multiple anywhere in a header is converted, or refused with a way to state it."""

import pandas as pd
import pytest
from conftest import edit_table, replace_in

import alosa_jax as aj
from alosa_jax.files.table import Table

LB = 0.45359237  # kg, by definition
FACTORS = {
    "catch_kg": {
        LB: "Pounds|LBS_LANDED|CatchLbs|CATCHLBS|lbslanded|Landings (lb)|Total pounds of fish|RHLBS|Prises en livres|"
        "Pounds river herring|Pound net catch, lbs.|Landings lbs (Maine)|Pounds per day|Live LBs|Catch 2019 lb",
        1e3: "Tonnes|mt|MT_LANDED|landings_t|Margaree t|Metric tons|Débarquements (tonnes métriques)|Landings (t/yr)|"
        "Catch..t.|ALEmt|LANDINGSMT|Landings thousand kg|Landings in t, Maine|Catch (10³ kg)|Mt landed",
        1e3 * LB: "in thousands of pounds|Landings ('000 lbs)|lbs x 1,000|klbs|Milliers de livres|Pounds (000s)",
        1e6 * LB: "Million lbs|Landings (10^6 lb)|lbs_1e6",
        1e6: "SSB_1000t|Catch (kt)|Landings ('000 t)|kilotonnes|thousand metric tons|Catch...000.t.",
        2000 * LB: "Short tons",
        1: "Landings|Pound net landings|POUNDNET|Mt Hope landings|Thousand Islands catch|Gov't landings|Zone G|Milton|"
        "Fish landed|Landings (commercial)|Catch 2000|Compounds|Station 1000|Weight of fish|Mill Brook|Total|kg|"
        "Logbook catch|Ten Mile River|Prises|Landings (2019)|Weir T catch (kg)|Trap no. 2|Catch (kg/day)",
        None: "Tons|landings_tons|Landings (pails)|Barrels|000s|Landings (millions)|Pounds (kg)|Number of fish|"
        "Catch (n)|M lbs|Landings (50 lb)|kg/ha|t per km2|log catch|Landings (SE)|Tonnage|Landings ($)|Catch (stone)|"
        "T Maine|Percent|Catch (10^-3 t)|tens of thousands of pounds|Catch (103 t)",
    },
    "recruits": {
        1e3: "Thousands|R (000s)|000's|Recruits_1000s|N x1000|Recrues (milliers)|Recruits (k)|1000 fish|"
        "Site 1000s|R (\xd7 1 000)",
        1e6: "millions|RecruitsMillions|Age-3 recruits (10⁶)|Millions de poissons|R_1e6|Age 3 millions|Count 000000",
        100: "Hundreds of fish|Count (x100)|Count (100s)",
        1: "R|N|Fish|Age 3|Recruits (age 3)|Four Mile Brook|Hundred Acre Pond|"
        "Trap 10 count|Age 10 fish|Stockton|Recruits t+3|Count (video)|"
        "Rivière des Mille Îles|Count over 250 mm|# of fish|Fish per hour|Mt. Hope|Run 2010",
        None: "Tonnes|Recruits (t)|Recruits (M)|Recruits_mil|Fish per km2|ln R|% of run|"
        "Count (thsnds)|Trap K|10 thousand",
    },
    "weight_g": {1e3: "Kilos|WtKg", 1: "Fish weight|Poids (g)|grams", 1e3 * LB / 16: "Wt oz", 1e3 * LB: "Pounds"},
    "fork_length_mm": {
        10: "FLcm|cm|Length in cm|Longueur en centimètres|CM_FORK",
        25.4: "Length (in)|length_in|Inches|Length (in.)",
        1: "FL|Length of fish|Length in mm|FLMM",
        1e3: "Length (m)",
        None: "Length (0.1 mm)|Length (g)",
    },
    "nursery_area_km2": {
        0.01: "Hectares|AreaHa",
        0.0040468564224: "Acres|Habitat (ac)",
        1e-6: "Area (m²)|square metres|area_sq_m|Superficie (mètres carrés)",
        1e-4: "Habitat (100 m2)",
        1: "Area|Area (km^2)|sq km|SQKM|Square kilometers",
        2.589988110336: "sq. miles|Area (mi²)",
        None: "River km|Area (units)",
    },
    "proportion": {0.01: "Percent|pct_at_age|%", 1: "Share|p (0-1)"},
    "spr0": {1e-3: "SPR (g/recruit)", 1: "kg per recruit|SPR0", None: "kg per 1000 recruits"},
    "age": {1: "Scale age|Age (yrs)|Age 1", None: "Age in months"},
    "cpue": {1: "Pounds per day|CPUE (1000 lb)"},
}


def read(header, name, mapped=None, known=None):
    table = Table.alone(pd.DataFrame({header: [1]}), known or [name], {name: mapped} if mapped else None)
    value = table.numbers(name)[0]
    table.check()
    return value


@pytest.mark.parametrize("name", FACTORS)
def test_a_mapped_header(name):
    wrong = {}
    for factor, headers in FACTORS[name].items():
        for header in headers.split("|"):
            try:
                found = read(header, name, header)
            except aj.InputError as error:
                found = None if f"--column '{name}={header} as UNIT'" in str(error) else str(error)
            if found != (factor and pytest.approx(factor, rel=1e-12)):
                wrong[header] = found
    assert not wrong


KNOWN = "catch_kg", "catch_fish", "ssb_kg", "spawners", "recruits", "count", "escapement_fish", "fork_length_mm"


@pytest.mark.parametrize(
    ("header", "name", "factor"),
    [
        ("CatchLbs", "catch_kg", LB),
        ("Catch in thousands of pounds", "catch_kg", 1e3 * LB),
        ("Catch (number of fish)", "catch_fish", 1),
        ("Catch (thousands of fish)", "catch_fish", 1e3),
        ("SSB_1000t", "ssb_kg", 1e6),
        ("Spawners (t)", "ssb_kg", 1e3),
        ("spawners_000s", "spawners", 1e3),
        ("Count (millions)", "count", 1e6),
        ("count_thousands", "count", 1e3),
        ("escapement_fish (000s)", "escapement_fish", 1e3),
        ("Fork length, inches", "fork_length_mm", 25.4),
    ],
)
def test_a_header_that_names_its_column(header, name, factor):
    assert read(header, name, known=KNOWN) == pytest.approx(factor, rel=1e-12)


@pytest.mark.parametrize(
    "header", ["Catch (thousands)", "Catch (tons)", "Count (age 3)", "Length 100 mm", "Catch (kg/day)", "No catch"]
)
def test_a_header_that_leaves_doubt_is_not_taken(header):
    assert not set(Table(pd.DataFrame({header: [1]}), KNOWN).columns) & set(KNOWN)


def test_a_stated_unit_replaces_the_headers():
    assert read("Tons", "catch_kg", "Tons as t") == 1000
    assert read("Pounds", "catch_kg", "Pounds as lb") == LB
    assert read("Pounds", "catch_kg", "Pounds as kg") == read("R (M)", "recruits", "R (M) as fish") == 1
    assert read("Catch as lb", "catch_kg", "Catch as lb") == LB
    with pytest.raises(aj.InputError, match="State the unit"):
        read("Landings", "catch_kg", "Landings as usual")


def test_a_model_in_tons(river):
    clean = aj.check(river).to_frame()
    edit_table(river / "annual.csv", lambda t: t.assign(Tons=t["catch_kg"] / (2000 * LB)).drop(columns="catch_kg"))
    replace_in(river / "model.toml", "[data]", '[data]\ncolumns = { catch_kg = "Tons" }')
    with pytest.raises(aj.InputError, match=r'data\.columns\.catch_kg = "Tons as UNIT"'):
        aj.check(river)
    replace_in(river / "model.toml", '"Tons"', '"Tons as short tons"')
    pd.testing.assert_frame_equal(aj.check(river).to_frame(), clean, rtol=1e-12)
