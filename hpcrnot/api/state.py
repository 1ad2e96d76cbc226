"""The wavefunction that a run has reached, from its newest checkpoint."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hpcrnot.analysis.expansion import Expansion, NaturalOrbital
from hpcrnot.api import arguments
from hpcrnot.api.arguments import AnyPath
from hpcrnot.api.caller import python_warning
from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.errors import ArgumentError, InputError, RunError
from hpcrnot.job.settings import Job
from hpcrnot.model.model import build_model
from hpcrnot.reports.messages import size_text
from hpcrnot.simulation.memory import node_memory
from hpcrnot.solving.state import GAUGE_PHASE, VECTOR_POTENTIAL, WAVEFUNCTION, StoredState
from hpcrnot.storage.checkpoint import Checkpoint
from hpcrnot.storage.identity import last_sample
from hpcrnot.storage.integrity import Damaged
from hpcrnot.storage.result_file import run_directory
from hpcrnot.storage.rotation import newest_checkpoint
from hpcrnot.system import method_of


@dataclass(frozen=True, eq=False)
class Orbitals:
    """Natural orbitals, by falling occupation. They are orthonormal, and in the length gauge.

    Attributes:
        occupations: Those of all natural orbitals add up to the norm.
        m: Each one's angular momentum about z. In one dimension all are 0.
    """

    occupations: RealArray
    m: IndexArray
    _orbitals: Sequence[NaturalOrbital] = field(repr=False)
    _expansion: Expansion = field(repr=False)

    def at(self, points: ArrayLike) -> ComplexArray:
        """Give the orbitals' values.

        Args:
            points: As for `Wavefunction.psi`.

        Returns:
            In bohr^-1/2, or bohr^-3/2 in three dimensions. The first axis runs over the orbitals.
        """
        return self._expansion.orbitals_at(self._orbitals, _places("points", points, self._expansion.basis.place_shape))


@dataclass(frozen=True, eq=False)
class Wavefunction:
    """The spatial wavefunction Ψ of both electrons at one time, in the length gauge and before any kick at that time.

    Attributes:
        job: The run's `Job`.
        time: In a.u.
        complete: Whether that is the end of the job.
        norm: ∫∫|Ψ|² over both electrons. It is 1 less what the absorber has taken.
    """

    job: Job = field(repr=False)
    time: float
    complete: bool
    norm: float
    _expansion: Expansion = field(repr=False)

    def psi(self, first: ArrayLike, second: ArrayLike) -> ComplexArray:
        """Give Ψ with one electron at `first` and the other at `second`. The two arrays are broadcast together.

        Args:
            first: Values of x in bohr. In three dimensions, an array with x, y and z along its last axis.
            second: The same for the other electron.

        Returns:
            In 1/bohr, or 1/bohr³ in three dimensions. It is zero outside the box.
        """
        shape = self._expansion.basis.place_shape
        ones, others = _places("first", first, shape), _places("second", second, shape)
        try:
            np.broadcast_shapes(ones.shape, others.shape)
        except ValueError:
            raise ArgumentError(
                "second",
                f"its shape {np.shape(second)} does not fit that of first, {np.shape(first)}. "
                "For all pairs of two lists, pass first[:, None]",
            ) from None
        return self._expansion.psi(ones, others)

    def natural_orbitals(self, count: int) -> Orbitals:
        """Find the eigenfunctions of ∫ Ψ(r, s) Ψ*(r′, s) ds that have the largest eigenvalues.

        Args:
            count: How many. The two signs of m count as two, and an approximation has only as many as its state.

        Returns:
            Their `.occupations` and `.m`, and `.at(points)` for their values.
        """
        expansion = self._expansion
        found = expansion.natural_orbitals(arguments.positive_count("count", count, expansion.most_orbitals))
        occupations, m = np.array([one.occupation for one in found]), np.array([one.m for one in found])
        return Orbitals(occupations, m, found, expansion)


def open_state(directory: AnyPath) -> Wavefunction:
    """Read the wavefunction from a run's newest checkpoint. It writes nothing, and needs no MPI.

    Args:
        directory: The run's directory.

    Returns:
        A `Wavefunction`. If it is not that at the job's end, there is a warning.
    """
    folder = run_directory(arguments.path("directory", directory))
    checkpoint = _newest(folder)
    job = checkpoint.header.job(folder)
    time, method = checkpoint.index * job.time.sample, method_of(job)
    vector_potential, gauge_phase = _gauge_terms(job, checkpoint)
    try:
        blocks = method.blocks(StoredState(checkpoint.rows(), checkpoint.common, time, gauge_phase))
    except (Damaged, OSError) as error:
        raise RunError(f"{checkpoint.path} has changed while it was being read; try again: {error}") from error
    last = last_sample(checkpoint.header, folder)
    if not (complete := checkpoint.header.complete and checkpoint.index == last):
        python_warning(f"{folder}: this is the state at t = {time:g}, and the job ends at {last * job.time.sample:g}")
    expansion = Expansion(blocks, method.space.basis, vector_potential)
    return Wavefunction(job, time, complete, expansion.norm, expansion)


def _newest(folder: Path) -> Checkpoint:
    """The newest checkpoint that is whole, if the memory can hold its state."""
    if glimpsed := newest_checkpoint(folder, lambda _: None, check_rows=False):
        rows = glimpsed.distributed[WAVEFUNCTION]
        needed = 2 * 16 * len(rows.checksums) * rows.width  # exchange may double what is stored
        if needed > (memory := node_memory()):
            raise InputError(f"{folder}: its state needs {size_text(needed)}, and this machine has {size_text(memory)}")
    damage: list[str] = []
    checkpoint = newest_checkpoint(folder, damage.append)
    if checkpoint is None:
        if damage:
            raise RunError(f"no checkpoint of {folder} is whole: {'; '.join(damage)}")
        raise InputError(f"{folder}: holds no checkpoint of its run, and a result file has no wavefunction")
    for text in damage:
        python_warning(text)
    return checkpoint


def _gauge_terms(job: Job, checkpoint: Checkpoint) -> tuple[float, float]:
    """A and ∫A²/2 dt in the velocity gauge, or else zeros. Formats 1 and 2 do not store them."""
    common, index, header = checkpoint.common, checkpoint.index, checkpoint.header
    if job.method.gauge == "length" or index == 0:
        return 0.0, 0.0
    if VECTOR_POTENTIAL in common:
        return common[VECTOR_POTENTIAL].item(), common[GAUGE_PHASE].item()
    try:
        model = build_model(job, math.inf)  # a stored job names its step, and so needs no bound for it
    except InputError:
        lost = f"{job.source}: the field was a Python function, and this older checkpoint does not hold its"
        if header.final_vector_potential is None or not (header.complete or index * job.time.sample >= job.pulse_end):
            raise InputError(f"{lost} vector potential. Resume or extend the run by one sample, from Python") from None
        python_warning(f"{lost} ∫A² dt. So the overall phase of Ψ is arbitrary")
        return header.final_vector_potential, 0.0
    return model.gauge_potential(index * job.time.sample), model.missing_phase(index)


def _places(name: str, given: ArrayLike, shape: tuple[int, ...]) -> RealArray:
    """The argument as places in bohr, with the coordinates along the last axis even if there is only one."""
    places = arguments.converted(name, np.asarray, given)
    if places.dtype.kind not in "iuf" or not np.isfinite(places).all():
        raise ArgumentError(name, "must hold finite real numbers, in bohr")
    if not shape:
        return places.astype(float)[..., None]
    if places.shape[-1:] != shape:
        raise ArgumentError(name, f"must have x, y and z along its last axis, and its shape is {places.shape}")
    return places.astype(float)
