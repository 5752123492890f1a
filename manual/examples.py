"""The examples on the manual's pages."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md")))}


def examples(page: str) -> Iterator[str | list[str]]:
    """Each block of Python, and the arguments of each `alosa` command, in order.

    Blocks marked as `console` are for another machine, and shell lines other than ours install or start things.
    """
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL):
        if language == "python":
            yield code
        else:
            lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines())
            yield from (words[1:] for words in lines if words[:1] == ["alosa"])
