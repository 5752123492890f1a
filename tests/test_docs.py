"""The Python in the manual runs as printed."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_snippets_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert snippets
    for snippet in snippets:
        exec(snippet, {})
        printed = capsys.readouterr().out
        assert printed and not re.search(r"\bnan\b", printed)
