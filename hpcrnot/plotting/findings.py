"""The pictures of what is found of photoelectrons: spectra, anisotropy, maps, cross-sections and delays."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from hpcrnot.analysis.cross_sections import CrossSections
from hpcrnot.analysis.delays import Delays
from hpcrnot.analysis.distributions import Anisotropy, MomentumMap
from hpcrnot.analysis.electrons import Electrons, reach_of
from hpcrnot.analysis.findings import Findings
from hpcrnot.job.units import HARTREE_EV, TIME_FS
from hpcrnot.plotting.electrons import SHOWN, draw_channels, draw_momentum_map, last_shown, show_decades
from hpcrnot.plotting.pairs import draw_pair_findings, draw_pair_map
from hpcrnot.plotting.style import GUIDE, add_legend, line_style, marker_style, new_figure, shade_errors

_MOST_CHANNELS, _MOST_LINES = 3, 6
_FAINTEST, _TRACE_DECADES = 1e-3, 3  # of a channel's peak, below which its β is not drawn; and of a delay's trace
_ENERGY_LABEL = "electron energy (eV)"


def draw_findings(found: Findings) -> Figure:
    match found:
        case Electrons(double=None):
            return _draw_spectra(found)
        case Electrons():
            draw_pair_map((figure := new_figure(7.5, 6)).add_subplot(), found)
            return figure
        case Anisotropy():
            return _draw_anisotropy(found)
        case MomentumMap():
            draw_momentum_map((figure := new_figure(7.5, 6)).add_subplot(), found)
            return figure
        case CrossSections():
            return _draw_cross_sections(found)
        case Delays():
            return _draw_delays(found)
        case _:
            return draw_pair_findings(found)


def _draw_spectra(found: Electrons) -> Figure:
    axes = (figure := new_figure(9, 4.8)).add_subplot()
    draw_channels(axes, found, 1 / HARTREE_EV if found.axis == "energy" else 1.0)
    labels = (_ENERGY_LABEL, "dP/dE (1/eV)") if found.axis == "energy" else ("electron momentum (a.u.)", "dP/dk (a.u.)")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    show_decades(axes, found.doubtful_share, headroom=3)
    if last := last_shown(axes):
        axes.set_xlim(-last if found.points[0] < 0 else 0, last)
    add_legend(axes)
    return figure


def _draw_anisotropy(found: Anisotropy) -> Figure:
    """The spectra, and below them the β of each channel that has electrons."""
    peaks, energies = found.spectra.max(axis=1), found.energies * HARTREE_EV
    shown = [row for row in range(len(peaks) - 1) if peaks[row] >= _FAINTEST * peaks.max()][:_MOST_CHANNELS]
    figure = new_figure(9, 2.6 * (1 + len(shown)))
    top, *panels = figure.subplots(1 + len(shown), sharex=True)
    for row, axes in zip(shown, panels, strict=True):
        top.plot(energies, found.spectra[row] / HARTREE_EV, label=found.channels[row], **line_style(row))
        for order, betas in enumerate(np.where(found.spectra[row] > _FAINTEST * peaks[row], found.betas[row], np.nan)):
            axes.plot(energies, betas, label=rf"$\beta_{{{order + 1}}}$", **line_style(order, 1.4))
            shade_errors(axes, energies, betas, None if found.beta_errors is None else found.beta_errors[row, order])
        axes.set(ylabel=f"β, with {found.channels[row]}")
        axes.grid(color="0.92")
        add_legend(axes, columns=min(len(found.betas[row]), 8))
    edge = energies[found.spectra[shown].max(axis=0) >= _FAINTEST / 10 * peaks.max()][-1]
    low, high = (
        np.multiply(found.band, HARTREE_EV) if found.band[0] or found.band[1] < found.energies[-1] else (0, edge)
    )
    highest = peaks.max() / HARTREE_EV or 1.0
    top.set(ylabel="dP/dE (1/eV)", yscale="log", ylim=(1e-5 * highest, 3 * highest), xlim=(low, high))
    panels[-1].set(xlabel=_ENERGY_LABEL)
    add_legend(top)
    return figure


def _draw_cross_sections(found: CrossSections) -> Figure:
    axes = (figure := new_figure(9, 4.8)).add_subplot()
    for row, (name, values) in enumerate(zip(found.channels, found.values, strict=True)):
        if np.nan_to_num(values).any():
            style = marker_style(row) if len(values) == 1 else line_style(row, 1.4)
            axes.plot(found.photon_energies * HARTREE_EV, np.where(values > 0, values, np.nan), label=name, **style)
            if found.errors is not None and len(values) == 1:
                axes.errorbar(found.photon_energies * HARTREE_EV, values, found.errors[row], color=style["color"])
            elif found.errors is not None:
                shade_errors(axes, found.photon_energies * HARTREE_EV, values, found.errors[row])
    if found.double:
        axes.plot(
            found.photon_energies[found.brightest] * HARTREE_EV,
            found.double,
            "k*",
            markersize=10,
            label="both electrons",
        )
    axes.set(xlabel="photon energy (eV)", ylabel=f"cross-section ({found.unit})")
    axes.grid(color="0.92")
    if len(axes.lines) > 1:
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])  # or a ripple of a per cent would fill the picture
    if axes.lines:
        add_legend(axes)
    return figure


def _draw_delays(found: Delays) -> Figure:
    """The trace, each line's signal with its fit, and the delays."""
    figure, times, energies = new_figure(11, 6.5), found.times * TIME_FS, found.electron_energies * HARTREE_EV
    panels = figure.subplot_mosaic([["trace", "signals"], ["trace", "delays"]])
    top = found.spectra.max() / HARTREE_EV or 1.0
    norm = LogNorm(top * 10.0**-_TRACE_DECADES, top)
    values = np.maximum(found.spectra.T / HARTREE_EV, norm.vmin or 0)
    mesh = panels["trace"].pcolormesh(
        times, energies, values, norm=norm, cmap="magma", shading="gouraud", rasterized=True
    )
    figure.colorbar(mesh, label="dP/dE (1/eV)", pad=0.02)
    shares = found.spectra.sum(axis=0) * np.gradient(found.electron_energies)
    time_label = "XUV after infrared (fs)"
    panels["trace"].set(xlabel=time_label, ylabel=_ENERGY_LABEL, ylim=(0, reach_of(energies, shares, SHOWN)))
    for row, name in enumerate(found.names[:_MOST_LINES]):
        mean, style = found.signals[row].mean(), marker_style(row)
        signal, fit = (
            one[row] - mean if found.kind == "streaking" else one[row] / mean for one in (found.signals, found.fits)
        )
        panels["signals"].plot(times, signal, style["marker"], label=name, color=style["color"], markersize=4)
        panels["signals"].plot(times, fit, color=style["color"], linewidth=0.8)
        if found.kind == "streaking":
            label = None if row else "k₀ − A, as fitted"
            panels["trace"].plot(times, found.fits[row] ** 2 / 2 * HARTREE_EV, label=label, **line_style(0, 1.3))
            add_legend(panels["trace"], place="upper right")
    shown = "shift of the mean momentum (a.u.)" if found.kind == "streaking" else "yield over its mean"
    panels["signals"].set(xlabel=time_label, ylabel=shown)
    add_legend(panels["signals"], columns=2)
    panels["delays"].errorbar(found.energies * HARTREE_EV, found.delays, found.errors, capsize=3, **marker_style(0))
    panels["delays"].axhline(0, color=GUIDE, linewidth=0.6)
    panels["delays"].set(xlabel=_ENERGY_LABEL, ylabel="the atom's delay (as)")
    return figure
