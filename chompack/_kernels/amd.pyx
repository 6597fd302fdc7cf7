"""Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996).

Elimination is simulated on a quotient graph. An eliminated node becomes an element e, which stands for the clique
on its variables L_e. A variable i keeps a list of its elements E_i, followed by the variables A_i that it is adjacent
to and shares no element with. Variables with the same lists are merged into one, whose weight counts them; the size
|S| of a set of variables is the sum of their weights.
"""

cimport cython
from libc.math cimport sqrt

import numpy as np

from chompack._kernels.buckets cimport Buckets, bucket_insert, bucket_remove, empty_buckets

cdef enum:
    NONE = -1


cdef struct Node:
    Py_ssize_t first  # where its list begins: in `lists` for a variable, in `cliques` for an element
    Py_ssize_t length  # of that list; 0 for an absorbed element
    Py_ssize_t elements  # how many entries of a variable's list are elements
    Py_ssize_t weight  # positive for a variable still in the graph, and otherwise 0
    Py_ssize_t degree  # of a variable, a bound on its external degree; of an element, |L_e|
    Py_ssize_t outside  # of an element, |L_e \ L_p| for the pivot p
    Py_ssize_t touched_by  # the last pivot p with this variable in L_p, or this element adjacent to L_p
    Py_ssize_t mark  # for comparing two lists


cdef struct Links:
    Py_ssize_t follower  # the next of the variables that are eliminated together
    Py_ssize_t last_follower
    Py_ssize_t checksum  # the sum of a variable's list, reduced to a slot of the hash table
    Py_ssize_t next_in_slot


def approximate_minimum_degree(const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors):
    """The node to eliminate at each position.

    Nodes with more than 10 sqrt(n) neighbors are set aside and ordered last: every pivot would scan their lists,
    which takes quadratic time on an arrow.
    """
    degrees = np.diff(start)
    cdef Py_ssize_t limit = max(16, <Py_ssize_t>(10 * sqrt(len(degrees))))
    dense = np.flatnonzero(degrees > limit)
    permutation = np.empty(len(degrees), np.intp)
    permutation[len(degrees) - len(dense):] = dense[np.argsort(degrees[dense], kind="stable")]
    cdef Py_ssize_t[::1] positions = permutation
    cdef QuotientGraph graph = QuotientGraph(len(degrees), neighbors.shape[0])
    with nogil:
        graph.load(start, neighbors, limit)
        while graph.remaining > 0:
            graph.eliminate(graph.least_degree_variable())
        graph.write_order(positions)
    return permutation


