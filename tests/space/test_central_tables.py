"""Tables of a central potential as people and atomic codes write them."""

import re

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import hpcrnot
from hpcrnot.errors import InputError
from hpcrnot.job.reading import job_from_dict, restore_job
from hpcrnot.job.writing import job_text
from hpcrnot.space.sphere.potentials import central_potential, find_jumps
from hpcrnot.system import advice_on, build_system

EVEN, LOGARITHMIC = np.arange(1, 1201) / 20, np.geomspace(1e-4, 60, 300)
ANGSTROM, EV = 1.8897261259, 0.036749322176
HARTREE_FOCK = -2.86168  # of helium
CORE = "-(2 + exp(-2.5*r)) / r"


def core_charge(r):
    return -2 - np.exp(-2.5 * r)


def job_of(radius=20, **atom):
    grid, method = {"radius": radius, "max_l": 0}, {"name": "tdrnot", "orbitals": 1}
    return job_from_dict({"atom": {"dimensions": 3, **atom}, "grid": grid, "method": method})


def tabulated(folder, r, values, header="r V", fmt="%.10e", radius=20, **keys):
    np.savetxt(folder / "v.dat", np.c_[r, values], fmt, header=header)
    return job_of(radius, **{f"potential_{key}": value for key, value in {"file": folder / "v.dat", **keys}.items()})


def assert_same_ion(job, expression, error, far_error=0.0, is_rough=False):
    found, expected = build_system(job).space, build_system(job_of(job.grid.radius, potential=expression)).space
    assert found.ion_energy() == pytest.approx(expected.ion_energy(), abs=error)
    assert found.asymptotes.potential == pytest.approx(expected.asymptotes.potential, abs=far_error)
    assert found.mesh.first_element == pytest.approx(expected.mesh.first_element, rel=0.01)
    unresolved = advice_on(found).resolution_warnings(is_lit=False)
    assert (job.warnings, ["more digits" in text for text in unresolved]) == ((), [True] * is_rough)


@pytest.mark.parametrize("constant", [0, 0.3, -100, 100])
@pytest.mark.parametrize("r", [EVEN, EVEN[:400], LOGARITHMIC], ids=["beyond the grid", "to its end", "logarithmic"])
def test_a_screened_nucleus_is_that_of_its_expression_whatever_the_constant(tmp_path, r, constant):
    job = tabulated(tmp_path, r, constant - 2 * np.exp(-r / 50) / r, fmt="%.13e")
    assert_same_ion(job, f"{constant} - 2*exp(-r/50)/r", 1e-8, 1e-7 if constant else 0)


def test_a_debye_table_gives_its_ionisation_potential(tmp_path):
    levels = hpcrnot.find_levels(tabulated(tmp_path, EVEN, -2 * np.exp(-EVEN / 50) / EVEN))
    assert levels.ionisation_potential / EV == pytest.approx(22.371, abs=1e-3)


@pytest.mark.parametrize("radius", [20, 50])
@pytest.mark.parametrize(("digits", "error"), [(3, 2e-4), (4, 1e-5), (6, 1e-7)])
def test_rounding_is_neither_ringing_nor_a_limit(tmp_path, radius, digits, error):
    job = tabulated(tmp_path, EVEN, -2 / EVEN, fmt=f"%.{digits}f", radius=radius)
    assert_same_ion(job, "-2/r", error, is_rough=digits == 3)


@pytest.mark.parametrize("constant", [0, 30])
@pytest.mark.parametrize("first", [(0, -40), (0, -20), (0, 0), (0, -1e10), (0, -np.inf), (0, np.nan), (1e-6, -40)])
def test_a_row_that_only_caps_the_nucleus_is_left_out(tmp_path, first, constant):
    r = np.arange(1, 601) / 10
    job = tabulated(tmp_path, np.r_[first[0], r], np.r_[first[1], -2 / r] + constant)
    assert_same_ion(job, f"{constant} - 2/r", 1e-8, 1e-8)
    if first == (0, -40):
        assert hpcrnot.find_levels(job).energies[0] - 2 * constant == pytest.approx(HARTREE_FOCK, abs=1e-6)


def test_a_soft_core_keeps_its_first_row_and_is_doubted_if_its_rows_are_coarse(tmp_path):
    r = np.arange(1001) / 50
    assert_same_ion(tabulated(tmp_path, r, -2 / np.hypot(r, 0.5)), "-2/sqrt(r^2 + 0.25)", 1e-7)
    (doubt,) = tabulated(tmp_path, r[::25], -2 / np.hypot(r[::25], 0.5)).warnings
    assert "too far apart to tell a nucleus from a soft core" in doubt
    with pytest.raises(InputError, match="too far apart to tell a nucleus"):
        tabulated(tmp_path, r[::25], np.r_[0, -2 / np.hypot(r[25::25], 0.5)])


