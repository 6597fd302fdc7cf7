ctypedef unsigned char flag

cdef struct Row:
    int first  # its groups. With their scales d, it takes d[first]^share d[second]^(1 - share)
    int second
    double share
    double multiplicity  # in an inner product
    flag identity  # whether the cones' identity is positive there
    flag inner  # whether it lies within one group
    flag split  # whether its cone has two groups
    flag leads[2]  # whether it gives its group its size, and so bounds the others: in a slack, and in a multiplier
