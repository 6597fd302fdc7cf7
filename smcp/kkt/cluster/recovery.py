"""Carry a distributed KKT solver through the loss or the arrival of workers."""

import time
from collections.abc import Callable
from typing import TypeVar

from chompack.arrays import Floats
from smcp.cones.product import Joint
from smcp.errors import Breakdown
from smcp.kkt.cluster.cholesky import DistributedCholesky
from smcp.kkt.cluster.connection import POLL_SECONDS, Cluster, Lost
from smcp.kkt.cluster.qr import DistributedQR
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution

Done = TypeVar("Done")

ATTEMPTS = 5  # at one factorisation or solve

Method = type[DistributedCholesky] | type[DistributedQR]  # making one sends its data to the present workers


class Recovering:
    """When the workers change, it sends the data and factors again, so at most one factorisation is lost.

    A cluster that stays unusable ends the solve as a failed factorisation does, with the best iterate.
    """

    keeps_slack = True

    def __init__(self, method: Method, program: MatrixProgram, cluster: Cluster) -> None:
        self.name, self.method, self.program, self.cluster = method.name, method, program, cluster
        self.traits = method.traits

    def factor(self, scaling: Joint) -> None:
        self.scaling, self.factored = scaling, False
        self._persist(lambda: None)

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        return self._persist(lambda: self.solver.solve(bx, by, bz))

    def _persist(self, step: Callable[[], Done]) -> Done:
        cluster, attempts = self.cluster, 0
        while not cluster.failure:
            try:
                self._prepare()
                return step()
            except Lost as cause:
                cluster.close()
                if (attempts := attempts + 1) == ATTEMPTS:
                    cluster.failure = str(cause)
                time.sleep(POLL_SECONDS)  # for the scheduler to notice too
        raise Breakdown(f"the cluster failed: {cluster.failure}", "restore it, and start from this result")

    def _prepare(self) -> None:
        cluster = self.cluster
        if cluster.tenant is not self or (not self.factored and cluster.has_changed()):
            cluster.admit(self, lambda workers: self.method.worker_memory(self.program, workers) <= workers.room)
            self.solver, self.factored = self.method(self.program, cluster), False
        if not self.factored:
            self.solver.factor(self.scaling)
            self.factored = True
