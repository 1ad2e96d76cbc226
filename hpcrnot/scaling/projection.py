"""Both solvers on up to 1024 ranks, by the cost model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hpcrnot.arrays import RealArray
from hpcrnot.job.reading import with_settings
from hpcrnot.job.settings import MAX_POINTS, Job
from hpcrnot.model.model import build_model
from hpcrnot.scaling.cost import fit
from hpcrnot.scaling.network import Network
from hpcrnot.scaling.summary import columns_of

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

USUAL_ORBITALS = 6  # enough for the harmonics of the paper
_BOXES = (1, 4, 16)  # times the job's


def with_other_solver(job: Job) -> Job:
    if job.method.orbitals:
        return with_settings(job, ["method.name=tdse"])
    return with_settings(job, ["method.name=tdrnot", f"method.orbitals={USUAL_ORBITALS}", "initial.level=0"])


def project(job: Job, alone: "World", network: Network, seconds: float) -> dict[str, RealArray]:
    """Columns by name, a row for each solver, grid and number of ranks."""
    rows = []
    substeps = build_model(job).schedule.substeps
    for one in sorted((job, with_other_solver(job)), key=lambda one: one.method.orbitals or 0):
        cost = fit(one, substeps, alone, seconds)
        for points in [box * job.grid.points for box in _BOXES if box * job.grid.points <= MAX_POINTS]:
            counts = cost.rank_counts(points)
            worthwhile = cost.worthwhile_ranks(points, network, counts)
            for ranks in counts:
                step = cost.step(points, ranks, network)
                rows.append(
                    {
                        "orbitals": one.method.orbitals or 0,
                        "points": points,
                        "ranks": ranks,
                        "step_seconds": step,
                        "efficiency": cost.efficiency(points, ranks, network),
                        "communication": cost.communication(points, ranks, network) / step,
                        "worthwhile": ranks <= worthwhile,
                    }
                )
    return columns_of(rows)


def curves(columns: dict[str, RealArray]) -> Iterator[tuple[str, int, dict[str, RealArray]]]:
    """Each solver's name and each grid's points, with their rows of a projection."""
    for orbitals, points in dict.fromkeys(zip(columns["orbitals"], columns["points"], strict=True)):
        chosen = (columns["orbitals"] == orbitals) & (columns["points"] == points)
        solver = f"TDRNOT, N = {orbitals:.0f}" if orbitals else "exact TDSE"
        yield solver, int(points), {name: column[chosen] for name, column in columns.items()}
