"""Close coupling against the exact solver, and against dense algebra within its own states."""

import numpy as np
import pytest
from scipy.linalg import expm

import hpcrnot
from hpcrnot.system import build_system
from tests.contract.dense import DENSE
from tests.contract.rows import near
from tests.coupling.atoms import COUPLING, small
from tests.simulation.tiny import alone, datasets, run

every_atom = pytest.mark.parametrize("spin", ["singlet", pytest.param("triplet", marks=pytest.mark.slow)])
# So small that the ion's levels can fill them: 12 points, and two waves of 13 nodes. The line's exact step is fixed.
TINY = {
    1: ("grid.points=12", "grid.spacing=0.9", "absorber.width=2.5", "time.step=0.00002", "time.end=0.4"),
    3: ("grid.radius=7", "grid.first_element=3.5", "grid.max_l=1", "absorber.width=3", "time.end=1"),
}
ALL_LEVELS = {1: 12, 3: 26}


@every_atom
@pytest.mark.parametrize("dimensions", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_with_a_complete_basis_it_is_the_exact_solver(tmp_path, dimensions, spin):
    exact = small(dimensions, *TINY[dimensions], f"atom.spin={spin}", "time.tolerance=1e-10", "method.name=tdse")
    coupled = hpcrnot.with_settings(exact, [COUPLING, f"method.ion_levels={ALL_LEVELS[dimensions]}", "time.step=0.01"])
    states = []
    for name, job in (("exact", exact), ("coupled", coupled)):
        run(job, tmp_path / name)
        states.append(DENSE[dimensions](job).psi(hpcrnot.open_state(tmp_path / name)))
    expected, found = datasets(tmp_path / "exact"), datasets(tmp_path / "coupled")
    assert 1 - expected["norm"][-1] > 1e-4 and abs(expected["dipole"]).max() > 1e-2
    for name in ("norm", "dipole", "acceleration", "energy"):
        near(found[name], expected[name], 1e-8)
    near(states[1] * np.sign(np.vdot(*states).real), states[0], 1e-8)  # a level's sign is free


def allowed_states(solver):
    """On the line, orthonormal columns that span the states of close coupling, over all pairs of points."""
    functions, points, sign = solver.motion.basis.functions, solver.space.size, solver.model.sign
    products = np.einsum("ix,ay->xyia", np.eye(points), functions)
    vectors, sizes, _ = np.linalg.svd((products + sign * products.swapaxes(0, 1)).reshape(points**2, -1), False)
    return vectors[:, sizes > 1e-8]


def psi_of(solver):
    orbitals = solver.orbitals() * np.sqrt(solver.space.operators.weight)
    return (orbitals.T @ solver.coefficients @ orbitals).ravel()


@every_atom
def test_its_levels_and_its_kick_are_those_of_the_projected_matrices(spin):
    job = small(1, f"atom.spin={spin}", "method.ion_levels=2", "method.orbitals=2")
    dense, points = DENSE[1](job), job.grid.points
    with build_system(job).open_solver(alone()) as solver:
        energies = solver.find_levels(4, start_from=1)
        states, before = allowed_states(solver), psi_of(solver)
        solver.kick(-1.3)
        after = psi_of(solver)
    images = np.array([dense.action(state.reshape(points, points)).ravel() for state in states.T]).T
    near(energies, np.linalg.eigvalsh(states.T @ images)[:4], 1e-11)
    position = states.T @ (np.add.outer(dense.x, dense.x).reshape(-1, 1) * states)
    near(after, states @ expm(1.3j * position) @ states.T @ before, 1e-12)


@pytest.mark.slow
def test_real_heliums_levels_lie_just_above_the_published_ones_and_have_their_names():
    job = small(3, "grid.radius=40", "grid.spacing=0.4", "grid.first_element=1", "grid.max_l=3", "absorber.width=0")
    singlets = hpcrnot.find_levels(job, 3)
    triplets = hpcrnot.find_levels(hpcrnot.with_settings(job, ["atom.spin=triplet"]), 2)
    assert singlets.labels + triplets.labels == ("1¹S", "2¹S", "2¹P", "2³S", "2³P")
    errors = np.append(singlets.energies, triplets.energies) - [-2.903724, -2.145974, -2.123843, -2.175229, -2.133164]
    assert (errors > 0).all() and (errors < [1.8e-3, 1.5e-4, 1.5e-4, 7e-5, 7e-5]).all()


@pytest.mark.slow
def test_its_error_falls_as_the_basis_grows(tmp_path):
    """Without the absorber, the ion's higher levels may reach the edge of this box."""
    job = small(1, "grid.points=96", "absorber.width=0", "pulse.0.omega=0.8", "pulse.0.intensity=1e15", "time.end=16")
    run(hpcrnot.with_settings(job, ["method.name=tdse", "time.step=0.005"]), tmp_path / "exact")
    exact, errors = datasets(tmp_path / "exact")["acceleration"], []
    for size in (2, 4, 6):
        run(hpcrnot.with_settings(job, [f"method.ion_levels={size}", f"method.orbitals={size}"]), tmp_path / str(size))
        errors.append(np.linalg.norm(datasets(tmp_path / str(size))["acceleration"] - exact) / np.linalg.norm(exact))
    assert errors == pytest.approx([4.6e-3, 6.5e-4, 2.0e-4], rel=0.1)
