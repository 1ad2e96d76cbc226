"""`suggest`: jobs that hold only physics get numerics with which one run gives known numbers, and no warning."""

import tomllib
import warnings

import numpy as np
import pytest

import hpcrnot
from hpcrnot.cli.main import main
from hpcrnot.job.units import HARTREE_EV
from hpcrnot.job.writing import job_text
from hpcrnot.studies.refining import refinements_of
from hpcrnot.studies.suggesting.proposal import first_that, round_numbers
from hpcrnot.system import build_system
from tests import launch

slow = pytest.mark.slow
SPHERE, ABSORPTION = {"dimensions": 3}, {"kind": "cross-section"}
HELIUM = {"atom": SPHERE, "pulse": {"omega": 1.5, "intensity": 1e12, "cycles": 2}, "spectrum": ABSORPTION}
DOT = {"atom": {"potential": "0.5 * 0.25**2 * x**2", "electron_softening": 1.0}, "spectrum": ABSORPTION}
BLUE = {
    "pulse": {"wavelength": "400 nm", "intensity": 3e14, "cycles": 4},
    "spectrum": {"kind": "nonlinear", "window": "hann"},
}


def without_warnings(tables, folder, **options):
    """The run of the suggested job file."""
    found = hpcrnot.suggest(tables, **options)
    assert found.warnings == []
    (folder / "job.toml").write_text(found.text)
    assert job_text(hpcrnot.load_job(folder / "job.toml")) == job_text(found.job)
    assert hpcrnot.check(folder / "job.toml", probe=False).warnings == []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return hpcrnot.run(folder / "job.toml", folder / "run")


def megabarn_at(result, energies):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = hpcrnot.spectrum(result, padding=16)
    return np.interp(energies, found.omega * HARTREE_EV, found.megabarn)


def test_helium_gets_its_measured_cross_section(tmp_path):
    found = megabarn_at(without_warnings(HELIUM, tmp_path), [27, 30, 35, 40, 45, 50, 55])
    assert found == pytest.approx([6.40, 5.38, 4.09, 3.16, 2.48, 2.02, 1.67], rel=0.03)


def test_a_basis_that_reaches_beyond_the_atom_stays_out_of_the_absorber(tmp_path):
    found = hpcrnot.suggest(HELIUM | {"method": {"name": "close-coupling", "orbitals": 1}})
    assert found.job.method.ion_levels == 1 and "may miss the aim" in found.warnings[0]  # more would not help
    job = hpcrnot.suggest(HELIUM | {"method": {"name": "close-coupling", "orbitals": 1, "ion_levels": 3}}).job
    assert hpcrnot.run(job, tmp_path).warnings == ()


@slow
def test_two_photons_get_their_published_cross_section(tmp_path):
    pulse = {"omega": "15 eV", "intensity": 1e11, "cycles": 30}
    result = without_warnings({"atom": SPHERE, "pulse": pulse, "photoelectrons": {}}, tmp_path)
    assert hpcrnot.cross_sections(result, 2).values[0, 0] == pytest.approx(11.67e-52, rel=0.04)


@slow
def test_a_negative_ion_gets_the_room_that_its_slow_electrons_need(tmp_path):
    """The numbers are those of a run with 30 orbitals."""
    tables = HELIUM | {"atom": SPHERE | {"nuclear_charge": 1}, "pulse": {"omega": 0.1, "intensity": 1e7, "cycles": 1}}
    assert megabarn_at(without_warnings(tables, tmp_path), [1.46, 3, 5]) == pytest.approx([39.9, 23.7, 12.6], rel=0.06)


def test_fast_electrons_get_the_spacing_that_they_need(tmp_path):
    """These numbers, and those of the next two tests, are of the far finer runs of benchmarks/suggested.py."""
    pulse = {"omega": "310 eV", "intensity": 1e14, "cycles": 30}
    result = without_warnings(HELIUM | {"pulse": pulse, "output": {"ionisation_radius": 10}}, tmp_path)
    assert 1e3 * megabarn_at(result, [300, 310, 320]) == pytest.approx([16.96, 15.35, 13.92], rel=0.035)
    assert result.extras["ionisation"][-1, 1] == pytest.approx(4.607e-6, rel=0.02)


@slow
def test_a_cage_gets_short_elements_at_its_walls_and_nowhere_else(tmp_path):
    atom = SPHERE | {"spin": "triplet", "potential": "-2/r - 0.15*(tanh((r-5.8)/0.01) - tanh((r-7.7)/0.01))"}
    pulse = {"omega": 0.4, "intensity": 1e9, "cycles": 1}
    result = without_warnings(HELIUM | {"atom": atom, "pulse": pulse}, tmp_path)
    assert result.job.grid.jumps == (5.8, 7.7) and result.job.grid.spacing > 0.5
    assert megabarn_at(result, [10, 12, 14, 20]) == pytest.approx([0.1395, 0.1734, 0.0963, 0.1371], rel=0.02)


