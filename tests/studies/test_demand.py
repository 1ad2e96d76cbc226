"""The figures for a proposal, against real runs."""

import os

import h5py
import numpy as np
import pytest

import hpcrnot
from hpcrnot.job.reading import load_job
from hpcrnot.observables.catalogue import job_observers
from hpcrnot.simulation.memory import storage_bytes
from hpcrnot.system import build_system

ORBITALS = ["method.name=tdrnot", "method.orbitals=2"]
LINE = ["time.end=3", "fft.planner=estimate"]
SPHERE = ["time.end=0.5", "grid.max_l=2", "grid.radius=20", "absorber.width=5", "output.ionisation_radius=10"]
ELECTRONS = ["output.ion=true", "photoelectrons.points=100", "photoelectrons.momentum=2", "photoelectrons.double=true"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("quick", LINE),
        ("quick", [*LINE, *ELECTRONS]),
        ("quick", [*LINE, *ORBITALS, "time.end=40", "output.density_every=0.2"]),
        ("helium_harmonics", [*SPHERE, "method.name=tdse"]),
        ("helium_harmonics", [*SPHERE, *ORBITALS]),
        ("helium_harmonics", [*SPHERE, "method.name=tdse", "photoelectrons.levels=3", "photoelectrons.points=400"]),
    ],
)
def test_storage_is_the_most_that_a_restarted_run_holds(tmp_path, monkeypatch, name, settings):
    job, sizes, fsync = load_job(name, settings), [], os.fsync

    def measure(descriptor):
        sizes.append(sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", measure)
    hpcrnot.run(job, tmp_path, stop_at=(job.samples - 2) * job.time.sample)
    hpcrnot.run(job, tmp_path, resume=True)
    system = build_system(job)
    assert max(sizes) <= storage_bytes(job, job_observers(system)) < 1.15 * max(sizes) + 2e5

    with h5py.File(max((tmp_path / "checkpoints").glob("*.h5"))) as checkpoint:
        assert system.method.state_bytes() == checkpoint["rows"].nbytes


@pytest.mark.slow
def test_a_projection_gives_the_whole_run_and_marks_the_ranks_on_which_it_does_not_fit():
    job = load_job("quick", ["grid.points=2048", "fft.planner=estimate", "time.end=1"])
    found = hpcrnot.project_scaling(job, seconds=0.01, ranks_per_node=2, node_memory=0.6)
    own = found.columns["points"] == 2048
    exact = {name: values[own & (found.columns["orbitals"] == 0)] for name, values in found.columns.items()}
    ranks, fits, checked = exact["ranks"], exact["fits"] == 1, hpcrnot.check(job, probe=False)
    assert exact["nodes"][:5].tolist() == [1, 1, 2, 4, 8]
    assert exact["node_bytes"][0] == checked.rank_bytes + checked.series_bytes
    assert ranks[~fits].tolist() == [2, 4]  # the ranks share 0.2 GB for the search, and each needs 0.26 GB more
    assert np.isnan(exact["most_run_seconds"][~fits]).all()
    assert exact["most_run_seconds"][fits] == pytest.approx(checked.steps * exact["step_seconds"][fits])
    assert exact["least_core_hours"][fits] == pytest.approx((ranks * exact["least_run_seconds"])[fits] / 3600)
    assert exact["storage_bytes"] == pytest.approx(3 * 16 * 2048**2, rel=5e-3)
    orbital = own & (found.columns["orbitals"] > 0)
    assert (found.columns["least_run_seconds"][orbital] < found.columns["most_run_seconds"][orbital]).all()
    assert np.isnan(found.columns["fits"][~own]).all()
    assert "does not fit in memory" in hpcrnot.plot(found).axes[0].get_legend_handles_labels()[1][0]
