"""A graph of about half the order, by contracting a matching of strong edges (Karypis and Kumar, 1998)."""

from chompack._kernels.arena cimport NONE, index


cdef enum:
    STRETCH = 1024  # nodes are shuffled among so many, to keep what locality their numbering has


cdef Weighted coarsened(Arena arena, Weighted fine, node heaviest, node* image, unsigned int* seed) except *:
    """`image` receives the coarse node of each fine one. No pair weighs more than `heaviest`."""
    cdef Arena scratch = Arena()
    cdef node order = fine.graph.order
    cdef index entries = fine.graph.start[order]
    cdef node* mate = scratch.filled(order, NONE)
    cdef node* visits = scratch.nodes(order)
    cdef index* place = <index*>scratch.zeros(order, sizeof(index))
    cdef Weighted coarse = Weighted(
        Graph(0, <index*>arena.take(order + 1, sizeof(index)), arena.nodes(entries + 1)),
        arena.nodes(order),
        <float*>arena.take(entries + 1, sizeof(float)),
    )
    with nogil:
        shuffle(order, visits, seed)
        match(fine, visits, heaviest, mate)
        contract(fine, mate, image, place, &coarse)
    return coarse


cdef void shuffle(node order, node* visits, unsigned int* seed) noexcept nogil:
    cdef node i, other
    for i in range(order):
        other = i - random_below(i % STRETCH + 1, seed)
        visits[i] = i
        visits[i], visits[other] = visits[other], visits[i]


cdef void match(Weighted fine, const node* visits, node heaviest, node* mate) noexcept nogil:
    """Each node takes the free neighbor with the most strength for its weight, or else itself."""
    cdef node i, j, k, best
    cdef float rating, best_rating
    cdef index p
    for k in range(fine.graph.order):
        i = visits[k]
        if mate[i] != NONE:
            continue
        best = i
        best_rating = 0
        for p in range(fine.graph.start[i], fine.graph.start[i + 1]):
            j = fine.graph.neighbors[p]
            rating = fine.strength[p] / fine.weight[j] * ((mate[j] == NONE) & (fine.weight[i] + fine.weight[j] <= heaviest))
            if rating > best_rating:
                best = j
                best_rating = rating
        mate[i] = best
        mate[best] = i


cdef void contract(Weighted fine, const node* mate, node* image, index* place, Weighted* coarse) noexcept nogil:
    cdef node count = 0, i
    cdef index end = 0
    for i in range(fine.graph.order):
        place[i] = NONE
        if mate[i] >= i:
            image[i] = image[mate[i]] = count
            count += 1
    for i in range(fine.graph.order):
        if mate[i] >= i:
            coarse.graph.start[image[i]] = end
            coarse.weight[image[i]] = fine.weight[i]
            end = add_edges(fine, i, image, place, coarse, end)
        if mate[i] > i:
            coarse.weight[image[i]] += fine.weight[mate[i]]
            end = add_edges(fine, mate[i], image, place, coarse, end)
    coarse.graph.start[count] = end
    coarse.graph.order = count


cdef inline index add_edges(
    Weighted fine, node i, const node* image, index* place, Weighted* coarse, index end
) noexcept nogil:
    """Add those of i to the list of its image, and return the new end. `place` is where each node was last listed."""
    cdef index first = coarse.graph.start[image[i]], p, listed, is_new
    cdef node j
    for p in range(fine.graph.start[i], fine.graph.start[i + 1]):
        j = image[fine.graph.neighbors[p]]
        if j != image[i]:
            coarse.graph.neighbors[end] = j
            coarse.strength[end] = 0
            listed = place[j]
            is_new = listed < first
            listed += is_new * (end - listed)
            coarse.strength[listed] += fine.strength[p]
            place[j] = listed
            end += is_new
    return end
