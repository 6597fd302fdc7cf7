"""Benchmarks: the published tables, the race against other solvers, and accuracy on public collections."""
