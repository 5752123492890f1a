"""Work on other threads gives what it would here, and ends when it is not wanted."""

import gc
import operator
import time
from threading import Event

import pytest

from alosa_jax.runtime import cores
from alosa_jax.runtime.cores import end_if_abandoned, in_turn, parallel_map, thread_pool


def test_an_interrupt_ends_work_within_work():
    begun, finished = Event(), []

    def long(_):
        begun.set()
        for _ in range(3000):
            end_if_abandoned()
            time.sleep(0.01)
        finished.append(True)

    with pytest.raises(KeyboardInterrupt), thread_pool(1) as start:
        outer = start(parallel_map, long, range(8))
        begun.wait()
        raise KeyboardInterrupt
    assert outer.done() and not finished
    end_if_abandoned()  # the thread that was interrupted may start afresh


def test_a_thread_that_is_waited_for_within_a_turn_goes_ahead(monkeypatch):
    def work():
        with in_turn():
            return "done"

    monkeypatch.setattr(cores, "_LONGEST_WAIT", 0.01)
    with in_turn(), thread_pool(1) as start:
        assert start(work).result(timeout=30) == "done"


@pytest.mark.parametrize("was_collecting", [True, False])
def test_a_turn_leaves_the_garbage_collector_as_it_was(was_collecting):
    (gc.enable if was_collecting else gc.disable)()
    try:
        with pytest.raises(ZeroDivisionError), in_turn(), in_turn():
            operator.truediv(1, 0)
        assert gc.isenabled() == was_collecting
    finally:
        gc.enable()
