"""What the support vector machines share: their training data, and the classifier that they return."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp._kernels import matrices
from smcp.builders.inputs import Data, finite, precision, real_array, real_matrix
from smcp.builders.rounding import semidefinite_shift
from smcp.errors import InputError
from smcp.models.arguments import matrix, symmetric
from smcp.models.dense import largest, times
from smcp.models.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Classifier(Solution):
    """The scores of examples X are X w + b, or with a precomputed kernel K, K u + b.

    A binary machine has one score, positive for classes[1]. A multiclass machine has a column for each class.
    """

    classes: NDArray[Any]  # the distinct labels, sorted
    w: Floats | None  # a row for each feature; None with a precomputed kernel
    b: float  # the offset of the scores
    u: Floats  # the dual variables, a row for each training example

    def decision_function(self, X: Data) -> Floats:
        """The scores. With a precomputed kernel, X[i, j] is the kernel of new example i and training example j."""
        weights, column = (self.u, "training example") if self.w is None else (self.w, "feature")
        if (columns := real_matrix(X, "X").shape[1]) != len(weights):
            raise InputError(f"X has {columns} columns, but must have {len(weights)}: one for each {column}")
        return times(matrix(X, "X"), weights) + self.b

    def predict(self, X: Data) -> NDArray[Any]:
        """The label of each row of X, which is as in `decision_function`."""
        scores = self.decision_function(X)
        return self.classes[scores.argmax(axis=1) if scores.ndim == 2 else (scores > 0).astype(np.intp)]


def examples(X: Data, kernel: str) -> Floats:
    """The features, or the kernel matrix."""
    if not isinstance(kernel, str) or kernel not in ("linear", "precomputed"):
        shown = repr(kernel) if isinstance(kernel, str) else type(kernel).__name__
        raise InputError(f"kernel must be 'linear', or 'precomputed' with the kernel matrix as X, not {shown}")
    if kernel == "linear":
        return matrix(X, "X")
    Q = symmetric(X, "the kernel matrix X")
    shifted = Q / largest(Q)
    np.fill_diagonal(shifted, shifted.diagonal() + 100 * len(Q) * np.finfo(float).eps)
    if not matrices.factor(np.asfortranarray(shifted.T)):
        forgiven = max(100 * len(Q) * (eps := precision(real_array(X, "X"))), eps**0.5)
        np.fill_diagonal(Q, Q.diagonal() + semidefinite_shift(sparse.csc_array(Q), "the kernel matrix X", forgiven))
    return Q


def classes_of(labels: Data, count: int) -> tuple[NDArray[Any], Indices]:
    """The distinct labels, and the number among them of each of `count` examples."""
    if np.ma.is_masked(labels):
        raise InputError("labels has masked entries")
    try:
        labels = np.asarray(labels)
        classes, numbers = np.unique(labels, return_inverse=True)
    except (TypeError, ValueError):
        raise InputError("labels must be a vector of numbers, or of strings") from None
    if labels.shape not in ((count,), (count, 1)):
        raise InputError(f"labels has shape {labels.shape}, but X has {count} rows")
    if (classes != classes).any():
        raise InputError("labels contains NaN")
    if len(classes) < 2:
        raise InputError(f"labels has one class only, {classes.tolist()[0]!r}: a classifier needs two")
    return classes, numbers.ravel()


def two_classes(labels: Data, count: int) -> tuple[NDArray[Any], Floats]:
    """The two labels, and -1 or 1 for each example."""
    classes, numbers = classes_of(labels, count)
    if len(classes) > 2:
        raise InputError(f"labels has {len(classes)} classes, but must have two; multiclass_svm takes more")
    return classes, 2.0 * numbers - 1


def feature_unit(squares: Floats, C: float) -> float:
    """A unit of the features in which none is longer than 1 and C is at least 1.

    The optimal value is then not far below 1, so the tolerance is a relative one.
    """
    return math.sqrt(max(finite(squares, "the square of X").max(), 1 / C))


def signed_rows(centred: Floats, signs: Floats, unit: float) -> Floats:
    """The matrix that takes (w, b) to the margins."""
    rows = np.empty((len(centred), centred.shape[1] + 1))
    np.multiply(centred, signs[:, None] / unit, out=rows[:, :-1])
    rows[:, -1] = signs
    return rows


def hinge(margins: Floats) -> float:
    return float(np.maximum(1 - margins, 0).sum())
