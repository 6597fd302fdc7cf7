"""The work and the memory of splitting with bounds."""

import numpy as np

from smcp.methods.protocol import Cost
from smcp.methods.splitting.bounded import parameters as p
from smcp.methods.splitting.bounded.spectrum import decomposition_work
from smcp.methods.splitting.bounded.statement import Statement
from smcp.runtime.costs import FLOP, SCATTERED


def set_up_work(statement: Statement) -> float:
    return p.SET_UP_WORK * (len(statement.c) + statement.M.nnz) + 30 * p.CALL_WORK


def foreseen(statement: Statement) -> Cost:
    """With a full decomposition and one Newton step in each iteration, as nothing foretells the rank."""
    M = statement.M
    order = statement.cones.order
    lengths = np.diff(M.indptr)
    general = lengths[lengths != 1]
    newton = p.CALL_WORK + 4 * SCATTERED * float(general.sum()) + FLOP * len(general) ** 3 / 3
    iteration = p.CALL_WORK + p.ENTRY_WORK * len(statement.c) + decomposition_work(order) + newton
    doubles = (
        (2 * p.MEMORY + p.ENTRY_DOUBLES) * len(statement.c) + p.COEFFICIENT_DOUBLES * M.nnz + 3 * len(general) ** 2
    )
    set_up = set_up_work(statement)
    return Cost(set_up + p.ITERATIONS * iteration, 8.0 * doubles, "", p.ITERATIONS, set_up)
