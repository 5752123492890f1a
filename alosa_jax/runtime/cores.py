"""What threads must share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import RLock

import scipy.linalg  # noqa: F401, for its BLAS, which JAX uses too
from threadpoolctl import ThreadpoolController

importing = RLock()  # for a library's first import on any thread: two that shared it could each meet it half made
_limiting = RLock()
_blas = ThreadpoolController()  # now, since it can deadlock with any thread that is importing a compiled library


@contextmanager
def blas_threads_for(size: int) -> Iterator[None]:
    """Use one BLAS thread for small matrices, where idle ones would spin on the cores that JAX needs.

    The limit is the whole process's, so one thread at a time sets it. Two could each restore the other's for good.
    """
    with ExitStack() as afterwards:
        if size < 1000 and _limiting.acquire(blocking=False):
            afterwards.callback(_limiting.release)
            afterwards.enter_context(_blas.limit(limits=1, user_api="blas"))
        yield
