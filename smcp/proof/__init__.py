"""Proofs that a point near a given one is feasible, with every rounding error bounded. docs/proof.md has the argument.

In the order of reading: `intervals`, `definite`, `equations`, `cones`, `convexity`, `data`, `sides`. Nothing here
trusts a point or any other hint: a bad one ends in `Unproved`. Every comparison is written so that NaN fails it.
"""
