"""Both solvers on the sphere against what is known exactly."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hpcrnot
from hpcrnot.system import build_system
from tests.sphere.atoms import EXACT, HOOKE, PULSE, ground_energy, job, moments, solver


@pytest.mark.parametrize("charge", [1, 2, 10, 50])
def test_the_ion_has_the_levels_of_hydrogen(charge):
    box = f"grid.radius={max(90 / charge, 6)}", f"grid.spacing={min(0.4, 2 / charge)}"
    ion = build_system(job(f"atom.nuclear_charge={charge}", *box)).space.ion
    for wave in range(3):
        shells = np.arange(wave + 1, 5)
        energies, states = ion.lowest_levels(wave, len(shells))
        assert energies == pytest.approx(-(charge**2) / 2 / shells**2, rel=3e-7)
        assert states**2 @ ion.mesh.r == pytest.approx((3 * shells**2 - wave * (wave + 1)) / (2 * charge), rel=1e-5)
        assert states @ states.T == pytest.approx(np.eye(len(shells)), abs=1e-14)


def test_hartree_fock_energies_of_helium_and_of_neon_with_two_electrons():
    assert ground_energy("method.orbitals=1", "grid.spacing=0.2") == pytest.approx(-2.861679996, abs=5e-9)
    neon = "atom.nuclear_charge=10", "grid.radius=6", "grid.spacing=0.4"
    assert ground_energy("method.orbitals=1", *neon) == pytest.approx(-93.861113519, abs=1e-5)


def test_many_s_orbitals_reach_heliums_radial_limit():
    energy = ground_energy("method.orbitals=[12]", "grid.max_l=0", "grid.spacing=0.2")
    assert energy == pytest.approx(-2.8790288, abs=1e-6)


def test_the_exact_solver_gives_hookes_atom_its_energy_and_the_levels_of_its_centre_of_mass():
    few, more = (solver(*HOOKE, EXACT, f"grid.max_l={n}", f"grid.max_m={n}", "grid.max_multipole=10") for n in (3, 5))
    rough, finer = few.find_levels(2) - [2, 2.5], more.find_levels(2) - [2, 2.5]
    assert rough[0] == pytest.approx(0.000295, abs=2e-6)  # the limit for l ≤ 3
    assert (finer > 0).all() and (finer < (4 / 6) ** 3 * rough).all()  # the cusp leaves an error of (max_l + 1)⁻³
    assert more.level_labels == ("1¹S", "2¹P")


@pytest.mark.slow
def test_hookes_atom_approaches_an_energy_of_two_from_above():
    energies = [ground_energy(*HOOKE, "grid.max_l=3", f"method.orbitals={count}") for count in (1, 5, 14, 30)]
    assert energies[0] == pytest.approx(2.0384389, abs=1e-6)  # Hartree-Fock
    assert (np.diff(energies) < 0).all()
    assert 2.000295 < energies[-1] < 2.0006  # the first is the limit for l ≤ 3


def test_the_triplet_of_a_trap_is_a_p_state_and_that_of_helium_an_s_state():
    def in_p_waves(*settings):
        own = solver("atom.spin=triplet", "method.orbitals=2", *settings)
        own.find_levels(1)
        return own.wave_populations()[1]

    assert in_p_waves(*HOOKE) == pytest.approx(1, abs=1e-9)
    assert in_p_waves() == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "state", [["method.orbitals=5"], ["method.orbitals=2", "atom.spin=triplet"], [EXACT, "grid.max_m=1"]]
)
def test_with_many_waves_the_harmonic_potential_theorem_holds_in_a_strong_field(state):
    kicks = "pulse.1.kick=0.05", "pulse.1.delay=5"
    own = solver(*HOOKE, *PULSE, *kicks, *state, "grid.max_l=7", "time.end=8", "time.tolerance=1e-6")
    own.find_levels(1)
    times, field = 0.2 * np.arange(41), own.model.field

    def centre(time, values):
        return values[1], -values[0] / 4 - float(field.electric(time))

    places = solve_ivp(centre, (0, 8), [0, 0], t_eval=times, rtol=1e-10, atol=1e-12).y[0]
    places -= 0.05 * 2 * np.sin(np.maximum(times - 5, 0) / 2)
    # The exact state has the cusp of 1/r₁₂, which needs far more waves and multipoles once it moves off centre.
    assert moments(own)[1] == pytest.approx(-2 * places, abs=2e-5 if EXACT in state else 2e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "state", [["method.orbitals=5"], ["method.orbitals=8", "atom.spin=triplet"], [EXACT, "atom.spin=triplet"]]
)
def test_a_kick_gives_both_electrons_its_momentum_and_energy(state):
    own = solver(*state, "pulse.kick=0.01", "grid.max_l=3", "grid.radius=20", "time.sample=1e-3", "time.end=1e-3")
    before = own.find_levels(1)[0]
    assert moments(own)[1, 1] == pytest.approx(2 * 0.01 * 1e-3, rel=2e-5)
    assert own.energy(1) - before == pytest.approx(0.01**2, rel=2e-5)


@pytest.mark.slow
def test_the_cross_section_obeys_the_sum_rule(tmp_path):
    box = "grid.radius=30", "grid.spacing=0.3", "absorber.width=15", "absorber.strength=4", "absorber.power=2"
    result = hpcrnot.run(job(*box, "pulse.kick=1e-3", "time.end=40", "time.sample=0.02"), tmp_path)
    found = hpcrnot.spectrum(result, "cross-section", window="fade", padding=4)
    assert found.megabarn == pytest.approx(28.00285 * found.value, rel=1e-6)
    assert found.value.sum() * found.spacing * 137.036 / (2 * np.pi**2) == pytest.approx(2, abs=0.01)
