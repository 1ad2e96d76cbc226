"""`grid.jumps`: short elements where the potential is steep."""

import re

import numpy as np
import pytest

import hpcrnot
from hpcrnot.space.mesh import Mesh
from hpcrnot.space.sphere.potentials import find_jumps
from tests.sphere.atoms import EXACT, PULSE, ground_energy, job, moments, solver

CAGE = "atom.potential=-2/r - 0.15*(tanh((r-5.8)/0.01) - tanh((r-7.7)/0.01))", "grid.radius=30"
TRIPLET = "atom.spin=triplet", "method.orbitals=2"


@pytest.mark.parametrize("jumps", [(5.8, 7.7), (7.7, 5.8, 5.8), (5.8, 5.801, 7.7, 1e-3, 29.999, 30.0, 40.0)])
def test_elements_end_at_each_jump_and_grow_away_from_it(jumps):
    """A jump that lies beyond the box, or next to another or to an end, adds nothing."""
    edges = Mesh(30.0, 0.5, 0.04, jumps).edges
    lengths = np.diff(edges)
    assert (edges[0], edges[-1]) == (0, 30) and lengths.min() == pytest.approx(0.04)
    for jump in (5.8, 7.7):
        (place,) = np.flatnonzero(edges == jump)
        assert lengths[place - 1 : place + 1] == pytest.approx(0.04)
    assert abs(np.diff(np.log(lengths))).max() < np.log(2.7)


def test_the_warning_names_the_keys_that_give_the_cage_its_energy():
    """The energy is that of an independent Hartree–Fock calculation by finite differences."""
    with pytest.warns(UserWarning, match="does not resolve the potential") as said:
        hpcrnot.find_levels(job(*CAGE, *TRIPLET))
    advised = [f"{key}={value}" for key, value in re.findall(r"(grid\.\w+) = (\[.*?\]|0\.\d+)", str(said[0].message))]
    assert advised == ["grid.jumps=[5.8, 7.7]", "grid.first_element=0.035"]
    assert hpcrnot.find_levels(job(*CAGE, *TRIPLET, *advised)).energies[0] == pytest.approx(-2.261186, abs=6e-6)


@pytest.mark.parametrize("potential", ["-2/r", "-2*exp(-r/0.05)/r", "r**2", "-2/r - exp(-(r - 6)**2)", "-5*exp(-r**2)"])
def test_a_smooth_potential_has_no_jumps(potential):
    assert find_jumps(job(f"atom.potential={potential}"), 0.4) == []


@pytest.mark.slow
@pytest.mark.parametrize("method", [EXACT, "method.name=tdrnot", "method.name=close-coupling"])
def test_each_solver_moves_as_on_a_mesh_that_is_fine_everywhere(method):
    well = "atom.potential=-2/r + 0.5*tanh((r - 2)/0.08)", "grid.radius=8", "grid.max_l=1", *PULSE, "time.end=4", method
    meshes = (
        ("grid.spacing=0.04",),
        ("grid.spacing=0.2", "grid.jumps=2", "grid.first_element=0.25"),
        ("grid.spacing=0.2",),
    )
    fine, local, coarse = (moments(_at_rest(*well, *mesh))[2] for mesh in meshes)
    assert abs(local - fine).max() < 1e-4 * abs(fine).max() < 0.01 * abs(coarse - fine).max()
    assert ground_energy(*well, *meshes[1]) == pytest.approx(ground_energy(*well, *meshes[0]), abs=2e-6)


def _at_rest(*settings):
    (found := solver(*settings)).find_levels(1)
    return found
