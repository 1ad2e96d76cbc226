"""Panels with time along the horizontal axis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from hpcrnot.arrays import RealArray
from hpcrnot.plotting.style import line_style
from hpcrnot.result import Result

SERIES = {
    "field": "field E (a.u.)",
    "dipole": "dipole (a.u.)",
    "acceleration": "dipole acceleration (a.u.)",
    "norm": "norm",
    "energy": "field-free energy (a.u.)",
}
DENSITY_DECADES = 12
MOST_OCCUPATIONS = 8


def time_axis(axes: Axes, end: float) -> None:
    axes.set(xlabel="time (a.u.)", xlim=(0, end or 1))


def draw_series(axes: Axes, results: Sequence[Result], name: str) -> None:
    end = max(result.time[-1] for result in results)
    for index, result in enumerate(results):
        time = result.density_time if name == "energy" else result.time
        axes.plot(time, getattr(result, name), **line_style(index))
    if name == "field":  # a short pulse would vanish beside a long free propagation
        end = min(end, max(max(1.2 * run.job.pulse_end, 20 * run.job.time.sample) for run in results))
    if name in ("norm", "energy"):
        low, high = axes.get_ylim()
        margin = max(0, 1e-6 - (high - low)) / 2  # round-off is not worth a picture
        axes.set_ylim(low - margin, high + margin)
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(SERIES[name])
    time_axis(axes, end)


def draw_occupations(axes: Axes, results: Sequence[Result]) -> None:
    """The largest occupations, and the smallest, which tells whether there are enough orbitals."""
    for index, result in enumerate(results):
        if result.occupations is None:
            continue
        count = result.occupations.shape[1]
        for k in sorted({*range(min(count, MOST_OCCUPATIONS - 1)), count - 1}):
            values = np.maximum(result.occupations[:, k], 1e-16)
            axes.semilogy(result.density_time, values, **line_style(index if len(results) > 1 else k))
            if len(results) == 1:
                place = (result.density_time[-1], values[-1])
                axes.annotate(str(k + 1), place, (3, 0), textcoords="offset points", va="center", fontsize="x-small")
    axes.set_ylabel("natural occupations")
    time_axis(axes, max(result.time[-1] for result in results))


def draw_density(axes: Axes, result: Result) -> None:
    label = "density (electrons / bohr)"
    draw_map(axes, result.density_time, result.x, result.density, result.density.max(), DENSITY_DECADES, label)
    if width := result.job.absorber.width:
        for side in (-1, 1):
            axes.axhline(side * (result.job.grid.length / 2 - width), color="white", linewidth=0.6, linestyle="--")
    axes.set_ylabel("x (bohr)")
    time_axis(axes, result.density_time[-1])


def draw_map(
    axes: Axes, time: RealArray, height: RealArray, values: RealArray, top: float, decades: float, label: str
) -> None:
    """`values`, of shape (time, height), in colours whose lightness rises with the logarithm."""
    top = top or 1.0
    bottom = top * 10.0**-decades
    (left, right), (low, high) = (_cell_limits(points) for points in (time, height))
    image = axes.imshow(
        np.maximum(values.T, bottom),
        origin="lower",
        aspect="auto",
        extent=(left, right, low, high),
        norm=LogNorm(bottom, top),
        cmap="magma",
    )
    beyond = "max" if values.max() > top else "neither"
    axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0, 0.02, 1)), label=label, extend=beyond)


def _cell_limits(points: RealArray) -> tuple[float, float]:
    half = (points[1] - points[0]) / 2 if len(points) > 1 else 1.0
    return points[0] - half, points[-1] + half
