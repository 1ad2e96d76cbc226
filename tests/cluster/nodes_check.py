"""`make nodes-check`: both solvers on two hosts, of which one is killed; the other then finishes the run alone."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hpcrnot.errors import InputError
from hpcrnot.parallel.mpi_check import mpi_library
from hpcrnot.storage.result_file import open_result
from tests.cluster.agreement import largest_difference
from tests.cluster.hosts import two_hosts
from tests.cluster.private_slurm import wait_for
from tests.cluster.tcp_check import JOB, POINTS, SOLVERS
from tests.launch import ENVIRONMENT, command, hpcrnot

LONGER = ["--set", "time.end=200", "--set", "checkpoint.every=0.2"]
LOST_AFTER = 20.0  # a.u.


def reached(directory):
    try:
        return open_result(directory, warn=lambda _: None).time[-1]
    except InputError:  # no sample yet
        return 0.0


def launch(hosts, shell, *words):
    """One rank on each host.

    The launcher shares the first host's network. It stays outside its processes, from where it can enter either host.
    """
    options = ["-launcher", "ssh", "-launcher-exec", shell, "-iface", "cable", "-n", 2]
    names = ",".join(host.name for host in hosts)
    start = [shutil.which("mpiexec"), *options, "-hosts", names, sys.executable, "-m", "hpcrnot", *words]
    entered = ["nsenter", "--target", hosts[0].pid, "--net", *start]
    return subprocess.Popen(list(map(str, entered)), stdin=subprocess.DEVNULL, env=ENVIRONMENT)


def check(folder, name, settings, tolerance, rows):
    job, alone, spread = [*JOB, *LONGER, *settings], folder / f"{name}-alone", folder / f"{name}-spread"
    hpcrnot("run", *job, "--out", alone)
    with two_hosts(folder) as (first, second, shell):
        launcher = launch([first, second], shell, "run", *job, "--out", spread)
        try:
            wait_for("the run", lambda: reached(spread) >= LOST_AFTER or launcher.poll() is not None, 300)
            sent = first.received_bytes()
            second.kill()
            assert launcher.wait(120) != 0, "the run ended well although a host was lost"
            lost_at = reached(spread)
            assert lost_at >= LOST_AFTER
            assert not open_result(spread).complete
            resume = first.enter(*command("-m", "hpcrnot", "resume", spread, ranks=2))
            subprocess.run(resume, stdin=subprocess.DEVNULL, env=ENVIRONMENT, check=True, timeout=300)
        finally:
            launcher.kill()
    difference = largest_difference(spread, alone)
    print(f"{name}: {sent / 1e6:.0f} MB between the hosts, one lost at t = {lost_at:g}, {difference:.1e} from one rank")
    assert sent > LOST_AFTER * rows * POINTS * 16, "less than one state an a.u. went through the cable"
    assert open_result(spread).complete
    assert difference <= tolerance


if __name__ == "__main__":
    if (vendor := mpi_library().vendor) != "MPICH":
        raise SystemExit(f"This check needs MPICH, and .venv has {vendor}. Build it with: make clean env MPI=wheel")
    with tempfile.TemporaryDirectory() as scratch:
        for name, solver in SOLVERS.items():
            check(Path(scratch), name, *solver)
    print("nodes-check passed")
