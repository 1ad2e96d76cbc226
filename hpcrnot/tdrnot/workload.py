"""The counts of one TDRNOT step, for the cost model. `hpcrnot.method.Workload` describes the members."""

import math
from dataclasses import dataclass
from functools import lru_cache

from hpcrnot.method import Message
from hpcrnot.tdrnot.layout import Block, Layout

EVALUATIONS = 4  # of the equations in a step
_COMPLEX = 16  # bytes


@dataclass(frozen=True)
class PairWorkload:
    points: int
    orbitals: int
    lengths: tuple[int, int]  # of the FFTs for a pair potential and for an orbital
    most_ranks: float = math.inf

    def transforms(self, ranks: int = 1) -> list[tuple[int, int]]:
        layout = _layout(self.orbitals, self.points, ranks)
        pairs, rows = len(layout.pairs[0]), len(layout.rows[0])
        return [(2 * EVALUATIONS * pairs, self.lengths[0]), (2 * EVALUATIONS * rows, self.lengths[1])]

    def products(self, ranks: int = 1) -> int:
        layout, count = _layout(self.orbitals, self.points, ranks), self.orbitals
        # A pair has its density, the interaction's spectrum and two terms of Z; an orbital the sums of the step.
        of_rows = 5 * len(layout.pairs[0]) + 8 * len(layout.rows[0])
        # A column has φ, three inner products and two mixings, and the terms of Z to add up.
        of_column = 6 * count**2 + sum(map(len, layout.involved))
        return EVALUATIONS * (self.points * of_rows + min(len(layout.columns[0]), self.points) * of_column)

    def messages(self, ranks: int) -> list[Message]:
        *of_evaluation, of_changes = _swaps(self.orbitals, self.points, ranks)
        matrices = Message("sum", 3 * _COMPLEX * self.orbitals**2)
        return [*EVALUATIONS * [*of_evaluation, matrices], of_changes, Message("sum", 16)]

    def sample_messages(self, ranks: int) -> list[Message]:
        """How fast Ψ moves, and the density."""
        return [_swaps(self.orbitals, self.points, ranks)[-1], Message("sum", 24), Message("sum", 8 * self.points)]


_layout = lru_cache(maxsize=64)(Layout)


@lru_cache(maxsize=64)
def _swaps(orbitals: int, points: int, ranks: int) -> list[Message]:
    """Rank 0 has the most rows and columns, but another may have the pairs that involve the most orbitals."""
    layout = _layout(orbitals, points, ranks)
    widest = max(range(ranks), key=lambda rank: len(layout.involved[rank]))
    received = [
        layout.to_columns(Block.SPECTRA, Block.ORBITALS).received(0),
        layout.to_pairs().received(widest),
        layout.from_pairs().received(0),
        layout.to_rows(Block.RATES).received(0),
        layout.to_columns(Block.CHANGES).received(0),
    ]
    return [Message("swap", _COMPLEX * numbers, parts) for parts, numbers in received]
