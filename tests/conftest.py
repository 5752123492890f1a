import json
import os
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import alosa_jax as aj
from alosa_jax.cli.main import app

# The suite compiles dozens of models and runs each briefly, so it is twice as quick with XLA's optimizer off.
# `XLA_FLAGS= pytest` runs it as users do.
_QUICK = "--xla_backend_optimization_level=0 --xla_cpu_parallel_codegen_split_count=1"
os.environ.setdefault(
    "XLA_FLAGS", _QUICK + " --xla_cpu_use_fusion_emitters=false" * version("jaxlib").startswith("0.10.")
)

os.environ["ALOSA_CACHE"] = "off"

TESTS = Path(__file__).parent
MARGAREE = TESTS.parent / "models" / "margaree"
GASPEREAU = MARGAREE.parent / "gaspereau"
RECORDS = TESTS.parents[1] / "shared" / "data" / "records"
WEIGHT_KG = [0.1304, 0.1853, 0.2359, 0.2867, 0.3161, 0.3485, 0.3837, 0.4357, 0.478]
PAPERS = '[model]\nform = "papers"'
ESTIMATE_M = ("m_adult = 0.61 ", "m_adult = { start = 0.61, estimate = true } ")


def alosa(*arguments):
    """Run a command in this process, where it shares compiled programs with the other tests."""
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def fit_of(model):
    return aj.fit(aj.load(model))


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def replace_in(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def upgrade(model):
    """Take the changelog's step, which gives an earlier file its old fit."""
    text = model.read_text(encoding="utf-8")
    model.write_text((text if "[model]" in text else f"{text}\n[model]").replace("[model]", PAPERS), encoding="utf-8")
    return model


def edit_table(path, edit):
    edit(pd.read_csv(path)).to_csv(path, index=False)


@pytest.fixture
def river(tmp_path):
    """A folder with a copy of the Margaree model in the papers' form, and its variants, to edit."""
    folder = aj.example("margaree/papers", tmp_path / "river").parent
    for path in set(MARGAREE.glob("*.toml")) - {MARGAREE / "model.toml", MARGAREE / "papers.toml"}:
        (folder / path.name).write_text(path.read_text(encoding="utf-8").replace("papers.toml", "model.toml"))
    return folder


@pytest.fixture(scope="session")
def published():
    return pd.read_csv(MARGAREE / "published_series.csv")


@pytest.fixture(scope="session")
def sca3():
    """The life history of the preferred model in Gibson and Breau 2024, Tables 4 and 6."""
    return aj.LifeHistory(weight_kg=WEIGHT_KG, maturity=[0.01, 0.62, 0.89, 0.98, 1], m_adult=0.61)
