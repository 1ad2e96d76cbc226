"""A real Slurm of one node in a directory of its own, which listens on loopback only."""

import ipaddress
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

JOB_IDS = 60_000_000  # a little below Slurm's default MaxJobId
CONFIGURATION = """
ClusterName=private
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
# As on a real cluster, no id comes twice: MPICH names its shared memory after it, and killed jobs may leave that.
FirstJobId={first_job}
# A requeued job is held until its credentials have expired, two minutes by default.
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
LaunchParameters=use_interactive_step
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MpiDefault=pmi2
MailProg=/bin/true
NodeName={host} NodeAddr={address} {cores}
PartitionName=only Nodes={host} Default=YES State=UP
"""


def wait_for(what, condition, seconds):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.5)
    return value


def _free_ports(address):
    with socket.create_server((address, 0)) as first, socket.create_server((address, 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def _end(daemon):
    daemon.terminate()
    try:
        daemon.wait(20)
    except subprocess.TimeoutExpired:
        daemon.kill()


@contextmanager
def private_slurm(folder, variables, cores=None):
    """Yields a function that runs a Slurm command with the environment `variables`, and returns its output.

    The node has the machine's own cores. With other `cores`, Slurm allots them but cannot bind a step to them.
    """
    # Nothing that belongs to another Slurm may leak in.
    env = {name: value for name, value in variables.items() if not name.startswith(("SLURM", "SBATCH", "SQUEUE"))}
    env |= {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": f"{env['PATH']}:/usr/sbin"}
    if os.geteuid() != 0 or not all(shutil.which(name, path=env["PATH"]) for name in ("munged", "slurmctld", "slurmd")):
        raise SystemExit("This needs root, and Slurm. On Debian or Ubuntu: apt-get install slurm-wlm munge")
    host = socket.gethostname().partition(".")[0]
    address = socket.gethostbyname(socket.gethostname())  # the daemons bind to this
    if not ipaddress.ip_address(address).is_loopback:
        raise SystemExit(f"The name {host} must resolve to a loopback address for this, not to {address}.")
    if cores is None:
        machine = subprocess.run(["slurmd", "-C"], env=env, capture_output=True, text=True, timeout=60, check=True)
        cores = machine.stdout.splitlines()[0].partition(" ")[2]
    node = {"host": host, "address": address, "ports": _free_ports(address), "cores": cores}
    settings = CONFIGURATION.format(folder=folder, first_job=1 + int(time.time()) % JOB_IDS, **node)
    folder.mkdir(exist_ok=True)
    (folder / "slurm.conf").write_text(settings)
    (folder / "state").mkdir()
    (folder / "spool").mkdir()
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o400)

    def slurm(*words):
        done = subprocess.run(words, env=env, cwd=folder, stdout=subprocess.PIPE, text=True, timeout=60, check=True)
        return done.stdout.strip()

    def cancel_jobs():
        slurm("scancel", "--partition=only")
        wait_for("the jobs to end", lambda: not slurm("squeue", "--noheader"), 60)

    with ExitStack() as stack:

        def start(*words):
            log = stack.enter_context((folder / f"{words[0]}.log").open("w"))
            # In a session of its own, so that Ctrl-C leaves it up for long enough to cancel the jobs.
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            stack.callback(_end, subprocess.Popen(words, env=env, start_new_session=True, **streams))

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for("munged", (folder / "munge.socket").exists, 30)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for("the node", lambda: slurm("sinfo", "--noheader", "--format=%t") == "idle", 60)
        stack.callback(cancel_jobs)
        slurm.env = env  # for the commands that need a terminal
        yield slurm
