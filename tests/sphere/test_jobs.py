"""What a job in three dimensions may say, and what it is warned of."""

import tomllib

import numpy as np
import pytest

import hpcrnot
from hpcrnot.errors import InputError
from hpcrnot.job.changing import with_settings
from hpcrnot.job.differences import differences
from hpcrnot.job.reading import job_from_dict, load_job, restore_job
from hpcrnot.job.shells import more_orbitals, orbitals_by_m
from hpcrnot.job.writing import job_text
from hpcrnot.system import build_system
from tests.sphere.atoms import EXACT, SMALL, ground_energy, job


@pytest.mark.parametrize(
    ("given", "sizes", "more"),
    [
        ("1", (1,), [3, 1]),
        ("2", (2,), [3, 1]),
        ("5", (3, 1), [6, 3, 1]),
        ("14", (6, 3, 1), [10, 6, 3, 1]),
        ("30", (10, 6, 3, 1), [14, 9, 5, 2]),
        ("4, 2", (4, 2), [6, 3, 1]),
        ("[7]", (7,), [7, 3, 1]),
    ],
)
def test_a_count_fills_whole_subshells(given, sizes, more):
    own = job(f"method.orbitals={given}", "grid.max_l=3")
    assert (orbitals_by_m(own), more_orbitals(own)) == (sizes, more)


@pytest.mark.parametrize(
    "setting",
    [
        *("atom.dimensions=2", "atom.nuclear_softening=0.5", "atom.electron_softening=1", "atom.interaction=1/r"),
        *("atom.potential=x**2", "atom.potential=log(r - 1)", "atom.nuclear_charge=1e9", "grid.points=500"),
        *("grid.radius=1", "grid.radius=1e9", "grid.max_l=-1", "grid.max_l=1000", "grid.max_multipole=1.5"),
        *("grid.jumps=[-1]", "grid.jumps=wall", f"grid.jumps={list(range(1, 22))}"),
        *("absorber.width=12", "grid.max_m=1", "method.equations=published", "method.gauge=velocity"),
        *("method.orbitals=4", "method.orbitals=30", "method.orbitals=[]", "method.orbitals=[2,0,1]"),
        *("method.orbitals=[40]", "method.orbitals=[1.5]", "method.orbitals=1e20", "initial.level=1"),
        *("output.orbitals=true", "output.populations=1", "output.ion=true", "output.ionisation_radius=13"),
        *("photoelectrons.double=true", "fft.planner=estimate"),
    ],
)
def test_what_the_sphere_cannot_do_is_refused_by_name(setting):
    with pytest.raises(InputError, match=f"^job: {setting.split('=')[0]}: "):
        build_system(job(setting))


@pytest.mark.parametrize(
    "setting",
    [
        "grid.radius=30",
        "grid.max_l=3",
        "grid.max_m=1",
        "grid.max_multipole=2",
        "grid.first_element=1",
        "grid.jumps=[2]",
        "method.orbitals=[2]",
    ],
)
def test_the_line_refuses_the_spheres_keys(setting):
    with pytest.raises(InputError, match=rf"{setting.split('=')[0]}: .*atom\.dimensions = 3"):
        load_job("quick", ["method.name=tdrnot", "method.orbitals=2", setting])


def test_a_triplet_needs_pairs_for_each_m():
    assert orbitals_by_m(job("atom.spin=triplet", "method.orbitals=8")) == (4, 2)
    with pytest.raises(InputError, match="must be even"):
        job("atom.spin=triplet", "method.orbitals=[2,1]")


@pytest.mark.parametrize(
    "sizes",
    [
        ["grid.radius=3e4", "grid.max_l=255"],
        ["grid.radius=4e4", "grid.max_l=47", "method.orbitals=30"],
        [EXACT, "grid.radius=200", "grid.max_l=255"],
    ],
)
def test_a_sphere_that_cannot_fit_is_refused_before_it_is_built(sizes, monkeypatch):
    monkeypatch.setattr("hpcrnot.simulation.memory.node_memory", lambda: 2**34)
    with pytest.raises(InputError, match=r"grid\.radius: .* radial nodes .* need"):
        hpcrnot.check(job(*sizes))


def test_a_stored_job_reads_back_and_its_defaults_follow_their_keys():
    own = build_system(job("method.orbitals=[3,1]")).resolved_job
    stored = restore_job(job_text(own), {})
    assert differences(own, stored) == []
    assert "points" not in tomllib.loads(job_text(own))["grid"]
    assert (stored.grid.max_multipole, stored.grid.first_element) == (4, 1.0)
    grid = with_settings(stored, ["grid.max_l=9", "atom.nuclear_charge=4", "grid.spacing=0.2"]).grid
    assert (grid.max_multipole, grid.first_element) == (6, 0.25)


def test_max_m_follows_max_l_and_belongs_to_the_exact_solver():
    stored = restore_job(job_text(job(EXACT)), {})
    assert [with_settings(stored, [f"grid.max_l={max_l}"]).grid.max_m for max_l in (1, 2, 9)] == [1, 2, 3]
    for own in (stored, job(EXACT, "grid.max_m=1")):
        assert differences(with_settings(own, ["method.name=tdrnot", "method.orbitals=5"]), job()) == []


def test_setting_the_dimensions_drops_the_other_geometrys_grid():
    sphere = load_job("hhg", ["atom.dimensions=3", "method.name=tdrnot", "method.orbitals=1"])
    assert (sphere.grid.radius, sphere.absorber.width) == (50, 15)
    line = with_settings(sphere, ["atom.dimensions=1", "method.name=tdse", "time.tolerance="])
    assert differences(line, load_job("hhg")) == []


