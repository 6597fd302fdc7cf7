"""Score a solution file in CSDP's format against a sparse SDPA file.

    python bench/checker.py PROBLEM SOLUTION [TOLERANCE]

The problem is min c'x s.t. S = sum x_i F_i - F_0 >= 0, and its dual max F_0.Y s.t. F_i.Y = c_i, Y >= 0. This file
needs NumPy and SciPy alone and shares no code with the solver, so that a mistake there cannot hide itself here.
"""

import argparse
import bz2
import io
import math
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

PLAIN = bytes.maketrans(b',;{}()[]=\r"*%dD', b"         \n###ee")  # separators, comments and Fortran's exponents
NUMBER = re.compile(rb"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([SL]?)")
VELTKAMP = 2.0**27 + 1
ROUNDING, EXACT_ORDER = 1e-14, 500  # of the norm of S; the largest block whose eigenvalues are refined


class FormatError(ValueError):
    """A file is not what its format promises."""


@dataclass(frozen=True)
class Blocks:
    """A block-diagonal matrix is a vector: each upper triangle by columns, and a diagonal block as its diagonal."""

    sizes: Indices  # negative for a diagonal block

    @cached_property
    def starts(self) -> Indices:
        n = self.sizes
        return np.concatenate([[0], np.cumsum(np.where(n < 0, -n, n * (n + 1) // 2))])

    @cached_property
    def weights(self) -> Floats:
        """How often each entry of the vector occurs in the matrix."""
        weights = np.ones(self.starts[-1])
        for n, part in self.parts(weights):
            if n > 0:
                part[:] = 2
                part[np.cumsum(np.arange(1, n + 1)) - 1] = 1
        return weights

    def parts(self, vector: Floats) -> Iterator[tuple[int, Floats]]:
        return zip(self.sizes.tolist(), np.split(vector, self.starts[1:-1]), strict=True)

    def positions(self, block: Indices, row: Indices, col: Indices) -> Indices:
        """In the vector, for indices that count from 0 and have row <= col."""
        return self.starts[block] + row + np.where(self.sizes[block] < 0, 0, col * (col + 1) // 2)

    def norm(self, vector: Floats) -> float:
        """The sum of the blocks' Frobenius norms."""
        return float(sum(linalg.norm(part, check_finite=False) for _, part in self.parts(vector * self.weights**0.5)))

    def deficit(self, vector: Floats) -> float:
        """How far the least eigenvalue is below zero."""
        if not np.isfinite(vector).all():
            return math.inf
        return max(0.0, *(-part.min() if n <= 1 else _block_deficit(n, part) for n, part in self.parts(vector)))


def _exact_deficit(n: int, high: Floats, low: Floats) -> float:
    """Of a block that is the sum of two triangles, by the Ritz values where the first has small eigenvalues."""
    if n <= 1:
        return float(-(high + low).min())
    if n > EXACT_ORDER:
        return _block_deficit(n, high) + 2 * float(linalg.norm(low))
    i, j = np.indices((n, n))
    place = np.maximum(i, j) * (np.maximum(i, j) + 1) // 2 + np.minimum(i, j)
    values, vectors = linalg.eigh(high[place])
    small = vectors[:, : max(1, np.count_nonzero(values < 1e-8 * abs(values).max() + 2 * linalg.norm(low)))].T
    images = [sums_of_products(high[place].ravel(), v[j].ravel(), i.ravel(), n) + low[place] @ v for v in small]
    return float(-linalg.eigvalsh(small @ np.transpose(images))[0])


def _block_deficit(n: int, triangle: Floats) -> float:
    lower = np.zeros((n, n))
    lower[np.tri(n, dtype=bool)] = triangle
    try:
        linalg.cholesky(lower, lower=True, check_finite=False)
    except linalg.LinAlgError:
        return -float(linalg.eigvalsh(lower, lower=True, subset_by_index=(0, 0), check_finite=False)[0])
    return 0.0


@dataclass(frozen=True)
class Entries:
    """Each entry of the upper triangles once. Blocks, rows and columns count from 0."""

    matrix: Indices
    block: Indices
    row: Indices
    col: Indices
    position: Indices
    value: Floats

    def vector(self, matrix: int, blocks: Blocks) -> Floats:
        chosen, vector = self.matrix == matrix, np.zeros(blocks.starts[-1])
        vector[self.position[chosen]] = self.value[chosen]
        return vector


@dataclass(frozen=True)
class Problem:
    c: Floats
    blocks: Blocks
    F: Entries


@dataclass(frozen=True)
class Score:
    objective: float  # c'x
    errors: tuple[float, ...]  # the six DIMACS errors
    certificates: dict[str, float]  # the error of the point as a proof of each status; infinite if it is none


def read_problem(content: bytes) -> Problem:
    text = io.BytesIO(content.translate(PLAIN))
    (m,) = _counts(text, 1, "the number of variables")
    (count,) = _counts(text, 1, "the number of blocks")
    if m < 0 or count < 1:
        raise FormatError(f"there cannot be {m} variables and {count} blocks")
    blocks = Blocks(np.array(_counts(text, count, "the block sizes"), np.int64))
    if not blocks.sizes.all():
        raise FormatError("a block has order 0")
    return Problem(_numbers(text, m, "the objective"), blocks, _entries(text, blocks, range(m + 1)))


def read_solution(content: bytes, problem: Problem) -> tuple[Floats, Floats, Floats]:
    """x, S and Y."""
    text = io.BytesIO(content.translate(PLAIN))
    x, entries = _numbers(text, len(problem.c), "x"), _entries(text, problem.blocks, range(1, 3))
    return x, entries.vector(1, problem.blocks), entries.vector(2, problem.blocks)


def _numbers(text: io.BytesIO, count: int, what: str) -> Floats:
    """From as many lines as it takes. A label ends a line, and the size 3L is -3."""
    numbers: list[float] = []
    while len(numbers) < count and (line := text.readline()):
        for k, word in enumerate(line.partition(b"#")[0].split()):
            if match := NUMBER.fullmatch(word):
                numbers.append(-float(match[1]) if match[2] == b"L" else float(match[1]))
            elif k > 0 and len(numbers) >= count:
                break
            else:
                raise FormatError(f"expected {what}, and found a word that is no number")
    if len(numbers) != count or not np.isfinite(numbers).all():
        raise FormatError(f"expected {count} finite numbers for {what}, and found {np.isfinite(numbers).sum()}")
    return np.array(numbers)


def _counts(text: io.BytesIO, count: int, what: str) -> list[int]:
    numbers = _numbers(text, count, what)
    if (numbers % 1).any() or (abs(numbers) >= 2**31).any():
        raise FormatError(f"{what} must be whole, and below 2^31")
    return [int(number) for number in numbers]


def _entries(text: io.BytesIO, blocks: Blocks, matrices: range) -> Entries:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a file without entries
            table = np.loadtxt(text, ndmin=2, encoding="latin-1")
    except ValueError as error:
        raise FormatError(f"an entry is not five numbers: {error}") from None
    if table.size and table.shape[1] != 5:
        raise FormatError("an entry is not five numbers")
    table = table.reshape(-1, 5)

    def refuse(bad: NDArray[np.bool_] | np.bool_, fault: str) -> None:
        if bad.any():
            raise FormatError(f"the entry `{' '.join(f'{number:g}' for number in table[bad.argmax()])}` {fault}")

    refuse(~np.isfinite(table).all(axis=1), "is not finite")
    refuse(((table[:, :4] % 1 != 0) | (abs(table[:, :4]) >= 2**31)).any(axis=1), "has an index that is none")
    matrix, block, i, j = (table[:, k].astype(np.int64) - (k > 0) for k in range(4))
    row, col, value = np.minimum(i, j), np.maximum(i, j), table[:, 4]
    refuse((matrix < matrices.start) | (matrix >= matrices.stop), "names no matrix")
    refuse((block < 0) | (block >= len(blocks.sizes)), "names no block")
    refuse((row < 0) | (col >= abs(blocks.sizes[block])), "lies outside its block")
    refuse((row != col) & (blocks.sizes[block] < 0), "is off the diagonal of a diagonal block")
    position = blocks.positions(block, row, col)
    _, first, group = np.unique(matrix * blocks.starts[-1] + position, return_index=True, return_inverse=True)
    refuse(value != value[first][group], "repeats another with a different value")
    return Entries(matrix[first], block[first], row[first], col[first], position[first], value[first])


def sums_of_products(a: Floats, b: Floats, group: Indices, count: int) -> Floats:
    """The sum of a * b over each group, as if computed in twice the precision.

    Dekker's product gives each rounding error exactly. The products are then cut at one binary place for each group,
    after Rump, Ogita and Oishi, so that their leading parts add up without error.
    """
    (a_high, a_low), (b_high, b_low), product = _halves(a), _halves(b), a * b
    lost = a_low * b_low - (((product - a_high * b_high) - a_low * b_high) - a_high * b_low)
    ceiling = np.ldexp(2.0, np.frexp(np.bincount(group, abs(product), count))[1])[group]
    leading = (ceiling + product) - ceiling
    return np.add(
        np.bincount(group, leading, count), np.bincount(group, (product - leading) + lost, count), dtype=float
    )


def _halves(a: Floats) -> tuple[Floats, Floats]:
    scaled = VELTKAMP * a
    high = scaled - (scaled - a)
    return high, a - high


def _dot(a: Floats, b: Floats) -> float:
    return float(sums_of_products(a, b, np.zeros(len(a), np.int64), 1)[0])


@np.errstate(over="ignore", invalid="ignore")
def score(problem: Problem, x: Floats, S: Floats, Y: Floats) -> Score:
    """An error that overflows is infinite."""
    c, blocks, F, m = problem.c, problem.blocks, problem.F, len(problem.c)
    F0, weighted, join = F.vector(0, blocks), blocks.weights * Y, np.concatenate

    def traces_less(side: Floats) -> Floats:
        """F_i.Y - side_i, for i from 1."""
        a, b = join([F.value, -side]), join([weighted[F.position], np.ones(m)])
        return sums_of_products(a, b, join([F.matrix, np.arange(1, m + 1)]), m + 1)[1:]

    def combination_less(constant: float, side: Floats) -> Floats:
        """constant F_0 + sum x_i F_i - side."""
        (held,) = side.nonzero()
        a, b = join([F.value, -side[held]]), join([join([[constant], x])[F.matrix], np.ones(len(held))])
        return sums_of_products(a, b, join([F.position, held]), len(side))

    primal, dual = _dot(c, x), _dot(F0, weighted)
    c_size, F0_size, size = 1 + abs(c).max(initial=0), 1 + abs(F0).max(), 1 + abs(primal) + abs(dual)
    Y_deficit, rest = blocks.deficit(Y), combination_less(-1.0, S)
    residual, S_deficit, SY = blocks.norm(rest), blocks.deficit(S), _dot(S, weighted)
    matters = residual > 1e-9 * F0_size or abs(_dot(rest, weighted)) > 1e-9 * size
    if matters and residual < ROUNDING * blocks.norm(S):  # S is only the rounding of the slack that x defines
        pairs = zip(blocks.parts(S), blocks.parts(rest), strict=True)
        S_deficit = max(0.0, *(_exact_deficit(n, high, low) for (n, high), (_, low) in pairs))
        residual, SY = 0.0, SY + _dot(rest, weighted)
    errors = (
        linalg.norm(traces_less(c), check_finite=False) / c_size,
        Y_deficit / c_size,
        residual / F0_size,
        S_deficit / F0_size,
        (primal - dual) / size,
        SY / size,
    )
    certificates = dict.fromkeys(("primal_infeasible", "dual_infeasible"), math.inf)
    if 0 < dual < math.inf:
        residual = float(linalg.norm(traces_less(np.zeros(m)), check_finite=False))
        certificates["primal_infeasible"] = max(_defined(residual), Y_deficit) / dual
    if -math.inf < primal < 0:
        certificates["dual_infeasible"] = blocks.deficit(combination_less(0.0, np.zeros(len(S)))) / -primal
    return Score(primal, tuple(map(_defined, errors)), certificates)


def _defined(error: float | np.floating) -> float:
    return math.inf if math.isnan(error) else float(error)


def content_of(file: Path) -> bytes:
    return bz2.decompress(file.read_bytes()) if file.suffix == ".bz2" else file.read_bytes()


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 for an optimum or a certificate within the tolerance, 1 for neither, and 2 for a bad file."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problem", type=Path, help="a sparse SDPA file, plain or .bz2")
    parser.add_argument("solution", type=Path, help="x on one line, then the entries of S (1) and Y (2)")
    parser.add_argument("tolerance", type=float, nargs="?", default=1e-6, help="(1e-6)")
    given = parser.parse_args(arguments)
    try:
        problem = read_problem(content_of(file := given.problem))
        result = score(problem, *read_solution(content_of(file := given.solution), problem))
    except (OSError, ValueError, MemoryError) as error:
        print(f"{file}: {getattr(error, 'strerror', None) or error}", file=sys.stderr)
        return 2
    print(f"objective {result.objective:.10e}  DIMACS errors", *(f"{error:.6e}" for error in result.errors))
    proved = {status: error for status, error in result.certificates.items() if error <= given.tolerance}
    for status, error_of_proof in proved.items():
        print(f"certificate: {status} ({error_of_proof:.6e})")
    return 0 if proved or max(map(abs, result.errors)) <= given.tolerance else 1


if __name__ == "__main__":
    sys.exit(main())
