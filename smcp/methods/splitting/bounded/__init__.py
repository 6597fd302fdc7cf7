"""Splitting for one matrix with bounds on its entries: between the semidefinite cone and a polyhedron."""
