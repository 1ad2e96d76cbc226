"""Close coupling's keys, its stored basis, and what it says of its limits."""

import re
import shutil
import warnings

import numpy as np
import pytest

import hpcrnot
from hpcrnot.analysis.doubts import band_doubts
from hpcrnot.analysis.thresholds import frees_both_electrons
from hpcrnot.coupling import basis
from hpcrnot.job.changing import with_settings
from hpcrnot.model.light import light_of
from hpcrnot.simulation.continuation import stored_job
from hpcrnot.studies.convergence import refinements_of
from hpcrnot.system import build_system, space_of
from tests.contract.dense import DENSE
from tests.contract.rows import COUPLED_POPULATIONS, near
from tests.coupling.atoms import small
from tests.launch import ROOT, on_ranks
from tests.simulation.tiny import Listener, assert_same, datasets, run, run_with_plane_waves

ROOMY = ("grid.points=160", "absorber.width=14", "pulse.1.kick=0")


def warnings_of(job, folder):
    run(job, folder, reporter=(listener := Listener()))
    return " ".join(listener.warnings)


@pytest.mark.parametrize(
    ("dimensions", "settings", "expected"),
    [(1, (), (4, 4)), (3, (), (3, 14)), (3, ("atom.spin=triplet",), (3, 8)), (3, ("grid.max_l=1",), (3, 9))],
)
def test_its_keys_have_defaults_that_follow_the_spin_and_the_waves(dimensions, settings, expected):
    job = small(dimensions, *settings)
    assert (job.method.ion_levels, job.method.orbitals) == expected
    with pytest.raises(hpcrnot.InputError, match=r"method\.orbitals: is missing"):
        with_settings(job, ["method.name=tdrnot"])


@pytest.mark.parametrize(
    ("dimensions", "settings", "cause"),
    [
        (1, ["method.ion_levels=0"], "must be from 1 to 37"),
        (1, ["method.ion_levels=38"], "must be from 1 to 37"),
        (3, ["method.ion_levels=65"], "must be from 1 to 64"),
        (3, ["method.ion_levels=30", "grid.max_l=0"], "the ion has only 20 levels"),
    ],
)
def test_a_basis_that_cannot_fit_the_grid_is_refused(dimensions, settings, cause):
    with pytest.raises(hpcrnot.InputError, match=rf"method\.ion_levels: {cause}"):
        hpcrnot.check(small(dimensions, *settings))


def test_a_list_of_orbitals_that_holds_no_whole_subshells_is_refused():
    with pytest.raises(hpcrnot.InputError, match=r"method\.orbitals: .* cannot rise"):
        hpcrnot.check(small(3, "method.orbitals=[1, 4]"))


def test_a_constant_in_the_potential_changes_neither_the_steps_nor_the_run(tmp_path):
    steps = [run(small(1, f"atom.potential={one} - 2 / sqrt(x**2 + 1)"), tmp_path / one).steps for one in ("0", "50")]
    assert steps[0] == steps[1]
    near(*(datasets(tmp_path / one)["dipole"] for one in ("0", "50")), 1e-7)


def test_a_basis_that_cannot_fit_the_memory_is_refused_before_it_is_sought(tmp_path, monkeypatch):
    monkeypatch.setattr("hpcrnot.simulation.memory.node_memory", lambda: 4e9)
    monkeypatch.setattr(basis, "inner_basis", pytest.fail)
    with pytest.raises(hpcrnot.InputError, match=r"lower method\.ion_levels or method\.orbitals"):
        run(small(3, "method.ion_levels=64", "grid.max_l=40", "grid.radius=300"), tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("dimensions", "levels", "orbitals"), [(1, "6", "6"), (3, "6", "[9,5,2]")])
def test_converge_refines_both_keys(dimensions, levels, orbitals):
    found = refinements_of(build_system(small(dimensions)))
    assert found["ion_levels"] == [f"method.ion_levels={levels}"]
    assert found["orbitals"] == [f"method.orbitals={orbitals}"]


def test_a_resumed_run_keeps_its_stored_basis_and_its_populations(tmp_path, monkeypatch):
    """Another machine's search gives the same functions in another order and with other signs."""
    job = small(1, "output.populations=2")
    run(job, tmp_path / "unbroken")
    run(job, tmp_path / "broken", stop_at=1)
    find = basis.inner_basis

    def elsewhere(*arguments):
        found = find(*arguments)
        return type(found)(-found.subshells[::-1], found.subshell_waves)

    monkeypatch.setattr(basis, "inner_basis", elsewhere)
    run(stored_job(tmp_path / "broken"), tmp_path / "broken", resume=True)
    near(*(datasets(tmp_path / name)["dipole"] for name in ("broken", "unbroken")), 0)
    assert_same(tmp_path / "broken", tmp_path / "unbroken", 1e-7)


