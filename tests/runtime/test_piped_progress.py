"""A long command says how far it has come, where there is no terminal for a bar."""

import time

from alosa_jax.runtime import progress


def test_lines_name_the_work_under_way(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LINE_EVERY", 0.01)
    said, deadline = "", time.monotonic() + 30
    with progress.lines_if_piped("Assessing"), progress.progress_bar("Sampling", 4, None) as advance:
        advance(1)
        while "s: Sampling (25%)" not in said and time.monotonic() < deadline:
            time.sleep(0.05)
            said += capsys.readouterr().err
    assert said.startswith("Assessing, after") and "s: Sampling (25%)" in said
