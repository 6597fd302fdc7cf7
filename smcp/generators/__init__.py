"""Seeded random problems, each strictly primal and dual feasible by construction."""

from smcp.generators.cuts import max_cut, torus
from smcp.generators.families import band, block_arrow, matrix_norm, overlap, pattern
from smcp.generators.networks import power_flow, sensor_network

__all__ = [
    "band",
    "block_arrow",
    "matrix_norm",
    "max_cut",
    "overlap",
    "pattern",
    "power_flow",
    "sensor_network",
    "torus",
]
