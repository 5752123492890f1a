"""A page is one HTML file with its figures inside it."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine

from .scales import fix_scales
from .style import STYLE
from .templates import filled
from .words import Results

Panel = Callable[[Axes, Results], None]
Plans = dict[str, tuple[Sequence[Panel], int, float]]  # a figure's panels, its columns, and a row's height in inches


def render_page(template: str, results: Results, plans: Plans, **helpers: object) -> str:
    """`helpers` are further names that the template uses."""
    return page_with(template, results, drawn(results, plans), **helpers)


def drawn(results: Results, plans: Plans) -> dict[str, bytes]:
    """An SVG file for each plan that has panels."""
    return {name: _draw(results, *plan) for name, plan in plans.items() if plan[0]}


def page_with(template: str, results: Results, pictures: Mapping[str, bytes], **helpers: object) -> str:
    figures = {name: "data:image/svg+xml;base64," + base64.b64encode(svg).decode() for name, svg in pictures.items()}
    return filled(template, **results, **helpers, results=results, figures=figures)


@matplotlib.style.context(["default", STYLE])
def _draw(results: Results, panels: Sequence[Panel], columns: int, height: float) -> bytes:
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(8.5, height * rows), dpi=72)
    below, above = 0.5 / height, 0.3 / height  # near what the layout will choose, so that its ticks stay the same
    figure.subplots_adjust(0.07, below / rows, 0.99, 1 - above / rows, 0.18, (below + above) / (1 - below - above))
    FigureCanvasSVG(figure)
    for position, panel in enumerate(panels, start=1):
        panel(ax := figure.add_subplot(rows, columns, position), results)
        fix_scales(ax)
    if figure.legends:  # for which only this layout makes room
        ConstrainedLayoutEngine().execute(figure)
    else:  # with no `rect` this one measures the labels only once
        TightLayoutEngine(pad=0.4, h_pad=1, w_pad=1.5, rect=None).execute(figure)  # type: ignore[arg-type]
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()
