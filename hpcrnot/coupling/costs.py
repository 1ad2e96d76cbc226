"""The `Workload` of close coupling, which describes the members, and its memory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcrnot.arrays import IndexArray
from hpcrnot.coupling.layout import ChannelLayout
from hpcrnot.parallel.workload import COMPLEX_BYTES, EVALUATIONS, Message
from hpcrnot.space.space import Space

_REAL_PRODUCT = 0.5  # of a real and a complex number, beside one of two complex numbers
_LINE_REACH, _SPHERE_REACH = 50.0, 20.0  # bohr of the axis on which helium's inner functions live
_OF_LINE_ENTRY, _OF_SPHERE_ENTRY, _OF_POISSON = 8.0, 30.0, 14.0  # complex products in an evaluation
_LINE_COPIES, _SPHERE_COPIES = 105, 45  # of the own channels: the step's terms, and the factors of six lengths of it
_TERM_BYTES = 150  # while they are sorted


@dataclass(frozen=True, eq=False)
class ChannelWorkload:
    space: Space
    subshell_waves: IndexArray
    size: int

    def transforms(self, ranks: int = 1) -> list[tuple[int, int]]:
        return [] if self.space.has_shells else [(2 * EVALUATIONS * len(self._layout(ranks).own_rows(0)), self.size)]

    def products(self, ranks: int = 1) -> int:
        layout, inner = self._layout(ranks), self._inner_points
        of_entry = _OF_SPHERE_ENTRY if layout.by_waves else _OF_LINE_ENTRY
        local = len(layout.own_rows(0)) * self.size * (of_entry + 2 * _REAL_PRODUCT * self._terms)
        if layout.by_waves:
            multipoles = min(layout.multipoles, layout.waves + layout.highest_l)
            exchange = -(-layout.count // ranks) * layout.count * multipoles * inner * _OF_POISSON
        else:
            exchange = 2 * _REAL_PRODUCT * layout.count * inner**2 / ranks
        return round(EVALUATIONS * (local + exchange))

    def messages(self, ranks: int) -> list[Message]:
        layout, inner = self._layout(ranks), range(self._inner_points)
        routes = layout.to_neighbours(self.size), layout.to_inner_work(self.size, inner)
        middle = min(ranks, layout.share(0).total) // 2  # among those that own channels, it has the most neighbours
        parts, numbers = np.sum([route.received(middle) for route in routes], axis=0).tolist()
        integrals = min(len(layout.own_rows(0)), layout.first_row) * len(inner) * (ranks - 1) // ranks
        swaps = [
            Message("swap", COMPLEX_BYTES * numbers, parts),
            Message("swap", COMPLEX_BYTES * integrals, min(ranks, layout.count) - 1),
        ]
        return [*EVALUATIONS * swaps, Message("sum", 8 * (layout.count + 2))]

    def sample_messages(self, ranks: int) -> list[Message]:
        """They serve the symmetry of C, how fast Ψ moves, and the density."""
        return [self.messages(ranks)[0], Message("sum", 16), Message("sum", 16 * self.size)]

    def bytes_per_rank(self, ranks: int, vectors: int) -> int:
        """`vectors` are those of the search for levels. Every rank gathers all orbitals for some observables."""
        layout = self._layout(ranks)
        rows, subshells = len(layout.own_rows(0)), len(self.subshell_waves)
        copies = max(_SPHERE_COPIES if layout.by_waves else _LINE_COPIES, 3 * vectors + 20)
        of_point = COMPLEX_BYTES * (copies * rows + 8 * layout.waves * layout.count)
        of_point += 8 * (subshells**2 * (layout.highest_l + 1) + 5 * layout.count)  # the pair potentials, and the bras
        angular = 8 * layout.count**2 * (layout.highest_l + 1) * layout.waves**2
        return round(self.size * of_point + angular + _TERM_BYTES * rows * self._terms)

    @cached_property
    def _terms(self) -> float:
        """Of one channel's rate."""
        waves = np.repeat(self.subshell_waves, self.subshell_waves + 1)
        return len(waves) * min(2 * float(waves.mean()) + 1, self.space.waves)

    @property
    def _inner_points(self) -> int:
        reach = _SPHERE_REACH if self.space.has_shells else _LINE_REACH
        return min(self.size, round(reach / self.space.job.grid.spacing))

    def _layout(self, ranks: int) -> ChannelLayout:
        return ChannelLayout.of(self.space, self.subshell_waves, ranks)
