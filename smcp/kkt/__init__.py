"""Solvers of the Newton equations."""
