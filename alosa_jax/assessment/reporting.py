"""`alosa report`: the page again, from what an assessment stored."""

import os
from pathlib import Path

from ..files.errors import InputError
from ..files.output import rewrite_file
from .phrases import Language
from .stored import ASSESSMENT, read_results

_PAGE = "report.html"


def write_report(results: str | os.PathLike[str], *, language: str = "en") -> Path:
    """Write `report.html` from the `results.json` in a folder, with no fitting, and return its path.

    A page that was edited is first moved to the subfolder `earlier-results`.

    Args:
        results: The folder that `assess` wrote, or its `results.json`.
        language: Of the first screen, as in `assess`.
    """
    path, say = Path(results), Language(language)
    page = (path if path.is_dir() else path.parent) / _PAGE
    stored = read_results(path)
    if os.path.lexists(page) and _PAGE not in stored.files:
        raise InputError(f"{page}: not written by this assessment. Move it out of the way.")
    from .page import render

    try:
        text, _ = render(stored, say)
    except Exception as error:  # an edit may leave values that are each valid, but do not agree
        raise InputError(
            f"{page.with_name(ASSESSMENT.listing)}: no report can be made from it ({error!r}). If it was edited or "
            "cut short, run `alosa assess` again."
        ) from None
    rewrite_file(page.parent, ASSESSMENT, _PAGE, text)
    return page
