"""SIGKILL at seeded moments. With a checkpoint at every sample, most of them fall within a write."""

import os
import random
import subprocess
import time

import psutil
import pytest

from hpcrnot.job.changing import with_settings
from hpcrnot.job.offers import OFFERS
from hpcrnot.job.writing import job_text
from hpcrnot.simulation.continuation import stored_job
from hpcrnot.storage.directory import checkpoint_paths, holds_run
from hpcrnot.storage.result_file import open_result
from tests.contract.rows import SPINS, assert_same_on_other_ranks, everything, name_of
from tests.launch import ENVIRONMENT, command
from tests.simulation.tiny import Listener, assert_same, run

KILLS = int(os.environ.get("HPCRNOT_KILLS", len(OFFERS)))
END = 8.0  # so long after the last kill that no run can finish first


def case(seed):
    """The rows take turns, and each meets both spins on one rank and on two."""
    turn, place = divmod(seed, len(OFFERS))
    row, spin, ranks = OFFERS[place], SPINS[turn % 2], 2 if (turn + place) % 3 == 2 else 1
    return pytest.param(seed, row, spin, ranks, id=f"{seed}-{name_of(row)}-{spin}-on-{ranks}")


def run_and_kill(job_file, directory, ranks, checkpoints, chance):
    """Kills one rank, soon after that many checkpoints."""
    words = command("-m", "hpcrnot", "run", job_file, "--out", directory, ranks=ranks)
    with subprocess.Popen(words, env=ENVIRONMENT, stdin=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 200
            while not holds_run(directory) or max(checkpoint_paths(directory), default=0) < checkpoints:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.005)
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
            victim = chance.choice(family[-ranks:] if ranks > 1 else family[:1])
            time.sleep(chance.uniform(0, 0.04))
            victim.kill()
            assert process.wait(60) != 0
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "row", "spin", "ranks"), [case(seed) for seed in range(KILLS)])
def test_killed_run_resumes_to_the_unbroken_result(finished, tmp_path, record_property, seed, row, spin, ranks):
    whole = finished(row, everything(row, spin) | {"time.end": END})
    assert whole["total_spectrum"].max() > 1e-4
    chance, job_file, directory = random.Random(seed), tmp_path / "job.toml", tmp_path / "run"
    job_file.write_text(job_text(with_settings(whole.job, ["checkpoint.every=0"])))
    checkpoints = 0 if seed % 5 == 4 else chance.randint(1, 40)  # 0: during the set-up
    run_and_kill(job_file, directory, ranks, checkpoints, chance)
    record_property("within a write", any(directory.rglob("*.partial")))
    saved = max(checkpoint_paths(directory), default=0)
    assert not open_result(directory, empty_ok=True).complete

    listener = Listener()
    job = with_settings(stored_job(directory), ["checkpoint.every=600"])
    assert run(job, directory, resume=True, reporter=listener).complete
    assert not [warning for warning in listener.warnings if "damaged" in warning]
    assert not saved or f"resuming at t = {job.time.sample * (saved - 1):g} " in " ".join(listener.notes)
    if ranks > 1:
        assert_same_on_other_ranks(directory, whole.folder, row)
    else:
        assert_same(directory, whole.folder, 0 if row.dimensions == 1 else 1e-12)
    assert len([path for path in directory.rglob("*") if path.is_file()]) == 5