@pytest.mark.parametrize(
    ("header", "scales", "keys"),
    [
        *((f"r {name}", (1, 1), {}) for name in ("r*V(r)", "rV", "r·V", "V(r)*r", "RV", "r*V_eff", "r*V (a.u.)")),
        ("r r*V(r)", (1, 1), {"units": ["a.u.", "a.u."]}),
        ("r (bohr), r * V (Ry)", (1, 2), {}),
        ("r (Å), rV (eV Å)", (1 / ANGSTROM, 1 / ANGSTROM / EV), {}),
        ("", (1, 1), {"quantity": "r*V"}),
        ("r 2*r*V", (1, 2), {"quantity": "rV", "units": ["bohr", "0.5 a.u."]}),
        ("r Z_eff", (1, -1), {"quantity": "rV", "units": ["bohr", "-1 a.u."]}),
    ],
)
def test_r_times_v_is_read_as_such(tmp_path, header, scales, keys):
    job = tabulated(tmp_path, scales[0] * LOGARITHMIC, scales[1] * core_charge(LOGARITHMIC), header, **keys)
    assert_same_ion(restore_job(job_text(job), job.tables), CORE, 2e-8)


def test_r_times_v_may_begin_at_the_origin(tmp_path):
    r = np.arange(301) / 10
    assert_same_ion(tabulated(tmp_path, r, core_charge(r), "r rV"), CORE, 5e-5)
    assert_same_ion(tabulated(tmp_path, r, -3 * r * np.exp(-(r**2) / 4), "r rV"), "-3*exp(-r^2/4)", 1e-6)


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("r 2*r*V", {"units": ["a.u.", "a.u."]}, 'set atom.potential_quantity = "rV"'),
        ("r Zeff(r)", {"units": ["bohr", "Ry"]}, 'set atom.potential_quantity = "rV"'),
        ("this file has r * V", {}, 'set atom.potential_quantity = "rV"'),
        ("r r*V", {"quantity": "V"}, 'contradicts atom.potential_quantity = "V"'),
        ("r V", {"quantity": "rV"}, 'contradicts atom.potential_quantity = "rV"'),
        ("r (Å), rV (Ry)", {}, "the unit of r·V must name its length too"),
        ("r (bohr), rV (eV)", {}, "is not a unit of energy times length"),
    ],
)
def test_what_may_be_r_times_v_is_never_read_as_v(tmp_path, header, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        tabulated(tmp_path, EVEN, core_charge(EVEN), header, **keys)


@pytest.mark.parametrize(
    ("name", "header"), [("potential", "x x*V"), ("interaction", "r rV"), ("interaction", "r r*w")]
)
def test_the_line_refuses_a_product_with_the_distance(tmp_path, name, header):
    np.savetxt(tmp_path / "v.dat", np.c_[EVEN, core_charge(EVEN)], header=header)
    with pytest.raises(InputError, match="but its product with a distance; convert it"):
        job_from_dict({"atom": {f"{name}_file": tmp_path / "v.dat", f"{name}_units": ["a.u.", "a.u."]}})


@pytest.mark.parametrize(
    ("expression", "error"), [(CORE, 2e-4), ("5 - 2/r", 1e-8), ("-3*exp(-r^2/4)", 1e-5), ("r - 1/r", 2e-3)]
)
def test_a_table_serves_other_meshes_from_the_nucleus_to_beyond_its_rows(tmp_path, expression, error):
    exact, r = job_of(potential=expression), np.geomspace(1e-7, 200, 300)
    job = tabulated(tmp_path, EVEN[:500], central_potential(exact, EVEN[:500])[0])
    (values, slopes), (true_values, true_slopes) = central_potential(job, r), central_potential(exact, r)
    np.testing.assert_allclose(values, true_values, rtol=error, atol=1e-8)
    np.testing.assert_allclose(slopes, true_slopes, rtol=5 * error, atol=1e-3)


@pytest.mark.parametrize("constant", [0, 30])
def test_a_table_whose_first_rows_leave_the_core_in_doubt_is_refused(tmp_path, constant):
    r = np.arange(1, 101) * 0.3
    with pytest.raises(InputError, match=r"begins at r = 0\.3 bohr.*add a row close to the nucleus"):
        build_system(tabulated(tmp_path, r, constant + core_charge(r) / r))


@pytest.mark.parametrize("is_capped", [True, False])
def test_a_stored_run_keeps_a_spline_through_v_itself(tmp_path, is_capped):
    rows = np.c_[np.r_[0, EVEN], np.r_[-80, -2 / EVEN]] if is_capped else np.c_[EVEN, 100 - 2 / EVEN]
    stored = restore_job(job_text(tabulated(tmp_path, *rows.T)), {"atom.potential_file": rows})
    r = build_system(stored).space.mesh.r
    np.testing.assert_array_equal(central_potential(stored, r)[0], make_interp_spline(*rows.T)(r))


def test_a_minus_sign_in_a_heading_is_not_dropped(tmp_path):
    with pytest.raises(InputError, match="has a scale factor"):
        tabulated(tmp_path, EVEN, 4 + 0 * EVEN, "r -rV(Ry)", quantity="rV")
    job = tabulated(tmp_path, EVEN, 4 + 0 * EVEN, "r -rV(Ry)", quantity="rV", units=["bohr", "-1 Ry bohr"])
    assert_same_ion(job, "-2/r", 1e-9)


def test_a_jump_is_told_from_the_steps_of_rounding(tmp_path):
    job = tabulated(tmp_path, EVEN, -2 / EVEN - 0.1 * np.tanh((EVEN - 6) / 0.05), fmt="%.3f")
    ((radius, _),) = find_jumps(job, 0.4)
    assert radius == pytest.approx(6, abs=0.01)
