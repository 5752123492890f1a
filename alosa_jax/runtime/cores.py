"""What threads must share."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import RLock
from typing import Any

from threadpoolctl import ThreadpoolController

importing = RLock()  # for a library's first import on any thread: two that shared it could each meet it half made
_limiting = RLock()


@contextmanager
def blas_threads_for(size: int) -> Iterator[None]:
    """Use one BLAS thread for small matrices, where idle ones would spin on the cores that JAX needs.

    The limit is the whole process's, so one thread at a time sets it. Two could each restore the other's for good.
    """
    with ExitStack() as afterwards:
        if size < 1000 and _limiting.acquire(blocking=False):
            afterwards.callback(_limiting.release)
            afterwards.enter_context(_blas("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"))
        yield


@cache
def _blas(with_scipy: bool) -> Any:
    """Make a controller, which knows only the libraries loaded before it. JAX's LAPACK is the one that SciPy brings."""
    return ThreadpoolController()
