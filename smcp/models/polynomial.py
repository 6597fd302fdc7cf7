"""A lower bound for a polynomial, by a sum of squares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.builders import standard_form
from smcp.builders.inputs import Data, dense, finite, real_array, vector
from smcp.driver.solve import solve
from smcp.errors import InputError, explains_memory
from smcp.models.solution import Solution
from smcp.models.verified import bounds_of, unit_of
from smcp.runtime.limits import check_limit
from smcp.status import Status
from smcp.verification.bounds import Bounds, negated

MAX_MONOMIALS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class SumOfSquares(Solution):
    """The polynomial less the objective is v' gram v, where v[i] is the monomial with the exponents monomials[i]."""

    monomials: Indices
    gram: Floats
    bounds: Bounds | None = None  # on the exact objective, if they were asked for. The lower one bounds the polynomial


@explains_memory("give it less data")
def sos_lower_bound(polynomial: Data, *, verify: bool = False, **settings: Any) -> SumOfSquares:
    """The largest number that can be taken from a polynomial and leave a sum of squares.

    The polynomial is a dict from tuples of exponents to coefficients, or an array whose entry [i, j, ...] is the
    coefficient of x^i y^j ... If there is no such number the status is `primal_infeasible` and the objective -inf.

    The polynomial less the objective is v' gram v. The solution has `gram`, and the exponents of the `monomials` v, of
    which there may be 2,000. The bound is the minimum in one variable or of degree two. With `verify`, it is proved
    that the polynomial is nowhere below `bounds.lower`.
    """
    exponents, coefficients = _terms(polynomial)
    monomials, pairs, places = _basis(exponents)
    n, wanted = len(monomials), np.bincount(places, coefficients, pairs.max() + 1).astype(float)
    if not np.isin(places, pairs).all():
        term = tuple(exponents[~np.isin(places, pairs)][0].tolist())
        message = f"no sum of squares with these terms has the one with the exponents {term}"
        bounds = Bounds(-math.inf, -math.inf, infeasible=Status.PRIMAL_INFEASIBLE) if verify else None
        return SumOfSquares(Status.PRIMAL_INFEASIBLE, -math.inf, 0, 0.0, message, monomials, np.zeros((n, n)), bounds)

    # One equality for each product but the constant, whose entry of the Gram matrix is minimised.
    order = np.argsort(pairs, axis=None, kind="stable")
    products, first = np.unique(pairs.ravel()[order], return_index=True)
    C, *A = (sparse.coo_array((np.ones(len(at)), np.divmod(at, n)), (n, n)) for at in np.split(order, first[1:]))
    unit = unit_of(wanted[1:], verify)
    problem = replace(standard_form(C, A, wanted[products[1:]] / unit), offset=wanted[0] / unit)
    result = solve(problem, **settings)  # with the offset its value is minus the bound, to which the gap is relative
    bound, gram = -unit * result.primal_objective, unit * result.completion()
    bounds = negated(bounds_of(problem, result, unit, settings)) if verify else None
    return SumOfSquares._of(result, bound, monomials=monomials, gram=gram, bounds=bounds)


def _terms(polynomial: Data) -> tuple[Indices, Floats]:
    """The exponents and coefficients of the nonzero terms, after a constant term of zero."""
    if isinstance(polynomial, Mapping):
        if not polynomial:
            raise InputError("polynomial is empty")
        keys = [key if isinstance(key, tuple) else (key,) for key in polynomial]
        if len(set(map(len, keys))) > 1:
            raise InputError("polynomial must have as many exponents in each term as in the others")
        if len(set(keys)) < len(keys):
            raise InputError("polynomial has a term twice, with and without a tuple round its exponent")
        exponents = real_array(keys, "the exponents of polynomial")
        if exponents.dtype.kind == "f" or exponents.ndim != 2 or (exponents < 0).any():
            raise InputError("the exponents of polynomial must be integers, 0 or more")
        coefficients = vector(list(polynomial.values()), "polynomial")
        if len(coefficients) != len(keys):
            raise InputError("polynomial must have one number for each term")
    else:
        array = finite(np.atleast_1d(dense(real_array(polynomial, "polynomial"))), "polynomial")
        exponents, coefficients = np.argwhere(array), array[array != 0]
    present = coefficients != 0
    check_limit("the highest exponent", int(exponents[present].max(initial=0)), 2 * MAX_MONOMIALS)
    return np.pad(exponents[present].astype(np.intp), ((1, 0), (0, 0))), np.append(0.0, coefficients[present])


def _basis(exponents: Indices) -> tuple[Indices, Indices, Indices]:
    """The monomials that a square may hold, a number for the product of each two, and the terms' numbers among those.

    A monomial is of no use if its square is neither a term nor the product of two others, since its diagonal entry
    of the Gram matrix is then zero. Leaving those out gives the problem an interior more often than not.
    """
    degree, monomials = exponents.sum(axis=1).max() // 2, np.zeros((1, 0), np.intp)
    for highest in exponents.max(axis=0) // 2:
        counts = np.minimum(highest, degree - monomials.sum(axis=1)) + 1
        check_limit("the number of monomials of half the degree", counts.sum(), MAX_MONOMIALS)
        powers = np.concatenate([np.arange(count) for count in counts])
        monomials = np.column_stack([np.repeat(monomials, counts, axis=0), powers])

    n, numbers = len(monomials), np.zeros(len(monomials) ** 2 + len(exponents), np.intp)
    for powers, term_powers in zip(monomials.T, exponents.T, strict=True):  # one variable at a time, to save memory
        column = np.append(np.add.outer(powers, powers), term_powers)
        numbers = np.unique(numbers * (column.max() + 1) + column, return_inverse=True)[1]
    pairs, places = numbers[: n * n].reshape(n, n), numbers[n * n :]
    while True:
        useful = np.isin(pairs.diagonal(), np.append(places, pairs[np.tril_indices(len(pairs), -1)]))
        if useful.all():
            return monomials, pairs, places
        monomials, pairs = monomials[useful], pairs[np.ix_(useful, useful)]
