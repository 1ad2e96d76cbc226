"""Filling in a job's numerics from its physics."""

import os
from collections.abc import Mapping, Sequence

from hpcrnot.api import arguments
from hpcrnot.api.caller import Caller, Comm, python_caller
from hpcrnot.api.jobs import require_agreement
from hpcrnot.job.reading import AnyJob, read_draft, tables_draft
from hpcrnot.job.settings import Job
from hpcrnot.job.units import NUMBER
from hpcrnot.studies.suggesting.proposal import Proposal
from hpcrnot.studies.suggesting.suggestion import Suggestion, fill_in, judged


def suggest(job: AnyJob, *, tolerance: float = 0.1, comm: Comm = None) -> Suggestion:
    """Choose the numerics that a job leaves out, as `hpcrnot suggest` does.

    Args:
        job: A `Job`, a dictionary of a job file's tables, a job file's path, or a bundled job's name.
        tolerance: The relative error to aim at, from 0.001 to 0.5.
        comm: The mpi4py communicator whose ranks call together, and would run the job; by default, all ranks.

    Returns:
        The `Suggestion`, on every rank. What will not do is in its `warnings`, and is not issued.
    """
    with python_caller(comm) as caller:
        return suggestion_for(caller, job, (), tolerance)


def suggestion_for(caller: Caller, job: AnyJob, settings: Sequence[str], tolerance: object) -> Suggestion:
    """The work of `suggest`. Collective; rank 0 chooses."""
    world = caller.world
    with world.together():
        aim = arguments.converted("tolerance", NUMBER.parse, tolerance)
        if isinstance(job, Job):
            proposal, source = Proposal(job.given, job.name, job.source, job.tables), job.source
        elif isinstance(job, Mapping) or not isinstance(job, str | os.PathLike):
            proposal, source = Proposal(tables_draft(job, settings, "job"), "job", "job", {}), "job"
        else:
            draft, name = read_draft(source := os.fspath(job), settings)
            proposal = Proposal(draft, name, source, {})
    require_agreement(caller, tolerance=aim)
    with world.split(world.rank) as alone:
        world.on_root(lambda: fill_in(proposal, source, aim, alone))
        numerics = world.broadcast(proposal.chosen())
        with world.together():
            chosen = proposal.job(numerics)
        require_agreement(caller, job=chosen)
        return judged(chosen, proposal, world, alone)
