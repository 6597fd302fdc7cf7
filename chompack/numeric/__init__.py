"""Matrices on a clique tree: factorisations, Hessians and completions."""
