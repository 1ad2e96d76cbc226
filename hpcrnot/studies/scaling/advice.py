"""What timing a few steps says about a job: its run time, and the solver, ranks and grid that suit it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import psutil

from hpcrnot.errors import HpcrnotError
from hpcrnot.job.reading import with_settings
from hpcrnot.messages import counted, size_text, span_text
from hpcrnot.parallel.world import usable_cores
from hpcrnot.simulation.memory import node_memory, rank_bytes
from hpcrnot.studies.scaling.cost import WORTHWHILE
from hpcrnot.studies.scaling.estimate import SHORT, Estimate, estimate, exact_suits
from hpcrnot.studies.scaling.network import Network
from hpcrnot.system import System, method_of

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


@dataclass(frozen=True)
class Timing:
    seconds: tuple[float, float] | None  # of stepping on one rank, at least and at most
    advice: dict[str, str]  # a sentence for each topic


def time_job(system: System, world: "World") -> Timing:
    """Collective. Rank 0 probes alone. A probe that fails says nothing against the job."""
    with world.split(world.rank) as alone:
        try:
            return world.on_root(lambda: _timing(system, alone, world))
        except HpcrnotError as error:
            return Timing(None, {"run time": f"unknown, as the probe failed: {error}"})


def _timing(system: System, alone: "World", world: "World") -> Timing:
    own = estimate(system.job, system.model, alone)
    time = f"{span_text(*own.seconds())} on one rank"
    cores = len(usable_cores())
    if world.oversubscribed:
        time += f"; these {world.size} ranks outnumber their cores"
    elif world.size > 1:
        network = Network(ranks_per_node=world.ranks_on_node)
        time += f", and {span_text(*own.seconds(world.size, network))} projected for these {world.size}"
        cores = max(cores, world.ranks_on_node)  # a launcher may bind us to one
    advice = {
        "run time": f"{time}, without the set-up",
        "solver": _solver(own, system, alone),
        "ranks": _ranks(own, min(cores, psutil.cpu_count(logical=False) or cores)),
    }
    if faster := own.faster_size():
        advice["faster grid"] = f"--set {system.space.size_key}={faster[0]} is about {faster[1]:.2g} times as fast"
    return Timing(own.seconds(), advice)


def _solver(own: Estimate, system: System, alone: "World") -> str:
    method = system.method
    if system.job.initial.level:
        return f"{method.label}: only it starts from an excited level"
    if not method.is_approximate and own.seconds()[0] < SHORT:
        return f"{method.label}: the job is too short to need an approximation"
    other = with_settings(system.job, method.rival())
    if method.is_approximate and (memory := rank_bytes(other, 1)) > node_memory():
        return f"{method.label} suits; the {method_of(other).label} needs {size_text(memory)}, more than this node has"
    rival = estimate(other, system.model, alone)
    exact, approximate = (rival, own) if method.is_approximate else (own, rival)
    comparison = f"{rival.cost.method.label} would take {span_text(*rival.seconds())} on one rank"
    if exact_suits(exact, approximate):
        return f"{exact.cost.method.label} suits, and needs no check of the orbitals; {comparison}"
    return f"{approximate.cost.method.name} suits, if `hpcrnot converge` finds its orbitals enough; {comparison}"


def _ranks(own: Estimate, cores: int) -> str:
    if own.seconds()[1] < SHORT:
        return "one is enough"
    node, cluster = Network(ranks_per_node=cores), Network()
    here = own.best_ranks(list(range(1, cores + 1)), node)
    there = own.best_ranks(own.cost.rank_counts(own.size), cluster)
    text = f"{here} on this node's {counted(cores, 'core')}, for {span_text(*own.seconds(here, node))}"
    if there > here:
        text += f"; up to {there} on a cluster, for {span_text(*own.seconds(there, cluster))}"
    return f"{text} (projected, at an efficiency of {100 * WORTHWHILE:.0f} % or more)"
