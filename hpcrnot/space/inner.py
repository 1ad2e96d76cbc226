"""A few fixed functions φ_a of one electron, and what a geometry does fast with X_a = ⟨φ_a|Ψ⟩ beside them.

A channel is one wave of one X_a. A table of channels has a row for each wave and, within that, for each function. Its
columns are the space's points. All functions and channels have the norm of plain vectors: they hold the roots of the
points' weights.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from hpcrnot.arrays import LANES, RUN, ComplexArray, IndexArray, RealArray, rounded_up
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.shares import Region

if TYPE_CHECKING:
    from hpcrnot.numerics.exponential import StiffPart  # it brings numba


def table_width(points: int) -> int:
    """Any run that begins on a point fits. The number of quads is odd, or rows would evict each other from caches."""
    return rounded_up(points, RUN) + RUN + LANES


def extent(functions: RealArray, tail: float) -> range:
    """The points beyond which, on either side, no function has more than this share of its norm."""
    squares = functions**2
    is_needed = (squares.cumsum(axis=1) > tail) & (squares[:, ::-1].cumsum(axis=1)[:, ::-1] > tail)
    needed = np.flatnonzero(is_needed.any(axis=0))
    return range(needed[0], needed[-1] + 1)


def sectors_of(waves: IndexArray) -> Sectors:
    """Those of the functions that whole subshells with these l give."""
    return Sectors(tuple(int(np.count_nonzero(waves >= m)) for m in range(waves.max() + 1)))


@dataclass(frozen=True, eq=False)
class InnerBasis:
    """Whole subshells, orthonormal and real. Each has a function for each |m| up to its l. They go by |m| first."""

    subshells: RealArray  # their radial functions, shape (subshells, points)
    subshell_waves: IndexArray  # their l

    @cached_property
    def sectors(self) -> Sectors:
        return sectors_of(self.subshell_waves)

    @cached_property
    def count(self) -> int:
        return self.sectors.rows

    @cached_property
    def subshell_of(self) -> IndexArray:
        """For each function."""
        return np.concatenate([np.flatnonzero(self.subshell_waves >= m) for m in range(len(self.sectors.sizes))])

    @cached_property
    def waves(self) -> IndexArray:
        """Each function's l."""
        return self.subshell_waves[self.subshell_of]

    @cached_property
    def functions(self) -> RealArray:
        """Each one's radial function."""
        return self.subshells[self.subshell_of]

    @cached_property
    def support(self) -> range:
        """The points outside which all functions vanish."""
        points = np.flatnonzero(self.subshells.any(axis=0))
        return range(points[0], points[-1] + 1)

    @cached_property
    def columns(self) -> range:
        """The support, widened to whole runs of quads. It may pass the last point by less than a run."""
        start = self.support.start // LANES * LANES
        return range(start, start + rounded_up(self.support.stop - start, RUN))

    def on_columns(self, functions: np.ndarray) -> np.ndarray:
        """Rows over the points, cut or padded to `columns`."""
        return np.pad(functions, ((0, 0), (0, RUN)))[:, self.columns.start : self.columns.stop].copy()

    def in_waves(self, waves: int) -> RealArray:
        """The functions, shape (functions, waves, points)."""
        return self.functions[:, None] * (self.waves[:, None] == np.arange(waves))[..., None]

    def is_same(self, other: "InnerBasis") -> bool:
        same_waves = np.array_equal(self.subshell_waves, other.subshell_waves)
        return same_waves and np.array_equal(self.subshells, other.subshells)


class OwnChannels(Protocol):
    """A rank's rows of a table of channels, in the form that the exponential step works on.

    It is made for two arrays of those rows: `values` of X, and `rates`.
    """

    components: ComplexArray  # of X
    changes: ComplexArray  # of the components
    weight: float  # the squared norm is this times that of the components
    potential: RealArray  # what the stiff part leaves of the ion's h, over the points

    @property
    def stiff(self) -> "StiffPart": ...

    def shift(self, energies: RealArray) -> None:
        """Make `stiff` anew, with these energies added to h: one for each function."""

    def to_values(self) -> None:
        """From the components."""

    def to_components(self) -> None:
        """From the values."""

    def finish(self, slope: ComplexArray) -> None:
        """Fill the step's F from the rates, which leave out the stiff part."""

    def changes_to_rates(self) -> None:
        """Put the values of the changes in the place of the rates."""

    def smoother(self, shifts: RealArray) -> Callable[[RealArray], RealArray]:
        """About 1/(h − its lowest level + shift) times real rows, with a positive shift for each function."""


class ExchangeIntegrals(Protocol):
    """Σ_b φ_b(r) ∫ φ_a(r′) w(r, r′) Y_b(r′) dr′, for channels Y."""

    written: list[Region]  # by each rank, in the table of results

    def compute(self, results: ComplexArray, sources: ComplexArray) -> None:
        """Fill this rank's part. Both have a row for each channel that has exchange; Y has the basis's columns only."""
