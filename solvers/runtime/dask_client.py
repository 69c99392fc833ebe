"""This module connects to a Dask cluster, or starts a local one."""

import logging
import multiprocessing
import os
import pkgutil
import signal
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ...instances.errors import InputError
from .cores import count_cores
from .supervisor import AbortedError

Client = Any  # a `distributed.Client`

GPU_SHARE = 0.75  # of a GPU's memory, which JAX gives one process, and local workers share
_LOOPBACK = "127.0.0.1"
_TIMEOUT = 10  # seconds, for a scheduler to answer
_CLOSING = 2  # seconds, for a scheduler to take leave of a client
# A terminal sends it to the workers too, which the client stops in good order.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
# Only the standard library is needed to ask for this, so a process without jaxvrp can answer.
_RELEASE_MODULE = f"{__package__}.release"
_RELEASE = f"{_RELEASE_MODULE}:RELEASE"


@contextmanager
def connect(cluster: str | Client, threads: int | None) -> Iterator[Client]:
    """Yield a client for "local", for a scheduler's address, or the caller's own client.

    Only what is opened here is closed afterwards. A local cluster has `threads` on each worker.
    Raises `InputError` if the cluster cannot be joined, or does not have this release throughout.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a cluster needs Dask: pip install '.[cluster]' in jaxvrp's folder"
        ) from None
    if not isinstance(cluster, str | distributed.Client):
        raise InputError(f"cluster must be 'local', an address or a Dask client, not {cluster!r}")
    with ExitStack() as stack:
        client: Client = cluster
        if cluster == "local":
            workers = max(count_cores() // (threads or 1), 1)
            client = stack.enter_context(_start_local_cluster(workers, threads or 1))
        try:
            if isinstance(cluster, str):
                client = distributed.Client(client, timeout=_TIMEOUT, set_as_default=False)
                stack.callback(_close, client)
            if client.status != "running":
                raise OSError(f"the client is {client.status}")
            cause = "" if cluster == "local" else _find_other_release(client)
        except (OSError, ValueError) as error:
            place = f" at {cluster}" if isinstance(cluster, str) else ""
            raise InputError(f"cannot join a Dask scheduler{place}: {error}") from None
        if cause:
            raise InputError(f"{cause}; install the same on the scheduler and on every worker")
        yield client


@contextmanager
def aborting_on_loss(client: Client) -> Iterator[None]:
    """Turn an error that comes of losing the scheduler into `AbortedError`."""
    from distributed.comm import CommClosedError

    try:
        yield
    except Exception as error:
        # A client that has lost its scheduler raises errors of many types.
        if client.status == "running" and not isinstance(error, CommClosedError | TimeoutError):
            raise
        raise AbortedError("the Dask scheduler was lost") from error


def find_unusable_workers(client: Client, workers: list[str] | None = None) -> dict[str, str]:
    """Return the cause for each of some workers, or of all, that does not have this release."""
    answers = client.run(pkgutil.resolve_name, _RELEASE, workers=workers, on_error="return")
    causes = {
        worker: _compare_release(f"the worker {worker}", answer)
        for worker, answer in answers.items()
        if not isinstance(answer, OSError)  # it has left
    }
    return {worker: cause for worker, cause in causes.items() if cause}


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
        env=_gpu_settings(workers),
    )


def _gpu_settings(workers: int) -> dict[str, str]:
    """Return the environment in which workers share a GPU's memory, unless the user has set it."""
    settings = {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    if "XLA_CLIENT_MEM_FRACTION" not in os.environ:  # JAX refuses to have both names set
        settings["XLA_PYTHON_CLIENT_MEM_FRACTION"] = f"{GPU_SHARE / max(workers, 1):.4f}"
    return {name: os.environ.get(name, value) for name, value in settings.items()}


def _start_local_cluster(workers: int, threads: int) -> Any:
    """Start a local cluster, so that neither Ctrl-C nor a failure leaves half of one behind."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        # This is a new worker, running the user's script as it imports it. Its parent reports that.
        os._exit(1)
    with ThreadPoolExecutor(1, initializer=block_ctrl_c) as pool:
        starting = pool.submit(local_cluster, workers, threads)
        try:
            return starting.result()
        except KeyboardInterrupt:
            if not starting.exception():
                starting.result().close()
            raise
        except (RuntimeError, OSError) as error:
            advice = 'a script must be a file that calls solve under `if __name__ == "__main__":`'
            cause = str(error).rstrip(".")
            raise InputError(f"the local cluster did not start ({cause}); {advice}") from None


def block_ctrl_c() -> None:
    """Keep Ctrl-C from the threads and processes that this thread starts, from their first line."""
    if hasattr(signal, "pthread_sigmask"):
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # first, since starting it unblocks the signal
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _close(client: Client) -> None:
    """Close a client whose scheduler may be gone, without Dask's log of that."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        with suppress(OSError):
            client.close(timeout=_CLOSING)
    finally:
        log.disabled = was_disabled


def _find_other_release(client: Client) -> str:
    """Return the cause if the scheduler or a worker does not have this release, or else ""."""
    try:
        answer = client.run_on_scheduler(pkgutil.resolve_name, _RELEASE)
    except ImportError as error:
        answer = error
    cause = _compare_release("the Dask scheduler", answer)
    return cause or next(iter(find_unusable_workers(client).values()), "")


def _compare_release(who: str, answer: str | Exception) -> str:
    """Return how another process's release, or its error on being asked, differs from this one."""
    from .release import RELEASE

    if answer == RELEASE:
        return ""
    if isinstance(answer, str):
        found = f"has jaxvrp {answer}"
    elif isinstance(answer, ImportError) and answer.name in (__package__, _RELEASE_MODULE):
        found = "has an older release of jaxvrp"
    else:
        found = f"cannot import jaxvrp ({answer})"
    return f"{who} {found}, and this process has jaxvrp {RELEASE}"
