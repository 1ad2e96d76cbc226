"""The rows of `hpcrnot check` that come from timing a few steps."""

from typing import TYPE_CHECKING

import psutil

from hpcrnot.errors import HpcrnotError
from hpcrnot.job.settings import Job
from hpcrnot.model.model import Model
from hpcrnot.parallel.world import usable_cores
from hpcrnot.scaling.cost import WORTHWHILE
from hpcrnot.scaling.estimate import SHORT, Estimate, estimate, exact_suits
from hpcrnot.scaling.network import Network
from hpcrnot.scaling.projection import with_other_solver
from hpcrnot.simulation.memory import node_memory, rank_bytes, size_text
from hpcrnot.simulation.solvers import solver_name

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


def run_time_rows(job: Job, model: Model, world: "World") -> list[tuple[str, str]]:
    """Collective. Rank 0 probes alone. A probe that fails says nothing against the job."""
    alone = world.split(world.rank)
    try:
        return world.on_root(lambda: _rows(job, model, alone, world))
    except HpcrnotError as error:
        return [("run time", f"unknown, as the probe failed: {error}")]


def _rows(job: Job, model: Model, alone: "World", world: "World") -> list[tuple[str, str]]:
    own = estimate(job, model.schedule, alone)
    time = f"{span_text(*own.seconds())} on one rank"
    if world.oversubscribed:
        time += f"; these {world.size} ranks outnumber their cores"
    elif world.size > 1:
        network = Network(ranks_per_node=world.ranks_on_node)
        time += f", and {span_text(*own.seconds(world.size, network))} projected for these {world.size}"
    cores = max(len(usable_cores()), world.ranks_on_node * (not world.oversubscribed))  # a launcher may bind us to one
    rows = [
        ("run time", f"{time}, without the set-up"),
        ("solver", _solver(own, model, alone)),
        ("ranks", _ranks(own, min(cores, psutil.cpu_count(logical=False) or cores))),
    ]
    if faster := own.faster_grid():
        rows.append(("faster grid", f"--set grid.points={faster[0]} is about {faster[1]:.2g} times as fast"))
    return rows


def _solver(own: Estimate, model: Model, alone: "World") -> str:
    if own.job.initial.level:
        return "exact TDSE: only it starts from an excited level"
    if own.job.method.orbitals is None and own.seconds()[0] < SHORT:
        return "exact TDSE: the job is too short to need an approximation"
    other = estimate(with_other_solver(own.job), model.schedule, alone)
    exact, orbital = (other, own) if own.job.method.orbitals else (own, other)
    comparison = f"{solver_name(other.job)} would take {span_text(*other.seconds())} on one rank"
    if other is exact and (memory := rank_bytes(exact.job, 1, 1)) > node_memory():
        return f"{solver_name(own.job)} suits; the exact TDSE needs {size_text(memory)}, more than this node has"
    if exact_suits(exact, orbital):
        return f"exact TDSE suits, and needs no check of the orbitals; {comparison}"
    return f"TDRNOT suits, if `hpcrnot converge` finds its orbitals enough; {comparison}"


def _ranks(own: Estimate, cores: int) -> str:
    if own.seconds()[1] < SHORT:
        return "one is enough"
    node, cluster = Network(ranks_per_node=cores), Network()
    here = own.best_ranks(list(range(1, cores + 1)), node)
    there = own.best_ranks(own.cost.rank_counts(own.job.grid.points), cluster)
    text = f"{here} on this node's {cores} core{'s' * (cores > 1)}, for {span_text(*own.seconds(here, node))}"
    if there > here:
        text += f"; up to {there} on a cluster, for {span_text(*own.seconds(there, cluster))}"
    return f"{text} (projected, at an efficiency of {100 * WORTHWHILE:.0f} % or more)"


def span_text(least: float, most: float) -> str:
    """With two digits, which is more than a probe knows."""

    def rough(seconds: float) -> str:
        units = ((3 * 86400, 86400, "days"), (7200, 3600, "h"), (120, 60, "min"), (0, 1, "s"))
        size, name = next((size, name) for start, size, name in units if seconds >= start)
        return f"{float(f'{seconds / size:.2g}'):g} {name}"

    return f"about {rough(most)}" if rough(least) == rough(most) else f"{rough(least)} to {rough(most)}"
