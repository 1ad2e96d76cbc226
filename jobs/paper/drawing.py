"""The paper's four figures, the next series of doubly excited states, and the harmonics under a window."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from plan import EXACT, Series

from hpcrnot.analysis.runs import compare, run_spectrum
from hpcrnot.job.spectrum import SpectrumSettings
from hpcrnot.plotting.frequencies import choose_display, frequency_axis, in_band, mark_laws
from hpcrnot.plotting.style import COLOURS, add_legend, marker_style, new_figure, scale_ticks
from hpcrnot.plotting.view import View
from hpcrnot.result import Result

FIRST_SERIES = (1.8, 2.2)
NEXT_SERIES = (2.25, 2.6)
EXACT_STYLE: dict[str, Any] = {"color": "#E69F00", "linewidth": 1.8, "label": "exact"}  # light and broad, to lie behind
ORBITAL_STYLE: dict[str, Any] = {"color": COLOURS[0], "linewidth": 0.8}


def draw_figures(fano: Series, hhg: Series) -> Iterator[tuple[str, Figure]]:
    if fano:
        yield "absorption", absorption(fano, (1, 4), (0.4, 3.0), laser=True)
        yield "fano", absorption(fano, (2, 4, 6, 8), FIRST_SERIES)
        yield "fano_next", absorption(fano, (4, 6, 8, 14), NEXT_SERIES)
    if hhg:
        yield "harmonics", harmonics(hhg, "none")
        yield "harmonics_hann", harmonics(hhg, "hann")
    if len(hhg) > 1:
        yield "errors", errors(hhg)


def panels(series: Series, counts: Sequence[int], height: float) -> tuple[Figure, list[tuple[Axes, int]]]:
    """One above the other, for those of `counts` that have run; if none has, one for the exact run alone."""
    present = [count for count in counts if count in series] or [EXACT]
    figure = new_figure(10, 1.0 + height * len(present))
    column = figure.subplots(len(present), sharex=True, sharey=True, squeeze=False)[:, 0]
    return figure, list(zip(column, present, strict=True))


def curve(result: Result, settings: SpectrumSettings, band: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    found = run_spectrum(result, settings)
    return found.omega[in_band(found, band)], found.value[in_band(found, band)]


def absorption(fano: Series, counts: Sequence[int], band: tuple[float, float], laser: bool = False) -> Figure:
    settings = fano[EXACT].job.spectrum
    figure, stack = panels(fano, counts, 2.8 if laser else 1.9)
    omega, exact = curve(fano[EXACT], settings, band)
    for axes, count in stack:
        axes.plot(omega, exact, **EXACT_STYLE)
        if count:
            axes.plot(*curve(fano[count], settings, band), label=f"N = {count}", **ORBITAL_STYLE)
        if laser:
            light = curve(fano[EXACT], settings.model_copy(update={"kind": "laser"}), band)[1]
            scale = float(f"{0.4 * abs(exact).max() / light.max():.1g}")
            axes.plot(omega, scale * light, "k--", linewidth=0.9, label=f"laser × {scale:.1g}")
        add_legend(axes, 3, "lower right")
    figure.supylabel(f"linear response ({scale_ticks(axes)}a.u.)", fontsize="medium")
    frequency_axis(axes, choose_display(fano[EXACT], View(axis="au", band=band)), top=stack[0][0])
    return figure


def harmonics(hhg: Series, window: str) -> Figure:
    settings = SpectrumSettings.model_validate({"kind": "nonlinear", "window": window})
    display = choose_display(hhg[EXACT], View(settings, axis="order"))
    fundamental = display.marks.fundamental
    figure, stack = panels(hhg, (1, 2, 3, 6), 2.9)
    omega, exact = curve(hhg[EXACT], settings, display.band)
    frequency_axis(stack[-1][0], display, top=stack[0][0])
    for axes, count in stack:
        axes.semilogy(omega / fundamental, exact, **EXACT_STYLE | {"linewidth": 1.1})
        if count:
            ours = curve(hhg[count], settings, display.band)
            label = f"N = {count}, shifted by half an order"
            axes.semilogy(ours[0] / fundamental + 0.5, ours[1], label=label, **ORBITAL_STYLE | {"linewidth": 0.6})
        axes.set_ylim(1e-16 if window == "none" else 1e-20, 1e2)
        axes.grid(axis="y", color="0.92")
        mark_laws(axes, display, labelled=axes is stack[0][0])
        add_legend(axes, 2, "lower left")
    figure.supylabel("emission spectrum (a.u.)" + f", {window} window" * (window != "none"), fontsize="medium")
    return figure


def errors(hhg: Series) -> Figure:
    counts = [count for count in hhg if count != EXACT]
    found = [compare(hhg[count], hhg[EXACT]) for count in counts]
    figure = new_figure(7, 4.6)
    axes = figure.add_subplot()
    for index, name in enumerate(("spectrum", "acceleration", "density")):
        axes.semilogy(counts, [getattr(one, name).squared for one in found], label=name, **marker_style(index))
    axes.set(xlabel="orbitals N", ylabel="integrated squared error (a.u.)", xticks=counts)
    axes.grid(axis="y", color="0.92")
    add_legend(axes)
    return figure
