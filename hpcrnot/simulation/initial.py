"""The state at t = 0, which is a level of the atom or the final state of another run, and its force at rest."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xxhash

from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError
from hpcrnot.job.differences import differences
from hpcrnot.job.settings import Job
from hpcrnot.model.field import build_field
from hpcrnot.parallel.world import World
from hpcrnot.reports.messages import valid_text
from hpcrnot.result import Rest
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.sampler import Sampler
from hpcrnot.simulation.warnings import starting_warnings
from hpcrnot.solving.solver import Solver
from hpcrnot.solving.state import WAVEFUNCTION
from hpcrnot.storage.checkpoint import Checkpoint
from hpcrnot.storage.header import SOURCE, Header
from hpcrnot.storage.identity import foreign_checkpoints, foreign_text, last_sample, result_header
from hpcrnot.storage.rotation import newest_checkpoint
from hpcrnot.system import System, space_of

WATCHED_TIME = 20.0  # a.u. for which the state at rest is watched: two periods of helium's lowest line
FEWEST_SAMPLES, MOST_SAMPLES = 8, 400


@dataclass(frozen=True)
class Source:
    """The final state of another run."""

    checkpoint: Checkpoint
    kick: float  # that the stored state has yet to get


def find_source(job: Job, directory: Path | None = None) -> Source | None:
    """The checked final state that `initial.run` names, if it names one. `directory` is the new run's."""
    if job.initial.run is None:
        return None
    source = Path(job.initial.run)

    def refuse(cause: str) -> Exception:
        return job.error("initial.run", f"{source} {cause}")

    if directory and source.resolve() == directory.resolve():
        raise refuse("is this run's own directory; choose another with --out")
    damage: list[str] = []
    checkpoint = newest_checkpoint(source, damage.append)
    if damage:
        raise refuse(f"has lost its final state: {damage[0]}")
    if checkpoint is None:
        if foreign := foreign_checkpoints(source):
            raise refuse(f"has lost its final state: {foreign_text(source, foreign)}")
        raise refuse("holds no checkpoint of a run")
    if not checkpoint.header.complete or checkpoint.index < last_sample(checkpoint.header, source):
        if (result := result_header(source)) and result.complete:
            raise refuse("has lost its final state; repeat it with --overwrite")
        raise refuse("is unfinished; finish it with `hpcrnot resume`")
    other = checkpoint.header.job(source)
    shared = (*space_of(job).keys, "atom.spin", "method.name", *job.offer.size_keys)
    if keys := [key for key in differences(other, job) if key in shared]:
        cure = f", so set it to {other.grid.first_element}" if keys == ["grid.first_element"] else ""
        raise refuse(
            f"differs from this job in {', '.join(keys)}; the grid, the spin and the solver must be the same{cure}"
        )
    kick = _last_kick(other, checkpoint)
    if other.method.gauge == "velocity":
        # Every job starts with A = 0, in the length gauge as it were. A kick of −A takes the state there.
        try:
            kick -= _final_vector_potential(other, checkpoint)
        except InputError:
            raise refuse(
                "was written by hpcrnot 0.1.0, which did not store the final A of a field that is a Python function. "
                "Repeat that run, or extend it by one sample"
            ) from None
    return Source(checkpoint, kick)


def _last_kick(job: Job, checkpoint: Checkpoint) -> float:
    """The kick at a checkpoint's own sample, in a.u. of momentum. The stored state has not yet had it."""
    return job.kicks.get(checkpoint.index, 0.0)


def _final_vector_potential(job: Job, checkpoint: Checkpoint) -> float:
    if (stored := checkpoint.header.final_vector_potential) is not None:
        return stored
    return float(build_field(job).vector_potential(checkpoint.index * job.time.sample))


def fingerprint(source: Checkpoint) -> RealArray:
    """A checksum of a final state, shape (1, 2), to be stored beside the tables that the job read from files."""
    parts = [source.distributed[WAVEFUNCTION].checksums, *(source.common[name] for name in sorted(source.common))]
    if kick := _last_kick(source.header.job(source.path.parent.parent), source):
        parts.append(np.array(kick))
    return np.array([divmod(xxhash.xxh3_64_intdigest(b"".join(part.tobytes() for part in parts)), 2**32)], float)


def source_has_changed(job: Job, stored: Header, directory: Path) -> bool:
    """Whether `job` would start from another state than the run in `directory` did, wherever that state lies now."""
    path, earlier = job.initial.run, stored.job(directory).initial.run
    if path is None or earlier is None or SOURCE not in stored.tables:
        return path != earlier
    if path == earlier and job.is_stored:  # a stored job needs no source
        return False
    source = newest_checkpoint(Path(path), lambda _: None, check_rows=False)
    if source is None and valid_text(path) != earlier:
        raise job.error(
            SOURCE,
            f"{path} holds no checkpoint to compare with the state that the run in {directory} began with, from "
            f"{earlier}. Name that run, or go on with `hpcrnot resume`, which does not need it",
        )
    return source is not None and not np.array_equal(fingerprint(source), stored.tables[SOURCE])


def set_initial_state(
    sampler: Sampler, source: Source | None, header: Header, world: World, reporter: Reporter
) -> Header:
    """Collective. Gives the solver the state at t = 0. Returns `header` with the energies and the force at rest."""
    system, solver, job = sampler.system, sampler.solver, sampler.system.job
    level, ion = job.initial.level, world.on_root(system.space.ion_energy)
    energies = solver.find_levels(level + 1, start_from=level)
    label = f" ({solver.level_labels[level]})" if solver.level_labels else ""
    reporter.note(f"level {level}{label} at {energies[level]:.10f}, the ion at {ion:.10f} hartree")
    sampler.note_rest()
    rest = measure_rest(system, solver)
    if source:
        solver.restore(source.checkpoint.load_state(solver.room_for(source.checkpoint.common), world))
        if source.kick:
            solver.kick(source.kick)
        reporter.note(f"starting from the final state of {job.initial.run}")
    for warning in starting_warnings(system, solver, energies, ion, world):
        reporter.warn(warning)
    return replace(header, ground_energy=float(energies[0]), ion_energy=ion, rest=rest)


def measure_rest(system: System, solver: Solver) -> Rest:
    """Collective. The force on the solver's state with no field. The state is watched for a while, and put back.

    In an asymmetric potential the grid leaves a net force, which the time step shifts a little and sets ringing.
    """
    if system.space.is_symmetric:
        return Rest()
    kept = solver.state().copy()
    count = min(max(math.ceil(WATCHED_TIME / system.model.schedule.sample), FEWEST_SAMPLES), MOST_SAMPLES)
    forces = []
    for index in range(-count - 1, -1):  # there is no field before t = 0
        solver.advance(index)
        moments = system.space.moments(solver.density())
        forces.append(moments.force / moments.norm)
    solver.restore(kept)
    return Rest.of_series(np.array(forces))
