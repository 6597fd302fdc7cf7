"""Permutation and sign symmetry, found from the data alone, after Permenter and Parrilo (2020).

Take subspaces of the variables, of the equalities and of the cone's rows that hold c, b, h and the identity, that G, A
and P and their transposes map into one another, and of which the last is closed under squaring. The orthogonal
projections on them keep a point feasible and make its objective no worse, so the problem may be restricted to them.
The subspaces here are those of signed partitions: the elements of a class are equal but for their signs, or all zero.

    search       the whole, which can be paused; `prices` says how long a solve must be for each stage
    screen       a few passes over the data that turn most problems away
    stages       the rest, with their work and memory
    hashes       the data as integers
    closure      the coarsest partitions with those properties
    simple       the simple blocks of one connected block
    isomorphism  from the classes of entries to the entries of the simple blocks
    quotient     the smaller problem, and the ways between the two
    finding      what was found, in words and in figures
"""
