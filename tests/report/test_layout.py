"""Nothing in a figure is cut off, or hidden by a legend."""

import re

from alosa_jax.report.page import drawn


def places(panel, columns=1):
    """Of each label's anchor, in points from the top left."""
    svg = drawn({}, {"only": ([panel], columns, 3)})["only"].decode()
    return {text: (float(x), float(y)) for x, y, text in re.findall(r'<text[^>]* x="(.+?)" y="(.+?)"[^>]*>(.+?)<', svg)}


def test_there_is_room_for_long_names_on_an_axis_with_no_title():
    name = "A river with a rather long name"
    assert places(lambda ax, _: ax.set_yticks([0, 1], [name, "Short"]))[name][0] > 4.5 * len(name)


def test_there_is_room_for_a_legend_of_the_whole_figure():
    def panel(ax, _):
        ax.set_title("Title")
        ax.figure.legend(ax.plot([0, 1]), ["Key"], loc="outside upper center")

    found = places(panel)
    assert found["Key"][1] + 10 < found["Title"][1]


def test_a_power_of_ten_is_never_dropped():
    assert "Fish (× 1e9)" in places(lambda ax, _: ax.set(xlim=(0, 3e9), xlabel="Fish"))
