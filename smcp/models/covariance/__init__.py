"""Sparse inverse covariances, by Newton's method on a chordal embedding of the entries that are not zero.

Everything between the reading of the data and the answer is in units in which each variance is 1.
"""
