"""The cluster of the solve in progress, which every KKT solver chosen inside that solve shares."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from smcp.kkt.cluster.connection import Cluster

current: "ContextVar[Cluster | None]" = ContextVar("cluster", default=None)
_UNCHANGED = nullcontext()


def using(client: Any) -> AbstractContextManager[None]:
    """However the solve ends, it leaves nothing on the cluster. The client may be None."""
    return _UNCHANGED if client is None and current.get() is None else _using(client)


@contextmanager
def _using(client: Any) -> Iterator[None]:
    with _connection(client) as cluster:
        token = current.set(cluster)
        try:
            yield
        finally:
            current.reset(token)


def _connection(client: Any) -> "AbstractContextManager[Cluster | None]":
    if client is None:
        return nullcontext()
    from smcp.kkt.cluster.connection import Cluster

    return closing(Cluster(client))
