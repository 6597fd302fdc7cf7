"""Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996).

Elimination is simulated on a quotient graph. An eliminated node becomes an element e, which stands for the clique
on its variables L_e. A variable i keeps a list of its elements E_i, followed by the variables A_i that it is adjacent
to and shares no element with. Variables with the same lists are merged into one, whose weight counts them; the size
|S| of a set of variables is the sum of their weights.

Whether an entry of a list stays is as good as random, so the scans add up truth values where they might branch.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memmove

from chompack._kernels.adjacency cimport degree_of, from_lists, widened
from chompack._kernels.arena cimport NONE, index


cdef enum:
    LEAST_PRICE = 100_000  # entries. Scanning fewer takes too little time to risk any fill


cdef struct Node:  # what the scans read
    index first  # where its list begins: in `lists` for a variable, in `cliques` for an element
    node length  # of that list; 0 for an absorbed element
    node elements  # how many entries of a variable's list are elements
    node weight  # positive for a variable in the graph, negated while it is in L_p, and otherwise 0
    node degree  # of a variable, a bound on its external degree; of an element, |L_e|, or 0 once it is absorbed
    node outside  # of an element, |L_e \ L_p| for the pivot p
    node touched_by  # the last pivot p with this element adjacent to L_p


cdef struct Links:
    node following, preceding  # among the candidates of one degree
    node follower  # the next of the variables that are eliminated together
    node last_follower
    unsigned int checksum  # the sum of a variable's list
    node next_in_slot  # of the hash table
    node stage
    double rent  # how many entries of its list have been scanned for pivots with far fewer neighbors


def approximate_minimum_degree(const index[::1] start, const index[::1] neighbors):
    """The node to eliminate at each position."""
    cdef Arena arena = Arena()
    cdef Graph graph = from_lists(arena, start, neighbors)
    return widened(minimum_degree(arena, graph, dense_limit(graph.order), NULL), graph.order)


cdef node dense_limit(node order) noexcept:
    return max(16, <node>(10 * sqrt(order)))


cdef node* minimum_degree(Arena arena, Graph graph, node limit, const node* stage) except NULL:
    """The node to eliminate at each position. With stages, from 0 up, a pivot is always of the least stage left.

    Nodes with more than `limit` neighbors are set aside and ordered last: every pivot would scan their lists,
    which takes quadratic time on an arrow. Others are set aside once their scans have proved too dear.
    """
    cdef node* permutation = arena.nodes(graph.order)
    cdef QuotientGraph quotient = QuotientGraph(graph.order, graph.start[graph.order])
    with nogil:
        quotient.load(graph, stage, limit)
        while quotient.remaining > 0:
            quotient.eliminate(quotient.least_degree_candidate())
        append_dense(graph, limit, permutation, quotient.write_order(permutation))
    return permutation


cdef void append_dense(Graph graph, node limit, node* permutation, node ordered) noexcept nogil:
    """By increasing degree. They are so few that an insertion sort takes less time than their lists did."""
    cdef node end = ordered, i, place
    for i in range(graph.order):
        if degree_of(graph, i) > limit:
            place = end
            while place > ordered and degree_of(graph, permutation[place - 1]) > degree_of(graph, i):
                permutation[place] = permutation[place - 1]
                place -= 1
            permutation[place] = i
            end += 1


@cython.final
cdef class QuotientGraph:
    cdef Arena arena
    cdef Node* nodes
    cdef Links* links
    cdef node* lists
    cdef node* cliques
    cdef node* pivots
    cdef node* hash_table
    cdef node* by_degree  # the latest candidate of each degree. The candidates are the variables of this stage
    cdef index* marks  # for comparing two lists
    cdef node order, remaining, pivot_count, least_degree, stage, candidates
    cdef node aside_count  # the variables set aside are at the end of `pivots`
    cdef double price  # in entries scanned, of setting the first aside
    cdef index cliques_end, cliques_capacity, marks_used

    def __cinit__(self, index order, index list_entries):
        self.arena = Arena()
        self.order = order
        self.price = LEAST_PRICE + list_entries
        # The cliques not yet absorbed never hold more entries than the adjacency lists did.
        self.cliques_capacity = list_entries + list_entries // 4 + 2 * order
        self.nodes = <Node*>self.arena.take(order, sizeof(Node))
        self.links = <Links*>self.arena.take(order + 1, sizeof(Links)) + 1  # links[NONE] may be written to
        self.lists = self.arena.nodes(list_entries)
        self.cliques = self.arena.nodes(self.cliques_capacity + 1)
        self.pivots = self.arena.nodes(order)
        self.hash_table = self.arena.filled(order, NONE)
        self.by_degree = self.arena.filled(order + 1, NONE)
        self.marks = <index*>self.arena.zeros(order, sizeof(index))

    cdef void load(self, Graph graph, const node* stage, node limit) noexcept nogil:
        """Make a variable of each node that has at most `limit` neighbors."""
        cdef Node* variable
        cdef node i
        cdef index p
        for i in range(self.order):
            self.nodes[i] = Node(
                first=graph.start[i], length=0, elements=0, weight=degree_of(graph, i) <= limit, degree=0, outside=0,
                touched_by=NONE,
            )
            self.links[i].rent = 0
            self.links[i].follower = NONE
            self.links[i].last_follower = i
            self.links[i].stage = stage[i] if stage else 0
        for i in range(self.order):
            variable = &self.nodes[i]
            if variable.weight:
                for p in range(graph.start[i], graph.start[i + 1]):
                    self.lists[variable.first + variable.length] = graph.neighbors[p]
                    variable.length += self.nodes[graph.neighbors[p]].weight
                variable.degree = variable.length
                self.remaining += 1
        self.stage = -1

    cdef inline void enlist(self, node i) noexcept nogil:
        """Make the variable a candidate, if its stage has come."""
        cdef node degree = self.nodes[i].degree
        cdef node first = self.by_degree[degree]
        if self.links[i].stage == self.stage:
            self.links[i].following = first
            self.links[i].preceding = NONE
            self.links[first].preceding = i
            self.by_degree[degree] = i
            self.least_degree = min(self.least_degree, degree)
            self.candidates += 1

    cdef inline void withdraw(self, node i) noexcept nogil:
        cdef Links* own = &self.links[i]
        cdef node* head = &self.by_degree[self.nodes[i].degree]
        cdef node* link = head if own.preceding == NONE else &self.links[own.preceding].following
        if own.stage == self.stage:
            link[0] = own.following
            self.links[own.following].preceding = own.preceding
            self.candidates -= 1

    cdef node least_degree_candidate(self) noexcept nogil:
        cdef node i
        while self.candidates == 0:
            self.stage += 1
            for i in range(self.order):
                if self.nodes[i].weight:
                    self.enlist(i)
        while self.by_degree[self.least_degree] == NONE:
            self.least_degree += 1
        return self.by_degree[self.least_degree]

    cdef void eliminate(self, node pivot) noexcept nogil:
        self.withdraw(pivot)
        self.remaining -= self.nodes[pivot].weight
        self.nodes[pivot].weight = 0
        self.form_element(pivot)
        cdef node* clique = self.cliques + self.nodes[pivot].first
        cdef node length = self.nodes[pivot].length, p
        for p in range(length):
            self.withdraw(clique[p])
            self.subtract_from_elements(clique[p], pivot)
        for p in range(length):
            self.update_variable(clique[p], pivot)
        if length > 1:
            self.merge_indistinguishable(clique, length)
        self.finish_degrees(pivot)

    cdef inline void form_element(self, node pivot) noexcept nogil:
        """L_p is the union of A_p and of L_e over e in E_p. It absorbs those elements."""
        cdef Node* own = &self.nodes[pivot]
        cdef node* entries = self.lists + own.first
        cdef Node* element
        cdef node size = 0, p
        if self.cliques_end + self.remaining > self.cliques_capacity:
            self.compact_cliques()
        own.first = self.cliques_end
        for p in range(own.elements):
            element = &self.nodes[entries[p]]
            size += self.extend_clique(self.cliques + element.first, element.length)
            element.length = element.degree = 0
        own.degree = size + self.extend_clique(entries + own.elements, own.length - own.elements)
        own.length = self.cliques_end - own.first
        self.pivots[self.pivot_count] = pivot
        self.pivot_count += 1

    cdef inline node extend_clique(self, const node* variables, node count) noexcept nogil:
        """Add to L_p those that it lacks, and return their size."""
        cdef index end = self.cliques_end
        cdef node size = 0, gained, i, p
        for p in range(count):
            i = variables[p]
            gained = max(self.nodes[i].weight, 0)
            self.nodes[i].weight -= 2 * gained
            self.cliques[end] = i
            end += gained > 0
            size += gained
        self.cliques_end = end
        return size

    cdef void compact_cliques(self) noexcept nogil:
        """Slide the cliques, which lie in pivot order, over the space of the absorbed ones."""
        cdef Node* element
        cdef node k
        self.cliques_end = 0
        for k in range(self.pivot_count):
            element = &self.nodes[self.pivots[k]]
            if element.length:
                memmove(self.cliques + self.cliques_end, self.cliques + element.first, element.length * sizeof(node))
                element.first = self.cliques_end
                self.cliques_end += element.length

    cdef inline void subtract_from_elements(self, node i, node pivot) noexcept nogil:
        """Called for each variable of L_p, this leaves in `outside` how much of each element lies outside L_p."""
        cdef const node* entries = self.lists + self.nodes[i].first
        cdef node weight = -self.nodes[i].weight, whole, left, p
        cdef Node* element
        for p in range(self.nodes[i].elements):
            element = &self.nodes[entries[p]]
            whole = element.degree
            left = element.outside
            element.outside = (left if element.touched_by == pivot else whole) - weight
            element.touched_by = pivot

    cdef inline void update_variable(self, node i, node pivot) noexcept nogil:
        """Prune the variable's list, add the new element to it, and bound its degree outside L_p.

        The bound is |A_i| + the sum over e in E_i of |L_e - L_p|. An element that lies within L_p is absorbed, and
        a variable with no neighbor outside L_p is eliminated with the pivot.
        """
        cdef Node* own = &self.nodes[i]
        cdef node* entries = self.lists + own.first
        cdef node kept = 0, elements, other, size, stays, p
        cdef index degree = 0
        cdef unsigned int checksum = 0
        for p in range(own.elements):
            other = entries[p]
            size = max(self.nodes[other].outside, 0)
            stays = size > 0
            self.nodes[other].length *= stays
            degree += size
            checksum += stays * other
            entries[kept] = other
            kept += stays
        elements = kept
        for p in range(own.elements, own.length):
            other = entries[p]
            size = max(self.nodes[other].weight, 0)
            stays = size > 0
            degree += size
            checksum += stays * other
            entries[kept] = other
            kept += stays
        if kept == 0:
            self.nodes[pivot].degree += own.weight
            self.remaining += own.weight
            self.follow(pivot, i)
            return
        # There is room in front for the pivot: the list has lost either the pivot or an element that it absorbed.
        entries[kept] = entries[elements]
        entries[elements] = entries[0]
        entries[0] = pivot
        own.elements = elements + 1
        own.length = kept + 1
        own.degree = min(own.degree, degree)
        self.links[i].checksum = checksum

    cdef inline void merge_indistinguishable(self, const node* clique, node length) noexcept nogil:
        """Merge the variables of L_p that have equal lists, each into the last of its kind."""
        cdef unsigned long long slots = min(4 * <index>length, self.order)
        cdef node* slot
        cdef node i, leader, p
        for p in range(length - 1, -1, -1):
            i = clique[p]
            if self.nodes[i].weight == 0:
                continue
            # Knuth's multiplicative hash, scaled to the slots.
            slot = &self.hash_table[<unsigned int>(self.links[i].checksum * 2654435769U) * slots >> 32]
            leader = slot[0]
            while leader != NONE and not self.are_alike(leader, i):
                leader = self.links[leader].next_in_slot
            if leader == NONE:
                self.links[i].next_in_slot = slot[0]
                slot[0] = i
            else:
                self.nodes[leader].weight += self.nodes[i].weight
                self.follow(leader, i)
        for p in range(slots):
            self.hash_table[p] = NONE

    cdef inline bint are_alike(self, node i, node j) noexcept nogil:
        cdef node length = self.nodes[i].length, p
        if self.links[i].checksum != self.links[j].checksum or self.nodes[j].length != length:
            return False
        if self.links[i].stage != self.links[j].stage:
            return False
        self.marks_used += 1
        for p in range(1, length):  # both begin with the pivot
            self.marks[self.lists[self.nodes[i].first + p]] = self.marks_used
        for p in range(1, length):
            if self.marks[self.lists[self.nodes[j].first + p]] != self.marks_used:
                return False
        return True

    cdef inline void follow(self, node leader, node i) noexcept nogil:
        """Take the variable out of the graph, to be ordered right after the leader."""
        self.nodes[i].weight = 0
        self.links[self.links[leader].last_follower].follower = i
        self.links[leader].last_follower = self.links[i].last_follower

    cdef inline void finish_degrees(self, node pivot) noexcept nogil:
        """Add |L_p - i| to the degree of each variable i left in L_p, and drop the others from it."""
        cdef Node* element = &self.nodes[pivot]
        cdef node* clique = self.cliques + element.first
        cdef Node* variable
        cdef node kept = 0, p
        for p in range(element.length):
            variable = &self.nodes[clique[p]]
            variable.weight = -variable.weight
            if variable.weight and variable.length > 2 * element.length:
                self.charge(clique[p])
            if variable.weight:
                variable.degree = min(<index>variable.degree + element.degree, self.remaining) - variable.weight
                self.enlist(clique[p])
                clique[kept] = clique[p]
                kept += 1
        element.length = kept
        self.cliques_end = element.first + kept

    cdef void charge(self, node i) noexcept nogil:
        """Keep a long list until its scans have cost as much as ordering the variable last could, and then do that.

        As the kth dense row, it adds about k^2 flops to the last block, and to the rest about as many as the graph
        has entries.
        """
        cdef Node* variable = &self.nodes[i]
        cdef node p
        self.links[i].rent += variable.length
        if self.links[i].rent < self.price + <double>self.aside_count * self.aside_count:
            return
        for p in range(variable.elements):
            self.nodes[self.lists[variable.first + p]].degree -= variable.weight
        self.remaining -= variable.weight
        variable.weight = 0
        self.aside_count += 1
        self.pivots[self.order - self.aside_count] = i

    cdef node write_order(self, node* permutation) noexcept nogil:
        """Returns how many nodes it has ordered."""
        cdef node position = 0, k, i
        cdef const node* aside = self.pivots + self.order - self.aside_count
        memmove(self.pivots + self.pivot_count, aside, self.aside_count * sizeof(node))
        for k in range(self.pivot_count + self.aside_count):
            i = self.pivots[k]
            while i != NONE:
                permutation[position] = i
                position += 1
                i = self.links[i].follower
        return position
