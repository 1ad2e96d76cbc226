"""The state at t = 0: a level of the atom, or the final state of another run."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xxhash

from hpcrnot.arrays import RealArray
from hpcrnot.job.differences import differences
from hpcrnot.job.settings import Job
from hpcrnot.model.advice import numerical_warnings
from hpcrnot.model.field import build_field
from hpcrnot.model.model import Model
from hpcrnot.simulation.reporter import Reporter
from hpcrnot.simulation.stationary import binding_warnings, ion_energy, reach_warnings
from hpcrnot.solver import Solver
from hpcrnot.storage.checkpoint import Checkpoint
from hpcrnot.storage.checkpoints import newest_checkpoint
from hpcrnot.storage.header import Header
from hpcrnot.storage.integrity import Damaged
from hpcrnot.storage.result import read_result_file

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

SOURCE = "initial.run"
_SHARED = ("grid.points", "grid.spacing", "atom.spin", "method.name", "method.orbitals")


def source_checkpoint(job: Job, directory: Path | None = None) -> Checkpoint | None:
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
        raise refuse("holds no checkpoint of a run")
    if not checkpoint.header.complete:
        with suppress(Damaged):
            if read_result_file(source, only=())[0].complete:
                raise refuse("has lost its final state; repeat it with --overwrite")
        raise refuse("is unfinished; finish it with `hpcrnot resume`")
    other = checkpoint.header.job(source)
    if keys := [key for key in differences(other, job) if key in _SHARED]:
        raise refuse(f"differs from this job in {', '.join(keys)}; the grid, the spin and the solver must be the same")
    if other.method.gauge == "velocity":
        # Every job starts with A = 0, where the gauges agree. Otherwise the state carries the phase A·(x₁ + x₂).
        potential = float(build_field(other).vector_potential(checkpoint.index * other.time.sample))
        if abs(potential) * job.grid.length > 1e-8:
            raise refuse(
                f"ends in the velocity gauge with A = {potential:.3g}, and a run starts with A = 0; "
                'repeat it with method.gauge = "length"'
            )
    return checkpoint


def fingerprint(source: Checkpoint) -> RealArray:
    """Of the state, as a table of one row: it is stored beside the tables that the job read from files."""
    parts = [source.checksums, *(source.common[name] for name in sorted(source.common))]
    return np.array([divmod(xxhash.xxh3_64_intdigest(b"".join(part.tobytes() for part in parts)), 2**32)], float)


def source_has_changed(job: Job, stored: Header) -> bool:
    """Whether a job read anew would start from another state than the stored run did. A stored job needs no source."""
    if job.initial.run is None or job.stored or SOURCE not in stored.tables:
        return False
    source = newest_checkpoint(Path(job.initial.run), lambda _: None, check_rows=False)
    return source is not None and not np.array_equal(fingerprint(source), stored.tables[SOURCE])


def set_initial_state(
    job: Job, model: Model, solver: Solver, source: Checkpoint | None, world: "World", reporter: Reporter
) -> tuple[float, float]:
    """Collective. Returns the ground energies of the atom and the ion."""
    level, ion = job.initial.level, ion_energy(model, world)
    energies = solver.find_levels(level + 1, start_from=level)
    reporter.note(f"level {level} at {energies[level]:.10f}, the ion at {ion:.10f} hartree")
    warnings = binding_warnings(job, model, energies, ion)
    if source:
        solver.restore(source.load_state(solver.state(), world))
        reporter.note(f"starting from the final state of {job.initial.run}")
    else:
        warnings += reach_warnings(model, solver.density(), f"level {level}" if level else "the ground state")
    for warning in warnings + numerical_warnings(job, model, ion - float(energies[level]), -ion):
        reporter.warn(warning)
    return float(energies[0]), ion
