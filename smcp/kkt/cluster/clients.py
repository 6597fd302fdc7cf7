"""The command line's clients: of a running scheduler, or of workers started for one solve."""

import asyncio
import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from smcp.errors import InputError
from smcp.runtime.cores import available_cores
from smcp.runtime.memory import available_bytes, in_units

try:
    import dask
    from distributed import Client, LocalCluster, Security, rpc
    from distributed.system import MEMORY_LIMIT
except ImportError as error:
    raise InputError(f"a cluster needs Dask: install the extra 'distributed' ({error})") from None

CONNECT_SECONDS = 5
LEAST_WORKER_BYTES = 150e6  # with less, the interpreter leaves no room for arrays
LOOPBACK = "127.0.0.1"
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
UNWATCHED: dict[str, Any] = {  # what only a dashboard would use
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


def remote(address: str) -> Client:
    """Dask would log a broken connection with tracebacks, which the error or the result's message makes needless."""
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        if not dask.config.get("distributed.client.security-loader"):  # or only a Client has the credentials
            asyncio.run(asyncio.wait_for(_probe(address), CONNECT_SECONDS))
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(f"no Dask scheduler answers at {address} within {CONNECT_SECONDS} seconds") from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot connect to the scheduler {address!r}: {error}") from None


async def _probe(address: str) -> None:
    """A Client would wait for ever on a silent port, and is left half open by another kind of server."""
    arguments = Security().get_connection_args("client")
    async with rpc(address, timeout=CONNECT_SECONDS, connection_args=arguments) as peer:
        with suppress(MemoryError):  # the first bytes of another protocol are taken for a length
            if "workers" in await peer.identity():
                return
    raise ValueError("something else answers there")


@contextmanager
def local(workers: int, threads: int | None = None, memory_limit: float | None = None) -> Iterator[Client]:
    """Worker processes on the loopback interface, which share the machine's memory and so many BLAS threads."""
    if workers < 1:
        raise InputError(f"workers must be a positive integer, not {workers}")
    memory_limit = memory_limit or min(available_bytes(), MEMORY_LIMIT) / workers  # Dask's own is never infinite
    if memory_limit < LEAST_WORKER_BYTES:
        raise InputError(f"each worker needs {in_units(LEAST_WORKER_BYTES)} and would have {in_units(memory_limit)}")
    each = str(max(1, (threads or available_cores()) // workers))
    configuration = UNWATCHED | {f"distributed.nanny.pre-spawn-environ.{name}": each for name in THREAD_VARIABLES}
    with (
        dask.config.set(configuration),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            memory_limit=memory_limit,
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},  # Dask always opens this port
            silence_logs=logging.ERROR,
            preload=[__name__],
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def dask_setup(worker: Any) -> None:
    """Run by each local worker as it starts. Ctrl-C reaches every process of the terminal, and is for the solve."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
