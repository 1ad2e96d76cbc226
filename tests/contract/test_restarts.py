"""A run is the same whether it is stopped or not, and on any number of ranks."""

import numpy as np
import pytest

import hpcrnot
from hpcrnot.job.offers import OFFERS
from hpcrnot.simulation.continuation import stored_job
from hpcrnot.system import method_of
from tests.contract.rows import (
    KICK_TIME,
    SPINS,
    assert_same_on_other_ranks,
    between_ranks,
    every_row,
    every_row_and_spin,
    everything,
    job_for,
    near,
)
from tests.launch import on_ranks
from tests.simulation.tiny import assert_same, run

ROUND_OFF = 1e-13


@every_row_and_spin
def test_a_resumed_run_is_the_unbroken_one(finished, tmp_path, row, spin):
    whole = finished(row, everything(row, spin))
    assert not run(whole.job, tmp_path, stop_at=KICK_TIME).complete
    assert not run(stored_job(tmp_path), tmp_path, resume=True, stop_at=1.7).complete
    assert run(whole.job, tmp_path, resume=True).complete
    assert_same(tmp_path, whole.folder, ROUND_OFF)


@every_row
def test_a_run_goes_on_from_the_final_state_of_another(finished, row):
    first = finished(row, everything(row, "singlet"))
    second = finished(row, {"initial.run": str(first.folder), "time.end": 0.0})
    near([second["norm"][0], second["dipole"][0]], [first["norm"][-1], first["dipole"][-1]], 1e-12)
    near(second["energy"][0], first["energy"][-1], 1e-12)


def legs(world, place, folder, stops):
    """Takes the runs of both spins, under each name, to the time at which that name stops."""
    row = OFFERS[place]
    for spin in SPINS:
        for name, stop in stops:
            run(job_for(row, everything(row, spin)), folder / spin / name, world, stop, resume=True)


@pytest.mark.slow
@every_row
def test_one_two_and_three_ranks_give_the_same_run_and_take_over_from_each_other(finished, tmp_path, row):
    place, method = OFFERS.index(row), method_of(job_for(row))
    two, three = (min(ranks, method.most_ranks) for ranks in (2, 3))
    legs(None, place, tmp_path, [("relay", 0.5)])
    on_ranks(three, legs, place, tmp_path, [("3", None), ("broken", 1.2), ("broken", None), ("relay", KICK_TIME)])
    on_ranks(two, legs, place, tmp_path, [("2", None), ("relay", 2.0)])
    legs(None, place, tmp_path, [("relay", None)])

    for spin in SPINS:
        alone, folder = finished(row, everything(row, spin)), tmp_path / spin
        assert [hpcrnot.open_result(folder / name).ranks for name in "23"] == [two, three]
        assert_same(folder / "broken", folder / "3", ROUND_OFF)
        for name in ("2", "3", "relay"):
            assert_same_on_other_ranks(folder / name, alone.folder, row)
            psi = alone.dense.psi(hpcrnot.open_state(folder / name))
            near(psi * np.sign(np.vdot(psi, alone.psi).real), alone.psi, between_ranks(row))  # a level's sign is free
