"""The sphere's `SpaceCosts`, and the `Workload` of TDRNOT on it. Those two describe the members."""

from dataclasses import dataclass
from functools import lru_cache

from hpcrnot.job.offers import Changes
from hpcrnot.job.settings import Job
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.workload import COMPLEX_BYTES, EVALUATIONS, Message
from hpcrnot.space.mesh import ORDER
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.layout import SHELL, ShellLayout, grouped_nodes

_REAL_PRODUCT = 0.5  # of a real and a complex number, beside one of two complex numbers
_OF_ENTRY = 30  # complex products for each entry of a wave, in one evaluation
_SMALLEST_PROBE, _LARGEST_PROBE = 27, 300  # nodes

_layout = lru_cache(maxsize=64)(ShellLayout)


@dataclass(frozen=True)
class SphereCosts:
    job: Job
    nodes: int
    angles: Angles

    def resized(self, size: int) -> Changes:
        grid, inside = self.job.grid, self.job.output.ionisation_radius
        wanted = grid.radius + (size - self.nodes) * grid.spacing
        scale = max(wanted, size * grid.spacing / 2, 2 * ORDER * grid.spacing) / grid.radius
        return {
            "grid.radius": scale * grid.radius,
            "absorber.width": scale * self.job.absorber.width,
            "output.ionisation_radius": inside * scale / 2 if inside and scale < 1 else inside,
        }

    def orbital_workload(self, sectors: Sectors, size: int) -> "ShellWorkload":
        return ShellWorkload(size, self.angles, sectors)

    def orbital_probe_sizes(self, sectors: Sectors) -> tuple[int, int]:
        return max(_SMALLEST_PROBE, 3 * sectors.sizes[0]), _LARGEST_PROBE

    def orbital_bytes(self, sectors: Sectors) -> int:
        """70 real copies of the orbitals, the step's factors, and the tables on the points and of the channels."""
        nodes, angles, layout = self.nodes + SHELL, self.angles, _layout(self.nodes, self.angles, sectors, 1)
        of_node = 1200 * angles.waves + sectors.rows * (8 * 70 * angles.waves + 48 * angles.points)
        return nodes * (of_node + COMPLEX_BYTES * layout.order_bounds[-1])


@dataclass(frozen=True)
class ShellWorkload:
    nodes: int
    angles: Angles
    sectors: Sectors

    def transforms(self, ranks: int = 1) -> list[tuple[int, int]]:
        return []

    def products(self, ranks: int = 1) -> int:
        layout, rows = self._layout(ranks), self.sectors.rows
        # An entry of a wave has two turns of six modes, four poles' solves, and its share of ⟨u|T|u⟩.
        of_waves = len(layout.waves[0]) * grouped_nodes(self.nodes) * rows * _OF_ENTRY
        # A point has two angular transforms, each pair's density and terms, each channel there and back, and the
        # products with N × N matrices.
        of_point = _REAL_PRODUCT * self.angles.waves * rows + 3 * len(layout.pairs) + layout.order_bounds[-1]
        of_point += 6 * sum(size**2 for size in self.sectors.sizes)
        of_shells = len(layout.shells[0]) * SHELL * self.angles.points * of_point
        return round(EVALUATIONS * (of_waves + of_shells + 10 * layout.nodes * len(layout.channels[0])))

    def messages(self, ranks: int) -> list[Message]:
        layout = self._layout(ranks)
        routes = layout.to_shells(), layout.to_channels(), layout.from_channels(), layout.to_waves()
        received = (route.received(0) for route in routes)
        swaps = [Message("swap", COMPLEX_BYTES * numbers, parts) for parts, numbers in received]
        return [*EVALUATIONS * [*swaps, Message("sum", 3 * COMPLEX_BYTES * self.sectors.rows**2)], Message("sum", 16)]

    def sample_messages(self, ranks: int) -> list[Message]:
        """They carry how fast Ψ moves, and the density."""
        return [Message("sum", 32), Message("sum", 16 * self.nodes)]

    def _layout(self, ranks: int) -> ShellLayout:
        return _layout(self.nodes, self.angles, self.sectors, ranks)