@pytest.mark.slow
def test_a_coulomb_potential_gives_one_atom_however_it_is_written(tmp_path):
    r = np.concatenate([[0.002], np.arange(1, 61) / 5])
    np.savetxt(tmp_path / "v.csv", np.transpose([r, -5 / r]), delimiter=",", header="r, V")
    expected = ground_energy("atom.nuclear_charge=5")
    assert ground_energy("atom.potential=-5/r") == pytest.approx(expected, abs=1e-10)
    for joined in ("spline", "pchip", "linear"):
        table = f"atom.potential_file={tmp_path / 'v.csv'}", f"atom.potential_interpolation={joined}"
        assert ground_energy(*table) == pytest.approx(expected, abs=1e-10)
    space = build_system(job_from_dict(SMALL | {"atom": {"dimensions": 3, "potential": lambda r: -5 / r}})).space
    inner = 1.0 * (space.mesh.r < 4)  # the wall has a force of its own
    assert space.moments(np.stack([inner] * 2)).force == pytest.approx(
        space.mesh.weights @ (5 * inner / space.mesh.r**2)
    )
    assert space.asymptotes.potential == 0


@pytest.mark.parametrize("first", [0, 0.01])
def test_a_table_that_is_finite_at_the_origin_gets_no_nucleus(tmp_path, first):
    r = np.array([first, *np.arange(1, 25) / 2])
    np.savetxt(tmp_path / "v.csv", np.transpose([r, -3 * np.exp(-(r**2) / 4)]), delimiter=",", header="r, V")
    found, expected = (
        build_system(job(atom)).space.ion_energy()
        for atom in (f"atom.potential_file={tmp_path / 'v.csv'}", "atom.potential=-3 * exp(-r**2 / 4)")
    )
    assert found == pytest.approx(expected, abs=2e-5)


def test_a_count_and_its_list_are_the_same_job():
    assert differences(job("method.orbitals=5"), job("method.orbitals=[3,1]")) == []


def test_the_ground_state_comes_with_a_warning_of_a_coarse_mesh():
    with pytest.warns(UserWarning, match=r"does not resolve the potential.*grid\.first_element"):
        hpcrnot.find_levels(job("grid.first_element=3", "method.orbitals=1"))


def test_a_table_must_reach_from_the_first_node_to_the_last_and_must_not_ring(tmp_path):
    (tmp_path / "short.csv").write_text("r V\n1 -2\n4 -0.5\n8 -0.25\n16 -0.125\n")
    (tmp_path / "well.csv").write_text("r V\n0 -2\n1 -2\n2 -2\n2.01 0\n6 0\n12 0\n")
    (tmp_path / "origin.csv").write_text("r V\n0 0\n1 -2\n4 -0.5\n8 -0.25\n16 -0.125\n")
    for name, cause in (("short", "begins at r = 1 "), ("well", "rings"), ("origin", "add a row close to the nucleus")):
        with pytest.raises(InputError, match=cause):
            build_system(job(f"atom.potential_file={tmp_path / name}.csv"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "key"),
    [
        ("grid.max_l=12", "grid.max_l"),
        ("grid.max_l=31", "grid.max_l"),
        ("grid.radius=40", "grid.radius to 81"),
        ("grid.radius=70", "grid.radius to 81"),
        ("grid.spacing=0.8", "grid.spacing"),
        ("absorber.strength=0.1", "absorber.strength"),
        ("atom.potential=-2/r - 0.2/(1 + exp(200*(r - 1.3)))", "resolve the potential"),
    ],
)
def test_check_names_what_cannot_carry_the_pulse(setting, key):
    warnings = hpcrnot.check(load_job("helium_harmonics", [setting]), probe=False).warnings
    assert warnings
    assert all(key in warning for warning in warnings)


def test_yields_need_fewer_waves_and_less_room_than_harmonics():
    for_yields = load_job("helium_harmonics", ["grid.max_l=31", "grid.radius=70", "spectrum.kind=response"])
    assert not hpcrnot.check(for_yields, probe=False).warnings


@pytest.mark.parametrize("settings", [["pulse.kick=0.01", "grid.max_l=0"], ["pulse.kick=2", "grid.max_l=3"]])
def test_a_kick_needs_waves(settings):
    found = hpcrnot.check(job("method.orbitals=1", *settings), probe=False).warnings
    assert {"grid.max_l" in warning for warning in found} == {True}


def test_a_table_that_the_innermost_elements_do_not_resolve_gets_a_warning(tmp_path):
    r = np.linspace(0.001, 12, 3000)
    np.savetxt(tmp_path / "shell.dat", np.c_[r, -12 * np.exp(-(((r - 0.5) / 0.12) ** 2))], header="r V")
    (warning,) = build_system(job(f"atom.potential_file={tmp_path / 'shell.dat'}")).advice.resolution_warnings(False)
    assert "does not resolve the potential" in warning


@pytest.mark.parametrize(
    ("spin", "level", "ip"), [("singlet", 2, 0.1238), ("singlet", 4, 0.0556), ("triplet", 1, 0.1332)]
)
def test_check_counts_the_levels_of_every_l(spin, level, ip):
    excited = job(EXACT, "grid.radius=40", f"atom.spin={spin}", f"initial.level={level}")
    assert hpcrnot.check(excited, probe=False).ip == pytest.approx(ip, rel=0.06)