@slow
def test_an_excited_ion_gets_its_waves_and_needs_no_solver_that_frees_both(tmp_path):
    tables = {
        "atom": SPHERE | {"nuclear_charge": 4},
        "initial": {"level": 4},
        "pulse": {"omega": "20 eV", "intensity": 1e11, "cycles": 3},
        "output": {"ionisation_radius": 17},
    }
    result = without_warnings(tables, tmp_path)
    assert result.job.method.name == "close-coupling"
    assert result.extras["ionisation"][-1, 1] == pytest.approx(5.755e-6, rel=0.01)


@slow
def test_a_wall_that_presses_on_the_ion_is_physics(tmp_path):
    tables = {"atom": SPHERE, "grid": {"radius": 2.0}, "pulse": {"kick": 1e-3}, "spectrum": ABSORPTION}
    result = without_warnings(tables, tmp_path)
    assert (result.job.absorber.width, result.job.grid.radius) == (0, 2)
    assert result.ground_energy == pytest.approx(-2.604, abs=3e-3)


def test_a_trap_gets_the_room_for_its_swing_and_obeys_kohns_theorem(tmp_path):
    pulse = {"omega": 0.25, "intensity": 1e13, "cycles": 4}
    result = without_warnings(DOT | {"pulse": pulse}, tmp_path)
    gained = abs(np.trapezoid(result.field * np.exp(0.25j * result.time), result.time)) ** 2
    assert result.job.absorber.width == 0
    assert result.energy[-1] - result.energy[0] == pytest.approx(gained, rel=0.01)


@slow
def test_the_slow_electrons_of_a_short_weak_pulses_wing_get_more_time_and_room():
    """One photon of the wing frees a sixth of the electrons at the lower intensity, and next to none at the higher."""
    weak, strong = (
        hpcrnot.suggest(
            {"atom": SPHERE, "pulse": {"omega": "17 eV", "intensity": one, "cycles": 10}, "photoelectrons": {}}
        ).job
        for one in (1e12, 1e14)
    )
    assert weak.time.free > 1.3 * strong.time.free and weak.absorber.width > 1.2 * strong.absorber.width


@slow
def test_a_strong_kick_frees_independent_electrons_as_the_closed_form_says(tmp_path):
    """Each stays bound with the probability (q / sinh q)², where q = πκ/2."""
    tables = {
        "atom": {"potential": "-sech(x)^2", "interaction": "0"},
        "pulse": {"kick": 1.5},
        "output": {"ionisation_radius": 10},
    }
    stays = (0.75 * np.pi / np.sinh(0.75 * np.pi)) ** 2
    result = without_warnings(tables, tmp_path)
    assert result.extras["ionisation"][-1, 1:] == pytest.approx([2 * stays * (1 - stays), (1 - stays) ** 2], rel=0.03)
    assert "wait" in refinements_of(build_system(result.job))
    with pytest.warns(UserWarning, match="frees both electrons at once.*output.ion = true"):
        hpcrnot.run(hpcrnot.with_settings(result.job, ["output.ion=", "output.ion_levels="]), tmp_path / "forgotten")


@slow
def test_a_highly_charged_ions_line_has_no_ripples(tmp_path):
    pulse = {"omega": "1500 eV", "intensity": 1e16, "cycles": 10}
    result = without_warnings({"atom": SPHERE | {"nuclear_charge": 10}, "pulse": pulse, "photoelectrons": {}}, tmp_path)
    assert hpcrnot.converge(result.job, tmp_path / "checked", refine=["box", "wait"]).error < 0.05


@slow
def test_a_trap_gets_a_wall_that_its_ground_state_does_not_reach(tmp_path):
    tables = {"atom": SPHERE | {"potential": "r^2/8"}, "pulse": {"kick": 0.01}, "time": {"end": 1.0}}
    assert without_warnings(tables, tmp_path).ground_energy == pytest.approx(2, abs=2e-3)


@slow
def test_a_kicks_absorber_stops_electrons_over_the_whole_cross_section():
    well = SPHERE | {"potential": "-1.5*(1-tanh((r-2)/0.05))/2"}
    assert hpcrnot.suggest({"atom": well, "pulse": {"kick": 1e-3}, "spectrum": ABSORPTION}).warnings == []


@pytest.mark.parametrize(
    ("atom", "said"),
    [
        ({"potential": "0"}, "atom.potential: binds no electron"),
        pytest.param(SPHERE | {"nuclear_charge": 0.5}, "atom.nuclear_charge: .* not bound", marks=slow),
    ],
)
def test_an_atom_that_is_none_is_named(atom, said):
    with pytest.raises(hpcrnot.InputError, match=said):
        hpcrnot.suggest({"atom": atom, "pulse": {"kick": 1e-3}})


def test_the_users_keys_stay_as_written_and_one_that_will_not_do_is_named():
    found = hpcrnot.suggest(BLUE | {"grid": {"points": 64}, "time": {"sample": "5 as"}})
    tables = tomllib.loads(found.text)
    assert (tables["grid"]["points"], tables["time"]["sample"], tables["pulse"]) == (64, "5 as", BLUE["pulse"])
    assert {"grid.spacing", "absorber.width", "method.name"} <= found.reasons.keys()
    assert found.reasons.keys().isdisjoint({"grid.points", "time.sample"})
    assert all(f"# {reason}" in found.text for reason in found.reasons.values())
    assert "Raise grid.points" in " ".join(found.warnings)
    assert found.text.splitlines()[-1].startswith("# The run should take")


