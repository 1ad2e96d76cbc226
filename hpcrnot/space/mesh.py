"""Gauss–Lobatto finite elements in r (T. N. Rescigno and C. W. McCurdy, Phys. Rev. A 62, 032706 (2000)).

A function u(r), which is zero at both ends, has the coefficients u(rᵢ)·√wᵢ. Stored states lie on these nodes, so the
rule that places them is part of the file format.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Legendre

from hpcrnot.arrays import IndexArray, RealArray
from hpcrnot.job.settings import GridSettings

ORDER = 7  # of the polynomials; an element has one node more, and shares its ends with its neighbours
GROWTH = 1.6  # from one element to the next, near the nucleus


@dataclass(frozen=True)
class Mesh:
    radius: float
    spacing: float  # the mean distance of the nodes, far from the nucleus
    first_element: float  # the length of those next to the nucleus, and next to a jump
    jumps: tuple[float, ...] = ()  # radii at which the potential is steep
    whole: "Mesh | None" = None  # if this is only the inner part of that one

    @classmethod
    def of(cls, grid: GridSettings) -> "Mesh":
        assert grid.first_element  # a job in three dimensions has it filled in
        return cls(grid.radius, grid.spacing, grid.first_element, grid.jumps or ())

    @cached_property
    def edges(self) -> RealArray:
        if self.whole:
            return self.whole.edges[self.whole.edges <= self.radius]
        start, parts = 0.0, []
        shortest = min(self.first_element, ORDER * self.spacing)
        for jump in sorted(self.jumps):
            if start + shortest / 2 <= jump <= self.radius - shortest / 2:  # a nearer one has short elements already
                half = self._growing((jump - start) / 2)
                parts += [start + half[:-1], jump - half[:0:-1]]
                start = jump
        return np.concatenate([*parts, start + self._growing(self.radius - start)[:-1], [self.radius]])

    def _growing(self, end: float) -> RealArray:
        """Edges from 0 to `end`, of elements that grow until they are as long as the spacing allows."""
        longest, edges = ORDER * self.spacing, [0.0]
        length = min(self.first_element, longest)
        while length < longest and edges[-1] + (1 + GROWTH) * length <= end:
            edges.append(edges[-1] + length)
            length *= GROWTH
        equal = max(round((end - edges[-1]) / min(length, longest)), 1)
        return np.concatenate([edges[:-1], np.linspace(edges[-1], end, equal + 1)])

    @property
    def size(self) -> int:
        return ORDER * (len(self.edges) - 1) - 1

    @cached_property
    def r(self) -> RealArray:
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * _element()[0][:-1]).ravel()[1:]

    @cached_property
    def weights(self) -> RealArray:
        own = np.diff(self.edges)[:, None] * _element()[1]
        own[1:, 0] += own[:-1, -1]
        return own[:, :-1].ravel()[1:]

    @property
    def wall_weight(self) -> float:
        """That of the node on the wall, which is none of `r`."""
        return float(np.diff(self.edges)[-1] * _element()[1][-1])

    def inner_part(self, reach: float) -> "Mesh":
        """The elements that begin within that radius. Their nodes are the first of this mesh."""
        return replace(self, radius=float(self.edges[self.edges >= min(reach, self.radius)][0]), whole=self)

    def laplacian(self, wave: int, with_wall: bool = False) -> RealArray:
        """−d²/dr² + l(l+1)/r² for l = `wave`, as LAPACK's lower band: entry [d, i] couples node i to node i + d.

        `with_wall` adds the wall's own node, so that functions have no slope there in place of no value.
        """
        r, own = self.r, self.weights
        if with_wall:
            r, own = np.append(r, self.radius), np.append(own, self.wall_weight)
        _, weights, slopes = _element()
        local, band = slopes.T @ (weights[:, None] * slopes), np.zeros((ORDER + 1, self.size + 2), self.edges.dtype)
        starts, lengths = ORDER * np.arange(len(self.edges) - 1), np.diff(self.edges)
        for row, column in zip(*np.tril_indices(ORDER + 1), strict=True):
            band[row - column, starts + column] += local[row, column] / lengths
        band, scale = band[:, 1 : len(r) + 1], np.pad(own**-0.5, (0, ORDER))
        for distance, diagonal in enumerate(band):
            diagonal *= scale[: len(r)] * scale[distance:][: len(r)]
        band[0] += wave * (wave + 1) / r**2
        return band

    def multipole(self, charges: np.ndarray, order: int) -> np.ndarray:
        """At each node, Σ charges · r₍ˡ / r₎ˡ⁺¹ for l = `order`, with the lesser and the greater of the two radii."""
        from scipy.linalg import solveh_banded

        scale, outward = 1 / (self.r * np.sqrt(self.weights)), (self.r / self.radius) ** order
        inside = (2 * order + 1) * scale * solveh_banded(self.laplacian(order), scale * charges, lower=True)
        return inside + outward * (charges @ outward) / self.radius

    def element_nodes(self, elements: IndexArray) -> IndexArray:
        """The nodes of each, along a new last axis. They count from the origin, which comes before the first of `r`."""
        return ORDER * elements[..., None] + np.arange(ORDER + 1)

    def locate(self, points: RealArray) -> tuple[IndexArray, RealArray]:
        """The element of each point, and the weights of that element's nodes in a function's value there."""
        elements = np.clip(np.searchsorted(self.edges, points) - 1, 0, len(self.edges) - 2)
        places = np.clip((points - self.edges[elements]) / np.diff(self.edges)[elements], 0, 1)
        return elements, np.polynomial.legendre.legvander(2 * places - 1, ORDER) @ _shape_functions()

    def interpolation(self, points: RealArray) -> Any:
        """The sparse matrix that takes a function from the nodes to the `points`. Beyond the radius it is zero."""
        from scipy.sparse import csr_array

        elements, shapes = self.locate(points)
        nodes, rows = self.element_nodes(elements), (ORDER + 1) * np.arange(len(points) + 1)
        return csr_array((shapes.ravel(), nodes.ravel(), rows), (len(points), self.size + 2))[:, 1:-1]


@cache
def _lobatto_points() -> RealArray:
    """The Gauss–Lobatto points on [−1, 1]."""
    slope = Legendre.basis(ORDER).deriv()
    roots = slope.roots().real  # NumPy 2.5 gives them a complex type
    return np.concatenate([[-1.0], roots - slope(roots) / slope.deriv()(roots), [1.0]])


@cache
def _shape_functions() -> RealArray:
    """Column j holds the Legendre coefficients of the polynomial that is one at node j, and zero at the others."""
    return np.linalg.inv(np.polynomial.legendre.legvander(_lobatto_points(), ORDER)).astype(float)


@cache
def _element() -> tuple[RealArray, RealArray, RealArray]:
    """On [0, 1]: the nodes, their weights, and the slope of polynomial j at node i."""
    points, legendre = _lobatto_points(), np.polynomial.legendre
    weights = 1 / (ORDER * (ORDER + 1) * Legendre.basis(ORDER)(points) ** 2)
    return (points + 1) / 2, weights, 2 * legendre.legvander(points, ORDER - 1) @ legendre.legder(_shape_functions())
