"""What timing a few steps says about a job: its run time, and the solver, ranks and grid that suit it."""

from dataclasses import dataclass

import psutil

from hpcrnot.analysis.thresholds import frees_both_electrons
from hpcrnot.errors import HpcrnotError
from hpcrnot.job.changing import with_other_solvers
from hpcrnot.job.offers import OPTIONS, offers_in
from hpcrnot.model.light import light_of
from hpcrnot.parallel.world import World, usable_cores
from hpcrnot.reports.messages import counted, size_text, span_text
from hpcrnot.simulation.memory import node_memory, rank_bytes
from hpcrnot.simulation.sharing import leaves_to_root
from hpcrnot.simulation.stationary import estimate_ionisation
from hpcrnot.solving.method import CountedMethod, LevelMethod
from hpcrnot.studies.scaling.cost import WORTHWHILE
from hpcrnot.studies.scaling.estimate import FAR_FASTER, SHORT, Estimate, estimate, exact_suits
from hpcrnot.studies.scaling.network import Network
from hpcrnot.system import System, method_of


@dataclass(frozen=True)
class Timing:
    seconds: tuple[float, float] | None  # of stepping on one rank, at least and at most
    advice: dict[str, str]  # a sentence for each topic


def time_job(system: System, world: World) -> Timing:
    """Collective. Times the job on rank 0 alone. A probe that fails says nothing against the job."""
    with world.split(world.rank) as alone:
        try:
            is_left_to_root = leaves_to_root(system, world)
            return world.on_root(lambda: _timing(system, alone, world, is_left_to_root))
        except HpcrnotError as error:
            return Timing(None, {"run time": f"unknown, as the probe failed: {error}"})


def _timing(system: System, alone: World, world: World, is_left_to_root: bool) -> Timing:
    if not isinstance(system.method, CountedMethod):
        return Timing(None, {"run time": f"unknown, as {system.method.name} does not count its work"})
    own = estimate(system.job, system.model, alone)
    time = f"{span_text(*own.seconds())} on one rank"
    cores = len(usable_cores())
    if is_left_to_root:
        time += f"; it is too small to share among these {world.size}"
    elif world.oversubscribed:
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


def _solver(own: Estimate, system: System, alone: World) -> str:
    """Weighs the job's solver against the others that would take the job as it is."""
    job, label = system.job, system.method.label
    if not (others := list(with_other_solvers(job))):
        rows = [offer for offer in offers_in(job.atom.dimensions) if offer is not job.offer]
        needs = [
            what for key, what in OPTIONS.items() if job.asks_for(key) and all(key not in row.options for row in rows)
        ]
        return f"{label}: only it offers {' and '.join(needs) or 'all that this job asks for'}"
    if job.offer.is_exact and own.seconds()[0] < SHORT:
        return f"{label}: the job is too short to need an approximation"
    fitting = [other for other in others if rank_bytes(other, 1) <= node_memory()]
    timed = [estimate(one, system.model, alone) for one in fitting if isinstance(method_of(one), CountedMethod)]
    if fitting and not timed:
        return f"{label} cannot be weighed against {method_of(fitting[0]).label}, which does not count its work"
    comparisons = [f"{one.cost.method.label} would take {span_text(*one.seconds())} on one rank" for one in timed]
    comparisons += [
        f"{method_of(other).label} needs {size_text(rank_bytes(other, 1))}, more than this node has"
        for other in others
        if other not in fitting
    ]
    both_leave = frees_both_electrons(light_of(job), *estimate_ionisation(system))
    return f"{_verdict([own, *timed], both_leave)}; {', and '.join(comparisons)}"


def _verdict(estimates: list[Estimate], both_leave: bool = False) -> str:
    """Names the fastest exact solver, unless an approximation that fits the physics makes a long run far shorter."""
    by_speed = sorted(estimates, key=lambda one: one.seconds()[1])
    exact = next((one for one in by_speed if one.job.offer.is_exact), None)
    if not (approximations := [one for one in by_speed if not one.job.offer.is_exact]):
        return f"{by_speed[0].cost.method.label} suits"
    best, reason = _best_approximation(approximations, both_leave)
    if exact and not best.job.offer.frees_both and both_leave:
        return f"{exact.cost.method.label} suits, as this light can free both electrons"
    size = " and ".join(key.rpartition(".")[2] for key in best.job.offer.size_keys) or "size"
    if exact and exact_suits(exact, best):
        return f"{exact.cost.method.label} suits, and needs no check of the {size}"
    return f"{best.cost.method.name} suits, if `hpcrnot converge` finds its {size} enough, as {reason}"


def _best_approximation(by_speed: list[Estimate], both_leave: bool) -> tuple[Estimate, str]:
    """With the reason. One that finds the excited levels is the more accurate, and so worth some time."""
    able = [one for one in by_speed if one.job.offer.frees_both]
    if able and len(able) < len(by_speed) and both_leave:
        return able[0], "this light can free both electrons, which the other approximation cannot"
    with_levels = (one for one in by_speed if isinstance(one.cost.method, LevelMethod))
    if (best := next(with_levels, None)) and best.seconds()[1] < FAR_FASTER * by_speed[0].seconds()[1]:
        light = "though this light can free both electrons" if both_leave else "and this light frees only one electron"
        return best, f"it has the atom's excited levels, {light}"
    return by_speed[0], "it is the fastest"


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
