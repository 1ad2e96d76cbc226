"""Pictures show what a run or a scan is about."""

import warnings

import numpy as np
import pytest

import hpcrnot
from hpcrnot.plotting.floors import floor_start

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BOX = {"grid": {"points": 96, "spacing": 0.5}, "absorber": {"width": 10.0}, "fft": {"planner": "estimate"}}
MEAN_FIELD = {"method": {"name": "tdrnot", "orbitals": 1}}


def curve(axes, words):
    (line,) = (line for line in axes.lines if words in line.get_label())
    return line.get_ydata()


def test_a_floor_begins_where_the_last_plateau_has_fallen_to_it():
    omega = np.linspace(0, 100, 2001)
    comb = 1.01 + np.cos(2 * np.pi * omega)
    plateaus = np.interp(omega, [0, 30, 35, 50, 60], [0, 0, -4, -4, -14])
    assert floor_start(omega, comb * (10**plateaus + 1e-10), 30) == pytest.approx(54.5, abs=1)
    assert floor_start(omega, comb * 10 ** np.interp(omega, [30, 100], [0, -20]), 30) is None


def test_the_top_of_a_damped_line_is_drawn(tmp_path):
    job = BOX | MEAN_FIELD | {"pulse": {"kick": 1e-3}, "time": {"end": 100.0}}
    result = hpcrnot.run(job | {"spectrum": {"kind": "cross-section", "damping": 0.06}}, tmp_path)
    drawn = hpcrnot.plot(result, "spectrum").axes[0].lines[0].get_ydata()
    true, coarse = (np.nanmax(hpcrnot.spectrum(result, padding=padding).value) for padding in (64, 1))
    assert np.nanmax(drawn) == pytest.approx(true, rel=3e-3) and coarse < 0.99 * true


def test_electrons_that_do_not_repel_leave_as_the_sequential_curve_says(tmp_path):
    """Each leaves with the probability p. The curve has p times 2p − p², as it lets the ion have all the light."""
    job = BOX | MEAN_FIELD | {"atom": {"interaction": "0"}, "time": {"free": 40.0}, "output": {"ionisation_radius": 12}}
    job["pulse"] = {"omega": 3.0, "intensity": 1e15, "cycles": 8}
    scan = hpcrnot.scan(job, tmp_path, {"pulse.intensity": [1e15, 1e16]})
    (axes,) = hpcrnot.plot(scan).axes
    each = 1 - np.sqrt(scan.column("bound"))
    assert curve(axes, "sequential") == pytest.approx(each * (2 * each - each**2), rel=0.02)


def test_a_scan_says_that_it_leaves_out_what_is_round_off(tmp_path):
    job = BOX | MEAN_FIELD | {"time": {"free": 20.0}, "output": {"ionisation_radius": 12}}
    job["pulse"] = {"omega": 2.0, "intensity": 1e15, "cycles": 4}
    (axes,) = hpcrnot.plot(hpcrnot.scan(job, tmp_path, {"pulse.intensity": [1e9, 1e15]})).axes
    assert np.isnan(curve(axes, "doubly ionised")).tolist() == [True, False]
    assert axes.get_ylabel() == "final probability, if above 1e-14"


@pytest.mark.slow
def test_a_streaking_scan_is_its_trace_alone_with_the_classical_line_on_it(tmp_path):
    infrared = {"wavelength": "800 nm", "intensity": 2e13, "cycles": 1}
    probe = {"omega": 2.0, "intensity": 1e13, "envelope": "gaussian", "fwhm": 6.0}
    job = BOX | MEAN_FIELD | {"pulse": [infrared, probe], "time": {"free": 20.0}, "photoelectrons": {"points": 161}}
    scan = hpcrnot.scan(job, tmp_path, {"pulse.1.delay": list(range(2, 74, 9))})
    (axes,) = hpcrnot.plot(scan).axes
    spectra = [hpcrnot.electrons(point.directory) for point in scan.points]
    peaks = [found.points[np.argmax(found.total * (found.points > 0))] for found in spectra]
    assert np.ptp(peaks) > 0.4
    assert curve(axes, "classical") == pytest.approx(peaks, abs=0.1)
    assert hpcrnot.plot(scan, "spectrum").axes[0].get_ylabel() == "photon energy (eV)"


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("atom.nuclear_charge", [2, 3], ["energy of the ground state (a.u.)", "photon energy (eV)"]),
        ("pulse.kick", [1e-3, 2e-3], ["photon energy (eV)"]),
    ],
)
def test_a_scan_has_a_top_panel_only_for_a_number_that_it_moves(tmp_path, key, values, labels):
    scan = hpcrnot.scan(BOX | MEAN_FIELD | {"pulse": {"kick": 1e-3}, "time": {"end": 5.0}}, tmp_path, {key: values})
    assert [axes.get_ylabel() for axes in hpcrnot.plot(scan).axes] == labels


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("spectrum", [{}, {"window": "hann"}], ids=["alone", "with light"])
def test_a_convergence_check_shows_the_error_of_each_thing_that_the_job_measures(tmp_path, spectrum):
    job = {
        "grid": {"points": 32, "spacing": 0.6},
        "absorber": {"width": 3.0},
        "pulse": {"omega": 0.7, "intensity": 1e14, "cycles": 2},
        "output": {"populations": 2},
        "spectrum": spectrum,
    }
    found = hpcrnot.converge(job, tmp_path, refine=["step", "grid"])
    *bands, errors = hpcrnot.plot(found).axes
    assert len(bands) == len(spectrum)
    shown = zip(errors.get_yticklabels(), errors.patches, strict=True)
    assert {label.get_text(): bar.get_width() for label, bar in shown} == found.errors
    assert "population 1" in found.errors
    assert np.hypot(*(line.get_xdata() for line in errors.lines)) == pytest.approx(list(found.errors.values()))


@pytest.mark.slow
def test_a_photoelectron_job_opens_with_its_electrons_and_doubts_what_few_orbitals_invent(tmp_path):
    """Five orbitals give four times the exact solver's yield for two photons, which is 10⁻⁶ of that for one."""
    job = {
        "atom": {"dimensions": 3, "nuclear_charge": 3},
        "grid": {"radius": 17.0, "spacing": 0.25, "max_l": 2},
        "absorber": {"width": 5.6, "strength": 2.8, "power": 3},
        "pulse": {"omega": "100 eV", "intensity": 1e13, "cycles": 12},
        "method": {"name": "tdrnot", "orbitals": 5},
        "time": {"sample": 0.25, "free": 28.0},
        "photoelectrons": {"levels": 1},
    }
    result = hpcrnot.run(job, tmp_path)
    with warnings.catch_warnings(action="error"):
        hpcrnot.anisotropy(result, band=("15 eV", "35 eV"))
    with pytest.warns(UserWarning, match=r"holds only 6e-06 of the photoelectrons.*method\.orbitals"):
        hpcrnot.anisotropy(result, band=("110 eV", "140 eV"))
    with warnings.catch_warnings(action="ignore"):
        panels = hpcrnot.plot(result).axes
        (alone,) = hpcrnot.plot(hpcrnot.electrons(result, "energy")).axes
    for axes in (panels[0], alone):
        energies, spectrum = axes.lines[0].get_data()
        (shade,) = (patch for patch in axes.patches if "method.orbitals" in patch.get_label())
        assert spectrum[energies > 110].max() < shade.get_y() + shade.get_height() < 1e-3 * spectrum.max()
    (occupations,) = (axes for axes in panels if axes.get_ylabel() == "natural occupations")
    assert [text.get_text() for text in occupations.texts] == ["1", "2", "3–5"]
