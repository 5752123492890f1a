"""The page of passage losses."""

from functools import partial

from ..report.page import render_page
from . import comparison_figures, text
from .schema import PassageResults

PASSAGE_PLAN = [partial(comparison_figures.passage, name=name) for name in ("msy", "ssb_msy", "u_col")], 3, 2.8


def render_passage(results: PassageResults) -> str:
    return render_page("advice/passage", results, {"passage": PASSAGE_PLAN}, advice_text=text)
