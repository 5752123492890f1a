"""Nothing in a figure is cut off, or hidden by a legend, and drawing leaves Matplotlib as it was."""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import matplotlib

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


def test_millions_are_written_out_and_a_larger_power_of_ten_is_shown():
    assert "3000000" in places(lambda ax, _: ax.set(xlim=(0, 3e6)))
    assert "1e12" in places(lambda ax, _: ax.set(xlim=(0, 3e12)))


def test_threads_that_draw_at_once_ignore_the_users_settings_and_leave_them_alone():
    def draw(pause):
        return drawn({}, {"only": ([lambda ax, _: time.sleep(pause) or ax.set_title("Title")], 1, 1)})

    usual = draw(0)
    with matplotlib.rc_context({"font.size": 21, "axes.facecolor": "black"}):
        before = dict(dict.items(matplotlib.rcParams))  # reading the backend in the usual way would choose one
        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(draw, [0.05, 0.3])) == [usual, usual]
        assert dict(dict.items(matplotlib.rcParams)) == before