@pytest.mark.parametrize(
    "keys",
    [
        {"method": {"name": "tdrnot"}},
        {"output": {"ionisation_radius": 120.0}},
        {"pulse": [{"kick": 0.01, "delay": 0.7}, {"kick": 0.01, "delay": 2.45}]},
    ],
    ids=["no orbitals", "a radius beyond the default box", "kicks between the default samples"],
)
def test_a_job_that_the_defaults_would_refuse_is_taken(keys):
    with pytest.raises(hpcrnot.InputError):
        hpcrnot.job_from_dict(BLUE | keys)
    hpcrnot.check(hpcrnot.suggest(BLUE | keys).job, probe=False)


def test_the_same_field_as_a_python_function_gets_the_same_numerics():
    keyed = hpcrnot.suggest(HELIUM).job
    wave, length = keyed.pulses[0], keyed.pulses[0].duration

    def field(t):
        envelope, phase = np.pi * t / length, wave.omega * t
        slope = np.pi / length * np.sin(2 * envelope) * np.sin(phase) + wave.omega * np.sin(envelope) ** 2 * np.cos(
            phase
        )
        return -wave.amplitude * slope

    own = hpcrnot.suggest(HELIUM | {"pulse": {"field": field, "duration": length}}).job
    assert (own.method, own.grid.max_l) == (keyed.method, keyed.grid.max_l)
    assert (own.grid.radius, own.time.free) == pytest.approx((keyed.grid.radius, keyed.time.free), rel=0.15)


@slow
def test_a_finer_aim_costs_more():
    usual, fine = (hpcrnot.suggest(HELIUM, tolerance=aim).job for aim in (0.1, 0.01))
    assert fine.grid.radius > usual.grid.radius
    assert fine.duration > usual.duration
    assert fine.method != usual.method


@slow
def test_where_nothing_fits_it_says_what_is_needed():
    pulse = {"wavelength": "800 nm", "intensity": 8e14, "cycles": 6}
    found = hpcrnot.suggest({"atom": SPHERE, "pulse": pulse, "photoelectrons": {"double": True}})
    assert any(warning.startswith("The job does not fit here") and "TB" in warning for warning in found.warnings)
    assert any("and the limit is 255" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--tolerance", "0"), "--tolerance: must be a share"),
        (("--tolerance", "fine"), "--tolerance: "),
        (("--set", "pulse.cycles=-1"), "quick: pulse.cycles: "),
        (("--set", "grid.pionts=9"), "did you mean grid.points?"),
    ],
)
def test_bad_input_is_named(capsys, words, said):
    assert main(["suggest", "quick", *words]) == 2
    assert said in capsys.readouterr().err


def test_warnings_about_numerics_point_to_it():
    said = hpcrnot.check(BLUE | {"grid": {"points": 64}, "time": {"end": 9.0}}, probe=False).warnings
    assert ["hpcrnot suggest" in warning for warning in said if "quiver" in warning or "last pulse" in warning] == [
        1,
        0,
    ]


@slow
def test_ranks_print_the_job_once(tmp_path):
    (tmp_path / "job.toml").write_text("[pulse]\nomega = 1.5\nintensity = 1e12\ncycles = 2\n[photoelectrons]\n")
    alone, shared = (launch.hpcrnot("suggest", tmp_path / "job.toml", ranks=ranks).stdout for ranks in (1, 3))
    assert tomllib.loads(shared) == tomllib.loads(alone)


def after_another_run(world, before):
    """The grid and the solver that each rank is given. The field is a function, which no rank can send."""
    pulse = {"field": lambda t: 0.01 * np.sin(np.pi * t / 8) ** 2 * np.sin(1.5 * t), "duration": 8.0}
    job = hpcrnot.suggest({"initial": {"run": str(before)}, "pulse": pulse}).job
    return world.comm.allgather((job.grid.points, job.grid.spacing, job.method.name, job.method.orbitals))


@slow
def test_every_rank_keeps_the_grid_and_the_solver_of_the_run_that_it_goes_on_from(tmp_path):
    tables = {"grid": {"points": 120, "spacing": 0.45}, "absorber": {"width": 10}, "time": {"end": 1}}
    hpcrnot.run(tables | {"method": {"name": "tdrnot", "orbitals": 3}}, tmp_path)
    assert launch.on_ranks(3, after_another_run, tmp_path) == 3 * [(120, 0.45, "tdrnot", 3)]


def test_the_search_finds_the_first_rung_that_holds():
    ladder = round_numbers(0.3, 40)
    assert (ladder[0], ladder[-1]) == (0.32, 40)
    assert [first_that(lambda rung, least=least: rung >= least, ladder) for least in (0, 0.33, 7.5, 40, 41)] == [
        0.32,
        0.36,
        8,
        40,
        None,
    ]
