"""The order in which the numerics are chosen, and what is said of the job that comes out."""

from dataclasses import dataclass

import numpy as np

from hpcrnot.errors import ArgumentError, HpcrnotError, InputError
from hpcrnot.job.settings import MAX_L, Job
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import counted, size_text, span_text
from hpcrnot.simulation.memory import rank_bytes
from hpcrnot.simulation.preparation import prepare
from hpcrnot.simulation.stationary import estimate_ionisation
from hpcrnot.simulation.warnings import numerical_warnings
from hpcrnot.studies.scaling.estimate import estimate
from hpcrnot.studies.suggesting.box import choose_box, choose_spacing, least_reach, waves_for_light
from hpcrnot.studies.suggesting.needs import Needs
from hpcrnot.studies.suggesting.proposal import Proposal
from hpcrnot.studies.suggesting.solver import choose_solver
from hpcrnot.studies.suggesting.start import first_system
from hpcrnot.studies.suggesting.survey import Survey
from hpcrnot.studies.suggesting.times import choose_length, choose_sample
from hpcrnot.system import System, build_system

FINEST_AIM, COARSEST_AIM = 1e-3, 0.5


@dataclass(frozen=True)
class Suggestion:
    """A job with its numerics filled in.

    Attributes:
        job: The `Job`, ready to run.
        text: The same as a job file, with a comment on each key that was chosen, and the cost at its end.
        reasons: Those comments by key, such as "grid.spacing".
        seconds: The least and the most run time on one rank, without the set-up; None if it could not be timed.
        rank_bytes: The memory that it needs on one rank.
        warnings: Where the user's own keys, or the machine, will not do.
    """

    job: Job
    text: str
    reasons: dict[str, str]
    seconds: tuple[float, float] | None
    rank_bytes: float
    warnings: list[str]


def fill_in(proposal: Proposal, source: str, aim: float, alone: World) -> None:
    """Chooses all that is open. `alone` is a world of one rank."""
    if not FINEST_AIM <= aim <= COARSEST_AIM:
        raise ArgumentError("tolerance", f"must be a share from {FINEST_AIM:g} to {COARSEST_AIM:g}, not {aim:g}")
    first = first_system(proposal, source)
    if not first.job.initial.run and (changes := first.advice.changes_for_jumps()):
        proposal.choose({"grid.jumps": changes["grid.jumps"]}, "where the potential is steep")
        proposal.choose({"grid.first_element": changes["grid.first_element"]}, "resolves those jumps")
        first = proposal.system()
    survey = Survey(proposal, first, alone)
    energies = first.space.operators.radial.ordered_levels(first.job.photoelectrons.levels or 1)[0]
    needs = Needs(first.job, survey.atom, aim, tuple(np.unique((energies - energies[0]).round(4)).tolist()))
    job = first.job
    if (
        job.output.ionisation_radius
        and needs.frees_ion
        and "output.ion" in job.offer.options
        and not survey.atom.is_confined
    ):
        proposal.choose({"output.ion": True}, "the second electron may leave after the first")
        proposal.choose({"output.ion_levels": 1}, "the fewest, as only the ion's loss is asked for")
    choose_sample(proposal, needs)
    choose_length(proposal, needs, first)
    choose_spacing(proposal, needs, least_reach(proposal, needs))
    choose_box(proposal, needs)
    system = proposal.system()
    waves = waves_for_light(needs, system) if system.space.has_shells else (0, "")
    if waves[0] > MAX_L and proposal.is_open("grid.max_l"):
        proposal.warnings.append(f"The job needs grid.max_l = {waves[0]}, and the limit is {MAX_L}: {waves[1]}.")
        waves = MAX_L, "the limit"
    if (extent := choose_solver(proposal, needs, survey, waves)) > system.space.free_reach:
        choose_box(proposal, needs, extent)
    choose_spacing(proposal, needs, proposal.job().reach)  # the nodes move with the box
    choose_sample(proposal, needs)  # the photoelectrons' momenta follow the spacing
    if (tolerance := aim * first.job.geometry.tolerance / 0.01) < first.job.geometry.tolerance:
        proposal.choose({"time.tolerance": float(f"{tolerance:.1g}")}, "for so fine an aim")


def judged(job: Job, proposal: Proposal, world: World, alone: World) -> Suggestion:
    """Collective, with the `proposal` on rank 0. Says what `check` would, and what the job costs."""
    warnings = []
    try:
        prepare(job, world)
    except InputError as error:
        warnings.append(f"The job does not fit here: {str(error).removeprefix(f'{job.source}: ')}")

    def on_root() -> tuple[str, dict[str, str], tuple[float, float] | None, list[str]]:
        system = build_system(job)
        said = [*proposal.warnings, *numerical_warnings(system, *estimate_ionisation(system)), *warnings]
        seconds = _seconds(system, alone)
        time = span_text(*seconds) if seconds else "an unknown time"
        cost = f"\n# The run should take {time} on {counted(1, 'rank')}, and {size_text(rank_bytes(job, 1))}.\n"
        reasons = {key: text for key, text in proposal.reasons.items() if proposal.values.get(key, True) is not None}
        return proposal.text() + cost, reasons, seconds, said

    text, reasons, seconds, said = world.on_root(on_root)
    return Suggestion(job, text, reasons, seconds, rank_bytes(job, 1), said)


def _seconds(system: System, alone: World) -> tuple[float, float] | None:
    try:
        return estimate(system.job, system.model, alone).seconds()
    except HpcrnotError:
        return None
