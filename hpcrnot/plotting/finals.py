"""The top panel of a scan's picture: the final numbers that the scan moves."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hpcrnot.analysis.charges import PROBABILITY_FLOOR, ionisation_floor
from hpcrnot.analysis.sequential import sequential_double
from hpcrnot.arrays import RealArray
from hpcrnot.plotting.style import GUIDE, add_legend, line_style, marker_style
from hpcrnot.storage.result_file import open_result
from hpcrnot.studies.scan.summary import ELECTRON_YIELD, PointReport

CHANNEL = re.compile(rf"{ELECTRON_YIELD}(level_\d+|\d+[a-z])")
MOST_LEGEND_LINES, _MOST_NUMBERS = 14, 6
_MOVED = 0.1  # of itself; a probability that changes less across the scan tells nothing
_MOVED_LEVEL = 1e-3  # the same, for the initial level's energy
_FAINT = 1e-3  # of the largest of its kind
_LOG_SPAN = 100.0  # values that span this ratio get a logarithmic scale
_ROUGH_FLOOR = 1e-11  # the ion's own short run resolves no less


class Finals(NamedTuple):
    label: str
    names: dict[str, str]  # the legend's text, by column of the scan's table


def choose_finals(rows: Sequence[PointReport], is_needed: bool) -> Finals | None:
    """The first kind of number that moves. If none does, a picture that `is_needed` takes the first that there is."""
    known = list({name: None for row in rows for name in row.numbers})
    channels = {one[0]: f"ion in {one[1].replace('_', ' ')}" for one in map(CHANNEL.fullmatch, known) if one}
    levels = {name: name.replace("population_", "level ") for name in known if name.startswith("population_")}
    kinds = [
        Finals(
            "final probability", {"single": "singly ionised", "double": "doubly ionised"} if "double" in known else {}
        ),
        Finals("photoelectron yield", dict(list(channels.items())[:_MOST_NUMBERS])),
        Finals("final population", dict(list(levels.items())[:_MOST_NUMBERS])),
    ]
    kinds = [kind for kind in kinds if kind.names]
    if moving := [kind for kind in kinds if _moves(rows, kind, _MOVED)]:
        return moving[0]
    if _moves(rows, level := Finals("energy of the ground state (a.u.)", {"ground_energy": ""}), _MOVED_LEVEL):
        return level
    return next(iter(kinds), Finals("final energy (a.u.)", {"energy": ""})) if is_needed else None


def _moves(rows: Sequence[PointReport], finals: Finals, share: float) -> bool:
    columns = [[row.numbers[name] for row in rows if name in row.numbers] for name in finals.names]
    sizes = [max(map(abs, column), default=0.0) for column in columns]
    faint = 0.0 if "double" in finals.names else _FAINT * max(sizes)
    return any(np.ptp(column) > share * size for column, size in zip(columns, sizes, strict=True) if size > faint)


def draw_finals(axes: Axes, finals: Finals, curves: Mapping[str, Sequence[PointReport]], places: RealArray) -> None:
    """`curves` has the points of each combination of the other keys."""
    has_charges, label = "double" in finals.names, finals.label
    lines = [(others, name) for others in curves for name in finals.names]
    for index, (others, name) in enumerate(lines):
        values = np.array([row.numbers.get(name, np.nan) for row in curves[others]])
        if has_charges and (is_round_off := values < PROBABILITY_FLOOR).any():
            values[is_round_off], label = np.nan, f"{finals.label}, if above {PROBABILITY_FLOOR:g}"
        axes.plot(places, values, label=", ".join(filter(None, (finals.names[name], others))), **marker_style(index))
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    drawn = drawn[np.isfinite(drawn)]
    if len(drawn) and drawn.min() > 0 and (has_charges or drawn.max() > _LOG_SPAN * drawn.min()):
        axes.set_yscale("log")
        if has_charges and len(curves) == 1:
            (rows,) = curves.values()
            sequential, floors = np.transpose([_double_guides(row) for row in rows])
            _draw_sequential(axes, sequential, places)
            _draw_double_floor(axes, floors, places)
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(label)
    axes.grid(color="0.92")
    if 1 < len(lines) <= MOST_LEGEND_LINES:
        add_legend(axes)


def _double_guides(row: PointReport) -> tuple[float, float]:
    """A point's double ionisation if it were sequential, and if there were no light."""
    if not row.numbers:
        return np.nan, np.nan
    result = open_result(row.directory)
    floor = ionisation_floor(result.job, result.datasets)
    return sequential_double(result), np.nan if floor is None else floor.total[1]


def _draw_double_floor(axes: Axes, values: RealArray, places: RealArray) -> None:
    """Unmarked, a yield that runs into it would pass for a knee."""
    limits = axes.get_ylim()
    if (values > limits[0]).any():
        axes.fill_between(places, limits[0], values, color="0.88", zorder=0, label="floor: doubly, without light")
        axes.set_ylim(limits)


def _draw_sequential(axes: Axes, values: RealArray, places: RealArray) -> None:
    """It leaves the axes' limits as they are, since it falls far below the true yield."""
    if (values > max(_ROUGH_FLOOR, (limits := axes.get_ylim())[0])).sum() > 1:
        style: dict[str, Any] = line_style(2, 1.4) | {"color": GUIDE}
        axes.plot(places, np.where(values > _ROUGH_FLOOR, values, np.nan), label="doubly, if sequential", **style)
        axes.set_ylim(limits)
