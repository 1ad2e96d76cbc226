"""What the exact solver costs on the sphere. `hpcrnot.parallel.workload` describes the members."""

import math
from dataclasses import dataclass

from hpcrnot.parallel.workload import COMPLEX_BYTES, EVALUATIONS, Message
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.layout import SHELL
from hpcrnot.tdse.sphere.channels import Channels
from hpcrnot.tdse.sphere.layout import MOST_COPIED, TILE, TileLayout

# In units of a real matrix's product with a complex number, through BLAS: the copies and the sums of the step for each
# coefficient, and each term of the repulsion for each wave.
_STREAMING, _TERM = 120, 9


@dataclass(frozen=True)
class TileWorkload:
    size: int
    angles: Angles
    channels: Channels

    def transforms(self, ranks: int = 1) -> list[tuple[int, int]]:
        return []

    def products(self, ranks: int = 1) -> int:
        layout, sectors = self._layout(ranks), range(self.channels.max_m + 1)
        radial = math.prod(layout.slab_shape) * (4 * layout.nodes + _STREAMING)
        terms = sum(
            len(self.angles.couplings(target, source)) * self.channels.widths[target] * self.channels.widths[source]
            for target in sectors
            for source in sectors
        )
        return EVALUATIONS * (radial + layout.pairs.count * TILE * _TERM * terms)

    def messages(self, ranks: int) -> list[Message]:
        """A slab goes to the pairs and back. A shared channel changes hands among its own few ranks too."""
        layout = self._layout(ranks)
        slab, sharing = COMPLEX_BYTES * math.prod(layout.slab_shape), math.ceil(ranks / self.channels.count)
        swaps = [Message("swap", round(slab * (1 - 1 / ranks)), ranks - 1)]
        if layout.splits_channels:
            swaps.append(Message("swap", min(slab, COMPLEX_BYTES * layout.nodes**2) // 2, sharing))
        return [*2 * EVALUATIONS * swaps, Message("sum", 200)]

    def sample_messages(self, ranks: int) -> list[Message]:
        return [Message("sum", 16 * self.size)]  # the density

    def bytes_per_rank(self, ranks: int, real_slabs: int) -> int:
        """One rank's memory for the Hamiltonian and so many real arrays of a slab's size."""
        layout = self._layout(ranks)
        slab, nodes = math.prod(layout.slab_shape), layout.nodes
        tiles = (1 if ranks == 1 else 3) * slab  # between nodes, those of each division
        buffers = 2 * min(layout.slab_shape) * nodes + 108 * self.channels.sector_starts[-1]
        of_pairs = layout.pairs.count * TILE * (self.angles.multipoles + 12)  # with the densities and their copies
        # The ion's levels with a copy, those that this rank has found, and what it takes to find a wave's.
        matrices = 2 * self.angles.waves + math.ceil(self.angles.waves / ranks) + 4
        return COMPLEX_BYTES * (tiles + buffers) + 8 * (real_slabs * slab + of_pairs + matrices * nodes**2)

    def largest_probe(self) -> int:
        """A size at which Ψ has about a million coefficients, or two shells."""
        return min(max(math.isqrt(10**6 // self.channels.count), 2 * SHELL), MOST_COPIED)

    def _layout(self, ranks: int) -> TileLayout:
        return TileLayout(self.size, self.channels, ranks)
