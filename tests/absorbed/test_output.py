"""The command, the Python function and the pictures."""

import json

import numpy as np
import pytest

import hpcrnot
from hpcrnot.cli.main import main
from tests.absorbed.test_messages import SOUND
from tests.simulation.tiny import FOLLOWED, run, tiny

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    settings = ["photoelectrons.double=true", "photoelectrons.levels=2", "output.ion=true"]
    run(hpcrnot.with_settings(SOUND, settings), folder := tmp_path_factory.mktemp("electrons") / "run")
    return folder


def test_the_yields_are_the_same_against_momentum_and_energy(folder):
    by_momentum, by_energy = (hpcrnot.electrons(folder, axis) for axis in ("momentum", "energy"))
    widths = np.sqrt(2 * by_energy.points) * (by_momentum.points[1] - by_momentum.points[0])
    found = [*by_energy.single @ widths, by_energy.total @ widths, widths @ by_energy.double @ widths]
    assert found == pytest.approx(list(by_momentum.yields.values())[:4], rel=0.01)
    assert by_momentum.yields["total"] == pytest.approx(1 - hpcrnot.open_result(folder).norm[-1], rel=0.02)
    assert not by_momentum.same_side[:30, 31:].any()
    assert np.array_equal(by_momentum.same_side[31:, 31:], by_momentum.double[31:, 31:])


def test_the_command_writes_what_python_gives(folder, tmp_path, capsys):
    found = hpcrnot.electrons(folder, "energy")
    assert main(["electrons", str(folder), "--axis", "Energy", "--csv", str(tmp_path / "one.csv")]) == 0
    assert f"{found.yields['level_1']:.6e}" in capsys.readouterr().out
    table = np.genfromtxt(tmp_path / "one.csv", delimiter=",", names=True)
    assert table.dtype.names == ("energy", "level_0", "level_1", "total", "energy_ev")
    assert table["level_1"] == pytest.approx(found.single[1], rel=1e-11)

    assert main(["electrons", str(folder), "--axis", "energy", "--double"]) == 0
    table = np.genfromtxt(capsys.readouterr().out.splitlines(), delimiter=",", names=True)
    assert table["double"] == pytest.approx(found.double.ravel(), rel=1e-11)

    for name, flags in (("one.png", []), ("both.png", ["--double"])):
        assert main(["electrons", str(folder), *flags, "--plot", str(tmp_path / name)]) == 0
    assert (tmp_path / "one.png").read_bytes() != (tmp_path / "both.png").read_bytes()
    capsys.readouterr()

    assert main(["electrons", str(folder), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["yields"], np.shape(printed["single"])) == (found.yields, (2, 61))


def test_a_run_without_spectra_says_which_key_gives_them(tmp_path, capsys):
    run(tiny(), tmp_path / "plain")
    run(tiny("photoelectrons.points=5"), tmp_path / "single")
    assert (
        main(["electrons", str(tmp_path / "plain")]) == main(["electrons", str(tmp_path / "single"), "--double"]) == 2
    )
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("error")]
    assert ["photoelectrons:" in errors[0], "photoelectrons.double" in errors[1]] == [True, True]


@pytest.mark.slow
def test_the_overview_has_both_spectra_with_the_comb_and_the_doubtful_quadrants(folder):
    result = hpcrnot.open_result(folder)
    panels = hpcrnot.plot(result).axes
    (spectrum,) = (axes for axes in panels if axes.get_ylabel() == "dP/dE (1/eV)")
    curves = {line.get_label(): line for line in spectrum.lines}
    peak = curves["ion in level 0"].get_xdata()[curves["ion in level 0"].get_ydata().argmax()]
    assert peak == pytest.approx(curves["nω − Ip − Up"].get_xdata()[0], abs=2)
    (pairs,) = (axes for axes in panels if axes.get_xlabel() == "k₁ (a.u.)")
    assert [np.sign(np.prod(text.get_position())) for text in pairs.texts if "doubtful" in text.get_text()] == [1, 1]
    assert hpcrnot.plot([result, result], ["electrons", "ion_density", "ion_populations"]).axes
    with pytest.raises(hpcrnot.InputError, match="is not one of"):
        hpcrnot.plot(result, "single_spectrum")
    assert result.to_xarray()["double_spectrum"].dims == ("electron_momentum", "second_momentum")


@pytest.mark.slow
def test_a_scan_lists_the_yields_and_draws_the_spectra_as_a_map(tmp_path):
    scan = hpcrnot.scan(tiny(*FOLLOWED), tmp_path, {"pulse.0.intensity": [1e15, 4e15]})
    spectra = [hpcrnot.electrons(point.directory) for point in scan.points]
    assert list(scan.column("electrons_level_1")) == [found.yields["level_1"] for found in spectra]
    (panel,) = (axes for axes in hpcrnot.plot(scan).axes if axes.get_ylabel() == "electron momentum (a.u.)")
    assert [mesh.get_array().max() for mesh in panel.collections] == [found.total.max() for found in spectra]
