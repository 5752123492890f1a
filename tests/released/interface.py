"""What programs can rely on, as plain data: names, arguments, attributes, commands, flags and JSON keys.

Run this file with a release installed, and give it the release's name. It records that interface, and a model, its
results and a saved fit.
"""

import inspect
import json
import os
import re
import shlex
import shutil
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

import numpy as np
import typer
from typer.testing import CliRunner

import alosa_jax as aj
from alosa_jax.cli.main import app

HERE = Path(__file__).resolve().parent
_CURVE = "gaspereau/published_life_history.toml --alpha 96.1 --r0 1563665"
COMMANDS = {
    "assess": "river --diagnostics --draws 40 --chains 2 --out results",
    "fit": "river",
    "check": "river",
    "compare": "river river/sca3.toml --out compared",
    "sr": "river/published_series.csv --life-history river/published_life_history.toml --draws 40",
    "refpoints": _CURVE,
    "passage": _CURVE,
    "catch-curve": "river/composition.csv --reference results",
    "compose": "two/simulated_fish.csv --lengths two/simulated_lengths.csv --logbook two/simulated_logbook.csv"
    " --species A --blanks 2022=first-time",
    "trend": "counts.csv --out trend",
    "meta": "two/simulated_rivers.csv --out meta",
    "study": "--alpha 50 --sigma 0.5 --replicates 4",
    "project": "results --u 0.3 --years 3 --runs 4",
    "mse": f"{_CURVE} --sigma 0.4 --runs 2 --rule none",
    "catch-curve-study": f"{_CURVE} --sigma 0.4 --replicates 4 --u 0.5 --sample-size 100",
}


def arguments(function):
    """Each one's name, kind and default. An instance's own first argument is not the caller's."""
    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, _default(each.default)] for each in parameters if each.name != "self"]


def _default(value):
    return "required" if value is inspect.Parameter.empty else re.sub(r" at 0x\w+", "", repr(value))


def functions():
    public = {name: getattr(aj, name) for name in aj.__all__}
    for part in ("figures", "densities", "processes"):
        module = getattr(aj, part)
        public |= {f"{part}.{name}": getattr(module, name) for name in module.__all__}
    return {
        name: [] if isinstance(each, type) and issubclass(each, Exception) else arguments(each)
        for name, each in public.items()
        if callable(each)
    }


def flags():
    return {
        name: {
            flag: [each.param_type_name, each.required, bool(each.multiple), each.nargs, str(each.default)]
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def examples():
    """Into the working folder."""
    for name, folder in (("margaree", "river"), ("gaspereau", "gaspereau"), ("simulated-two-sex", "two")):
        aj.example(name, folder)
    with Path("river/model.toml").open("a") as file:  # the changelog's step, for an earlier file
        file.write('\n[model]\nform = "papers"\n')
    counts = np.random.default_rng(0).lognormal(9, 0.5, 20).round()
    Path("counts.csv").write_text("year,count\n" + "".join(f"{2000 + i},{n:.0f}\n" for i, n in enumerate(counts)))


def json_keys():
    """Of every command, run in a folder that has the `examples`."""
    return {
        name: sorted(key_paths(json.loads(CliRunner().invoke(app, [name, *shlex.split(words), "--json"]).stdout)))
        for name, words in COMMANDS.items()
    }


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {each for key, item in value.items() for each in (f"{path}/{key}", *key_paths(item, f"{path}/{key}"))}
    return {each for item in value for each in key_paths(item, path)} if isinstance(value, list) else set()


def results():
    """One of each kind, from a folder in which `json_keys` has run."""
    life, curve = "gaspereau/published_life_history.toml", {"alpha": 96.1, "r0": 1563665}
    assessment, whole = (aj.assess(each, draws=40, chains=2, diagnostics=False) for each in ("river", "margaree"))
    recruitment, fit = assessment.recruitment, assessment.fit
    made = [
        *(assessment, assessment.river, assessment.river.model, assessment.diagnostics, whole.carried, fit),
        *(recruitment, recruitment.spawner_recruit, recruitment.reference_points, recruitment.life_history),
        *(recruitment.alternatives, recruitment.alternatives["ricker"], recruitment.profiles["alpha"]),
        recruitment.profiles["alpha"].interval(),
        aj.surface(fit, "h", "z_init", [0.7], [1.0]),
        aj.expected_yield(recruitment.life_history, np.array([20.0, 80]), np.array([9e6, 5e6])),
        aj.check("river"),
        aj.compare(["river", "river/sca2.toml"]),
        aj.refpoints(life, **curve),
        aj.passage(life, **curve),
        aj.catch_curve("river/composition.csv"),
        aj.compose("two/simulated_fish.csv", species="A", blanks={2022: "first-time"}),
        aj.trend("counts.csv"),
        aj.catch_curve("two/simulated_composition.csv", group="sex"),
        aj.meta("two/simulated_rivers.csv"),
        aj.study(alpha=50, sigma=0.5, replicates=4),
        aj.project("results", u=0.3, years=3, runs=4),
        aj.mse(life, **curve, sigma=0.4, runs=2, rule="none"),
        aj.catch_curve_study(life, **curve, sigma=0.4, replicates=4, u=0.5, sample_size=100),
    ]
    return {type(each).__name__: each for each in made}


def attributes(result):
    """Those with no leading underscore; for a method that is written in Python, with its arguments."""
    members = {name: getattr(result, name) for name in dir(result) if not name.startswith("_")}
    return {name: arguments(each) if inspect.ismethod(each) else [] for name, each in members.items()}


if __name__ == "__main__":
    (release,) = sys.argv[1:]
    warnings.simplefilter("ignore", aj.FitWarning)
    os.chdir(tempfile.mkdtemp())
    examples()
    recorded = {"functions": functions(), "flags": flags(), "json_keys": json_keys()}
    recorded["attributes"] = {name: attributes(each) for name, each in results().items()}
    lines = (
        f"{json.dumps(f'{part} {name}')}: {json.dumps(each)}"
        for part in recorded
        for name, each in recorded[part].items()
    )
    (HERE / f"{release}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    Path("results/report.html").unlink()
    shutil.copytree("river", "results/model")
    aj.fit(aj.load("river")).save("fit.nc")
    with tarfile.open(HERE / f"{release}.tar.xz", "w:xz") as archive:
        for stored in ("results", "meta", "fit.nc"):
            archive.add(stored)
