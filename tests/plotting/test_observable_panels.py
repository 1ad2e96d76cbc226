from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hpcrnot.errors import InputError
from hpcrnot.plotting.overview import draw_runs
from hpcrnot.plotting.scan import draw_scan
from hpcrnot.plotting.view import OPTIONAL_PANELS, View
from hpcrnot.storage.older import labelled
from hpcrnot.storage.result_file import open_result
from hpcrnot.studies.scan.summary import PointReport, Scan
from tests.simulation.test_observables import ALL
from tests.simulation.tiny import run, tiny


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("observed")
    run(tiny(*ALL), folder)
    return open_result(folder)


def without_extras(result):
    return replace(result, datasets={name: one for name, one in result.datasets.items() if name not in result.extras})


def test_the_overview_shows_every_observable_that_was_stored(result):
    figure = draw_runs([result])
    curves = {line.get_label(): line.get_ydata() for axes in figure.axes for line in axes.lines}
    np.testing.assert_array_equal(curves["doubly ionised"], result.extras["ionisation"][:, 2])
    np.testing.assert_array_equal(curves["level 0"], result.extras["populations"][:, 0])
    assert "entropy (nats)" in [axes.get_ylabel() for axes in figure.axes]
    maps = [axes for axes in figure.axes if axes.get_title()]
    assert [axes.get_title() for axes in maps] == ["t = 1.2 a.u.", "t = 6 a.u."] * 2
    assert maps[0].images[0].get_extent() == pytest.approx([-9.3, 9.3] * 2)
    np.testing.assert_array_equal(maps[3].images[0].get_array(), result.extras["pair_momenta"][1].T)


@pytest.mark.parametrize("panel", OPTIONAL_PANELS)
def test_a_panel_with_nothing_stored_names_the_key(result, panel):
    with pytest.raises(InputError, match=OPTIONAL_PANELS[panel]):
        draw_runs([without_extras(result)], [panel])


def test_an_overlay_passes_over_a_run_without_the_observable(result):
    (axes,) = draw_runs([without_extras(result), result], ["ionisation"]).axes
    assert len(axes.lines) == 3


def scan_of(monkeypatch, result, keys, *values):
    """Each point has run to `result`."""
    for module in ("scan", "finals"):
        monkeypatch.setattr(f"hpcrnot.plotting.{module}.open_result", lambda _: result)
    rows = [
        PointReport(
            dict(zip(keys, own, strict=True)),
            Path(),
            "finished",
            {"time": 6.0, "single": 0.1, "double": 0.01 * place},
            "",
        )
        for place, own in enumerate(values, start=1)
    ]
    return Scan(keys, rows, Path(), stopped=False)


def test_a_scan_is_drawn_in_rising_order_with_a_gap_for_a_failed_point(result, monkeypatch):
    scan = scan_of(monkeypatch, result, ["pulse.intensity"], ("1e16",), ("1e14",), ("1e15",))
    scan.points[2] = replace(scan.points[2], status="failed", numbers={})
    final, spectra = draw_scan(scan, lambda _: View(scale="log")).axes
    np.testing.assert_array_equal(final.lines[1].get_xydata(), [[1e14, 0.02], [1e15, np.nan], [1e16, 0.01]])
    assert (final.get_xscale(), final.get_yscale()) == ("log", "log")
    assert spectra.collections[0].get_array().mask.all(axis=0).tolist() == [False, True, False]


def test_a_scan_map_has_a_line_at_its_photon_energy(result, monkeypatch):
    time = 0.2 * np.arange(2000)
    job = tiny("spectrum.kind=larmor")
    series = {"time": time, "field": 0 * time, "norm": 1 + 0 * time, "acceleration": np.cos(time)}
    series["dipole"] = -np.cos(time)
    ringing = replace(result, job=job, datasets=result.datasets | labelled(series, job, {}))
    scan = scan_of(monkeypatch, ringing, ["key"], ("1",))
    (mesh,) = draw_scan(scan, lambda _: View(band=(0.5, 2.0))).axes[0].collections
    assert mesh.get_coordinates()[mesh.get_array().argmax(), 0, 1] == pytest.approx(27.211, abs=0.1)


def test_a_scan_over_words_and_a_second_key_keeps_the_users_text(result, monkeypatch):
    scan = scan_of(
        monkeypatch, result, ["one", "two"], *[(other, name) for other in ("$a$", "b") for name in ("$x$", "1 fs", "2")]
    )
    final, *maps = draw_scan(scan, lambda _: View(scale="log")).axes
    assert [label.get_text() for label in maps[-1].get_xticklabels()] == [r"\$x\$", "1 fs", "2"]
    assert [axes.get_title("left") for axes in maps] == [r"one=\$a\$", "one=b"]
    assert len(final.lines) == 4
