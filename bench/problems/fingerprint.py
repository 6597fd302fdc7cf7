"""A few numbers that identify an SDPA problem, for files whose bytes depend on who converted them.

They do not change with the signs of the data, nor with the order of the entries, constraints, blocks or rows, and
rounding moves only their last digits. They catch a wrong file or a wrong layout; they are no cryptographic checksum.
"""

import math

import numpy as np

from bench.checker import read_problem

AGREEMENT = 1e-9  # relative


def fingerprint(content: bytes) -> str:
    """m, n, the sizes of c, of F_0 and of the other matrices, and how these spread over constraints and rows."""
    problem = read_problem(content)
    c, F, orders = abs(problem.c), problem.F, abs(problem.blocks.sizes)
    size, n = abs(F.value), int(orders.sum())
    first = (np.cumsum(orders) - orders)[F.block]
    by_matrix = np.bincount(F.matrix, size, len(c) + 1)
    by_row = np.bincount(first + F.row, size, n) + np.bincount(first + F.col, size, n)
    sums = c.sum(), by_matrix[0], by_matrix[1:].sum(), np.sqrt(by_matrix[1:] * (1 + c)).sum(), np.sqrt(by_row).sum()
    return " ".join([str(len(c)), str(n), *(f"{total:.12g}" for total in sums)])


def agree(first: str, second: str) -> bool:
    pairs = zip(first.split(), second.split(), strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=AGREEMENT) for a, b in pairs)
