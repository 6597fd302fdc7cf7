"""The search of all the entries off the pattern for those that break the optimality condition |R - W| <= weight."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.models.covariance.correlations import Correlations
from smcp.models.covariance.costs import FLOP_SECONDS, TYPICAL_SAMPLES
from smcp.models.covariance.halves import in_halves
from smcp.models.covariance.inverse import inverse_entries
from smcp.models.covariance.pattern import among, entries_of, keys_of
from smcp.models.covariance.penalties import Penalty
from smcp.models.covariance.restricted import Point
from smcp.models.covariance.screens import SINGLE_EPSILON, Screen
from smcp.runtime import parallel

MARGIN = 0.25  # of the typical weight: a wider margin lists more of R, and a narrower one more of W
WIDEST_MARGIN = 0.1
SCREEN_ERROR = 0.75  # of the margin: a larger error would lengthen the list by more than low precision saves
LONGEST_LIST = 100  # entries for each variable
COARSE = 2e-3  # of the margin: the error in W with which nearly every entry can be judged,
FINE = 1e-3  # and of the tolerance: that with which the others are
LEAST_HEIGHT = 128  # of a tile, for the BLAS's full speed; the height is a multiple of it
GREATEST_HEIGHT = 1024  # with TILE_WIDTH, for the last cache
TILE_WIDTH = 2048
BANDS = 16  # the tiles of each overhang the diagonal, which wastes one part in so many


class Violations(NamedTuple):
    keys: Indices
    excess: Floats  # of |R - W| over the weight
    doubt: float = 0.0  # any entry's excess may be larger by this much

    @property
    def error(self) -> float:
        return float(self.excess.max(initial=0)) + self.doubt

    def worst(self, count: int) -> "Violations":
        if len(self.keys) <= count:
            return self
        chosen = np.argpartition(self.excess, -count)[-count:]
        return Violations(self.keys[chosen], self.excess[chosen], self.doubt)


class Search(Protocol):
    def violations(self, point: Point, penalty: Penalty, most: int, tol: float) -> Violations:
        """The worst of them, up to this number."""

    def correlations_at(self, keys: Indices) -> Floats: ...


class Shortlist:
    """Reads R once, in low precision, and keeps the entries that come within a margin of their weights.

    Any other entry meets its condition unless W exceeds the margin there, and few entries of W do. Those join the
    list. It serves any larger weights as well.
    """

    def __init__(self, correlations: Correlations, keys: Indices, margin: float) -> None:
        self.correlations = correlations
        self.order = len(correlations.deviations)
        self.margin = margin
        self.keys = keys
        self.values = correlations.at(*entries_of(keys, self.order))

    @classmethod
    def screened(cls, correlations: Correlations, penalty: Penalty) -> Self | None:
        """None if the list would be too long."""
        margin = min(MARGIN * penalty.typical, WIDEST_MARGIN)
        keys = _approaching(correlations.screen(SCREEN_ERROR * margin), penalty, margin, len(correlations.deviations))
        return None if keys is None else cls(correlations, keys, margin)

    def correlations_at(self, keys: Indices) -> Floats:
        listed = among(keys, self.keys)
        values = np.empty(len(keys))
        values[listed] = self.values[np.searchsorted(self.keys, keys[listed])]
        values[~listed] = self.correlations.at(*entries_of(keys[~listed], self.order))
        return values

    def violations(self, point: Point, penalty: Penalty, most: int, tol: float) -> Violations:
        pattern = point.problem.pattern
        outside = ~among(self.keys, pattern.keys)
        keys = self.keys[outside]
        r = self.values[outside]
        if len(pattern.keys) == self.order:  # W is diagonal
            excess = abs(r) - penalty.at(*entries_of(keys, self.order))
            return Violations(keys[excess > 0], excess[excess > 0]).worst(most)
        doubt = COARSE * self.margin
        inverse, large, large_inverse = inverse_entries(point, keys, doubt, self.margin - doubt)
        is_new = ~(among(large, self.keys) | among(large, pattern.keys))
        keys = np.concatenate([keys, large[is_new]])
        r = np.concatenate([r, self._add(large[is_new])])
        weights = penalty.at(*entries_of(keys, self.order))
        excess = abs(r - np.concatenate([inverse, large_inverse[is_new]])) - weights
        if doubt > FINE * tol and excess.max(initial=0) <= tol + doubt:
            is_near = excess > -doubt
            doubt = FINE * tol
            excess[is_near] = abs(r[is_near] - inverse_entries(point, keys[is_near], doubt)[0]) - weights[is_near]
        return Violations(keys[excess > 0], excess[excess > 0], doubt).worst(most)

    def _add(self, keys: Indices) -> Floats:
        """List these, which ascend. Returns their correlations."""
        values = self.correlations.at(*entries_of(keys, self.order))
        places = np.searchsorted(self.keys, keys)
        self.values = np.insert(self.values, places, values)
        self.keys = np.insert(self.keys, places, keys)
        return values


class Sweep:
    """Reads all of R and of W each time, in bands. It needs no memory for the entries that are near their weights."""

    def __init__(self, correlations: Correlations) -> None:
        self.correlations = correlations
        self.order = len(correlations.deviations)

    def correlations_at(self, keys: Indices) -> Floats:
        return self.correlations.at(*entries_of(keys, self.order))

    def violations(self, point: Point, penalty: Penalty, most: int, tol: float) -> Violations:
        order = self.order
        pattern = point.problem.pattern
        height = LEAST_HEIGHT
        found = Violations(np.empty(0, np.intp), np.empty(0))
        with parallel.wide(FLOP_SECONDS * TYPICAL_SAMPLES * height * order):
            for top in range(0, order, height):
                parallel.checkpoint()
                rows = slice(top, top + height)
                columns = slice(top, order)
                inverse = point.factor.solve(np.eye(order, min(height, order - top), -top))[columns].T
                excess = abs(self.correlations.tile(rows, columns) - inverse) - penalty.tile(rows, columns)
                first, end = np.searchsorted(pattern.col, [top, top + height])
                excess[pattern.col[first:end] - top, pattern.row[first:end] - top] = 0
                threshold = found.excess.min() if len(found.keys) == most else 0
                i, j = np.nonzero(np.triu(excess > threshold))
                keys = np.concatenate([found.keys, keys_of(i + top, j + top, order)])
                found = Violations(keys, np.concatenate([found.excess, excess[i, j]])).worst(most)
        return found


def _approaching(screen: Screen, penalty: Penalty, margin: float, order: int) -> Indices | None:
    """The keys of all entries that may be within the margin of their weights, ascending; None if they are too many."""
    slack = margin + screen.error + 4 * SINGLE_EPSILON  # and the rounding of the comparison
    height = min(max(order // (BANDS * LEAST_HEIGHT), 1) * LEAST_HEIGHT, GREATEST_HEIGHT)
    corners = [(top, left) for top in range(0, order, height) for left in range(top, order, TILE_WIDTH)]
    found: list[Indices] = []
    counts = [0, 0]  # of each half

    def read(first: int, end: int) -> None:
        for top, left in corners[first:end]:
            if sum(counts) > LONGEST_LIST * order:
                return
            parallel.checkpoint()
            rows = slice(top, min(top + height, order))
            columns = slice(left, min(left + TILE_WIDTH, order))
            tile = screen.tile(rows, columns)
            i, j = np.divmod(penalty.approached(tile, rows, columns, slack), tile.shape[1])
            keys = keys_of(i + top, j + left, order)[j + left > i + top]
            found.append(keys)
            counts[first > 0] += len(keys)

    seconds = FLOP_SECONDS * TYPICAL_SAMPLES * order**2
    if screen.uses_blas:
        with parallel.wide(seconds / len(corners)):
            read(0, len(corners))
    else:
        in_halves(read, len(corners), seconds)
    return np.sort(np.concatenate(found)) if sum(counts) <= LONGEST_LIST * order else None
