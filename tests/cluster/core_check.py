"""Part of `make slurm-check`: on which cores the ranks of the batch scripts really are."""

import os
import re
from contextlib import suppress

import psutil

from hpcrnot.parallel.cores import physical_cores
from tests.cluster.private_slurm import wait_for
from tests.launch import ROOT, hpcrnot

SCRIPT = ROOT / "jobs/slurm/requeue.sh"
ENDLESS = ["quick", "--set", "time.end=1e5", "--set", "fft.planner=estimate"]
WARNING = "slows the whole run"


def check_allocation(slurm):
    """The node has two cores of two threads each. The script ends at once, for want of a job."""
    for options, threads in (([], "4"), (["--hint=multithread"], "2"), (["--threads-per-core=2"], "2")):
        job = slurm("sbatch", "--parsable", "--ntasks=2", *options, SCRIPT)
        wait_for("the job to end", lambda: not slurm("squeue", "--noheader"), 60)
        fields = dict(re.findall(r"(\w+)=(\S*)", slurm("scontrol", "show", "job", job)))
        assert fields["NumCPUs"] == threads, f"{options}: {fields['NumCPUs']} hardware threads for two ranks"
    print("Each rank is allotted a physical core, unless the user's own options say otherwise")


def ranks_working_in(directory):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            words = process.cmdline()
            if str(directory) in words and "python" in words[0] and "PMI_RANK" in process.environ():
                found.append(process)
    return found if len(found) == 2 else None


def watch(slurm, folder, directory, is_under_way, *words):
    """Submits a job. Returns the physical cores that each rank may use, and the log."""
    job = slurm("sbatch", "--parsable", *words)
    log, core_of = folder / f"slurm-{job}.out", physical_cores()
    try:
        ranks = wait_for("two ranks", lambda: ranks_working_in(directory), 120)
        wait_for("the work", is_under_way, 240)
    except TimeoutError as error:
        error.add_note(log.read_text() if log.exists() else "The job has no log.")
        raise
    cores = sorted(sorted({core_of[thread] for thread in rank.cpu_affinity()}) for rank in ranks)
    slurm("scancel", job)
    wait_for("the job to end", lambda: not slurm("squeue", "--noheader"), 120)
    return cores, log.read_text()


def watch_run(slurm, folder, name, *words):
    directory = folder / name
    job = [ENDLESS[0], *(["--out"] if words[-1] == "run" else []), directory, *ENDLESS[1:]]
    return watch(slurm, folder, directory, (directory / "result.h5").exists, "--ntasks=2", *words, *job)


def are_apart(cores):
    return len(cores[0]) == len(cores[1]) == 1 and cores[0] != cores[1]


def check_binding(slurm, folder):
    for launcher, whole_node in (("srun", False), ("mpiexec", True), ("mpiexec", False)):
        options = [f"--export=ALL,HPCRNOT_LAUNCHER={launcher},HPCRNOT_YIELD=0", *whole_node * ["--exclusive"]]
        cores, log = watch_run(slurm, folder, f"{launcher}-{whole_node}", *options, SCRIPT)
        print(f"requeue.sh with {launcher} on a {'whole' if whole_node else 'shared'} node: ranks on cores {cores}")
        assert WARNING not in log, log
        # On a shared node MPICH must not bind, and the kernel spreads the ranks.
        assert are_apart(cores) if launcher == "srun" or whole_node else min(map(len, cores)) >= 2

    for launcher in ("srun", "mpiexec"):
        study = folder / f"study-{launcher}"
        hpcrnot("scaling", "quick", "--ranks", 2, "--seconds", 600, "--batch", "--launcher", launcher, "--out", study)
        cores, _ = watch(slurm, folder, study, lambda: True, study / "ranks-2.sh")
        print(f"A study's script with {launcher}: ranks on cores {cores}")
        assert are_apart(cores)

    plain = folder / "plain.sh"
    plain.write_text('#!/bin/sh\n#SBATCH --hint=nomultithread\nexec "$@"\n')
    confine = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]  # as Slurm 22.05 does unasked; later ones may not
    for name, words in (("plain", []), ("confined", confine)):
        cores, log = watch_run(slurm, folder, name, plain, "mpiexec", *words, "hpcrnot", "run")
        print(f"A user's own script with mpiexec, {name}: ranks on cores {cores}, {log.count(WARNING)} warning(s)")
        assert log.count(WARNING) == (len({*cores[0], *cores[1]}) == 1), log
