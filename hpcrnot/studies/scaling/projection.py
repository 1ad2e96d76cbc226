"""Both solvers on up to 1024 ranks, by the cost model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from hpcrnot.arrays import RealArray
from hpcrnot.job.reading import with_settings
from hpcrnot.job.settings import MAX_POINTS, Job
from hpcrnot.studies.scaling.cost import fit
from hpcrnot.studies.scaling.network import Network
from hpcrnot.studies.scaling.summary import columns_of
from hpcrnot.system import build_system, method_of

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

_BOXES = (1, 4, 16)  # times the job's


class Curve(NamedTuple):
    solver: str
    points: int
    columns: dict[str, RealArray]  # its rows of the projection


@dataclass(frozen=True, eq=False)
class Projection:
    """The time of a step on many ranks, by a model.

    Attributes:
        columns: Those of projection.csv by name, with a row for each solver, grid and number of ranks.
    """

    columns: dict[str, RealArray]
    curves: list[Curve]
    title: str


def project(job: Job, alone: "World", network: Network, seconds: float) -> Projection:
    system, rows, curves = build_system(job), [], []
    jobs = [job, with_settings(job, system.method.rival())]
    for one in sorted(jobs, key=lambda one: method_of(one).is_approximate):
        cost = fit(one, system.model.schedule.substeps, alone, seconds)
        for points in [box * system.space.size for box in _BOXES if box * system.space.size <= MAX_POINTS]:
            counts = cost.rank_counts(points)
            worthwhile = cost.worthwhile_ranks(points, network, counts)
            own = [
                {
                    "orbitals": cost.method.orbitals,
                    "points": points,
                    "ranks": ranks,
                    "step_seconds": (step := cost.step(points, ranks, network)),
                    "efficiency": cost.efficiency(points, ranks, network),
                    "communication": cost.communication(points, ranks, network) / step,
                    "worthwhile": ranks <= worthwhile,
                }
                for ranks in counts
            ]
            rows += own
            curves.append(Curve(cost.method.label, points, columns_of(own)))
    title = (
        f"A projection, not a measurement: {1e6 * network.link.latency:g} µs, "
        f"{network.link.bandwidth / 1e9:g} GB/s and {network.ranks_per_node} ranks a node"
    )
    return Projection(columns_of(rows), curves, title)
