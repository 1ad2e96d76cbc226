"""Real helium at a glance, and its cross-section, its doubly excited lines and its harmonics."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from values import HARTREE_EV, MEGABARN_AT_EV, RESONANCE

import hpcrnot
from hpcrnot.plotting.electrons import draw_momentum_map
from hpcrnot.plotting.pairs import draw_directions
from hpcrnot.plotting.style import COLOURS, line_style

Curve = tuple[np.ndarray, np.ndarray]
EXACT_STYLE = {"color": "#E69F00", "linewidth": 2.2, "label": "exact"}  # light and broad, to lie behind
ORBITAL_STYLE = {"color": "#005A8F", "linewidth": 0.9}
LINES, CONTINUUM = (19.5, 25.5), (25.5, 63.0)  # eV, as are the next three
LINE_BAND, FANO_BAND, LORENTZ_BAND = (59.6, 61.0), (58.0, 78.0), (63.4, 65.1)
SPECTROMETER = "0.6 eV"  # it blurs the ripples that the end of the record puts beside a line
SERIES_EV = {3: 63.64, 4: 64.44, 5: 64.79, 6: 64.97}  # where the labels of the series sp2,n+ stand
HIGHEST_ORDER = 55


def cross_section(result: hpcrnot.Result, padding: int = 4, resolution: str | None = None) -> Curve:
    """Photon energies in eV, and megabarn."""
    found = hpcrnot.spectrum(result, "cross-section", padding=padding, resolution=resolution)
    return found.omega * HARTREE_EV, found.megabarn


def within(curve: Curve, band: tuple[float, float]) -> Curve:
    shown = (band[0] <= curve[0]) & (curve[0] <= band[1])
    return curve[0][shown], curve[1][shown]


def overview(absorbing: hpcrnot.Result, ionising: hpcrnot.Result, pairs: hpcrnot.Result) -> Figure:
    figure = Figure((12.5, 3.8), layout="constrained")
    light, electrons, both = figure.subplots(1, 3, gridspec_kw={"wspace": 0.06})
    light.plot(*within(cross_section(absorbing, 8, SPECTROMETER), CONTINUUM), label="hpcrnot", **line_style(0, 1.6))
    _add_measured(light)
    light.set(xlabel="photon energy (eV)", ylabel="cross-section (Mb)", box_aspect=1)
    light.set_title("Light: what helium absorbs", pad=14)
    draw_momentum_map(electrons, hpcrnot.momentum_map(ionising, band=(0, "110 eV")))
    electrons.set_title("Electrons: momenta after 800 nm", pad=14)
    draw_directions(both, hpcrnot.pair_directions(pairs))
    both.set_title("Pairs: directions after two photons", pad=14)
    return figure


def absorption(exact: hpcrnot.Result, approximate: hpcrnot.Result) -> Figure:
    figure = Figure((9, 4.0), layout="constrained")
    lines, continuum = figure.subplots(1, 2, width_ratios=(1, 2.4))
    for axes, band in ((lines, LINES), (continuum, CONTINUUM)):
        axes.plot(*within(cross_section(exact, 16, SPECTROMETER), band), **EXACT_STYLE)
        label = f"{approximate.job.method.orbitals} orbitals"
        axes.plot(*within(cross_section(approximate, 16, SPECTROMETER), band), label=label, **ORBITAL_STYLE)
        axes.set(xlim=band, xlabel="photon energy (eV)")
    _add_measured(continuum)
    lines.set(ylabel="cross-section (Mb)", ylim=(0, None), title="1s·np lines")
    continuum.set_title(f"Above the threshold, at a resolution of {SPECTROMETER}")
    return figure


def fano(
    runs: dict[str, hpcrnot.Result], fitted: dict[str, dict[str, float]], approximate: list[hpcrnot.Result]
) -> Figure:
    """`runs` has the exact one and that of close coupling, by name. Each of `fitted` has the keys of `RESONANCE`."""
    figure = Figure((8, 6.4), layout="constrained")
    near, wide = figure.subplots(2, height_ratios=(1.6, 1))
    for (name, result), style in zip(runs.items(), (EXACT_STYLE, ORBITAL_STYLE), strict=True):
        near.plot(*within(cross_section(result, 16), LINE_BAND), **style | {"label": name})
    near.axvline(RESONANCE["position"] * HARTREE_EV, color="0.5", linestyle="--", linewidth=0.8, label="published")
    cells = [
        [f"{line['position'] * HARTREE_EV:.3f}", f"{line['width'] * HARTREE_EV * 1e3:.1f}", f"{line['q']:.3g}"]
        for line in (RESONANCE, *fitted.values())
    ]
    columns = ["position (eV)", "width (meV)", "Fano q"]
    table = near.table(
        cells, rowLabels=["published", *fitted], colLabels=columns, bbox=(0.62, 0.64, 0.37, 0.33), edges="open"
    )
    table.auto_set_font_size(False)
    table.set_fontsize(8.5)
    wide.plot(*within(cross_section(runs["exact"]), FANO_BAND), **EXACT_STYLE)
    for index, result in zip((3, 2, 5), approximate, strict=True):
        label = f"TDRNOT, N = {result.job.method.orbitals}"
        wide.plot(*within(cross_section(result), FANO_BAND), label=label, color=COLOURS[index], linewidth=0.9)
    for axes, band in ((near, LINE_BAND), (wide, FANO_BAND)):
        axes.set(xlim=band, ylim=(0, None), xlabel="photon energy (eV)", ylabel="cross-section (Mb)")
    near.legend(frameon=False, loc="upper left")
    wide.legend(frameon=False, loc="upper left", bbox_to_anchor=(0.56, 1))
    return figure


def lorentz(results: list[hpcrnot.Result]) -> Figure:
    """A panel for each intensity of the infrared pulse."""
    figure = Figure((8, 1.0 + 1.7 * len(results)), layout="constrained")
    column = figure.subplots(len(results), sharex=True, sharey=True)
    for axes, result in zip(column, results, strict=True):
        intensity = result.job.pulses[1].intensity
        label = f"{intensity / 1e12:g}·10¹² W/cm² of 730 nm, 5 fs later" if intensity else "no infrared pulse"
        axes.plot(*within(cross_section(result, 16), LORENTZ_BAND), **ORBITAL_STYLE | {"linewidth": 1.4})
        axes.text(0.3, 0.92, label, va="top", transform=axes.transAxes)
    column[-1].set(xlim=LORENTZ_BAND, xlabel="photon energy (eV)")
    column[0].secondary_xaxis("top").set_xticks(list(SERIES_EV.values()), [f"n = {n}" for n in SERIES_EV])
    figure.supylabel("cross-section (Mb)", fontsize="medium")
    return figure


def harmonics(yardstick: hpcrnot.Result, approximate: list[hpcrnot.Result]) -> Figure:
    def curve(result: hpcrnot.Result) -> Curve:
        found = hpcrnot.spectrum(result, padding=4)
        return found.omega / hpcrnot.landmarks(result).fundamental, found.value

    figure = Figure((8, 1.0 + 2.0 * len(approximate)), layout="constrained")
    column = figure.subplots(len(approximate), sharex=True, sharey=True)
    for axes, result in zip(column, approximate, strict=True):
        axes.semilogy(*curve(yardstick), **EXACT_STYLE | {"label": "close coupling"})
        axes.semilogy(*curve(result), label=f"TDRNOT, N = {result.job.method.orbitals}", **ORBITAL_STYLE)
        axes.legend(frameon=False, loc="upper right")
    column[-1].set(xlim=(0, HIGHEST_ORDER), ylim=(1e-20, 1e-2), xlabel="harmonic order")
    figure.supylabel("emission spectrum (a.u.), Hann window", fontsize="medium")
    return figure


def _add_measured(axes: Axes) -> None:
    axes.plot(MEGABARN_AT_EV.keys(), MEGABARN_AT_EV.values(), "ko", markersize=5, label="measured (Samson et al.)")
    axes.set(xlim=CONTINUUM, ylim=(0, 8))
    axes.legend(frameon=False)
