"""Derivatives of a solution with respect to the data, from the KKT matrix at a point of the central path."""
