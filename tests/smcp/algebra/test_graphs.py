import networkx as nx
import numpy as np
import pytest

from smcp.algebra.graphs import eccentricity
from smcp.problem import Cones


@pytest.mark.parametrize("graph", [nx.path_graph(1), nx.path_graph(30), nx.cycle_graph(9), nx.petersen_graph()])
def test_the_eccentricity_is_counted_up_to_the_limit(graph):
    col, row = np.nonzero(np.triu(nx.to_numpy_array(graph) + np.eye(len(graph))))
    cones = Cones(semidefinite=np.array([len(graph)]), row=row, col=col)
    assert eccentricity(cones, 10) == min(nx.eccentricity(graph, 0), 10)
