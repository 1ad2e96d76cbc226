"""Helium's cross-section beside the measured points, its doubly excited lines, and its harmonics."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from values import HARTREE_EV, MEGABARN_AT_EV, RESONANCE

import hpcrnot

EXACT_STYLE = {"color": "#E69F00", "linewidth": 2.2, "label": "exact"}  # light and broad, to lie behind
ORBITAL_STYLE = {"color": "#005A8F", "linewidth": 0.9}
FANO_BAND = (58.0, 78.0)  # eV
LORENTZ_BAND = (63.4, 65.1)  # eV
SERIES_EV = {3: 63.64, 4: 64.44, 5: 64.79, 6: 64.97}  # where the labels of the series sp2,n+ stand
HIGHEST_ORDER = 55


def cross_section(result: hpcrnot.Result, padding: int = 4) -> tuple[np.ndarray, np.ndarray]:
    """Photon energies in eV, and megabarn."""
    found = hpcrnot.spectrum(result, "cross-section", padding=padding)
    return found.omega * HARTREE_EV, found.megabarn


def absorption(exact: hpcrnot.Result, approximate: hpcrnot.Result) -> Figure:
    figure = Figure((8, 4.2), layout="constrained")
    axes = figure.add_subplot(xlim=(19, 63), ylim=(0, 12), xlabel="photon energy (eV)", ylabel="cross-section (Mb)")
    _both(axes, exact, approximate)
    axes.plot(MEGABARN_AT_EV.keys(), MEGABARN_AT_EV.values(), "ko", label="measured by Samson et al. (1994)")
    threshold = hpcrnot.landmarks(exact).ip * HARTREE_EV
    axes.axvline(threshold, color="0.5", linestyle="--", linewidth=0.8, label="ionisation threshold")
    axes.legend(frameon=False)
    return figure


def fano(exact: hpcrnot.Result, approximate: list[hpcrnot.Result], ours: dict[str, float]) -> Figure:
    """`ours` has the keys of `RESONANCE`."""
    figure = Figure((8, 1.2 + 1.8 * len(approximate)), layout="constrained")
    column = figure.subplots(len(approximate), sharex=True, sharey=True, squeeze=False)[:, 0]
    highest = max(
        values[(FANO_BAND[0] < energies) & (energies < FANO_BAND[1])].max()
        for energies, values in map(cross_section, [exact, *approximate])
    )
    for axes, result in zip(column, approximate, strict=True):
        _both(axes, exact, result)
        position = RESONANCE["position"] * HARTREE_EV
        axes.axvline(position, color="0.5", linestyle="--", linewidth=0.8, label="published position")
        axes.set(xlim=FANO_BAND, ylim=(0, 1.05 * highest))
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(0.56, 1))
    figure.supylabel("cross-section (Mb)", fontsize="medium")
    column[-1].set_xlabel("photon energy (eV)")
    lines = [f"{'':9} {'eV':>7} {'meV':>6} {'q':>6}"] + [
        f"{name:9} {line['position'] * HARTREE_EV:7.3f} {line['width'] * HARTREE_EV * 1e3:6.1f} {line['q']:6.3g}"
        for name, line in (("published", RESONANCE), ("exact", ours))
    ]
    column[0].text(
        0.52, 0.92, "\n".join(lines), family="monospace", ha="right", va="top", transform=column[0].transAxes
    )
    return figure


def lorentz(results: list[hpcrnot.Result]) -> Figure:
    """A panel for each intensity of the infrared pulse."""
    figure = Figure((8, 1.0 + 1.7 * len(results)), layout="constrained")
    column = figure.subplots(len(results), sharex=True, sharey=True)
    for axes, result in zip(column, results, strict=True):
        energies, values = cross_section(result, padding=16)
        shown, intensity = (LORENTZ_BAND[0] < energies) & (energies < LORENTZ_BAND[1]), result.job.pulses[1].intensity
        label = f"{intensity / 1e12:g}·10¹² W/cm² of 730 nm, 5 fs later" if intensity else "no infrared pulse"
        axes.plot(energies[shown], values[shown], **ORBITAL_STYLE | {"linewidth": 1.4})
        axes.text(0.3, 0.92, label, va="top", transform=axes.transAxes)
    column[-1].set(xlim=LORENTZ_BAND, xlabel="photon energy (eV)")
    column[0].secondary_xaxis("top").set_xticks(list(SERIES_EV.values()), [f"n = {n}" for n in SERIES_EV])
    figure.supylabel("cross-section (Mb)", fontsize="medium")
    return figure


def harmonics(yardstick: hpcrnot.Result, approximate: list[hpcrnot.Result]) -> Figure:
    def curve(result: hpcrnot.Result) -> tuple[np.ndarray, np.ndarray]:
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


def _both(axes: Axes, exact: hpcrnot.Result, approximate: hpcrnot.Result) -> None:
    axes.plot(*cross_section(exact), **EXACT_STYLE)
    axes.plot(*cross_section(approximate), label=f"{approximate.job.method.orbitals} orbitals", **ORBITAL_STYLE)
