"""What is measured during a run. A new observable is one more Observer: the loop and the files need no change."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcrnot.arrays import RealArray
from hpcrnot.model.model import Model
from hpcrnot.solver import Solver
from hpcrnot.storage.record import Axis, Cadence, Series

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


class Sample(NamedTuple):
    """The moment that an observer looks at."""

    number: int  # the sample's index
    solver: Solver
    density: RealArray  # 2ρ(x)
    # A series' row from before this sample, or None. An observer that accumulates keeps its sum there and nowhere
    # else, and so goes on correctly after a restart.
    previous: Callable[[str], np.ndarray | None]


@dataclass(frozen=True)
class Observer:
    """`measure` is called on all ranks together, and gives a row for each of `series`, which share one cadence."""

    series: tuple[Series, ...]
    measure: Callable[[Sample], Sequence[ArrayLike] | np.ndarray]
    set_up: Callable[["World"], None] | None = None  # collective; costly work, done once at each start of a run

    @property
    def cadence(self) -> Cadence:
        return self.series[0].cadence


def every_sample(model: Model) -> Cadence:
    return Cadence("time", range(model.schedule.samples))


def every_frame(model: Model) -> Cadence:
    return Cadence("density_time", range(0, model.schedule.samples, model.schedule.frame_stride))


def position_axis(model: Model) -> Axis:
    return Axis("x", "bohr", model.grid.x)


def series_of(observers: Sequence[Observer]) -> list[Series]:
    return [series for observer in observers for series in observer.series]
