import numpy as np
import pytest

from tests.systems import one_electron_matrix, system


def test_helium_ion_has_its_known_levels():
    energies, _ = system(500).space.ion_levels(3)
    assert energies == pytest.approx([-1.9999154478, -0.9316586959, -0.5352892371], abs=1e-10)


@pytest.mark.parametrize(
    ("points", "count", "potential"),
    [(8, 8, "-2/sqrt(x**2+0.5)"), (101, 6, "0*x"), (90, 4, "x**4 + x"), (64, 4, "-3*exp(-(abs(x)-8)**2)")],
)
def test_levels_and_states_are_those_of_the_dense_matrix(points, count, potential):
    model = system(points, atom={"potential": potential})
    matrix = one_electron_matrix(model)
    energies, states = model.space.ion_levels(count)
    assert energies == pytest.approx(np.linalg.eigvalsh(matrix)[:count], abs=1e-10)
    assert states @ states.T * 0.4 == pytest.approx(np.eye(count), abs=1e-11)
    assert states @ matrix == pytest.approx(energies[:, None] * states, abs=1e-6)
