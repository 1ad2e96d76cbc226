"""`make tcp-check`: each solver on three ranks that talk only through TCP on loopback, against one rank."""

import tempfile
from pathlib import Path

import psutil

from hpcrnot.parallel.mpi_check import mpi_library
from hpcrnot.storage.result_file import open_result
from tests.cluster.agreement import largest_difference
from tests.launch import hpcrnot

RANKS, POINTS, ORBITALS = 3, 67, 4
TCP = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "tcp,self",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "HPCRNOT_EXCHANGE": "messages",  # ranks on one node would otherwise share their slabs in memory
}
JOB = ["quick", "--set", f"grid.points={POINTS}", "--set", "absorber.width=4", "--set", "time.end=20"]
# The settings, the tolerance, and the rows of the state.
SOLVERS = {
    "exact": ([], 1e-11, POINTS),
    "tdrnot": (["--set", "method.name=tdrnot", "--set", f"method.orbitals={ORBITALS}"], 1e-7, ORBITALS),
    "coupling": (["--set", "method.name=close-coupling"], 1e-7, 2 * ORBITALS),
}


def loopback_bytes():
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def check(folder, name, settings, tolerance, rows):
    alone, spread = folder / f"{name}-alone", folder / f"{name}-tcp"
    hpcrnot("run", *JOB, *settings, "--out", alone, env=TCP)
    start = loopback_bytes()
    hpcrnot("run", *JOB, *settings, "--out", spread, "--stop-at", 10, ranks=RANKS, env=TCP, expect=75)
    hpcrnot("resume", spread, ranks=RANKS, env=TCP)
    sent, difference, result = loopback_bytes() - start, largest_difference(spread, alone), open_result(spread)
    print(
        f"{name}: {result.ranks} ranks, one restart, {sent / 1e6:.0f} MB over loopback, {difference:.1e} from one rank"
    )
    assert result.ranks == RANKS
    assert sent > len(result.time) * rows * POINTS * 16, "less than one state a sample went through TCP"
    assert difference <= tolerance


if __name__ == "__main__":
    if (vendor := mpi_library().vendor) != "Open MPI":
        raise SystemExit(f"This check needs Open MPI, and .venv-parallel is built on {vendor}.")
    with tempfile.TemporaryDirectory() as scratch:
        for name, solver in SOLVERS.items():
            check(Path(scratch), name, *solver)
    print("tcp-check passed")
