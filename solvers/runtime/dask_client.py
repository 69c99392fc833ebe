"""This module connects to a Dask cluster, or starts a local one."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ...instances.errors import InputError
from .cores import count_cores

Client = Any  # a `distributed.Client`

_LOOPBACK = "127.0.0.1"
_TIMEOUT = 10  # seconds, for a scheduler to answer
# A terminal sends it to the workers too, which the client stops in good order.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"


@contextmanager
def connect(cluster: str | Client, threads: int | None) -> Iterator[Client]:
    """Yield a client for "local", for a scheduler's address, or the caller's own client.

    Only what is opened here is closed afterwards. A local cluster has `threads` on each worker.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a cluster needs Dask: pip install '.[cluster]' in jaxvrp's folder"
        ) from None
    with ExitStack() as stack:
        if isinstance(cluster, distributed.Client):
            yield cluster
            return
        if not isinstance(cluster, str):
            raise InputError(
                f"cluster must be 'local', an address or a Dask client, not {cluster!r}"
            )
        target = cluster
        if cluster == "local":
            target = stack.enter_context(
                local_cluster(max(count_cores() // (threads or 1), 1), threads or 1)
            )
        try:
            client = distributed.Client(target, timeout=_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot join a Dask scheduler at {cluster}: {error}") from None
        yield stack.enter_context(client)


def local_cluster(workers: int, threads: int) -> Any:
    """Start a cluster on this machine that listens only on the loopback address.

    By default Dask would open the scheduler's HTTP port to every network, even with no dashboard.
    """
    import distributed

    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        preload=[_IGNORE_CTRL_C],
        silence_logs=logging.CRITICAL,
    )
