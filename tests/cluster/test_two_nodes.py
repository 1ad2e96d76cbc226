"""MPICH can treat the ranks of one machine as two nodes, and then sends between them as it would on a cluster."""

import pytest

from hpcrnot.parallel.mpi_check import mpi_library
from tests.cluster.agreement import largest_difference
from tests.cluster.tcp_check import JOB, SOLVERS
from tests.launch import hpcrnot, on_ranks

TWO_NODES = {"MPIR_CVAR_NUM_CLIQUES": "2"}
pytestmark = [pytest.mark.slow, pytest.mark.skipif(mpi_library().vendor != "MPICH", reason="needs MPICH")]


def ranks_on_nodes(world):
    return world.all_gather(world.ranks_on_node)


def test_the_ranks_see_two_nodes():
    assert on_ranks(4, ranks_on_nodes, env=TWO_NODES) == [2] * 4


@pytest.mark.parametrize("name", SOLVERS)
def test_two_nodes_of_two_ranks_give_the_run_of_one_rank(tmp_path, name):
    settings, tolerance, _ = SOLVERS[name]
    hpcrnot("run", *JOB, *settings, "--out", tmp_path / "alone")
    # Each "node" would count both cores as its own.
    hpcrnot("run", *JOB, *settings, "--out", tmp_path / "spread", ranks=4, env=TWO_NODES | {"HPCRNOT_YIELD": "1"})
    assert largest_difference(tmp_path / "spread", tmp_path / "alone") <= tolerance
