"""Which thread takes each front of an L D L' factorization, and where its update matrix lives.

A cut through the postorder leaves the subtrees before it, the subtrees after it, and the fronts above both: two halves
and a top. The cut depends on the pattern alone, so the arithmetic is the same with one thread as with two.

A finished front adds its update to its parent at once, so siblings never wait in memory. An update matrix thus lives
from the end of the first child to the end of its own front. Those at even depths nest in time, as do those at odd
depths: two stacks for each part. Only the update that a half hands to the top stays until the top takes it.
"""

from chompack._kernels.amalgamation cimport front_cost
from chompack._kernels.arena cimport NONE, Arena, node
from chompack._kernels.pairs cimport LEAST_SHARED
from chompack._kernels.plan cimport FIRST_HALF, SECOND_HALF, TOP, Front

cdef double SOLVED_ENTRY = 0.4  # nanoseconds for an entry of a panel, in one direction of a solve


cdef struct Load:
    double time  # nanoseconds
    double waiting  # entries of the updates that wait for the top


cdef Schedule schedule(Plan plan) except *:
    cdef Schedule result = Schedule(cut=best_cut(plan), factor_time=0, solve_time=0, work_size=0, scratch=[0, 0])
    assign_parts(plan, result.cut)
    cdef double[3] time = [0, 0, 0], entries = [0, 0, 0]
    cdef index[2] largest = [0, 0]
    cdef const Front* front
    cdef index k, panel
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        panel = <index>front.columns * front.width
        time[front.part] += time_of(front)
        entries[front.part] += panel
        largest[front.part == SECOND_HALF] = max(largest[front.part == SECOND_HALF], panel)
    result.factor_time = min(time[FIRST_HALF], time[SECOND_HALF])
    result.solve_time = SOLVED_ENTRY * min(entries[FIRST_HALF], entries[SECOND_HALF])
    result.scratch[0] = place_updates(plan)
    result.scratch[1] = result.scratch[0] + largest[0]
    result.work_size = result.scratch[1] + largest[1]
    return result


cdef inline double time_of(const Front* front) noexcept:
    return front_cost(front.columns, front.separator)


cdef index best_cut(Plan plan) except -1:
    """The one that gains most time, of those whose waiting updates take less memory than the factor."""
    cdef node count = plan.front_count, k
    cdef double total = 0
    for k in range(count):
        total += time_of(&plan.fronts[k])
    if total < 2 * LEAST_SHARED:
        return 0

    # Front k is of the top for the cuts c with earliest[k] < c <= k. `change` has the differences from cut to cut.
    cdef Arena scratch = Arena()
    cdef node* earliest = scratch.filled(count, count)
    cdef Load* change = <Load*>scratch.zeros(count + 1, sizeof(Load))
    cdef double* below = <double*>scratch.zeros(count, sizeof(double))
    cdef const Front* front
    cdef double update
    for k in range(count):
        front = &plan.fronts[k]
        update = <double>front.separator * front.separator
        earliest[k] = min(earliest[k], k)
        change[earliest[k] + 1].time += time_of(front)
        change[k + 1].time -= time_of(front)
        change[earliest[k] + 1].waiting += below[k] - update
        change[k + 1].waiting -= below[k] - update
        if front.parent != NONE:
            earliest[front.parent] = min(earliest[front.parent], earliest[k])
            below[front.parent] += update

    cdef Load top = Load(0, 0)
    cdef double before = 0, most = LEAST_SHARED, gain
    cdef index best = 0
    for k in range(1, count):
        before += time_of(&plan.fronts[k - 1])
        top.time += change[k].time
        top.waiting += change[k].waiting
        gain = min(before, total - before - top.time) - top.waiting / 2
        if gain > most and top.waiting < 2 * plan.factor_size:
            most = gain
            best = k
    return best


cdef void assign_parts(Plan plan, index cut) noexcept:
    cdef Front* front
    cdef node k
    for k in range(plan.front_count):
        plan.fronts[k].part = TOP if cut == 0 else FIRST_HALF if k < cut else SECOND_HALF
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        if front.parent >= cut and front.part != SECOND_HALF:
            plan.fronts[front.parent].part = TOP
    for k in range(plan.front_count - 1, -1, -1):
        front = &plan.fronts[k]
        front.private = front.width
        if front.part == SECOND_HALF and front.parent != NONE:
            front.private = front.columns + private_separator(front, &plan.fronts[front.parent])


cdef node private_separator(const Front* front, const Front* parent) noexcept:
    cdef node count = 0
    while parent.part != TOP and count < front.separator and front.relative[count] < parent.private:
        count += 1
    return count


cdef index place_updates(Plan plan) except -1:
    """Play the factorization through on the stacks, which lie one after another, and return their size."""
    cdef Arena scratch = Arena()
    cdef node* stack = scratch.nodes(plan.front_count)
    cdef index[6] height = [0, 0, 0, 0, 0, 0], peak = [0, 0, 0, 0, 0, 0]
    cdef Front* front
    cdef Front* parent
    cdef node k
    for k in range(plan.front_count - 1, -1, -1):
        front = &plan.fronts[k]
        front.is_leaf = True
        stack[k] = 2 * front.part + (0 if front.parent == NONE else 1 - stack[front.parent] % 2)
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        if front.is_leaf:
            push(front, &height[stack[k]], &peak[stack[k]])
        if front.parent == NONE:
            continue
        parent = &plan.fronts[front.parent]
        if parent.is_leaf:
            parent.is_leaf = False
            front.is_first_child = True
            push(parent, &height[stack[front.parent]], &peak[stack[front.parent]])
        if parent.part == front.part:
            height[stack[k]] = front.update
    cdef index size = 0
    for k in range(6):
        height[k] = size
        size += peak[k]
    for k in range(plan.front_count):
        plan.fronts[k].update += height[stack[k]]
    return size


cdef inline void push(Front* front, index* height, index* peak) noexcept:
    front.update = height[0]
    height[0] += <index>front.separator * front.separator
    peak[0] = max(peak[0], height[0])
