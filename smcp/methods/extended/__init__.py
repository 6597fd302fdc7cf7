"""The self-dual method in double-double arithmetic, on linear, second-order and dense semidefinite cones."""
