"""Nested dissection (George, 1973): a separator is ordered after the two sides, which are dissected in turn.

The separators only set the stages of a minimum degree ordering of the whole graph. That orders the pieces with their
borders in view, and does better on small ones than further dissection would.
"""

from chompack._kernels.adjacency cimport degree_of, from_lists, widened
from chompack._kernels.amd cimport dense_limit, minimum_degree
from chompack._kernels.arena cimport NONE, index
from chompack._kernels.separator cimport LEFT, RIGHT, SEPARATOR, bisection


cdef enum:
    SMALLEST = 200  # a piece of fewer nodes is not dissected
    DEEPEST = 40  # enough for any graph whose sides are of like size


cdef struct Piece:
    Graph graph
    node* names  # of its nodes in the whole graph


cdef struct Progress:
    node* stage
    unsigned int seed
    double spare_flops  # what the separators to come may take


def nested_dissection(const index[::1] start, const index[::1] neighbors):
    """The node to eliminate at each position."""
    cdef Arena arena = Arena()
    cdef Graph graph = from_lists(arena, start, neighbors)
    return widened(dissection_order(arena, graph, dense_limit(graph.order), DEEPEST, float("inf")), graph.order)


cdef node* dissection_order(Arena arena, Graph graph, node dense, int depth, double most_flops) except? NULL:
    """To this depth, without the nodes of more than `dense` neighbors. NULL if the separators alone take too many flops."""
    cdef Arena scratch = Arena()
    cdef Progress progress = Progress(scratch.filled(graph.order, 0), 0, most_flops)
    cdef Piece whole = Piece(graph, scratch.nodes(graph.order))
    cdef char* side = <char*>scratch.take(graph.order, sizeof(char))
    cdef node i
    for i in range(graph.order):
        whole.names[i] = i
        side[i] = SEPARATOR if degree_of(graph, i) > dense else LEFT
    dissect(piece_of(scratch, whole, side, LEFT), depth, &progress)
    return minimum_degree(arena, graph, dense, progress.stage) if progress.spare_flops >= 0 else NULL


cdef int dissect(Piece piece, int depth, Progress* progress) except -1:
    if depth == 0 or piece.graph.order < SMALLEST:
        return 0
    cdef Arena scratch = Arena()
    cdef char* side = bisection(scratch, piece.graph, &progress.seed)
    cdef double size = 0
    cdef node i
    for i in range(piece.graph.order):
        if side[i] == SEPARATOR:
            progress.stage[piece.names[i]] = depth
            size += 1
    progress.spare_flops -= size * size * size / 3
    for i in (LEFT, RIGHT):
        if depth > 1 and progress.spare_flops >= 0:
            dissect(piece_of(scratch, piece, side, i), depth - 1, progress)
    return 0


cdef Piece piece_of(Arena arena, Piece whole, const char* side, char own) except *:
    """The subgraph on one side."""
    cdef Graph graph = whole.graph
    cdef node* number = arena.nodes(graph.order)
    cdef node order = 0, i, j
    cdef index entries = 0, end = 0, p
    for i in range(graph.order):
        number[i] = NONE
        if side[i] == own:
            number[i] = order
            order += 1
            entries += degree_of(graph, i)
    cdef Piece piece = Piece(
        Graph(order, <index*>arena.take(order + 1, sizeof(index)), arena.nodes(entries + 1)), arena.nodes(order)
    )
    for i in range(graph.order):
        if side[i] == own:
            piece.names[number[i]] = whole.names[i]
            piece.graph.start[number[i]] = end
            for p in range(graph.start[i], graph.start[i + 1]):
                j = number[graph.neighbors[p]]
                piece.graph.neighbors[end] = j
                end += j != NONE
    piece.graph.start[order] = end
    return piece
