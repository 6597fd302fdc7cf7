"""The figures by which chordal embeddings are compared."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Statistics:
    """The size of a chordal embedding of order n, whose lower triangle has |V| entries."""

    cliques: int
    """The number of maximal cliques."""
    largest_clique: int
    """The order of the largest."""
    clique_sum: int
    """The sum of the orders of the cliques."""
    separator_sum: int
    """The sum of the orders of the separators, which is clique_sum - n."""
    density: float
    """The share of the whole matrix that the embedding covers: (2 |V| - n) / n^2."""
    fill: int
    """The number of entries below the diagonal that are in the embedding and not in the pattern."""
