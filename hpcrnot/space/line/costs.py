"""The line's `SpaceCosts`, and the `Workload` of TDRNOT on it. Those two describe the members."""

import math
from dataclasses import dataclass
from functools import lru_cache

from hpcrnot.job.offers import Changes
from hpcrnot.job.settings import Job
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.workload import COMPLEX_BYTES, EVALUATIONS, Message
from hpcrnot.space.division import Part
from hpcrnot.space.line.grid import padded_length
from hpcrnot.space.line.layout import LinePart, PairLayout

_LARGEST_PROBE = 2**19  # points times N²


@dataclass(frozen=True)
class LineCosts:
    job: Job

    def resized(self, size: int) -> Changes:
        output, scale = self.job.output, size / self.job.grid.points
        return {
            "grid.points": size,
            "absorber.width": self.job.absorber.width * scale,
            "output.occupations": min(output.occupations, size),
            "output.ionisation_radius": output.ionisation_radius and output.ionisation_radius * scale / 2,
        }

    def orbital_workload(self, sectors: Sectors, size: int) -> "PairWorkload":
        return PairWorkload(size, sectors.rows, (padded_length(size), size))

    def orbital_probe_sizes(self, sectors: Sectors) -> tuple[int, int]:
        largest = max(_LARGEST_PROBE / max(sectors.rows, 5) ** 2, 8 * sectors.rows)
        return max(16, sectors.rows), 2 ** int(math.log2(largest))

    def orbital_bytes(self, sectors: Sectors) -> int:
        """L-BFGS and its charts keep about 70 real copies of the orbitals; the FFT buffers and factors come on top."""
        return 8 * self.job.grid.points * (70 * sectors.rows + 150)


@dataclass(frozen=True)
class PairWorkload:
    points: int
    orbitals: int
    lengths: tuple[int, int]  # of the FFTs for a pair potential and for an orbital

    def transforms(self, ranks: int = 1) -> list[tuple[int, int]]:
        layout = _layout(self.orbitals, self.points, ranks)
        pairs, rows = len(layout.pairs[0]), len(layout.rows[0])
        return [(2 * EVALUATIONS * pairs, self.lengths[0]), (2 * EVALUATIONS * rows, self.lengths[1])]

    def products(self, ranks: int = 1) -> int:
        layout, count = _layout(self.orbitals, self.points, ranks), self.orbitals
        # A pair has its density, the interaction's spectrum and two terms of Y; an orbital the sums of the step.
        of_rows = 5 * len(layout.pairs[0]) + 8 * len(layout.rows[0])
        # A column has φ, three inner products and two mixings, and the terms of Y to add up.
        of_column = 6 * count**2 + sum(map(len, layout.involved))
        return EVALUATIONS * (self.points * of_rows + min(len(layout.columns[0]), self.points) * of_column)

    def messages(self, ranks: int) -> list[Message]:
        *of_evaluation, of_changes = _swaps(self.orbitals, self.points, ranks)
        matrices = Message("sum", 3 * COMPLEX_BYTES * self.orbitals**2)
        return [*EVALUATIONS * [*of_evaluation, matrices], of_changes, Message("sum", 16)]

    def sample_messages(self, ranks: int) -> list[Message]:
        """They carry how fast Ψ moves, and the density."""
        return [_swaps(self.orbitals, self.points, ranks)[-1], Message("sum", 32), Message("sum", 8 * self.points)]


_layout = lru_cache(maxsize=64)(PairLayout)


@lru_cache(maxsize=64)
def _swaps(orbitals: int, points: int, ranks: int) -> list[Message]:
    """Rank 0 has the most rows and columns, but another may have the pairs that involve the most orbitals."""
    layout = _layout(orbitals, points, ranks)
    widest = max(range(ranks), key=lambda rank: len(layout.involved[rank]))
    received = [
        layout.to_columns(Part.ORBITALS, LinePart.COMPONENTS).received(0),
        layout.to_pairs().received(widest),
        layout.from_pairs().received(0),
        layout.to_rows(Part.RATES).received(0),
        layout.to_columns(LinePart.CHANGES).received(0),
    ]
    return [Message("swap", COMPLEX_BYTES * numbers, parts) for parts, numbers in received]
