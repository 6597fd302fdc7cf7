"""The number of columns of V: more at a saddle point, where S has a negative eigenvalue, and fewer when some vanish."""

import math

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from chompack.arrays import Floats, combination
from smcp.algebra.lanczos import Lanczos, largest_bound
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import work
from smcp.methods.low_rank.factored import columns, flat
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.work import Pausing
from smcp.runtime import parallel


def first_rank(order: int) -> int:
    return columns(min(p.FIRST_RANK + p.RANK_PER_ROOT * math.sqrt(order), p.LARGEST_FIRST_RANK, order + 1))


def least_ritz_value(at: Lagrangian) -> float:
    """Of S on the span of V, whose shortest columns tend to its lowest eigenvectors."""
    V, SV = (U[: at.data.inner] for U in (at.V, at.gradient))
    if at.data.ball is not None:
        V = at.data.ball.flattened(V)
        SV = at.data.times(at.slack_values, V)
    return least_quotient(V, SV, V)


def least_quotient(V: Floats, SV: Floats, counted: Floats) -> float:
    """The least u'V'S V u over the squared length of counted u, which has some rows of V."""
    projected = blas.dgemm(1.0, V.T, SV.T, trans_b=1)
    gram = blas.dsyrk(1.0, counted.T, lower=1)
    gram += (1e-13 * gram.trace() + 1e-300) * np.eye(len(gram))
    return float(linalg.eigvalsh((projected + projected.T) / 2, gram, check_finite=False)[0])


def least_lanczos_value(at: Lagrangian, steps: int) -> Pausing[float]:
    """Of S on the rows of the cones, after so many steps."""
    data = at.data
    inner = (np.arange(data.order) < data.inner).astype(float)
    lanczos = Lanczos(data.sparse(at.slack), inner, square=at.square)
    stride = math.ceil(data.meter.stride / data.meter.seconds(work.LANCZOS))
    least = math.inf
    for done in range(0, steps, stride):
        yield
        more = min(stride, steps - done)
        least = lanczos.least(done + more, parallel.checkpoint)
        data.meter.count(work.LANCZOS, times=more)
        if lanczos.exact:
            break
    return least


def without_spare_columns(V: Floats, lengths: Floats, gradient: float) -> Floats:
    """V's columns are orthogonal. Those go whose loss changes less than the relative gradient would."""
    used = int(np.count_nonzero(lengths**2 > min(gradient, p.FULL**2) * lengths[0] ** 2))
    return np.ascontiguousarray(V[:, : columns(used + p.SPARE)])


def without_vanished_columns(V: Floats, lengths: Floats) -> Floats:
    """Trust regions take a spare column to nothing at once, and it would never grow again."""
    used = int(np.count_nonzero(lengths > p.VANISHED * lengths[0]))
    return np.ascontiguousarray(V[:, : columns(used)])


def with_more_columns(
    at: Lagrangian, V: Floats, lengths: Floats, least: float, degree: int, rng: np.random.Generator
) -> Pausing[Floats]:
    """Add the lowest eigenvectors of S, which a Chebyshev polynomial draws out of random columns."""
    data, top = at.data, largest_bound(at.data.sparse(at.slack))
    U = rng.normal(size=(data.order, columns(p.GROWTH * V.shape[1])))
    U[data.inner :] = 0
    confined = data.ball.flattened if data.ball else np.asarray
    earlier = U = confined(U)
    for _ in range(min(math.ceil((3 + math.log(data.order) / 2) * math.sqrt(top / -least) / 2), degree // 2)):
        following = combination((2, flat(U)), (-4 / top, flat(data.times(at.slack_values, U))), (-1, flat(earlier)))
        earlier, U = U, confined(following.reshape(U.shape))
        data.meter.count(work.PRODUCT, U.shape[1])
        yield
    U *= p.NEW_COLUMN * max(lengths[-1], p.FULL * lengths[0]) / np.sqrt(np.square(U).sum(axis=0))
    return np.hstack([V[:, : columns(int((lengths > p.VANISHED * lengths[0]).sum()))], U])
