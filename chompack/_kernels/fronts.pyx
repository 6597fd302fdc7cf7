"""Where each supernode's data and front live."""

from libc.stdlib cimport calloc, free
from libc.string cimport memcmp

import numpy as np


cdef class Layout:
    """The storage plan of a clique tree.

    A front lives from the end of its first child to its own end (the reverse, root first), so the live fronts
    lie on one path to the root. Two stacks, used by alternate depths, hold them without copying.
    """

    def __cinit__(self, const index[::1] supernode_start, const index[::1] parent, const index[::1] separator_start,
                  const index[::1] separators, const index[::1] relative):
        cdef index k, width
        cdef Supernode* s
        self.count = parent.shape[0]
        self.order = supernode_start[self.count]
        self.arrays, self.spare = (parent, separators, relative), []
        self.parent = index_address(parent)
        self.nodes = <Supernode*>calloc(self.count + 1, sizeof(Supernode))
        if not self.nodes:
            raise MemoryError
        for k in range(self.count):
            s = self.nodes + k
            s.column, s.n = supernode_start[k], supernode_start[k + 1] - supernode_start[k]
            s.a = separator_start[k + 1] - separator_start[k]
            s.separator = index_address(separators) + separator_start[k]
            s.relative = index_address(relative) + separator_start[k]
            s.entry, s.panel, s.inverse, s.is_leaf = self.size, self.panel_size, self.inverse_size, True
            width = s.n + s.a
            self.size += s.n * (s.n + 1) // 2 + s.n * s.a
            self.panel_size += s.n * width
            self.inverse_size += s.n * s.n
            self.widest = max(self.widest, width)
            self.scratch_size = max(self.scratch_size, 2 * s.n * width)
        self.nodes[self.count].entry, self.nodes[self.count].column = self.size, self.order
        for k in range(self.count - 1, -1, -1):
            s = self.nodes + k
            s.shares_root = (s.a and parent[k] == parent[k + 1] and s.a == s[1].a
                             and memcmp(s.relative, s[1].relative, s.a * sizeof(index)) == 0)
            s.root = s[1].root if s.shares_root else self.root_size
            self.root_size += 0 if s.shares_root else s.a * s.a
        place_fronts(self)

    def __dealloc__(self):
        free(self.nodes)

    cdef object borrow(self):
        """Room for the fronts and then the scratch. It is recycled, yet never shared by two threads."""
        try:
            return self.spare.pop()
        except IndexError:
            return np.empty(self.front_size + self.scratch_size)

    cdef void give_back(self, work):
        self.spare.append(work)


cdef place_fronts(Layout layout):
    cdef unsigned char[::1] side = np.zeros(layout.count, np.uint8)
    cdef index top[2]
    cdef index peak[2]
    cdef index k, p
    cdef Supernode* s
    top[0] = top[1] = peak[0] = peak[1] = 0
    for k in range(layout.count - 1, -1, -1):
        if layout.parent[k] >= 0:
            side[k] = 1 - side[layout.parent[k]]
    for k in range(layout.count):
        s, p = layout.nodes + k, layout.parent[k]
        if s.is_leaf:
            push(s, top + side[k], peak + side[k])
        if p >= 0 and layout.nodes[p].is_leaf:
            s.is_first_child, layout.nodes[p].is_leaf = True, False
            push(layout.nodes + p, top + side[p], peak + side[p])
        top[side[k]] = s.front
    for k in range(layout.count - 1, -1, -1):
        s, p = layout.nodes + k, layout.parent[k]
        s.front += side[k] * peak[0]
        if p >= 0:
            s.parent_front, s.parent_width = layout.nodes[p].front, layout.nodes[p].n + layout.nodes[p].a
    layout.front_size = peak[0] + peak[1]


cdef inline void push(Supernode* s, index* top, index* peak) noexcept:
    s.front = top[0]
    top[0] += (s.n + s.a) * (s.n + s.a)
    peak[0] = max(peak[0], top[0])
