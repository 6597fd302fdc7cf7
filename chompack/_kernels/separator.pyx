"""A small set of nodes that separates a graph into two sides of like weight, by the multilevel method.

The graph is coarsened until it is small. The best of a few separators grown there is carried back to each finer graph
in turn, and refined by moves in the manner of Fiduccia and Mattheyses: a node leaves the separator for one side, and
pulls in its neighbors from the other.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from chompack._kernels.arena cimport NONE, index, node
from chompack._kernels.coarsening cimport Weighted, coarsened, random_below

cdef double LARGEST_SIDE = 0.65  # of the whole weight

cdef enum:
    COARSEST = 100  # nodes
    TRIALS = 4  # separators grown on the coarsest graph
    PATIENCE = 500  # moves without a gain, after which a pass gives up


cdef struct Candidate:
    long long priority  # the gain of its move, and then how lately that changed
    node member


cdef char* bisection(Arena arena, Graph graph, unsigned int* seed) except NULL:
    """LEFT, RIGHT or SEPARATOR for each node."""
    cdef Arena scratch = Arena()
    cdef index entries = graph.start[graph.order], p
    cdef Weighted finest = Weighted(graph, scratch.filled(graph.order, 1), <float*>scratch.take(entries, sizeof(float)))
    for p in range(entries):
        finest.strength[p] = 1
    cdef char* side = <char*>arena.take(graph.order, sizeof(char))
    separate(Refiner(graph.order), finest, side, seed)
    return side


cdef int separate(Refiner refiner, Weighted fine, char* side, unsigned int* seed) except -1:
    cdef node order = fine.graph.order, i
    if order <= COARSEST:
        return best_grown(refiner, fine, side, seed)
    cdef Arena scratch = Arena()
    cdef node* image = scratch.nodes(order)
    cdef Weighted coarse = coarsened(scratch, fine, 2 + 2 * refiner.total // COARSEST, image, seed)
    if coarse.graph.order > 0.9 * order:  # stars, which have no large matching
        return best_grown(refiner, fine, side, seed)
    cdef char* coarse_side = <char*>scratch.take(coarse.graph.order, sizeof(char))
    separate(refiner, coarse, coarse_side, seed)
    with nogil:
        for i in range(order):
            side[i] = coarse_side[image[i]]
        refiner.refine(fine, side)
    return 0


cdef int best_grown(Refiner refiner, Weighted graph, char* side, unsigned int* seed) except -1:
    cdef Arena scratch = Arena()
    cdef node order = graph.graph.order
    cdef char* trial = <char*>scratch.take(order, sizeof(char))
    cdef node* queue = scratch.nodes(order)
    cdef double least = INFINITY
    for _ in range(TRIALS):
        grow(graph, random_below(order, seed), refiner.total, trial, queue)
        refiner.refine(graph, trial)
        if refiner.cost() < least:
            least = refiner.cost()
            memcpy(side, trial, order)
    return 0


cdef void grow(Weighted graph, node origin, node total, char* side, node* queue) noexcept nogil:
    """Search by breadth until the left side outweighs the right. The queue is then the separator."""
    cdef node head = 0, tail = 0, left = 0, right = total, i, j
    cdef index p
    memset(side, RIGHT, graph.graph.order)
    while left < right:
        if head == tail:
            while side[origin] != RIGHT:
                origin = (origin + 1) % graph.graph.order
            queue[tail] = origin
            tail += 1
            right -= graph.weight[origin]
        i = queue[head]
        head += 1
        side[i] = LEFT
        left += graph.weight[i]
        for p in range(graph.graph.start[i], graph.graph.start[i + 1]):
            j = graph.graph.neighbors[p]
            if side[j] == RIGHT:
                side[j] = SEPARATOR
                right -= graph.weight[j]
                queue[tail] = j
                tail += 1


@cython.final
cdef class Refiner:
    cdef Arena arena
    cdef Graph graph
    cdef const node* weight
    cdef char* side
    cdef node total
    cdef node[3] size  # the weight of each side, and of the separator
    cdef node* members  # of the separator when the pass began, and then the nodes pulled into it
    cdef node* moved  # out of it, in this pass
    cdef node member_count, move_count
    cdef Candidate* heap
    cdef node* place  # in the heap
    cdef node heap_size
    cdef unsigned int clock

    def __cinit__(self, node total):
        self.arena = Arena()
        self.total = total
        self.members = self.arena.nodes(total)
        self.moved = self.arena.nodes(total)
        self.place = self.arena.nodes(total)
        self.heap = <Candidate*>self.arena.take(total, sizeof(Candidate))

    cdef double cost(self) noexcept nogil:
        """|S| / sqrt(|L| |R|): on a mesh, a cut that is nearer a corner must be shorter by more than its place explains."""
        return (self.size[SEPARATOR] + 1.0) ** 2 / ((self.size[LEFT] + 1.0) * (self.size[RIGHT] + 1.0))

    cdef void refine(self, Weighted graph, char* side) noexcept nogil:
        """Passes towards each side in turn, until neither gains."""
        cdef node i
        self.graph = graph.graph
        self.weight = graph.weight
        self.side = side
        self.size[LEFT] = self.size[RIGHT] = self.size[SEPARATOR] = self.member_count = 0
        for i in range(self.graph.order):
            self.size[<int>side[i]] += self.weight[i]
            if side[i] == SEPARATOR:
                self.members[self.member_count] = i
                self.member_count += 1
        cdef int towards = LEFT if self.size[LEFT] < self.size[RIGHT] else RIGHT
        cdef int failures = 0
        while failures < 2:
            failures = 0 if self.improve(towards) else failures + 1
            towards = 1 - towards

    cdef bint improve(self, int towards) noexcept nogil:
        """Make the best move again and again, even at a loss, and go back to the best separator on the way."""
        cdef double least = self.cost()
        cdef node best_moves = 0, best_members = self.member_count, i, k
        cdef node patience = min(PATIENCE, 3 * self.member_count)
        self.heap_size = self.move_count = self.clock = 0
        for k in range(self.member_count):
            self.enter(self.members[k], 1 - towards)
        while self.heap_size and self.move_count < best_moves + patience:
            i = self.pop()
            if self.size[towards] + self.weight[i] > LARGEST_SIDE * self.total:
                break
            self.move(i, towards)
            if self.cost() < least:
                least = self.cost()
                best_moves = self.move_count
                best_members = self.member_count
        for k in range(best_moves, self.move_count):
            self.put(self.moved[k], SEPARATOR)
        for k in range(best_members, self.member_count):
            self.put(self.members[k], 1 - towards)
        self.member_count = 0
        for k in range(best_members):
            self.members[self.member_count] = self.members[k]
            self.member_count += self.side[self.members[k]] == SEPARATOR
        return best_moves > 0

    cdef inline void put(self, node i, int side) noexcept nogil:
        self.size[<int>self.side[i]] -= self.weight[i]
        self.size[side] += self.weight[i]
        self.side[i] = side

    cdef inline void move(self, node i, int towards) noexcept nogil:
        cdef index p
        self.put(i, towards)
        self.moved[self.move_count] = i
        self.move_count += 1
        for p in range(self.graph.start[i], self.graph.start[i + 1]):
            if self.side[self.graph.neighbors[p]] == 1 - towards:
                self.pull(self.graph.neighbors[p], 1 - towards)

    cdef inline void pull(self, node i, int away) noexcept nogil:
        """Its neighbors in the separator no longer have to."""
        cdef index p
        cdef node j
        self.put(i, SEPARATOR)
        self.members[self.member_count] = i
        self.member_count += 1
        for p in range(self.graph.start[i], self.graph.start[i + 1]):
            j = self.graph.neighbors[p]
            if self.side[j] == SEPARATOR:
                self.rise(self.place[j], j, (self.heap[self.place[j]].priority >> 32) + self.weight[i])
        self.enter(i, away)

    cdef inline void enter(self, node i, int away) noexcept nogil:
        """The gain of a move is the node's weight, less that of the neighbors that it pulls in."""
        cdef node gain = self.weight[i], j
        cdef index p
        for p in range(self.graph.start[i], self.graph.start[i + 1]):
            j = self.graph.neighbors[p]
            gain -= (self.side[j] == away) * self.weight[j]
        self.heap_size += 1
        self.rise(self.heap_size - 1, i, gain)

    cdef inline void rise(self, node hole, node i, long long gain) noexcept nogil:
        self.clock += 1
        cdef Candidate candidate = Candidate(gain * (1LL << 32) + self.clock, i)
        while hole > 0 and self.heap[(hole - 1) // 2].priority < candidate.priority:
            self.settle(hole, self.heap[(hole - 1) // 2])
            hole = (hole - 1) // 2
        self.settle(hole, candidate)

    cdef inline node pop(self) noexcept nogil:
        cdef node best = self.heap[0].member, hole = 0, child = 1
        self.heap_size -= 1
        cdef Candidate last = self.heap[self.heap_size]
        while child < self.heap_size:
            child += self.heap[child + 1].priority > self.heap[child].priority
            if self.heap[child].priority <= last.priority:
                break
            self.settle(hole, self.heap[child])
            hole = child
            child = 2 * hole + 1
        self.settle(hole, last)
        return best

    cdef inline void settle(self, node hole, Candidate candidate) noexcept nogil:
        self.heap[hole] = candidate
        self.place[candidate.member] = hole
