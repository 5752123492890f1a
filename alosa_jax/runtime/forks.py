"""Refusing to work in a process that was forked after JAX had started, since it would wait for ever."""

import os
import sys

_is_stranded = False


def refuse_if_forked() -> None:
    if _is_stranded:
        raise RuntimeError(
            "This process was forked after JAX had started, and JAX's threads do not survive a fork. Start it with "
            'spawn, as in multiprocessing.get_context("spawn").Pool(), or use threads.'
        )


def _after_fork() -> None:
    """Note whether JAX had started, which it tells only by refusing to change its number of devices."""
    global _is_stranded
    if (config := getattr(sys.modules.get("jax"), "config", None)) is not None:
        count = config.values["jax_num_cpu_devices"]
        try:
            config.update("jax_num_cpu_devices", abs(count) + 1)
            config.update("jax_num_cpu_devices", count)
        except RuntimeError:
            _is_stranded = True


def watch_for_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_after_fork)
