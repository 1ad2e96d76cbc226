"""A job that is too small to share is left to rank 0."""

import os
import signal
import threading
import time

import pytest

from hpcrnot.errors import InputError, RunError
from hpcrnot.job.reading import load_job
from hpcrnot.simulation.sharing import shares_work
from hpcrnot.simulation.stopping import Stop
from hpcrnot.storage.result_file import open_result
from hpcrnot.system import build_system
from tests.launch import on_ranks
from tests.simulation.tiny import SOLVERS, Listener, assert_same, run, tiny

ORBITALS = "method.name=tdrnot"
AUTO = {"HPCRNOT_RANKS": "auto"}


@pytest.mark.parametrize(
    ("name", "settings", "shares"),
    [
        ("hhg", [], True),
        ("hhg", ["grid.points=32"], False),
        ("hhg", [ORBITALS, "method.orbitals=6"], False),
        ("hhg", [ORBITALS, "method.orbitals=6", "photoelectrons.levels=1"], True),
        ("hhg", [ORBITALS, "method.orbitals=14"], True),
        ("hhg", [ORBITALS, "method.orbitals=2", "grid.points=4000"], False),
        ("hhg", [ORBITALS, "method.orbitals=2", "grid.points=4000", "output.populations=5"], True),
        ("hhg", [ORBITALS, "method.orbitals=1", "grid.points=32000"], False),  # one orbital's transforms do not divide
        ("helium_harmonics", [], True),
        ("helium_absorption", ["method.orbitals=5"], False),
    ],
)
def test_only_a_job_that_gains_is_shared_unless_all_ranks_are_asked_for(monkeypatch, name, settings, shares):
    system = build_system(load_job(name, settings))
    monkeypatch.setenv("HPCRNOT_RANKS", "all")
    assert shares_work(system, 2)
    monkeypatch.delenv("HPCRNOT_RANKS")
    assert shares_work(system, 2) == shares
    monkeypatch.setenv("HPCRNOT_RANKS", "some")
    with pytest.raises(InputError, match="HPCRNOT_RANKS is 'some'"):
        shares_work(system, 2)


def stopped_refused_and_resumed(world, folder):
    listener, job = Listener(), tiny(*SOLVERS["tdrnot"])
    run(job, folder, world, stop_at=2.0, reporter=listener)
    with pytest.raises(InputError, match="holds a run already"):
        run(job, folder, world)
    return listener.notes, world.all_gather(run(job, folder, world, resume=True).complete)


@pytest.mark.slow
def test_three_ranks_give_the_run_of_one_bit_for_bit_and_all_learn_how_it_ended(tmp_path, unbroken):
    notes, complete = on_ranks(3, stopped_refused_and_resumed, tmp_path, env=AUTO)
    assert "3 ranks" in notes[0]
    assert "one rank does all the work" in notes[1]
    assert complete == [True] * 3
    assert_same(tmp_path, unbroken(*SOLVERS["tdrnot"]))
    result = open_result(tmp_path)
    assert [result.ranks, *(stretch.ranks for stretch in result.stretches)] == [3] * 3


def signalled_in_its_sleep(world, folder):
    def signal_once_it_runs():
        while not any(folder.glob("checkpoints/*.h5")):
            time.sleep(0.05)
        signal.raise_signal(signal.SIGUSR1)

    if world.rank == 2:
        threading.Thread(target=signal_once_it_runs).start()
    return world.all_gather(run(tiny("time.end=1e5"), folder, world).stopped_by)


@pytest.mark.slow
def test_a_signal_to_a_sleeping_rank_stops_the_run(tmp_path):
    assert on_ranks(3, signalled_in_its_sleep, tmp_path, env=AUTO) == [Stop.SIGUSR1] * 3


class SignalsRankOne(Listener):
    """As soon as the run has begun, and so before its initial state is found."""

    def __init__(self, process):
        super().__init__()
        self.process = process

    def note(self, text):
        if "one rank" in text:
            os.kill(self.process, signal.SIGUSR1)
            time.sleep(1)


def signalled_before_overwriting(world, folder):
    run(tiny(), folder, world)
    with pytest.raises(RunError, match="still holds the old one"):
        run(
            tiny("time.end=9"), folder, world, overwrite=True, reporter=SignalsRankOne(world.all_gather(os.getpid())[1])
        )


@pytest.mark.slow
def test_an_early_signal_to_a_sleeping_rank_spares_the_old_run(tmp_path, unbroken):
    on_ranks(2, signalled_before_overwriting, tmp_path, env=AUTO)
    assert_same(tmp_path, unbroken())
