"""A quadratic Lyapunov function that is common to several linear systems."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.builders.inputs import Data, matrix_list, square_matrix
from smcp.errors import InputError, explains_memory
from smcp.interfaces.cone_programs import conelp
from smcp.models.arguments import shaped
from smcp.models.dense import largest
from smcp.models.packing import Packing
from smcp.models.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Lyapunov(Solution):
    Y: Floats


@explains_memory("give it less data")
def common_lyapunov(systems: Data, **settings: Any) -> Lyapunov:
    """The best conditioned Y for which x'Yx never rises along dx/dt = Px, for any P in the convex hull of `systems`.

    Minimise t subject to I <= Y <= t I and YP + P'Y <= 0 for each P. If there is no such Y the status is
    `primal_infeasible`.

    The solution has `Y`. To ask for a decay rate a, pass each P + a I.
    """
    members = matrix_list(systems, "systems")
    if not members:
        raise InputError("systems is empty")
    shape = square_matrix(members[0], "systems[0]").shape
    members = [shaped(member, f"systems[{i}]", shape, "systems[0]") for i, member in enumerate(members)]
    n, packing, identity = shape[0], Packing(shape[0]), sparse.eye_array(shape[0])
    Y, flat_identity = packing.matrix(), np.eye(n).ravel()
    rates = [sparse.coo_array(P.T / largest(P)) for P in members]
    blocks: list[list[Any]] = [[-Y, None], [Y, sparse.coo_array(-flat_identity[:, None])]]
    blocks += [[(sparse.kron(P, identity) + sparse.kron(identity, P)) @ Y, None] for P in rates]
    G = sparse.block_array(blocks)
    h, c = np.pad(-flat_identity, (0, G.shape[0] - n * n)), np.append(np.zeros(packing.size), 1)
    result = conelp(c, G, h, {"s": [n] * (len(members) + 2)}, **settings)
    return Lyapunov._of(result, result.primal_objective, Y=packing.unpack(result.x[:-1]))
