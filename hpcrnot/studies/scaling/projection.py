"""Each solver that takes the job, on up to 1024 ranks, by the cost model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hpcrnot.arrays import RealArray
from hpcrnot.job.changing import with_other_solvers
from hpcrnot.job.settings import MAX_POINTS, Job
from hpcrnot.observables.catalogue import job_observers
from hpcrnot.observables.observer import Observer
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import size_text
from hpcrnot.simulation.memory import node_bytes, storage_bytes
from hpcrnot.solving.method import CountedMethod
from hpcrnot.studies.scaling.estimate import Estimate, estimate
from hpcrnot.studies.scaling.network import Network
from hpcrnot.studies.scaling.study import Demand
from hpcrnot.studies.scaling.summary import columns_of, demand_columns
from hpcrnot.system import build_system, method_of

_BOXES = (1, 4, 16)  # times the job's


class Curve(NamedTuple):
    solver: str
    points: int
    columns: dict[str, RealArray]  # its rows of the projection


@dataclass(frozen=True, eq=False)
class Projection:
    """The time of a step on many ranks, and what the whole run takes there, by a model.

    Attributes:
        columns: The columns of projection.csv by name, with a row for each solver, grid and number of ranks.
            The figures for the whole run are NaN on the grids that are larger than the job's.
    """

    columns: dict[str, RealArray]
    curves: list[Curve]
    title: str


def project(job: Job, alone: World, network: Network, node_memory: float, seconds: float) -> Projection:
    rows, curves = [], []
    jobs = [one for one in (job, *with_other_solvers(job)) if isinstance(method_of(one), CountedMethod)]
    if not jobs:
        raise job.error("method.name", f"{method_of(job).name} does not count its work, so it cannot be projected")
    for one in sorted(jobs, key=lambda one: not one.offer.is_exact):
        system = build_system(one)
        run, observers = estimate(one, system.model, alone, seconds), job_observers(system)
        cost = run.cost
        for points in [box * run.size for box in _BOXES if box * run.size <= MAX_POINTS]:
            counts = cost.rank_counts(points)
            worthwhile = cost.worthwhile_ranks(points, network, counts)
            own = [
                {
                    "orbitals": cost.method.given_orbitals,
                    "points": points,
                    "ranks": ranks,
                    "step_seconds": (step := cost.step(points, ranks, network)),
                    "efficiency": cost.efficiency(points, ranks, network),
                    "communication": cost.communication(points, ranks, network) / step,
                    "worthwhile": ranks <= worthwhile,
                }
                | demand_columns(
                    ranks, _demand(run, observers, ranks, network, node_memory) if points == run.size else None
                )
                | {"ion_levels": one.method.ion_levels or 0}
                for ranks in counts
            ]
            rows += own
            curves.append(Curve(cost.method.label, points, columns_of(own)))
    title = (
        f"A projection, not a measurement: {1e6 * network.link.latency:g} µs, "
        f"{network.link.bandwidth / 1e9:g} GB/s, and {network.ranks_per_node} ranks and {size_text(node_memory)} a node"
    )
    return Projection(columns_of(rows), curves, title)


def _demand(run: Estimate, observers: Sequence[Observer], ranks: int, network: Network, memory: float) -> Demand:
    nodes, on_node = network.spread(ranks)
    needed = node_bytes(run.job, observers, ranks, on_node)
    return Demand(nodes, needed, storage_bytes(run.job, observers), needed <= memory, run.seconds(ranks, network))
