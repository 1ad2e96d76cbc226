"""Panels with time along the horizontal axis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from hpcrnot.analysis.runs import run_light
from hpcrnot.arrays import RealArray
from hpcrnot.plotting.style import add_legend, line_style, plain, with_units
from hpcrnot.result import Result
from hpcrnot.system import space_of

# Where a dataset's name does not say it well.
QUANTITIES = {
    "field": "field E",
    "acceleration": "dipole acceleration",
    "energy": "field-free energy",
    "radial_density": "radial density",
    "partial_waves": "electrons in each l",
}
MOST_COLUMNS = 7  # of a series that is drawn as curves; a wider one is a map
DENSITY_DECADES = 12
MOST_OCCUPATIONS = 8
_LABEL_HEIGHT = 0.06  # of a panel


def time_axis(axes: Axes, end: float) -> None:
    axes.set(xlabel="time (a.u.)", xlim=(0, end or 1))


def is_map(result: Result, name: str) -> bool:
    values = result.datasets[name].values
    return values.ndim == 2 and values.shape[1] > MOST_COLUMNS


def draw_series(axes: Axes, results: Sequence[Result], name: str) -> None:
    """Any series of one or a few numbers a row, against its own time. An overlay passes over runs that lack it."""
    end, label_of_series = max(result.time[-1] for result in results), ""
    for index, result in enumerate(results):
        if (dataset := result.datasets.get(name)) is None:
            continue
        time, is_complex = result.axis(name, 0).values, np.iscomplexobj(dataset.values)
        values = np.abs(dataset.values) if is_complex else dataset.values
        label_of_series = _label(name, dataset.units, is_complex)
        if values.ndim == 1:
            axes.plot(time, values, **line_style(index))
            continue
        for column, (place, curve) in enumerate(zip(result.axis(name, 1).values, values.T, strict=True)):
            label = plain(f"{dataset.axes[1]} {place:g}")
            axes.plot(time, curve, label=label, **line_style(index if len(results) > 1 else column))
        if len(results) == 1:
            add_legend(axes)
    if name == "field":  # a short pulse would vanish beside a long free propagation
        end = min(end, max(max(1.2 * run_light(run).end, 20 * run.job.time.sample) for run in results))
    if name in ("norm", "energy"):
        low, high = axes.get_ylim()
        margin = max(0, 1e-6 - (high - low)) / 2  # round-off is not worth a picture
        axes.set_ylim(low - margin, high + margin)
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(label_of_series)
    time_axis(axes, end)


def draw_occupations(axes: Axes, results: Sequence[Result]) -> None:
    """The largest occupations, and the smallest, which tells whether there are enough orbitals."""
    for index, result in enumerate(results):
        if result.occupations is None:
            continue
        count, labelled = result.occupations.shape[1], []
        for k in sorted({*range(min(count, MOST_OCCUPATIONS - 1)), count - 1}):
            values = np.maximum(result.occupations[:, k], 1e-16)
            axes.semilogy(result.density_time, values, **line_style(index if len(results) > 1 else k))
            labelled.append((k + 1, values[-1]))
        if len(results) == 1:
            _number_occupations(axes, float(result.density_time[-1]), labelled)
    axes.set_ylabel("natural occupations")
    time_axis(axes, max(result.time[-1] for result in results))


def _number_occupations(axes: Axes, time: float, ends: Sequence[tuple[int, float]]) -> None:
    """Curves that end together, as those of a subshell do, share one label."""
    low, high = axes.get_ylim()
    groups: list[tuple[float, list[int]]] = []
    for number, value in ends:
        if not groups or groups[-1][0] / value > (high / low) ** _LABEL_HEIGHT:
            groups.append((value, []))
        groups[-1][1].append(number)
    for value, numbers in groups:
        text = f"{numbers[0]}–{numbers[-1]}" if numbers[1:] else str(numbers[0])
        axes.annotate(text, (time, value), (3, 0), textcoords="offset points", va="center", fontsize="x-small")


def draw_series_map(axes: Axes, result: Result, name: str) -> None:
    """Maps the modulus of a series that has one axis beside its time."""
    dataset, time, height = result.datasets[name], result.axis(name, 0).values, result.axis(name, 1)
    values = np.abs(dataset.values)
    label = _label(name, dataset.units, modulus=not np.array_equal(values, dataset.values))
    space = space_of(result.job)
    in_space = dataset.axes[1] == space.axis.name
    places, values = space.evenly(values) if in_space else (height.values, values)
    draw_map(axes, time, places, values, values.max(), DENSITY_DECADES, label)
    for edge in space.absorber_edges if in_space else ():
        axes.axhline(edge, color="white", linewidth=0.6, linestyle="--")
    axes.set_ylabel(with_units(dataset.axes[1], height.units))
    time_axis(axes, time[-1])


def _label(name: str, units: str, modulus: bool) -> str:
    quantity = QUANTITIES.get(name, name)
    return with_units(f"|{quantity}|" if modulus else quantity, units)


def draw_map(
    axes: Axes, time: RealArray, height: RealArray, values: RealArray, top: float, decades: float, label: str
) -> None:
    """`values`, of shape (time, height), in colours whose lightness rises with the logarithm."""
    top = top or 1.0
    bottom = top * 10.0**-decades
    (left, right), (low, high) = (cell_limits(points) for points in (time, height))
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


def cell_limits(points: RealArray) -> tuple[float, float]:
    half = (points[1] - points[0]) / 2 if len(points) > 1 else 1.0
    return points[0] - half, points[-1] + half
