"""Delays of photoemission. In a short-range potential they are the derivative of the scattering phase."""

import json

import numpy as np
import pytest

import hpcrnot
from hpcrnot.cli.main import main
from hpcrnot.job.reading import job_from_dict
from hpcrnot.job.units import TIME_FS
from tests.absorbed.spheres import helium, wave

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
STEEPNESS, BINDING = 1.4, 0.98  # of a Pöschl-Teller well with one level, in which the electrons ignore each other
WELL = {
    "atom": {"potential": f"-{STEEPNESS**2} / cosh({STEEPNESS} * x)**2", "interaction": "0 * r"},
    "grid": {"points": 128, "spacing": 0.4},
    "absorber": {"width": 14.0, "strength": 3.0, "power": 3},
    "method": {"name": "tdrnot", "orbitals": 1, "gauge": "velocity"},
    "time": {"free": 12.0, "sample": 0.4},
    "photoelectrons": {"momentum": 1.9, "points": 161},
    "fft": {"planner": "estimate"},
}
OMEGA = 0.12


def wigner_delay(energies):
    """In attoseconds. The odd waves, which one photon reaches, have the phase arctan(steepness / k)."""
    k = np.sqrt(2 * energies)
    return -STEEPNESS / (k * (k**2 + STEEPNESS**2)) * TIME_FS * 1e3


@pytest.fixture(scope="module")
def streaked(tmp_path_factory):
    pulses = [wave(OMEGA, 0.02, cycles=2), wave(1.8, 5e-3, cycles=10)]
    delays = {"pulse.1.delay": np.linspace(12, 57, 6).tolist()}
    return hpcrnot.scan(job_from_dict(WELL | {"pulse": pulses}), tmp_path_factory.mktemp("streaked"), delays)


def test_the_streaking_delay_is_wigners(streaked):
    found = hpcrnot.streaking(streaked)
    assert found.energies == pytest.approx([1.8 - BINDING], rel=0.05)
    assert found.delays == pytest.approx(wigner_delay(found.energies), abs=0.5)  # of −7
    assert found.errors[0] < 1


def test_the_command_gives_the_fit_as_table_json_and_picture(streaked, tmp_path, capsys):
    found, files = hpcrnot.streaking(streaked), ["--csv", str(tmp_path / "a.csv"), "--plot", str(tmp_path / "a.png")]
    assert main(["electrons", str(streaked.directory), "--streaking", *files]) == 0
    assert f"{found.delays[0]:.2f} ± {found.errors[0]:.2f}" in capsys.readouterr().out
    assert np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)["delay_as"] == pytest.approx(found.delays[0])
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert main(["electrons", str(streaked.directory), "--streaking", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["delays"] == found.delays.tolist()
    with pytest.raises(hpcrnot.InputError, match="no sideband"):
        hpcrnot.rabbitt(streaked)


def test_a_sidebands_delay_is_wigners_whatever_the_phases_of_its_harmonics(tmp_path):
    cycles, period, phase = 6, 2 * np.pi / OMEGA, 0.6
    harmonics = [wave(order * OMEGA, 3e-3, cycles=cycles * order, delay=1.2 * period) for order in (13, 15)]
    harmonics[1]["cep"] = phase
    tables = WELL | {"pulse": [wave(OMEGA, 0.01, cycles=cycles + 2), *harmonics]}
    shifts = period * np.arange(5) / 10
    found = hpcrnot.rabbitt(hpcrnot.scan(job_from_dict(tables), tmp_path, {"pulse.0.delay": shifts.tolist()}))
    assert found.names == ("sideband 14",)
    assert abs(found.delays[0] - wigner_delay(found.energies[0])) < found.errors[0] < 1.5  # of −8.5
    assert abs(found.light_delays) == pytest.approx(phase / (2 * OMEGA) * TIME_FS * 1e3, rel=0.01)


def test_a_small_box_moves_the_delay_of_a_charged_ion_by_no_more_than_it_says(tmp_path):
    pulses, delays = [wave(OMEGA, 0.01, cycles=4), wave(1.6, 5e-3, cycles=10)], {"pulse.1.delay": [50, 63, 76, 89]}
    small, large = (
        hpcrnot.scan(helium(pulses, f"grid.radius={radius}", "grid.max_l=4"), tmp_path / str(radius), delays)
        for radius in (36, 150)
    )
    with pytest.warns(UserWarning, match=r"no longer act together.* Raise grid\.radius"):
        cramped = hpcrnot.streaking(small)
    moved = abs(cramped.delays[0] - hpcrnot.streaking(large).delays[0])
    assert cramped.box_errors[0] / 4 < moved < cramped.box_errors[0]


def test_a_scan_over_anything_but_the_delay_is_refused(tmp_path):
    job = job_from_dict(WELL | {"pulse": [wave(0.2, 0.05, cycles=1), wave(1.8, 5e-3, cycles=4)], "time": {"end": 1.0}})
    scan = hpcrnot.scan(job, tmp_path, {"pulse.0.intensity": [1e12, 2e12, 3e12, 4e12]})
    with pytest.raises(hpcrnot.InputError, match="differ in more than their delay"):
        hpcrnot.streaking(scan)
