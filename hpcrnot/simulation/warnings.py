"""A run's warnings, at its start and at its end: its numerics cannot carry its physics, or it is hardly so meant."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hpcrnot.analysis.charges import charge_warnings
from hpcrnot.analysis.electron_warnings import electron_warnings
from hpcrnot.analysis.outgoing import outgoing_doubts
from hpcrnot.analysis.thresholds import threshold_doubts
from hpcrnot.arrays import RealArray
from hpcrnot.errors import require
from hpcrnot.job.settings import Job
from hpcrnot.job.spectrum import EMISSION_KINDS
from hpcrnot.model.light import light_of
from hpcrnot.model.momenta import momentum_warnings
from hpcrnot.model.scales import scales
from hpcrnot.model.series import Dataset
from hpcrnot.model.warnings import schedule_warnings
from hpcrnot.observables.populations import LEVEL_ENERGY
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import counted
from hpcrnot.simulation.pair_room import pair_room_warnings
from hpcrnot.simulation.sampler import Sampler
from hpcrnot.simulation.stationary import binding_warnings
from hpcrnot.solving.solver import Solver
from hpcrnot.space.advice import Demands
from hpcrnot.space.freeing import FreePart
from hpcrnot.space.space import DensityMatrix
from hpcrnot.system import System

_TRAP_PHASE = 0.05  # of the trap's oscillation, in one step of the classical motion
_MOST_TRAP_STEPS = 50_000
_MOST_NORM_ERROR = 1e-4  # relative


def starting_warnings(system: System, solver: Solver, energies: RealArray, ion: float, world: World) -> list[str]:
    """Collective. The warnings at t = 0, whose state the solver holds. `energies` go up to the initial level's."""
    space, level = system.space, system.job.initial.level
    warnings = binding_warnings(system.method, energies, ion) + solver.starting_warnings()
    if system.job.initial.run is None:
        warnings += system.advice.reach_warnings(
            space.profile(solver.density()), f"level {level}" if level else "the ground state"
        )
    ip, ion_ip = space.asymptotes.ionisation_potentials(float(energies[level]), ion)
    frame = {one.name: one.measure(require(solver, DensityMatrix), world) for one in space.frame_reductions}
    return warnings + world.on_root(lambda: numerical_warnings(system, ip, ion_ip, frame))


def closing_warnings(sampler: Sampler, complete: bool, world: World) -> list[str]:
    """Collective. On rank 0, the warnings about the steps so far and, if the run is `complete`, about its series."""
    system, summaries, warnings = sampler.system, sampler.summaries(), []
    if abs(error := sampler.solver.norm_error) > _MOST_NORM_ERROR:
        which = ", here and in the run that initial.run names" if system.job.initial.run else ""
        warnings.append(
            f"The steps' own error has changed the norm by {error:.1e} of itself, so nothing finer can be trusted. "
            f"Run again with a smaller time.tolerance{which}."
        )
    if complete:
        warnings += sampler.solver.closing_warnings()
    if complete and world.is_root:
        warnings += _series_warnings(system, sampler.recording.datasets() | summaries)
    return warnings


def _series_warnings(system: System, datasets: Mapping[str, Dataset]) -> Iterator[str]:
    """What a whole run says of its space, its absorbed electrons and the levels of its populations."""
    job, ion = system.resolved_job, system.space.ion_energy()
    ip = system.space.asymptotes.threshold(ion) - float(datasets["energy"].values[0])
    yield from system.advice.run_warnings(datasets, Demands.of(scales(light_of(job)), ip))
    yield from charge_warnings(job, datasets)
    yield from electron_warnings(job, datasets)
    if LEVEL_ENERGY in datasets:
        for warning in binding_warnings(system.level_method, datasets[LEVEL_ENERGY].values, ion):
            yield f"output.populations: {warning}"


def numerical_warnings(
    system: System, ip: float, ion_ip: float, frame: Mapping[str, RealArray] | None = None
) -> list[str]:
    """The warnings that need no step.

    `ip` and `ion_ip` are the ionisation potentials of the atom and of its ion, in hartree; NaN in a trap. `frame`
    holds the space's reductions of the initial state, where that is known.
    """
    job, model, advice, light = system.job, system.model, system.advice, light_of(system.job)
    scale = scales(light)
    doubts = outgoing_doubts(advice, light, job.spectrum, ip, model.schedule.end)
    doubts += threshold_doubts(system.space, light, job.spectrum, ip, ion_ip)
    return [
        *job.warnings,
        *advice.demand_warnings(Demands.of(scale, ip, job.spectrum.kind in EMISSION_KINDS)),
        *advice.resolution_warnings(bool(light.flashes), frame),
        *(doubt.text for doubt in doubts if doubt.pressing),
        *(advice.trap_warnings(advice.trap(), reach_in_trap(system)) if math.isnan(ip) and light.flashes else ()),
        *schedule_warnings(job, model, ip, scale.highest_photon(ip, ion_ip)),
        *system.method.advice(model).warnings,
        *photoelectron_warnings(system),
        *pair_room_warnings(system),
        *_missing_channels(job, "output.ion_levels", job.output.ion_level_count if job.output.ion else 0),
    ]


def _missing_channels(job: Job, key: str, levels: int) -> list[str]:
    if (held := job.method.ion_levels) is None or levels <= held:
        return []
    return [
        f"{key} asks for {levels} levels of the ion, and the basis has only {held}. The yields from level {held} on "
        f"may be wrong by any factor. Raise method.ion_levels, or lower {key}."
    ]


def reach_in_trap(system: System) -> float:
    """How far out the light drives the electrons."""
    trap, light = system.advice.trap(), light_of(system.job)
    stiffest = math.sqrt(max(np.median(np.gradient(trap.slopes, trap.places)), 1e-6))
    step = _TRAP_PHASE / stiffest
    end = min(light.end + 2 * math.pi / stiffest, system.model.schedule.end, light.start + _MOST_TRAP_STEPS * step)
    time = np.arange(light.start, max(end, light.start + 2 * step), step)
    return trap.driven_reach(time, light.impulses(time))


def photoelectron_warnings(system: System) -> list[str]:
    job = system.job
    if not (levels := job.photoelectrons.levels):
        return []
    space = system.space
    energies, found = space.operators.radial.ordered_levels(levels)
    free_part = FreePart(space, screened=True)
    warnings = [*momentum_warnings(job, system.model, free_part.reach, free_part.binding)]
    warnings += [*system.advice.electron_warnings(), *_missing_channels(job, "photoelectrons.levels", levels)]
    if system.method.orbitals and space.has_shells and levels > 1:
        warnings.append(
            f"{system.method.name} has few of the ion's excited levels, so their yields may be wrong by any factor. "
            "They need the exact solver, or close coupling below the threshold of double ionisation."
        )
    if (bound := int((energies < space.asymptotes.potential).sum())) < levels:
        return [
            *warnings,
            f"The ion has only {counted(bound, 'bound level')} in this box. Lower photoelectrons.levels.",
        ]
    name = f"The ion's level {levels - 1}, the last of photoelectrons.levels,"
    return [*warnings, *system.advice.reach_warnings(found.subshells[-1] ** 2 / space.weights, name)]
