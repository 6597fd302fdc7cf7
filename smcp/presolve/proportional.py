"""Columns that are multiples of one another, found by hashing and confirmed entry by entry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, ranges

# Two numbers are the same when they differ by no more than this fraction: a few roundings, or 15 printed digits.
SAME = 2e-14
HASH_RESOLUTION = 1e-11
COLLISION_ROUNDS = 3


class Multiples(NamedTuple):
    """Classes of two or more proportional columns: column[k] is factor[k] times leader[k].

    A class's leader is the largest of it, and is listed too.
    """

    column: Indices
    leader: Indices
    factor: Floats


NO_MULTIPLES = Multiples(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))


def proportional_columns(
    parts: Sequence[sparse.csc_array | sparse.csr_array], among: Indices, ignored: Indices | None = None
) -> Multiples:
    """The classes among these nonzero columns of the parts, set one above another, without the ignored rows.

    Only columns whose hashes collide are ever copied.
    """
    heights = [part.shape[0] for part in parts]
    probes = np.random.default_rng(0).uniform(-1, 1, (sum(heights), 2))
    if ignored is not None:
        probes[ignored] = 0.0
    images = sum(part.T @ probe for part, probe in zip(parts, np.split(probes, np.cumsum(heights)[:-1]), strict=True))
    suspects, bucket = _collisions(np.asarray(images)[among])
    if len(suspects) == 0:
        return NO_MULTIPLES
    suspects = among[suspects]
    matrix = sparse.vstack([sparse.csc_array(part[:, suspects]) for part in parts], format="csc")
    if ignored is not None:
        matrix = matrix[np.flatnonzero(probes[:, 0])]
    matrix.sort_indices()
    column, leader, factor = _confirmed(matrix, bucket)
    return Multiples(suspects[column], suspects[leader], factor)


def _collisions(images: Floats) -> tuple[Indices, Indices]:
    """The columns that share a hash with another, and a number for each one's bucket.

    The hash is the slope of the column's image under a random map to the plane, which no multiple changes.
    """
    nonzero = np.flatnonzero(images.any(axis=1))
    angle = np.arctan2(images[nonzero, 0], images[nonzero, 1]) % np.pi
    order = np.argsort(angle)
    bucket = np.cumsum(np.diff(angle[order], prepend=-1.0) > HASH_RESOLUTION)
    shared = np.bincount(bucket)[bucket] > 1
    return nonzero[order[shared]], bucket[shared]


def _confirmed(matrix: sparse.csc_array, bucket: Indices) -> Multiples:
    """Compare each column with the largest in its bucket. Those that differ try again among themselves."""
    size = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    pending = np.lexsort((-size, bucket))
    found = []
    for _ in range(COLLISION_ROUNDS):
        _, first, position = np.unique(bucket[pending], return_index=True, return_inverse=True)
        leader = pending[first][position]
        factor = matrix.data[matrix.indptr[pending]] / matrix.data[matrix.indptr[leader]]
        same = _are_multiples(matrix, pending, leader, factor)
        listed = same & (np.bincount(position, same)[position] > 1)
        found.append((pending[listed], leader[listed], factor[listed]))
        pending = pending[~same]
        if len(pending) < 2:
            break
    return Multiples(*map(np.concatenate, zip(*found, strict=True)))


def _are_multiples(matrix: sparse.csc_array, column: Indices, leader: Indices, factor: Floats) -> Mask:
    starts = matrix.indptr.astype(np.intp)
    counts = np.diff(starts)
    same = counts[column] == counts[leader]
    lengths = np.where(same & (column != leader), counts[column], 0)
    own, other = ranges(starts[column], lengths), ranges(starts[leader], lengths)
    pair = np.repeat(np.arange(len(column)), lengths)
    agree = (matrix.indices[own] == matrix.indices[other]) & close(matrix.data[own], factor[pair] * matrix.data[other])
    same[pair[~agree]] = False
    return same


def close(u: Floats, v: Floats) -> Mask:
    """Where two arrays are equal but for rounding."""
    return np.abs(u - v) <= SAME * np.abs(u)
