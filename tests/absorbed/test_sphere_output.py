"""What an experimenter asks of the photoelectrons in three dimensions: in Python, by command and as pictures."""

import json

import numpy as np
import pytest

import hpcrnot
from hpcrnot.cli.main import main
from tests.absorbed.spheres import finished, helium, wave
from tests.simulation.tiny import run, tiny

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OMEGA = 1.8


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One photon, and so a distribution of cos²θ."""
    job = helium(wave(OMEGA, 1e-3, cycles=8), "photoelectrons.levels=3", "method.ion_levels=3")
    run(job, folder := tmp_path_factory.mktemp("electrons") / "run")
    return folder


def test_channels_have_the_ions_names(folder):
    found = hpcrnot.electrons(folder)
    assert found.channels == ("He⁺ 1s", "He⁺ 2s", "He⁺ 2p")
    assert list(found.yields) == ["1s", "2s", "2p", "total"]
    assert found.channel_energies == pytest.approx([-2, -0.5, -0.5], abs=1e-5)


def test_a_cone_holds_its_share_of_cos_squared(folder):
    whole, half_angle = hpcrnot.electrons(folder).yields["1s"], np.radians(30)
    along = (1 - np.cos(half_angle) ** 3) / 2
    across = (3 * (1 - np.cos(half_angle)) / 2 - along) / 2  # as x² + y² + z² = 1
    for toward, share in ((None, along), ("180 deg", along), (np.pi / 2, across)):
        found = hpcrnot.electrons(folder, "energy", cone="30 deg", toward=toward)
        assert found.yields["1s"] / whole == pytest.approx(share, rel=1e-3)


def test_the_map_and_its_projection_hold_the_yield(folder):
    whole = hpcrnot.electrons(folder).yields["total"]
    plane, image = hpcrnot.momentum_map(folder), hpcrnot.momentum_map(folder, projected=True)
    cell, middle = np.diff(plane.along[:2])[0] ** 2, len(plane.along) // 2
    assert np.pi * np.sum(plane.values * abs(plane.across)) * cell == pytest.approx(whole, rel=2e-3)
    assert image.values.sum() * cell == pytest.approx(whole, rel=2e-3)
    peak = plane.values[:middle, middle].argmax()
    assert plane.values[middle, peak] < 1e-5 * plane.values[peak, middle]  # none leave across the polarisation


def test_a_band_takes_only_its_own_electrons(folder):
    whole, line = hpcrnot.anisotropy(folder), OMEGA - 0.87
    below, above = (hpcrnot.anisotropy(folder, band).yields[0] for band in ((0, line), (line, "1000 eV")))
    assert below + above == pytest.approx(whole.yields[0], rel=1e-12)
    assert 0.3 < below / whole.yields[0] < 0.7


@pytest.mark.slow
def test_a_generalised_cross_section_depends_on_neither_the_intensity_nor_the_pulses_shape(tmp_path):
    pulses = wave(0.6, 2e-3, cycles=28), wave(0.6, 6e-3, envelope="gaussian", fwhm=80.0)
    first, second = (
        hpcrnot.cross_sections(finished(helium(pulse, "time.free=50", "grid.radius=50"), tmp_path / str(number)), 2)
        for number, pulse in enumerate(pulses)
    )
    assert first.unit == "cm⁴ s"
    assert first.values[0, 0] / second.values[0, 0] == pytest.approx(1, rel=0.02)
    assert 5e-52 < first.values[0, 0] < 2e-51  # helium's is near 1e-51


@pytest.mark.parametrize(
    ("flags", "function", "column", "entry"),
    [
        (["--cone", "20deg"], lambda run: hpcrnot.electrons(run, cone="20 deg").single[0], "1s", "single"),
        (["--anisotropy", "--orders", "2"], lambda run: hpcrnot.anisotropy(run).betas[0, 1], "1s_beta_2", "betas"),
        (["--map", "--level", "1S"], lambda run: hpcrnot.momentum_map(run, level="1s").values, "value", "values"),
        (["--image"], lambda run: hpcrnot.momentum_map(run, projected=True).values, "value", "values"),
        (["--cross-section"], lambda run: hpcrnot.cross_sections(run).values[0], "1s", "values"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_the_command_writes_and_draws_what_python_gives(folder, tmp_path, capsys, flags, function, column, entry):
    table, picture = tmp_path / "table.csv", tmp_path / "picture.png"
    assert main(["electrons", str(folder), *flags, "--csv", str(table), "--plot", str(picture), "--json"]) == 0
    assert entry in json.loads(capsys.readouterr().out)
    assert picture.stat().st_size > 10_000
    found = np.genfromtxt(table, delimiter=",", names=True)[column]
    assert found == pytest.approx(function(folder).ravel(), rel=1e-11, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--cone", "20"], "--cone: must lie between 0 and π"),
        (["--toward", "1"], "--toward: is the direction of a cone"),
        (["--map", "--cone", "1"], "--cone: is only for"),
        (["--map", "--level", "3d"], "--level: "),
        (["--anisotropy", "--orders", "99"], "--orders: must be below"),
        (["--anisotropy", "--band", "900eV", "1000eV"], "--band: the spectra end at"),
        (["--cross-section", "0"], "--cross-section: "),
        (["--streaking"], "scan"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_question_that_has_no_answer_is_refused_by_its_flag(folder, capsys, flags, said):
    assert main(["electrons", str(folder), *flags]) == 2
    assert said in capsys.readouterr().err


def test_the_line_has_no_angles(tmp_path):
    run(tiny("photoelectrons.points=5"), tmp_path)
    for function in (hpcrnot.anisotropy, hpcrnot.momentum_map, hpcrnot.cross_sections):
        with pytest.raises(hpcrnot.InputError, match=r"atom\.dimensions: .* not offered in one dimension"):
            function(tmp_path)


@pytest.mark.slow
def test_the_overview_has_the_spectra_and_the_map(folder):
    labels = {axes.get_ylabel() for axes in hpcrnot.plot(hpcrnot.open_result(folder)).axes}
    assert {"dP/dE (1/eV)", "$k_x$ (a.u.)"} <= labels
