import json

import numpy as np
import pytest

from hpcrnot.errors import InputError
from hpcrnot.job.changing import with_settings
from hpcrnot.job.reading import job_from_dict, load_job
from hpcrnot.parallel.world import World
from hpcrnot.simulation.run import run_job
from hpcrnot.simulation.workspace import locked_directory
from hpcrnot.storage.result_file import open_result
from hpcrnot.studies.convergence import check_convergence, refinements_of
from tests.launch import hpcrnot
from tests.simulation.tiny import contents
from tests.systems import built

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the grids are too small for the physics

TINY = [
    "grid.points=40",
    "grid.spacing=0.6",
    "absorber.width=4",
    "pulse.cycles=2",
    "time.end=64",
    "fft.planner=estimate",
]


def test_each_refinement_changes_one_thing():
    job = load_job("hhg", ["time.step=0.07"])
    step, grid, box = (built(with_settings(job, refinements_of(built(job))[name])) for name in ("step", "grid", "box"))
    base = built(job)
    assert step.schedule.substeps == 2 * base.schedule.substeps
    assert (grid.grid.points, grid.grid.length) == pytest.approx((625, 200))
    assert grid.schedule.step < 0.84 * grid.schedule.step_bound < base.schedule.step
    np.testing.assert_allclose(box.grid.x[125:-125], base.grid.x, atol=1e-12)
    assert np.count_nonzero(box.absorber) == pytest.approx(1.5 * np.count_nonzero(base.absorber), abs=2)


@pytest.mark.slow
def test_check_stops_resumes_on_other_ranks_and_finds_the_coarse_grid(tmp_path):
    words = ["converge", "quick", "--out", tmp_path, "--json", *(f"--set={setting}" for setting in TINY)]
    assert not hpcrnot(*words, "--walltime", "0s", expect=75).stdout
    found = json.loads(hpcrnot(*words, "--tolerance", "0.01", ranks=2).stdout)
    step, grid, box = found["refinements"]
    assert (step["name"], grid["name"], box["name"]) == ("step", "grid", "box")
    assert 0 < step["change"] < 1e-3 < 1e-2 < grid["change"]
    assert step["trusted"][1] > 1.5 > (grid["trusted"] or [0, 0])[1] >= (found["trusted"] or [0, 0])[1]
    assert (tmp_path / "convergence.png").exists()


def test_finished_runs_are_judged_again_under_a_window_without_being_repeated(tmp_path):
    job = load_job("quick", TINY)
    bare = check_convergence(job, tmp_path, World(), ["step"])
    written = contents(tmp_path / "step" / "checkpoints")
    windowed = check_convergence(with_settings(job, ["spectrum.window=hann"]), tmp_path, World(), ["step"])
    assert contents(tmp_path / "step" / "checkpoints") == written
    assert windowed.refinements[0].change != bare.refinements[0].change
    # The two runs agree on the leakage of the record's end up to π/sample, which must not count as trust.
    assert bare.trusted[1] == bare.floor < 5
    assert windowed.floor is None


@pytest.mark.slow
def test_more_orbitals_move_the_spectrum_less_and_less(tmp_path):
    changes = []
    for count in (1, 5):
        job = load_job("quick", [*TINY, "method.name=tdrnot", f"method.orbitals={count}"])
        changes.append(check_convergence(job, tmp_path / str(count), World(), ["orbitals"]).refinements[0].change)
    assert changes[0] > 5 * changes[1] > 0


def test_refinement_that_cannot_be_made_is_refused_if_asked_for_and_else_left_out(tmp_path):
    tables = {"grid": {"points": 24}, "pulse": {"kick": 0.01}, "time": {"end": 4}}
    run_job(job_from_dict(tables), tmp_path / "first", World())
    job = job_from_dict(tables | {"initial": {"run": str(tmp_path / "first")}})
    for name, cause in (("box", r"initial\.run"), ("orbitals", "no 'orbitals' to refine")):
        with pytest.raises(InputError, match=cause):
            check_convergence(job, tmp_path / "check", World(), ["step", name])
    assert not (tmp_path / "check").exists()
    with pytest.warns(UserWarning, match="goes unchecked"):
        found = check_convergence(job, tmp_path / "check", World())
    assert [one.name for one in found.refinements] == ["step"]


def test_a_check_that_overwrites_another_and_is_stopped_goes_on(tmp_path):
    old, new = (load_job("quick", [*TINY, "time.end=2", f"pulse.intensity={peak}"]) for peak in ("1e14", "2e14"))
    check_convergence(old, tmp_path, World(), ["step"])
    with locked_directory(tmp_path / "base", World(), may_hold_run=True), pytest.raises(InputError):
        check_convergence(new, tmp_path, World(), ["step"], overwrite=True)
    assert (tmp_path / "step" / "result.h5").exists()
    assert check_convergence(new, tmp_path, World(), ["step"], overwrite=True, walltime=0) is None
    assert check_convergence(new, tmp_path, World(), ["step"]).refinements[0].change < 0.1


def test_a_check_that_began_with_the_released_tolerance_refines_that_one(tmp_path):
    job = load_job("quick", [*TINY, "time.end=8", "method.name=tdrnot", "method.orbitals=1"])
    run_job(with_settings(job, ["time.tolerance=1e-6"]), tmp_path / "base", World(), stop_at=1)
    check_convergence(job, tmp_path, World(), ["step", "box"])
    found = [open_result(tmp_path / name).job.time.tolerance for name in ("base", "step", "box")]
    assert found == [1e-6, 3.33e-8, 1e-6]
