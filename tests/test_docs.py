"""The manual's commands and Python run as printed, and so do the notebooks."""

import inspect
import re
import shutil

import nbformat
import pytest
from conftest import alosa
from examples import PAGES, ROOT, examples
from nbclient import NotebookClient
from reference import members, public_names

import alosa_jax as aj


@pytest.mark.manual
@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))])
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    session = {"__name__": "__main__"}
    for example in examples(page):
        if isinstance(example, str):
            exec(example, session)
            assert not re.search(r"\bnan\b", capsys.readouterr().out)
        else:
            # The checks would take an hour here, with the optimizer off. `.ci/run` runs them from a wheel.
            shorter = {"assess": ["--no-diagnostics", "--draws", 500], "region": ["--draws", 50, "--chains", 2]}
            result = alosa(*example, *shorter.get(example[0], ()))
            too_short = 3 * (example[0] == "region")  # for its chains to pass their check
            assert result.exit_code == too_short and "failed." not in result.stderr, (example, result.stderr)


@pytest.mark.manual
@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("notebooks/*.ipynb")))
def test_a_notebook_runs_and_draws(name, tmp_path):
    notebook = nbformat.read(shutil.copy(ROOT / "notebooks" / name, tmp_path), as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert any("image/png" in output.get("data", ()) for cell in notebook.cells for output in cell.get("outputs", ()))


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        target = PAGES[page].parent / (file or page)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_public_name_is_in_the_manual():
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES.values())
    assert [name for name in aj.__all__ if not re.search(rf"(`|aj\.){name}\b", text)] == []


def test_every_public_name_says_what_it_is_and_what_it_takes():
    lacking = []
    for name, value in (each for names in public_names().values() for each in names.items()):
        text, parts = inspect.getdoc(value) or "", members(value) if inspect.isclass(value) else {}
        lacking += [f"{name}.{part}" for part, each in {"": value, **parts}.items() if not inspect.getdoc(each)]
        for argument in inspect.signature(value).parameters if inspect.isfunction(value) else ():
            if not re.search(rf"^    [\w, ]*\b{argument}\b[\w, ]*:", text, re.MULTILINE):
                lacking.append(f"{name}({argument})")
    assert lacking == []
