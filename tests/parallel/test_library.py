"""How MPI is started, each time in a new process."""

import os
from pathlib import Path

import pytest

from hpcrnot.parallel.library import LOCK_SETTING, Library, protect_parallel_writes
from tests.launch import run

COMMAND = "from hpcrnot.cli.main import main; assert main(['check', 'quick', '--no-probe']) == 0"
CALL = """
import hpcrnot
def call():
    try:
        hpcrnot.find_levels(hpcrnot.load_job("quick", ["grid.points=32", "absorber.width=0"]))
        print("found")
    except hpcrnot.RunError as error:
        print(error)
"""
LEVEL = """
from mpi4py import MPI
print(*(name for name in ("SINGLE", "FUNNELED", "SERIALIZED", "MULTIPLE")
        if getattr(MPI, f"THREAD_{name}") == MPI.Query_thread()))
"""
KILL = """
import os, pathlib, signal, sys
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 0:
    pathlib.Path(sys.argv[1]).write_text(pathlib.Path("/proc/self/maps").read_text())
MPI.COMM_WORLD.Barrier()
os.kill(os.getpid(), signal.SIGKILL)
"""


def lines(*parts, **options):
    done = run("-c", "\n".join(["import mpi4py", *parts]), **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env", "level"),
    [
        ({}, "FUNNELED"),
        ({"MPI4PY_RC_THREAD_LEVEL": "multiple"}, "MULTIPLE"),
        ({"MPI4PY_RC_THREADS": "0"}, "SINGLE"),
        ({"MPI4PY_RC_INITIALIZE": "1"}, "FUNNELED"),
        ({"MPI4PY_RC_INITIALIZE": "0"}, "FUNNELED"),
    ],
)
def test_command_asks_for_the_lowest_thread_level_unless_the_user_has_chosen(env, level):
    assert lines(COMMAND, LEVEL, env=env)[-1] == level


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "level"), [("", "SERIALIZED"), ("thread_level='multiple'", "MULTIPLE"), ("threads='no'", "SINGLE")]
)
def test_python_asks_for_threads_that_take_turns_unless_the_user_has_chosen(setting, level):
    assert lines(f"mpi4py.rc({setting})", CALL, "call()", LEVEL) == ["found", level]


@pytest.mark.slow
def test_other_thread_is_refused_where_the_level_forbids_it():
    elsewhere = "import threading; thread = threading.Thread(target=call); thread.start(); thread.join()"
    first, second = lines("mpi4py.rc.thread_level = 'funneled'", CALL, "call()", elsewhere)
    assert first == "found"
    assert "only the thread that started it" in second


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "env"),
    [
        ("mpi4py.rc.initialize = False", {}),
        ("mpi4py.rc.initialize = False; from mpi4py import MPI", {}),
        ("", {"MPI4PY_RC_INITIALIZE": "off"}),
    ],
)
def test_start_that_is_left_to_the_user_is_asked_for(before, env):
    start = "from mpi4py import MPI; MPI.Init_thread()"
    first, second = lines(before, CALL, "call()", start, "call()", "MPI.Finalize()", env=env)
    assert "Call mpi4py.MPI.Init_thread() first" in first
    assert second == "found"


@pytest.mark.slow
@pytest.mark.parametrize(("setting", "seen"), [("None", "True"), ("'no'", "no"), ("False", "False")])
def test_mpi4py_is_told_to_finalise_unless_the_user_has_chosen(setting, seen):
    # mpi4py reads its settings once, as `MPI` is imported, and finalises only after Python has gone.
    spy = (
        "import sys\n"
        "sys.addaudithook(lambda event, of: event == 'import' and of[0] == 'mpi4py.MPI' and print(rc.finalize))"
    )
    found = lines(f"rc = mpi4py.rc; rc.finalize = {setting}", spy, COMMAND, "print(rc.initialize, repr(rc.finalize))")
    assert (found[0], found[-1]) == (seen, f"True {setting}")


@pytest.mark.slow
def test_two_ranks_end_cleanly_though_mpi4py_would_neither_start_nor_finalise():
    assert lines(COMMAND, LEVEL, ranks=2, env={"MPI4PY_RC_INITIALIZE": "0"}).count("FUNNELED") == 2


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("start", [COMMAND, f"from mpi4py import MPI{CALL}call()"], ids=["command", "script"])
def test_killed_ranks_leave_no_shared_memory_for_a_requeued_job_to_find(tmp_path, start, ranks):
    maps = tmp_path / "maps"
    run("-c", start + KILL, maps, ranks=ranks)
    mapped = [line.split(maxsplit=5)[-1] for line in maps.read_text().splitlines()]
    assert any("libmpi" in file for file in mapped)
    if not (shared := [file for file in mapped if "mpich_shm" in file]):
        pytest.skip("this MPI names no shared memory after the job")
    assert not any(Path(file.removesuffix(" (deleted)")).exists() for file in shared)


@pytest.mark.parametrize(
    ("library", "before", "after"),
    [
        (Library("Open MPI", (4, 1, 6)), {}, {LOCK_SETTING: "2"}),  # the whole file, as on NFS by default
        (Library("Open MPI", (4, 1, 6)), {LOCK_SETTING: "3"}, {LOCK_SETTING: "3"}),
        (Library("Open MPI", (5, 0, 6)), {}, {}),
        (Library("MPICH", (4, 1, 2)), {}, {}),
    ],
)
def test_only_unmended_open_mpi_is_made_to_lock(monkeypatch, library, before, after):
    monkeypatch.setattr(os, "environ", dict(before))
    protect_parallel_writes(library)
    assert os.environ == after
