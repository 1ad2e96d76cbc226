"""The whole product in three dimensions: runs, restarts, analysis, pictures and studies."""

import shutil
import warnings

import numpy as np
import pytest

import hpcrnot
from hpcrnot.system import method_of
from tests.launch import ROOT
from tests.launch import hpcrnot as command
from tests.simulation.tiny import Listener, assert_same, run
from tests.sphere.atoms import ABSORBER, PULSE, job, pulsed

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sphere") / "whole"
    run(pulsed(), folder)
    return folder


def test_the_users_observables_are_functions_of_r(tmp_path):
    mean = hpcrnot.density_observable("mean", "bohr", lambda t, r, density: np.average(r, weights=density))
    same = hpcrnot.pair_observable("same", "bohr", lambda r: r, lambda r: 1)
    extras = hpcrnot.run(job("method.orbitals=1"), tmp_path, observables=[mean, same]).extras
    assert extras["same"] == pytest.approx(0.927273, abs=1e-6)  # of the Hartree-Fock orbital
    assert extras["mean"] == pytest.approx(extras["same"], abs=3e-5)


def test_the_acceleration_is_the_dipoles_second_derivative(tmp_path):
    run(job(*PULSE, "grid.max_l=4", "grid.spacing=0.25", "time.end=3", "time.sample=0.05"), tmp_path)
    result = hpcrnot.open_result(tmp_path)
    assert np.diff(result.dipole, 2) / 0.05**2 == pytest.approx(result.acceleration[1:-1], abs=2e-3)
    assert abs(result.acceleration).max() > 0.3


def test_a_resumed_run_is_the_unbroken_one_bit_for_bit(whole, tmp_path):
    run(pulsed(), tmp_path, stop_at=2.5)
    run(pulsed(), tmp_path, resume=True)
    assert_same(whole, tmp_path, 0)


@pytest.mark.parametrize("version", ["format-2", "format-3"])
def test_a_stored_run_opens_and_resumes(tmp_path, version):
    stopped = shutil.copytree(ROOT / "tests" / "fixtures" / version / "sphere", tmp_path / "sphere")
    stored = hpcrnot.open_result(stopped).job
    assert run(stored, stopped, resume=True).complete
    run(stored, tmp_path / "new")
    assert_same(stopped, tmp_path / "new", 5e-6)  # the stored half was taken by another step


def test_a_run_starts_from_another_on_the_same_mesh(whole, tmp_path):
    run(job(*ABSORBER, f"initial.run={whole}"), tmp_path / "next")
    assert hpcrnot.open_result(tmp_path / "next").dipole[0] == pytest.approx(hpcrnot.open_result(whole).dipole[-1])
    with pytest.raises(hpcrnot.InputError, match=r"differs from this job in grid\.max_l"):
        run(job(f"initial.run={whole}", "grid.max_l=3"), tmp_path / "other")


@pytest.mark.parametrize(("max_l", "warns"), [(1, True), (3, False)])
def test_a_run_warns_of_a_crowded_highest_wave(tmp_path, max_l, warns):
    listener = Listener()
    settings = f"grid.max_l={max_l}", "method.orbitals=1", "time.end=20", "pulse.intensity=5e16"
    run(pulsed(*settings), tmp_path, reporter=listener)
    assert any("highest partial wave" in text for text in listener.warnings) == warns
    with warnings.catch_warnings(record=True) as again:
        warnings.simplefilter("always")
        hpcrnot.spectrum(hpcrnot.open_result(tmp_path))
    assert any("highest partial wave" in str(one.message) for one in again) == warns


def test_the_warning_of_forgotten_ions_names_a_key_that_the_sphere_has(tmp_path):
    listener = Listener()
    run(pulsed("method.orbitals=1", "pulse.cycles=5", "time.end=20"), tmp_path, reporter=listener)
    assert ["grid.radius" in text for text in listener.warnings if "forgotten" in text] == [True]


def test_runs_on_different_meshes_are_compared_between_their_nodes(whole, tmp_path):
    run(pulsed("grid.spacing=0.3"), tmp_path)
    found = hpcrnot.compare(hpcrnot.open_result(whole), hpcrnot.open_result(tmp_path))
    assert 1e-6 < found.density.relative < 1e-3
    assert found.doubts == []


def test_asking_for_what_only_the_line_has_says_so(whole):
    with (
        pytest.raises(hpcrnot.InputError, match=r"atom\.dimensions.* not offer"),
        warnings.catch_warnings(action="ignore"),
    ):
        hpcrnot.plot(hpcrnot.open_result(whole), "pair-momenta")


def test_the_density_between_the_nodes_is_never_negative(whole):
    result = hpcrnot.open_result(whole)
    assert method_of(result.job).space.evenly(result.radial_density)[1].min() >= 0


@pytest.mark.filterwarnings("ignore:.*highest partial wave")
def test_the_overview_shows_the_plane_and_the_cross_section_in_megabarn(whole):
    labels = [axes.get_ylabel() for axes in hpcrnot.plot(whole, kind="cross-section").axes]
    assert {"z (bohr)", "r₂ (bohr)", "r (bohr)"} <= set(labels)
    assert any("Mb" in label for label in labels)
    assert hpcrnot.plot(whole, "density").axes[0].get_ylabel() == "r (bohr)"
    assert ",megabarn," in command("spectrum", whole, "--kind", "cross-section").stdout.splitlines()[0]


@pytest.mark.filterwarnings("ignore")
def test_the_studies_work(tmp_path):
    own = pulsed("method.orbitals=2", "grid.max_multipole=0", "time.end=3")
    found = hpcrnot.converge(own, tmp_path / "converge")
    changes = {one.name: one.change for one in found.refinements}
    assert list(changes) == ["step", "grid", "box", "max_l", "multipoles", "orbitals"]
    assert 0 < changes["step"] < 1e-4 < changes["orbitals"] < changes["multipoles"] < 0.3
    scan = hpcrnot.scan(job(), tmp_path / "scan", {"method.orbitals": [1, [3, 1]]})
    assert scan.column("ground_energy") == pytest.approx([-2.86168, -2.89767], abs=1e-5)
    assert hpcrnot.check(own).seconds[0] > 0
    projection = hpcrnot.project_scaling(own, seconds=0.05)
    assert set(projection.columns["orbitals"]) == {0, 2, 14}
    assert len(hpcrnot.plot(projection).axes) == 6
    weak = hpcrnot.scaling(own, tmp_path / "scaling", [1, 2], weak=True, repeats=1, seconds=0.05).columns
    assert 1.5 < weak["points"][1] / weak["points"][0] < 2.5