@cython.final
cdef class QuotientGraph:
    cdef list storage
    cdef Node* nodes
    cdef Links* links
    cdef Py_ssize_t* lists
    cdef Py_ssize_t* cliques
    cdef Py_ssize_t* pivots
    cdef Py_ssize_t* hash_table
    cdef Buckets by_degree
    cdef Py_ssize_t order, remaining, pivot_count, least_degree, cliques_end, cliques_capacity, marks_used

    def __init__(self, Py_ssize_t order, Py_ssize_t list_entries):
        self.storage = []
        self.order = order
        # The cliques not yet absorbed never hold more entries than the adjacency lists did.
        self.cliques_capacity = list_entries + list_entries // 4 + 2 * order
        self.nodes = <Node*>self.allocate(order * (sizeof(Node) // sizeof(Py_ssize_t)))
        self.links = <Links*>self.allocate(order * (sizeof(Links) // sizeof(Py_ssize_t)))
        self.lists = self.allocate(list_entries)
        self.cliques = self.allocate(self.cliques_capacity)
        self.pivots = self.allocate(order)
        self.hash_table = self.allocate(order)
        self.by_degree = empty_buckets(self.allocate(3 * order + 1), order)

    cdef Py_ssize_t* allocate(self, Py_ssize_t count) except NULL:
        array = np.empty(count + 1, np.intp)
        self.storage.append(array)
        cdef Py_ssize_t[::1] view = array
        return &view[0]

    cdef void load(self, const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors, Py_ssize_t limit) noexcept nogil:
        """Make a variable of each node that has at most `limit` neighbors."""
        cdef Py_ssize_t i, j, p, length
        for i in range(self.order):
            self.nodes[i] = Node(
                first=start[i], length=0, elements=0, weight=0, degree=0, outside=0, touched_by=NONE, mark=0
            )
            self.links[i] = Links(follower=NONE, last_follower=i, checksum=0, next_in_slot=NONE)
            self.hash_table[i] = NONE
            if start[i + 1] - start[i] > limit:
                continue
            length = 0
            for p in range(start[i], start[i + 1]):
                j = neighbors[p]
                if start[j + 1] - start[j] <= limit:
                    self.lists[start[i] + length] = j
                    length += 1
            self.nodes[i].weight = 1
            self.nodes[i].length = self.nodes[i].degree = length
            bucket_insert(self.by_degree, i, length)
            self.remaining += 1

    cdef Py_ssize_t least_degree_variable(self) noexcept nogil:
        while self.by_degree.head[self.least_degree] == NONE:
            self.least_degree += 1
        return self.by_degree.head[self.least_degree]

    cdef void eliminate(self, Py_ssize_t pivot) noexcept nogil:
        cdef Py_ssize_t p
        bucket_remove(self.by_degree, pivot, self.nodes[pivot].degree)
        self.remaining -= self.nodes[pivot].weight
        self.nodes[pivot].weight = 0
        self.form_element(pivot)
        cdef Py_ssize_t* clique = self.cliques + self.nodes[pivot].first
        cdef Py_ssize_t length = self.nodes[pivot].length
        for p in range(length):
            self.subtract_from_elements(clique[p], pivot)
        for p in range(length):
            self.update_variable(clique[p], pivot)
        for p in range(length):
            if self.nodes[clique[p]].weight:
                self.merge_indistinguishable(self.links[clique[p]].checksum)
        self.finish_degrees(pivot)

    cdef void form_element(self, Py_ssize_t pivot) noexcept nogil:
        """L_p is the union of A_p and of L_e over e in E_p. It absorbs those elements."""
        cdef Node* node = &self.nodes[pivot]
        cdef Py_ssize_t* entries = self.lists + node.first
        cdef Node* element
        cdef Py_ssize_t p
        if self.cliques_end + self.remaining > self.cliques_capacity:
            self.compact_cliques()
        node.first = self.cliques_end
        node.degree = 0
        for p in range(node.elements):
            element = &self.nodes[entries[p]]
            self.extend_clique(pivot, self.cliques + element.first, element.length)
            element.length = 0
        self.extend_clique(pivot, entries + node.elements, node.length - node.elements)
        node.length = self.cliques_end - node.first
        self.pivots[self.pivot_count] = pivot
        self.pivot_count += 1

    cdef void extend_clique(self, Py_ssize_t pivot, Py_ssize_t* variables, Py_ssize_t count) noexcept nogil:
        cdef Node* node
        cdef Py_ssize_t p
        for p in range(count):
            node = &self.nodes[variables[p]]
            if node.weight and node.touched_by != pivot:
                node.touched_by = pivot
                bucket_remove(self.by_degree, variables[p], node.degree)
                self.nodes[pivot].degree += node.weight
                self.cliques[self.cliques_end] = variables[p]
                self.cliques_end += 1

    cdef void compact_cliques(self) noexcept nogil:
        """Slide the cliques, which lie in pivot order, over the space of the absorbed ones."""
        cdef Node* element
        cdef Py_ssize_t k, p
        self.cliques_end = 0
        for k in range(self.pivot_count):
            element = &self.nodes[self.pivots[k]]
            for p in range(element.length):
                self.cliques[self.cliques_end + p] = self.cliques[element.first + p]
            element.first = self.cliques_end
            self.cliques_end += element.length

    cdef void subtract_from_elements(self, Py_ssize_t variable, Py_ssize_t pivot) noexcept nogil:
        """Called for each variable of L_p, this leaves in `outside` how much of each element lies outside L_p."""
        cdef Node node = self.nodes[variable]
        cdef Node* element
        cdef Py_ssize_t p
        for p in range(node.first, node.first + node.elements):
            element = &self.nodes[self.lists[p]]
            if element.touched_by != pivot:
                element.touched_by = pivot
                element.outside = element.degree
            element.outside -= node.weight

    cdef void update_variable(self, Py_ssize_t variable, Py_ssize_t pivot) noexcept nogil:
        """Prune the variable's list, add the new element to it, and bound its degree outside L_p.

        The bound is |A_i| + the sum over e in E_i of |L_e - L_p|. An element that lies within L_p is absorbed, and
        a variable with no neighbor outside L_p is eliminated with the pivot.
        """
        cdef Node* node = &self.nodes[variable]
        cdef Py_ssize_t* entries = self.lists + node.first
        cdef Node* other
        cdef Py_ssize_t kept = 0, degree = 0, elements, p
        cdef size_t checksum = 0
        for p in range(node.elements):
            other = &self.nodes[entries[p]]
            if other.outside == 0:
                other.length = 0
            if other.length:
                degree += other.outside
                checksum += entries[p]
                entries[kept] = entries[p]
                kept += 1
        elements = kept
        for p in range(node.elements, node.length):
            other = &self.nodes[entries[p]]
            if other.weight and other.touched_by != pivot:
                degree += other.weight
                checksum += entries[p]
                entries[kept] = entries[p]
                kept += 1
        if kept == 0:
            self.nodes[pivot].degree -= node.weight
            self.remaining -= node.weight
            self.follow(pivot, variable)
            return
        # There is room in front for the pivot: the list has lost either the pivot or an element that it absorbed.
        entries[kept] = entries[elements]
        entries[elements] = entries[0]
        entries[0] = pivot
        node.elements = elements + 1
        node.length = kept + 1
        node.degree = min(node.degree, degree)
        checksum %= <size_t>self.order
        self.links[variable].checksum = checksum
        self.links[variable].next_in_slot = self.hash_table[checksum]
        self.hash_table[checksum] = variable

    cdef void merge_indistinguishable(self, Py_ssize_t slot) noexcept nogil:
        """Empty a slot of the hash table, merging those of its variables that have equal lists."""
        cdef Py_ssize_t leader = self.hash_table[slot], previous, other
        self.hash_table[slot] = NONE
        while leader != NONE and self.links[leader].next_in_slot != NONE:
            self.mark_list(leader)
            previous = leader
            other = self.links[leader].next_in_slot
            while other != NONE:
                if self.nodes[other].length == self.nodes[leader].length and self.is_marked_list(other):
                    self.nodes[leader].weight += self.nodes[other].weight
                    self.follow(leader, other)
                    self.links[previous].next_in_slot = self.links[other].next_in_slot
                else:
                    previous = other
                other = self.links[other].next_in_slot
            leader = self.links[leader].next_in_slot

    cdef void mark_list(self, Py_ssize_t variable) noexcept nogil:
        cdef Node node = self.nodes[variable]
        cdef Py_ssize_t p
        self.marks_used += 1
        for p in range(node.first, node.first + node.length):
            self.nodes[self.lists[p]].mark = self.marks_used

    cdef bint is_marked_list(self, Py_ssize_t variable) noexcept nogil:
        cdef Node node = self.nodes[variable]
        cdef Py_ssize_t p
        for p in range(node.first, node.first + node.length):
            if self.nodes[self.lists[p]].mark != self.marks_used:
                return False
        return True

    cdef void follow(self, Py_ssize_t leader, Py_ssize_t variable) noexcept nogil:
        """Take the variable out of the graph, to be ordered right after the leader."""
        self.nodes[variable].weight = 0
        self.links[self.links[leader].last_follower].follower = variable
        self.links[leader].last_follower = self.links[variable].last_follower

    cdef void finish_degrees(self, Py_ssize_t pivot) noexcept nogil:
        """Add |L_p - i| to the degree of each variable i left in L_p, and drop the others from it."""
        cdef Node* element = &self.nodes[pivot]
        cdef Py_ssize_t* clique = self.cliques + element.first
        cdef Node* node
        cdef Py_ssize_t kept = 0, p
        for p in range(element.length):
            node = &self.nodes[clique[p]]
            if node.weight:
                node.degree = min(node.degree + element.degree, self.remaining) - node.weight
                bucket_insert(self.by_degree, clique[p], node.degree)
                self.least_degree = min(self.least_degree, node.degree)
                clique[kept] = clique[p]
                kept += 1
        element.length = kept
        self.cliques_end = element.first + kept

    cdef void write_order(self, Py_ssize_t[::1] permutation) noexcept nogil:
        cdef Py_ssize_t position = 0, k, node
        for k in range(self.pivot_count):
            node = self.pivots[k]
            while node != NONE:
                permutation[position] = node
                position += 1
                node = self.links[node].follower
