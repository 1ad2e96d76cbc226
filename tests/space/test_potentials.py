import math
import re

import numpy as np
import pytest

from hpcrnot.errors import InputError
from hpcrnot.job.reading import job_from_dict
from tests.systems import built

PARTS = ("potential", "potential_slope", "interaction", "interaction_slope")


def model_of(points=33, **atom):
    return built(job_from_dict({"atom": atom, "grid": {"points": points}}))


def table(folder, name, x, function):
    np.savetxt(folder / name, np.column_stack([x, function(x)]))
    return folder / name


def assert_same_atom(model, expected, tolerance):
    for part in PARTS:
        np.testing.assert_allclose(getattr(model, part), getattr(expected, part), rtol=0, atol=tolerance)


def test_the_interaction_is_indexed_by_the_plain_difference():
    model = model_of(points=8)
    i, j = np.indices((8, 8))
    r = model.grid.x[i] - model.grid.x[j]
    np.testing.assert_allclose(model.interaction[i - j + 7], (r**2 + 0.33) ** -0.5, rtol=1e-14)
    np.testing.assert_allclose(model.interaction_slope[i - j + 7], -r * (r**2 + 0.33) ** -1.5, rtol=1e-14)


def test_expressions_give_back_helium():
    assert_same_atom(model_of(potential="-2/sqrt(x^2 + 0.5)", interaction="(r**2 + 0.33)**-0.5"), model_of(), 1e-15)


def test_python_functions_give_back_helium():
    model = model_of(potential=lambda x: -2 / math.sqrt(x**2 + 0.5), interaction=lambda r: (r**2 + 0.33) ** -0.5)
    assert_same_atom(model, model_of(), 2e-12)


@pytest.mark.parametrize("r", [np.linspace(0, 12.8, 700), np.linspace(-13, 13, 1401), np.linspace(-13, 13, 1400)])
def test_tables_give_back_helium(tmp_path, r):
    model = model_of(
        potential_file=table(tmp_path, "v", np.linspace(-6.4, 6.4, 700), lambda x: -2 / np.sqrt(x**2 + 0.5)),
        interaction_file=table(tmp_path, "w", r, lambda r: (r**2 + 0.33) ** -0.5),
    )
    assert_same_atom(model, model_of(), 5e-6)


def test_a_tabulated_cusp_does_not_ring(tmp_path):
    path = table(tmp_path, "w", np.linspace(-13.2, 13.2, 89), lambda r: np.exp(-abs(r)))
    assert_same_atom(model_of(interaction_file=path), model_of(interaction="exp(-abs(r))"), 1e-3)


def test_a_potential_need_not_be_symmetric():
    model = model_of(potential="(x - 1)**2")
    np.testing.assert_allclose(model.potential_slope, 2 * (model.grid.x - 1))


@pytest.mark.parametrize("zero", [0, "0", lambda r: 0])
def test_the_interaction_can_be_turned_off(zero):
    np.testing.assert_array_equal(model_of(interaction=zero).interaction, np.zeros(65), strict=True)


def test_a_tail_that_overflows_on_the_way_to_zero_has_zero_slope():
    model = model_of(points=5000, potential="-0.9 / cosh(x)**2")
    x = np.clip(model.grid.x, -300, 300)
    np.testing.assert_allclose(model.potential_slope, 1.8 * np.tanh(x) / np.cosh(x) ** 2, atol=1e-15)


@pytest.mark.parametrize(
    ("atom", "message"),
    [
        ({"potential": "-1/abs(x)"}, "atom.potential: is not finite at x = 0"),
        ({"potential": "sqrt(x + 1)"}, "atom.potential: is not finite at x = -1.2"),
        ({"potential": "exp(x**4)"}, "atom.potential: is beyond ±1e+30 at x = -3.2"),
        ({"potential": "exp(x**2)"}, "time.step: "),
        ({"potential": lambda x: math.log(x)}, "fails at -6.4: ValueError"),
        ({"potential": lambda x: 1j * x}, "must return one real number for each point"),
        ({"potential": lambda x: None}, "must return one real number for each point"),
        ({"interaction": "1/abs(r)"}, "atom.interaction: is not finite at r = 0"),
        ({"interaction": "exp(-r)"}, "atom.interaction: must be even"),
    ],
)
def test_an_unusable_function_is_refused_with_the_place(atom, message):
    with pytest.raises(InputError, match=re.escape(message)):
        model_of(**atom)


@pytest.mark.parametrize(
    ("key", "x", "message"),
    [
        ("potential_file", np.linspace(-7, 6, 9), "covers x from -7 to 6 bohr, and the grid needs it from -6.4 to 6.4"),
        ("interaction_file", np.linspace(0, 7, 9), "covers r from 0 to 7 bohr, and the grid needs it from 0 to 12.8"),
        ("interaction_file", np.linspace(0.1, 13, 9), "covers r from 0.1 to 13"),
        ("interaction_file", np.linspace(-13, 13, 27), "must be even"),
    ],
)
def test_an_unusable_table_is_refused_with_the_place(tmp_path, key, x, message):
    with pytest.raises(InputError, match=f"atom.{key}: .*mine: .*" + re.escape(message)):
        model_of(**{key: table(tmp_path, "mine", x, np.tanh)})
