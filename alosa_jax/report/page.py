"""A page is one HTML file with its figures inside it."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .style import styled
from .templates import filled

Panel = Callable[[Axes, Any], None]  # draws some results on the axes
Plans = dict[str, tuple[Sequence[Panel], int, float]]  # a figure's panels, its columns, and a row's height in inches


def render_page(template: str, results: Any, plans: Plans, **helpers: object) -> str:
    """Draw the planned figures and fill a template, which sees `results`, each of its fields and the `helpers`."""
    return page_with(template, results, drawn(results, plans), **helpers)


def drawn(results: Any, plans: Plans) -> dict[str, bytes]:
    """Draw an SVG file for each plan that has panels."""
    return {name: _draw(results, *plan) for name, plan in plans.items() if plan[0]}


def page_with(template: str, results: Any, pictures: Mapping[str, bytes], **helpers: object) -> str:
    """Fill a template with figures that are already drawn. `results` is any object with fields."""
    figures = {name: "data:image/svg+xml;base64," + base64.b64encode(svg).decode() for name, svg in pictures.items()}
    fields = results._asdict() if isinstance(results, tuple) else vars(results)  # type: ignore[attr-defined]
    return filled(template, **fields | helpers | {"results": results, "figures": figures})


@styled(from_defaults=True)
def _draw(results: Any, panels: Sequence[Panel], columns: int, height: float) -> bytes:
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(8.5, height * rows), dpi=72, layout=(layout := ConstrainedLayoutEngine()))
    FigureCanvasSVG(figure)  # so that its text is measured only once
    for position, panel in enumerate(panels, start=1):
        panel(figure.add_subplot(rows, columns, position), results)
    layout.execute(figure)
    figure.set_layout_engine(None)  # or else saving would draw it all twice
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()
