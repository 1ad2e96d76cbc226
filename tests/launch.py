"""Start real ranks from a test, always under a timeout."""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# MPI, once started in the test process, adds variables that would confuse the ranks started from it.
# The tests' jobs are so small that one rank would do them alone.
ENVIRONMENT = {**os.environ, "HPCRNOT_RANKS": "all", "PYTHONPATH": str(ROOT)}


def command(*words, ranks=1, python=sys.executable):
    """The command line that runs `python` with `words`, under the launcher that belongs to that Python."""
    launcher = shutil.which("mpiexec", path=f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}")
    return [*([launcher, "-n", str(ranks)] if ranks > 1 else []), str(python), *map(str, words)]


def run(*words, ranks=1, python=sys.executable, timeout=240, env=None, cwd=None):
    with subprocess.Popen(
        command(*words, ranks=ranks, python=python),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**ENVIRONMENT, **(env or {})},
        cwd=cwd,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.kill()
            raise
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def hpcrnot(*words, expect=0, **options):
    """Run the command line, and insist on its exit code."""
    done = run("-m", "hpcrnot", *words, **options)
    assert done.returncode == expect, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def on_ranks(ranks, function, *arguments, **options):
    """Rank 0's value of `function(world, *arguments)`, for a function at the top level of a test file."""
    with tempfile.TemporaryDirectory() as folder:
        call = Path(folder) / "call"
        call.write_bytes(pickle.dumps((function.__code__.co_filename, function.__name__, arguments)))
        done = run("-m", "mpi4py", __file__, call, ranks=ranks, **options)
        assert done.returncode == 0, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
        return pickle.loads(call.with_suffix(".value").read_bytes())


if __name__ == "__main__":
    import runpy

    from hpcrnot.parallel.world import World

    call = Path(sys.argv[1])
    file, name, arguments = pickle.loads(call.read_bytes())
    world = World()
    value = runpy.run_path(file)[name](world, *arguments)
    if world.is_root:
        call.with_suffix(".value").write_bytes(pickle.dumps(value))
