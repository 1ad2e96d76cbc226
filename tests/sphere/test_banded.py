"""The banded step against dense algebra, and what it needs in a large box."""

import tracemalloc

import numpy as np
import pytest
from scipy.interpolate import pade
from scipy.special import factorial

from hpcrnot.numerics.exponential import _STAGES, phi_functions
from hpcrnot.numerics.pade import partial_fractions
from hpcrnot.space.sphere.ion import screened
from hpcrnot.system import build_system
from tests.sphere.atoms import PULSE, dense, job, moments, solver
from tests.systems import distance


def approximate_phis(fraction, z):
    poles, residues = partial_fractions(fraction)
    return residues @ (1 / (z - poles[:, None]))


@pytest.mark.parametrize(("fraction", "degree"), [(0.5, 2), (1.0, 4)])
def test_the_partial_fractions_are_pade_approximants_and_their_differences(fraction, degree):
    z = np.array([0.3j, -2j, 1 - 5j, -400j])
    numerator, denominator = pade(1 / factorial(np.arange(2 * degree)), degree)
    expected = [numerator(z) / denominator(z)]
    for order in range(3):
        expected.append((expected[-1] - 1 / factorial(order)) / z)
    assert approximate_phis(fraction, z) == pytest.approx(np.array(expected), rel=1e-10)


def test_a_whole_step_keeps_the_norm_of_an_electron_that_turns_by_a_radian():
    z = np.array([-1j])
    assert 1 - abs(approximate_phis(1.0, z)[0]) ** 2 == pytest.approx(1 / 705600, rel=0.07)
    assert approximate_phis(1.0, z) == pytest.approx(phi_functions(z), abs=1e-6)


@pytest.mark.parametrize("elements", [2, 4, 5, 11])
@pytest.mark.parametrize("step", [1e-5, 0.1, 30.0])
def test_each_stage_is_that_function_of_the_dense_hamiltonian(elements, step):
    own = solver(f"grid.radius={3.5 * elements}", "grid.first_element=3.5", "method.orbitals=[2,1]")
    division, ion, sectors = own.step.motion.division, own.space.ion, own.sectors
    assert len(ion.mesh.edges) == elements + 1
    rows = np.random.default_rng(0).standard_normal((6, sectors.rows, 2 * own.operators.size)).view(complex)
    rows, terms = np.array([own.operators.confined(one, sectors) for one in rows]), []
    for one in rows:
        division.set_whole(one)
        division.to_basis()
        terms.append(division.components.copy())
    for stage, banded in zip(_STAGES, division.stiff.sums(_STAGES, step), strict=True):
        banded(division.components, np.array(terms))
        division.to_points()
        expected = []
        for wave, parts in enumerate(np.split(rows[stage.terms], ion.waves, axis=-1)):
            energies, states = np.linalg.eigh(dense(ion.band(wave)))
            z = -1j * stage.fraction * step * (energies - ion.ground_energy)
            factors = stage.weights_for(step) @ approximate_phis(stage.fraction, z)
            expected.append(np.sum(parts @ states * factors[:, None], axis=0) @ states.T)
        assert distance(division.whole(), np.hstack(expected)) < 1e-12


def test_the_memory_of_the_set_up_the_ground_state_and_the_steps_is_linear_in_the_radius():
    """One square of the larger mesh's nodes would take 128 MB."""

    def peak(radius):
        tracemalloc.start()
        system = build_system(job(f"grid.radius={radius}", "method.orbitals=1", "time.end=0.4", *PULSE))
        own = system.make_solver(solver().world)
        list(system.advice.resolution_warnings(is_lit=True))
        energy = own.find_levels(1)[0]
        moments(own)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, energy, system.method.bytes_per_rank(1)

    peak(20)  # compiles
    (small, near, _), (large, far, planned) = peak(200), peak(2000)
    assert large < 10 * small
    assert planned / 2 < large < planned
    assert far == pytest.approx(near, abs=1e-9)


def test_no_number_far_from_the_atom_comes_near_underflow():
    own = solver("grid.radius=1500", "method.orbitals=1", "time.end=0.4", *PULSE)
    own.find_levels(1)
    moments(own)
    assert abs(own.orbitals()).min() > 1e-100


@pytest.mark.parametrize(("potential", "energy"), [("-2 / r", -2), ("-2 / r - 9 * exp(-(r - 1100)**2 / 200)", -8.853)])
def test_the_ions_lowest_level_is_found_in_the_largest_box_wherever_its_well_lies(potential, energy):
    ion = build_system(job("grid.radius=4e4", "grid.spacing=0.4", f"atom.potential={potential}")).space.ion
    assert ion.ground_energy == pytest.approx(energy, abs=1e-3)
    assert ion.lowest_levels(0, 1)[0] == pytest.approx(ion.ground_energy, abs=1e-10)


@pytest.mark.parametrize(("potential", "is_cut"), [("-8 * exp(-r**2 / 4)", True), ("-2 / r - r / 500", False)])
def test_the_levels_are_sought_far_out_only_if_the_potential_has_a_well_there(potential, is_cut):
    ion = screened(build_system(job("grid.radius=1500", f"atom.potential={potential}")).space.ion)
    assert (ion.lowest_levels(0, 9)[1][:, -100:] == 0).all() == is_cut
