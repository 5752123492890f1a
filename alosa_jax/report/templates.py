"""Filling a page's template."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from . import words


def filled(template: str, /, **names: object) -> str:
    """Fill the template at this path within the package, which is given without `.html.jinja`."""
    return _environment().get_template(f"{template}.html.jinja").render(names)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("alosa_jax", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = {name: getattr(words, name) for name in ("figure", "rate", "tonnes", "chance")}
    environment.filters.update(filters)
    return environment