@pytest.mark.parametrize("dimensions", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_another_atoms_state_is_projected_on_this_atoms_basis(tmp_path, dimensions):
    run(small(dimensions, "atom.nuclear_charge=1.2", "time.end=0.4"), tmp_path / "before")
    sudden = small(dimensions, f"initial.run={tmp_path / 'before'}", "time.end=0")
    said = warnings_of(sudden, tmp_path / "after")
    before, after = (DENSE[dimensions](sudden).psi(hpcrnot.open_state(tmp_path / one)) for one in ("before", "after"))
    near(np.vdot(after, before), np.vdot(after, after), 1e-12)
    dropped = 1 - np.vdot(after, after).real / np.vdot(before, before).real
    assert 0 < dropped < 0.01
    assert (f"cannot hold {dropped:.1e} of the state" in said) == (dropped > 1e-4)


def test_light_that_is_far_from_freeing_both_gets_a_note_on_double_ionisation_and_no_warning(tmp_path, capsys):
    job = small(1, *ROOMY, "output.ionisation_radius=10", "pulse.0.omega=0.15", "pulse.0.intensity=1e12", "time.end=1")
    with warnings.catch_warnings(action="ignore"):
        result = hpcrnot.run(job, tmp_path / "weak", progress=True)
    assert "last column" in capsys.readouterr().err and "last column" not in " ".join(result.warnings)
    assert "last column" in warnings_of(with_settings(job, ["pulse.0.intensity=3e14"]), tmp_path / "strong")


@pytest.mark.slow
def test_it_warns_of_each_limit_that_it_meets_and_of_no_other(tmp_path):
    limits = {
        "reaches the absorber": ("grid.points=64", "absorber.width=10", "pulse.0.omega=1"),
        "both electrons can leave": ("pulse.0.omega=3.5", "time.end=3"),
        "stand in for double ionisation": ("pulse.0.omega=5", "time.end=30"),
        "lines may be missing or false": ("pulse.0.omega=2.75", "time.end=3"),
        "photoelectrons.levels asks for 5": ("photoelectrons.levels=5", "time.end=1"),
        "output.ion_levels asks for 4": ("output.ion=true", "method.ion_levels=2", "time.end=1"),
        "last column of `ionisation`": ("output.ionisation_radius=10",),
    }
    mild = small(1, *ROOMY, "pulse.0.omega=1", "pulse.0.cycles=4", "pulse.0.intensity=1e13", "time.end=30")
    said = warnings_of(mild, tmp_path / "mild")
    assert not [words for words in limits if words in said]
    filling = with_settings(mild, ["method.ion_levels=40", "time.end=10"])
    assert "stand in for" not in warnings_of(filling, tmp_path / "filling")
    for number, (words, settings) in enumerate(limits.items()):
        assert words in warnings_of(with_settings(mild, settings), tmp_path / str(number))


def test_the_bands_above_its_last_level_and_above_both_thresholds_are_in_doubt_for_it_alone(tmp_path):
    for name in ("close-coupling", "tdse"):
        run(small(1, f"method.name={name}"), tmp_path / name)
        result = hpcrnot.open_result(tmp_path / name)
        found = [doubt.low for doubt in band_doubts(result, result.job.spectrum) if doubt.key.startswith("method.")]
        last_level = space_of(result.job).ion_levels(4)[0][-1]
        assert found == pytest.approx([] if name == "tdse" else np.array([last_level, 0]) - result.ground_energy)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("omega", "verdict"),
    [(1.0, "close coupling suits, .* frees only one electron"), (4.0, "TDRNOT suits, .* can free both electrons")],
)
def test_check_recommends_it_only_where_one_electron_leaves(omega, verdict):
    job = small(1, "grid.points=2000", f"pulse.0.omega={omega}", "pulse.0.cycles=8", "pulse.0.intensity=1e13")
    job = with_settings(job, ["pulse.1.kick=0", "time.end=5000", "output.density_every=100", "method.name=tdse"])
    assert re.match(verdict, hpcrnot.check(job).advice["solver"])


def test_the_faint_wing_of_a_short_pulse_does_not_count_as_freeing_both_electrons():
    assert not frees_both_electrons(light_of(hpcrnot.load_job("helium_fano")), 0.904, 2.0)


def spread_out(world, folder):
    """Three ranks own two waves between them on the first sphere, and have distant neighbours on the second."""
    jobs = (
        small(1, "method.ion_levels=1", "method.orbitals=1"),
        small(3, "grid.max_l=1", "atom.spin=triplet", "output.populations=2"),
        small(3, "grid.max_l=8", "grid.max_multipole=2", "grid.radius=30", "method.orbitals=5"),
    )
    for number, job in enumerate(jobs):
        run(with_settings(job, ["time.end=1", "output.ionisation_radius=2"]), folder / str(number), world)
    return len(jobs)


@pytest.mark.slow
def test_ranks_that_send_messages_or_own_nothing_give_the_same_run(tmp_path):
    spread_out(None, tmp_path / "one")
    for number in range(on_ranks(3, spread_out, tmp_path / "three", env={"HPCRNOT_EXCHANGE": "messages"})):
        assert_same(
            tmp_path / "three" / str(number), tmp_path / "one" / str(number), 1e-9, populations=COUPLED_POPULATIONS
        )


@pytest.mark.parametrize("name", ["coupling", pytest.param("sphere-coupling", marks=pytest.mark.slow)])
def test_a_stored_run_opens_and_resumes(tmp_path, name):
    stopped = shutil.copytree(ROOT / "tests" / "fixtures" / "format-3" / name, tmp_path / name)
    stored = hpcrnot.open_result(stopped)
    near(hpcrnot.open_state(stopped).norm, stored.norm[-1], 1e-12)
    assert run(stored.job, stopped, resume=True).complete
    run_with_plane_waves(stored.job, tmp_path / "new")
    assert_same(stopped, tmp_path / "new", 1e-6)
