"""`make slurm-check`: the batch script on two ranks under a real Slurm, against an unbroken run."""

import math
import re
import signal
import sys
import tempfile
import time
from pathlib import Path

from hpcrnot.errors import InputError
from hpcrnot.storage.result_file import open_result
from tests.cluster.agreement import largest_difference
from tests.cluster.core_check import check_allocation, check_binding, ranks_working_in
from tests.cluster.private_slurm import private_slurm, wait_for
from tests.cluster.step_check import check_prompts
from tests.launch import ENVIRONMENT, ROOT, hpcrnot

# Few and long steps: on a busy machine, each meeting of the ranks may cost a slice of the kernel's time.
KEYS = ("grid.points=512", "time.end=240", "fft.planner=estimate", "checkpoint.every=2")
SETTINGS = [word for key in KEYS for word in ("--set", key)]
LIMIT_MINUTES = 5


def run_unbroken(folder):
    """Returns a budget in seconds that carries the run about a quarter of the way."""
    hpcrnot("run", "quick", "--set", "time.end=1", "--out", folder / "compiled", ranks=2)
    started = time.monotonic()
    hpcrnot("run", "quick", *SETTINGS, "--out", folder / "unbroken", ranks=2)
    return math.ceil(time.monotonic() - started - 0.75 * open_result(folder / "unbroken").propagation_seconds) + 1


def has_advanced(directory):
    try:
        return len(open_result(directory).time) > 1
    except InputError:  # no sample yet
        return False


def submit(slurm, directory, *settings):
    script = ROOT / "jobs/slurm/requeue.sh"
    hiding = "--export=ALL,SQUEUE_PARTITION=other,SQUEUE_STATES=PENDING"
    return slurm("sbatch", "--parsable", "--ntasks=2", "--time=60", hiding, script, "quick", directory, *settings)


def final_state(slurm, folder, job):
    """The job's state and its number of requeues, once it has left the queue. Prints its log."""
    wait_for("the job to end", lambda: not slurm("squeue", "--noheader"), 1800)
    print((folder / f"slurm-{job}.out").read_text())
    fields = dict(re.findall(r"(\w+)=(\S*)", slurm("scontrol", "show", "job", job)))
    return fields["JobState"], int(fields["Restarts"])


def check_requeues(slurm, folder):
    """The first start has an hour, and is stopped by the signal. The later ones have to watch the clock."""
    directory = folder / "a 'requeued' $run"
    job = submit(slurm, directory, *SETTINGS)
    wait_for("the first checkpoint", lambda: has_advanced(directory), 120)
    slurm("scontrol", "update", f"JobId={job}", f"TimeLimit={LIMIT_MINUTES}")
    slurm("scancel", "--batch", "--signal=USR1", job)
    state, requeues = final_state(slurm, folder, job)
    assert state == "COMPLETED", state
    difference = largest_difference(directory, folder / "unbroken")
    print(f"{state} after {requeues} requeues, one by SIGUSR1; {difference:g} from the unbroken run\n")
    assert requeues >= 2
    assert open_result(directory).ranks == 2
    assert difference == 0


def check_return_after_kill(slurm, folder):
    """Slurm requeues a pre-empted job under its old id, on a node that may still hold what its killed ranks left."""
    directory = folder / "killed"
    job = submit(slurm, directory, *SETTINGS)
    wait_for("the first checkpoint", lambda: has_advanced(directory), 120)
    for rank in ranks_working_in(directory):
        rank.kill()
    assert final_state(slurm, folder, job) == ("FAILED", 0)
    slurm("scontrol", "requeue", job)
    assert final_state(slurm, folder, job) == ("COMPLETED", 1)
    assert largest_difference(directory, folder / "unbroken") == 0
    print("A killed job came back under its old id, and equals the unbroken run\n")


def check_endings(slurm, folder):
    assert final_state(slurm, folder, submit(slurm, folder / "bad", "--set", "grid.points=-1")) == ("FAILED", 0)
    job = submit(slurm, folder / "cancelled", *SETTINGS)
    wait_for("the first checkpoint", lambda: has_advanced(folder / "cancelled"), 120)
    slurm("scancel", job)
    assert final_state(slurm, folder, job) == ("CANCELLED", 0)
    print("Neither a failed job nor a cancelled one came back")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the daemons are ended then, too
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with private_slurm(folder / "threads", ENVIRONMENT, "Sockets=1 CoresPerSocket=2 ThreadsPerCore=2") as slurm:
            check_allocation(slurm)
        margin = 60 * LIMIT_MINUTES - run_unbroken(folder)
        with private_slurm(folder, ENVIRONMENT | {"HPCRNOT_MARGIN": str(margin)}) as slurm:
            check_binding(slurm, folder)
            check_prompts(slurm, folder)
            check_requeues(slurm, folder)
            check_return_after_kill(slurm, folder)
            check_endings(slurm, folder)
    print("slurm-check passed")
