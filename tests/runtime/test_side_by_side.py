"""Work on other threads and in the helper process gives what it would here, and ends when it is not wanted."""

import gc
import operator
import os
import sys
import time
from functools import partial
from threading import Event

import pytest

from alosa_jax.runtime import cores, helper
from alosa_jax.runtime.cores import end_if_abandoned, in_turn, on_cores, threads


@pytest.fixture
def process(monkeypatch):
    monkeypatch.setattr(helper, "cores", lambda: 2)
    with helper.helping("operator"):
        (started,) = helper._ready
        yield started
    assert started.poll() is not None and not helper._ready


def with_the_helper(job):
    return helper.handed_over(job)()


def test_the_helper_does_a_job_while_this_process_goes_on(process):
    assert with_the_helper(os.getpid) == process.pid
    assert with_the_helper(partial(print, "which must not get among the answers")) is None


def test_the_helper_shares_jobs_with_its_copies_and_keeps_their_order(process):
    squares = [partial(operator.mul, n, n) for n in range(50)]
    assert with_the_helper(partial(helper.shared, squares)) == helper.shared(squares) == [n * n for n in range(50)]
    slow = partial(eval, "__import__('time').sleep(0.3) or __import__('os').getpid()")
    workers = set(with_the_helper(partial(helper.shared, [slow] * 2)))
    assert len(workers) == (2 if sys.platform == "linux" and os.cpu_count() > 1 else 1) and os.getpid() not in workers


def test_the_jobs_of_a_copy_that_has_died_are_done_by_the_helper(process):
    fatal_to_a_copy = f"__import__('time').sleep(0.3) or __import__('os').getpid() == {process.pid} or exit()"
    assert with_the_helper(partial(helper.shared, [partial(eval, fatal_to_a_copy)] * 2)) == [True, True]


def test_a_job_that_cannot_be_sent_is_done_here(process):
    assert with_the_helper(lambda: os.getpid()) == os.getpid()


def test_the_job_of_a_helper_that_has_died_is_done_here(process):
    process.kill()
    assert with_the_helper(os.getpid) == os.getpid()


def test_a_job_s_error_is_raised_here(process):
    with pytest.raises(ZeroDivisionError):
        with_the_helper(partial(operator.truediv, 1, 0))


def test_an_interrupt_ends_work_within_work():
    begun, finished = Event(), []

    def long(_):
        begun.set()
        for _ in range(3000):
            end_if_abandoned()
            time.sleep(0.01)
        finished.append(True)

    with pytest.raises(KeyboardInterrupt), threads(1) as start:
        outer = start(on_cores, long, range(8))
        begun.wait()
        raise KeyboardInterrupt
    assert outer.done() and not finished
    end_if_abandoned()  # the thread that was interrupted may start afresh


def test_a_thread_that_is_waited_for_within_a_turn_goes_ahead(monkeypatch):
    def work():
        with in_turn():
            return "done"

    monkeypatch.setattr(cores, "_LONGEST_WAIT", 0.01)
    with in_turn(), threads(1) as start:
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
