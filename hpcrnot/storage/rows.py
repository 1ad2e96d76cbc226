"""The state's rows on their way between the ranks and a file, a block at a time: no rank ever holds them all."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import h5py
import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.errors import InputError
from hpcrnot.parallel.shares import Share, divide
from hpcrnot.solver import State
from hpcrnot.storage.directory import CHECKPOINTS
from hpcrnot.storage.integrity import BLOCK_BYTES
from hpcrnot.storage.visibility import name_ranks, ranks_blind_to_directory

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


def choose_backend(asked: str, world: "World", source: str) -> str:
    """As far as that can be told without a directory."""
    available = h5py.get_config().mpi
    if asked == "parallel" and not available:
        raise InputError(
            f'{source}: checkpoint.backend: "parallel" needs an h5py built with MPI, and this one is not. '
            'Use "auto" or "serial", or see `hpcrnot doctor` for what is missing.'
        )
    if asked == "auto":
        return "parallel" if available and world.size > 1 else "serial"
    return asked


def backend_for(asked: str, directory: Path, world: "World", source: str) -> str:
    """Collective. The backend for a run in `directory`, which rank 0 has made."""
    backend = choose_backend(asked, world, source)
    if backend == "serial" or world.size == 1:
        return backend
    # Where the checkpoints have their folder already, it may be a link to another file system.
    place = directory / CHECKPOINTS if world.on_root((directory / CHECKPOINTS).is_dir) else directory
    blind = ranks_blind_to_directory(place, world)
    if blind and asked == "parallel":
        advice = "a directory on a shared file system" + ("" if directory.is_absolute() else ", by its absolute path")
        raise InputError(
            f'{source}: checkpoint.backend: "parallel" needs a directory that all ranks see, and {name_ranks(blind)} '
            f'cannot write to rank 0\'s {place}. Use "auto" or "serial", or name {advice}.'
        )
    return "serial" if blind else backend


def blocks(share: Share, points: int) -> list[Share]:
    length = max(1, BLOCK_BYTES // (16 * points))
    starts = range(share.start, share.stop, length)
    return [Share(share.total, start, min(start + length, share.stop)) for start in starts]


def _own(state: State, block: Share) -> ComplexArray:
    return state.rows[block.start - state.share.start : block.stop - state.share.start]


def collect(state: State, world: "World") -> Iterator[ComplexArray]:
    """On rank 0, all ranks' blocks in order; on the others, nothing. Every rank must exhaust it."""
    points = state.rows.shape[1]
    for block in blocks(state.share, points):
        rows = np.ascontiguousarray(_own(state, block))
        if world.is_root:
            yield rows
        else:
            world.wait(world.comm.Issend(rows, 0))  # synchronous, or all ranks' blocks could pile up on rank 0
    if world.is_root:
        for rank, share in list(enumerate(divide(state.share.total, world.size)))[1:]:
            for block in blocks(share, points):
                rows = np.empty((block.count, points), complex)
                world.wait(world.comm.Irecv(rows, rank))
                yield rows


def hand_out(source: Iterator[ComplexArray], state: State, world: "World") -> None:
    """The reverse of `collect`. `source` is read on rank 0; if it fails, the transfer is finished before the raise."""
    points = state.rows.shape[1]
    failure: Exception | None = None
    for rank, share in enumerate(divide(state.share.total, world.size)):
        for block in blocks(share, points) if world.rank in (0, rank) else ():
            rows = np.empty((block.count, points), complex)
            if world.is_root and failure is None:
                try:
                    rows = next(source)
                except Exception as error:
                    failure = error
            if rank != 0:
                world.wait(world.comm.Isend(rows, rank) if world.is_root else world.comm.Irecv(rows, 0))
            if rank == world.rank:
                _own(state, block)[...] = rows
    if failure:
        raise failure


def _start_flush(path: Path, start: int, size: int) -> None:
    """Have the disk take these bytes while the next are being copied, rather than all of them at the last flush."""
    with suppress(OSError, AttributeError), path.open("rb") as stream:  # a mere hint, and macOS lacks it
        os.posix_fadvise(stream.fileno(), start, size, os.POSIX_FADV_DONTNEED)


def write_serially(path: Path, start: int, state: State, world: "World") -> None:
    """Rank 0 writes every block, from byte `start` on. No other rank needs to see the file."""
    arriving = collect(state, world)
    try:
        if world.is_root:
            with path.open("r+b") as stream:
                stream.seek(start)
                for rows in arriving:
                    stream.write(rows.data)
                    _start_flush(path, stream.tell() - rows.nbytes, rows.nbytes)
    finally:
        for _ in arriving:  # after a failure too, or the other ranks would wait for ever
            pass


def write_in_parallel(path: Path, start: int, state: State, world: "World", reserved: bool) -> None:
    """Collective. All ranks write their rows into the dataset `rows`, which begins at byte `start`, through MPI-IO.

    Unless the room is `reserved`, each writes for itself: in a collective write of Open MPI, a rank that finds the
    disk full leaves the others waiting for ever. Such rows are not yet flushed, and `own_rows_arrived` has to follow.
    """
    points = state.rows.shape[1]
    own = blocks(state.share, points)
    rounds = len(blocks(divide(state.share.total, world.size)[0], points))  # rank 0 has the largest share
    own += [Share(state.share.total, state.share.stop, state.share.stop)] * (rounds - len(own))
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE if reserved else h5py.h5fd.MPIO_INDEPENDENT)
    failure: OSError | None = None
    with h5py.File(path, "r+", driver="mpio", comm=world.comm) as file:
        dataset = file["rows"].id
        for block in own:
            # h5py's slicing skips a rank with no rows, and the others would hang; these calls do not.
            rows = np.ascontiguousarray(_own(state, block)) if block.count else np.empty((1, points), complex)
            in_memory, in_file = h5py.h5s.create_simple(rows.shape), dataset.get_space()
            if block.count:
                in_file.select_hyperslab((block.start, 0), rows.shape)
            else:
                in_memory.select_none()
                in_file.select_none()
            try:
                dataset.write(in_memory, in_file, rows, dxpl=transfer)
            except OSError as error:
                failure = failure or error
            if block.count:
                _start_flush(path, start + 16 * points * block.start, rows.nbytes)
        if reserved:
            file.flush()  # each node's cache goes to the disk
    if failure:
        raise failure


def own_rows_arrived(path: Path, start: int, state: State) -> bool:
    """Flushes this rank's rows, and tells whether the file holds them."""
    points = state.rows.shape[1]
    try:
        with path.open("r+b") as stream:
            os.fsync(stream.fileno())  # a network file system may report a full disk only now
            stream.seek(start + 16 * points * state.share.start)
            expected = (_own(state, block) for block in blocks(state.share, points))
            return all(stream.read(rows.nbytes) == rows.tobytes() for rows in expected)
    except OSError:
        return False
