"""Work on other threads gives what it would here, and ends when it is not wanted."""

import time
from threading import Event

import pytest

from alosa_jax.runtime import compiling
from alosa_jax.runtime.parallel import ThreadPool, ordered_map, parallel_map, raise_if_cancelled


def test_an_interrupt_ends_work_within_work():
    begun, finished = Event(), []

    def long(_):
        begun.set()
        for _ in range(3000):
            raise_if_cancelled()
            time.sleep(0.01)
        finished.append(True)

    with pytest.raises(KeyboardInterrupt), ThreadPool(1) as pool:
        outer = pool.submit(parallel_map, long, range(8))
        begun.wait()
        raise KeyboardInterrupt
    assert outer.done() and not finished
    raise_if_cancelled()  # the thread that was interrupted may start afresh


def test_a_thread_that_a_model_waits_for_may_compile(monkeypatch):
    inner = compiling.brief(lambda x: x + 1)

    def outer(x):
        with ThreadPool(1) as pool:
            return x * float(pool.submit(inner, 1.0).result(timeout=30))

    monkeypatch.setattr(compiling, "_LONGEST_WAIT", 0.01)
    assert compiling.brief(outer)(3.0) == 6


def test_results_are_reported_as_they_finish_and_given_in_order():
    released, reported = Event(), []

    def work(item):
        assert item or released.wait(30)
        return -item

    def on_finish(item, result):
        reported.append((item, result))
        if item == 2:
            released.set()

    with ThreadPool(2) as pool:
        assert list(ordered_map(pool, work, range(5), 3, on_finish)) == [0, -1, -2, -3, -4]
    assert reported[:3] == [(1, -1), (2, -2), (0, 0)] and len(reported) == 5


def test_the_error_that_is_raised_is_that_of_the_first_item_to_have_one():
    def work(item):
        time.sleep(0.05 * (item == 0))
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        parallel_map(work, range(4))
