import numpy as np
import pytest

import hpcrnot
from hpcrnot.job.units import BOHR2_MEGABARN, LIGHT_SPEED
from tests.absorbed.spheres import (
    CHARGE,
    COUPLING,
    ONE_ORBITAL,
    centre,
    error,
    finished,
    helium,
    hydrogen_like,
    wave,
)

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def bethe(push, k, cosine):
    """dP / dk dcos θ of hydrogen after a sudden push along z (Landau and Lifshitz, Quantum Mechanics, §148).

    All partial waves interfere in it, so it holds their Coulomb phases.
    """
    shape = (push**2 - 2 * push * k * cosine + (k**2 + 1) * cosine**2) / (
        push**2 - 2 * push * k * cosine + 1 + k**2
    ) ** 4
    coulomb = np.exp(-2 / k * np.arctan2(2 * k, push**2 - k**2 + 1)) / (1 - np.exp(-2 * np.pi / k))
    return 2**7 * k * push**2 * shape * coulomb / (((push + k) ** 2 + 1) * ((push - k) ** 2 + 1))


@pytest.mark.parametrize(
    ("solver", "push"),
    [(ONE_ORBITAL, 0.3), pytest.param(COUPLING, 0.1, marks=slow)],  # its ion cannot be ionised, so its kick is gentle
    ids=["tdrnot", "close-coupling"],
)
def test_a_kick_gives_bethes_distribution_with_its_coulomb_phases(tmp_path, solver, push):
    found = finished(hydrogen_like({"kick": -push * CHARGE}, "grid.max_l=4", *solver), tmp_path).extras
    stays = (1 + push**2 / 4) ** -4  # the other electron, in 1s
    expected = 2 * stays * bethe(push, found["electron_momentum"][:, None] / CHARGE, found["electron_cosine"])
    assert error(CHARGE * found["angular_spectrum"][0], expected) < 0.007


@pytest.fixture(scope="module")
def one_photon(tmp_path_factory):
    pulse = wave(1.1 * CHARGE**2, 1e-3 * CHARGE, cycles=3)
    return finished(hydrogen_like(pulse, "grid.max_l=2", *ONE_ORBITAL), tmp_path_factory.mktemp("one_photon"))


def test_one_photon_has_the_cross_section_of_hydrogen(one_photon):
    found = hpcrnot.cross_sections(one_photon)
    omega = found.photon_energies / CHARGE**2
    k = np.sqrt(2 * omega - 1)
    stobbe = (
        2**5 * np.pi**2 / (3 * LIGHT_SPEED * omega**4) * np.exp(-4 * np.arctan(k) / k) / (1 - np.exp(-2 * np.pi / k))
    )
    assert omega[0] < 0.6 < 1.5 < omega[-1]
    assert found.values[0] == pytest.approx(2 * stobbe * BOHR2_MEGABARN / CHARGE**2, rel=0.01)


def test_one_photon_gives_a_beta_2_of_two(one_photon):
    found = hpcrnot.anisotropy(one_photon)
    assert found.means[0] == pytest.approx([0, 2, 0, 0], abs=1e-3)
    assert found.betas[0, 1, found.spectra[0] > 1e-3 * found.spectra[0].max()] == pytest.approx(2, abs=1e-3)


@slow
def test_peaks_lie_at_whole_photons_less_ip_and_up(tmp_path):
    omega, amplitude = 0.34, 0.3
    result = finished(helium(wave(omega, amplitude, cycles=14, ramp_cycles=1), "grid.max_l=7"), tmp_path)
    found, ponderomotive = hpcrnot.electrons(result, "energy"), amplitude**2 / 4
    for photons in (4, 5, 6):
        expected = photons * omega - hpcrnot.landmarks(result).ip - ponderomotive
        near = abs(found.points - expected) < omega / 4
        # What is left is the Stark shift, beside an Up of 0.0225.
        assert centre(found.points[near], found.single[0, near]) == pytest.approx(expected, abs=0.005)


@slow
@pytest.mark.parametrize("phase", [0.25, 0.75])
def test_streaking_shifts_the_momentum_by_minus_a_cos_theta(tmp_path, phase):
    omega, amplitude, period = 0.05, 0.1, 2 * np.pi / 0.05
    infrared = {"field": f"-{amplitude * omega} * cos({omega} * t)", "duration": period}
    flash = wave(2.2, 0.02, cycles=6, delay=phase * period - 6 * np.pi / 2.2)
    settings = "photoelectrons.momentum=2.5", "photoelectrons.points=100", "photoelectrons.angles=24", "grid.max_l=7"
    streaked, alone = (
        finished(helium(pulses, *settings), tmp_path / name).extras
        for name, pulses in (("streaked", [infrared, flash]), ("alone", [flash | {"delay": 0}]))
    )
    k, cosines = alone["electron_momentum"], alone["electron_cosine"]
    bright = abs(cosines) > 0.5
    line, unstreaked = (
        np.array([centre(k, values) for values in one["angular_spectrum"][0].T[bright]]) for one in (streaked, alone)
    )
    shifts = line - unstreaked
    odd_part = (shifts - shifts[::-1]) / 2  # the even part is of the order A²
    assert odd_part == pytest.approx(-amplitude * np.sin(2 * np.pi * phase) * cosines[bright], rel=0.03)
    assert abs(shifts - odd_part).max() < amplitude**2 / 2
