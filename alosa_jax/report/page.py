"""A page is one HTML file with its figures inside it."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import styled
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


@styled(from_defaults=True)
def _draw(results: Results, panels: Sequence[Panel], columns: int, height: float) -> bytes:
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(8.5, height * rows), layout="constrained")
    for position, panel in enumerate(panels, start=1):
        panel(figure.add_subplot(rows, columns, position), results)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()
