"""All use of Dask, which is imported only when there is a scheduler. The package starts no cluster of its own."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from ..files.errors import InputError

AHEAD = 512  # chunks under way at once: enough to keep a few hundred cores busy
_CONNECT_SECONDS = 15


def check_scheduler(scheduler: Any) -> None:
    if scheduler is None or hasattr(scheduler, "get_executor"):
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler is {scheduler!r}. Give a Dask Client, or an address such as tcp://127.0.0.1:8786.")
    if find_spec("distributed") is None:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'alosa-jax[cluster]'")


@contextmanager
def on_cluster(scheduler: Any) -> Iterator[Executor]:
    """Yield the executor of a Dask client or address.

    The scheduler gives a lost worker's chunks to the rest. A client that the caller made is left open.
    """
    with ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        try:
            if not client.nthreads():
                print("The scheduler has no workers yet. Waiting for one.", file=sys.stderr)
            executor = client.get_executor(pure=False)
            stack.callback(executor.shutdown, wait=False)
            yield executor
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The cluster did not finish the run ({error!r}). Check that it is up, and that its scheduler and "
                "workers have the same packages as this machine. A run with an output folder resumes when repeated."
            ) from error


def _connect(address: str) -> Any:
    """Connect as a client, with any certificates that Dask's own configuration names."""
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:  # the last is Dask's for TLS with no certificate
        raise InputError(
            f"No Dask scheduler accepted a connection at {address} ({error}). Give the address that `dask scheduler` "
            "printed. A tls:// address also needs the scheduler's certificates, in the variables "
            "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY."
        ) from None
