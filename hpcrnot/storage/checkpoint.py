"""One checkpoint file. Rank 0 writes the metadata whatever the backend, so both make the same format."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import h5py
import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.errors import RunError
from hpcrnot.parallel.shares import divide
from hpcrnot.solver import State
from hpcrnot.storage.files import aside, new_hdf5, put_in_place, writing
from hpcrnot.storage.header import Header, read_header, write_header
from hpcrnot.storage.integrity import SEAL_BYTES, Damaged, check_seal, row_checksums, write_seal
from hpcrnot.storage.journal import Extent, check_journal, read_journal
from hpcrnot.storage.reservation import reserve
from hpcrnot.storage.rows import blocks, hand_out, own_rows_arrived, write_in_parallel, write_serially
from hpcrnot.storage.visibility import ranks_blind_to_file

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All of a checkpoint but its two large parts, the state's rows and the samples."""

    path: Path
    header: Header
    index: int  # of the sample that the state belongs to
    extent: Extent
    common: dict[str, np.ndarray]
    checksums: np.ndarray  # one a row
    points: int
    rows_start: int  # in bytes

    def samples(self) -> dict[str, np.ndarray]:
        return read_journal(self.path.parent, self.extent)

    def rows(self, ranks: int = 1) -> Iterator[ComplexArray]:
        """The state in the blocks of that many ranks, each checked as it is read."""
        with self.path.open("rb") as stream:
            stream.seek(self.rows_start)
            for share in divide(len(self.checksums), ranks):
                for block in blocks(share, self.points):
                    rows = np.zeros((block.count, self.points), complex)
                    stream.readinto(rows.data)
                    wrong = np.flatnonzero(row_checksums(rows) != self.checksums[block.span])
                    if wrong.size:
                        raise Damaged(self.path, f"the checksum of row {block.start + wrong[0]} is wrong")
                    yield rows

    def load_state(self, room: State, world: "World") -> State:
        """The state, read into the rows of `room`. Collective."""
        with world.together():
            try:
                hand_out(self.rows(world.size), room, world)
            except (Damaged, OSError) as error:
                raise RunError(f"{self.path} has changed while it was being read: {error}") from error
        return State(room.rows, room.share, self.common)


def open_checkpoint(path: Path, check_rows: bool = True) -> Checkpoint:
    """Raises Damaged unless every byte is as it was written. Without `check_rows`, the state is not even read."""
    try:
        with path.open("rb") as stream:
            rows_start = check_seal(stream, path)
            with h5py.File(stream, "r") as file:
                header, journal = read_header(file, path), file["journal"].attrs
                checkpoint = Checkpoint(
                    path=path,
                    header=header,
                    index=int(file.attrs["sample_index"]),
                    extent=Extent(journal["file"], int(journal["size"]), journal["checksum"], (*journal["datasets"],)),
                    common={name: values[...] for name, values in file["common"].items()},
                    checksums=file["row_checksums"][()],
                    points=file["rows"].shape[1],
                    rows_start=rows_start,
                )
        check_journal(path.parent, checkpoint.extent)
        for _ in checkpoint.rows() if check_rows else ():
            pass
    except OSError as error:
        raise Damaged(Path(error.filename or path), error.strerror or str(error)) from error
    return checkpoint


def write_checkpoint(
    path: Path, header: Header, index: int, extent: Extent, state: State, world: "World", backend: str
) -> None:
    """Collective. `path` appears only once it is whole and on the disk."""
    checksums = world.join_rows(row_checksums(state.rows), state.share.total)
    partial = aside(path)
    size = 16 * state.share.total * state.rows.shape[1]

    def begin() -> tuple[int, bool]:
        with writing(path):
            with new_hdf5(partial, SEAL_BYTES) as file:
                write_header(file, header)
                file.attrs["sample_index"] = index
                file.create_group("journal").attrs.update(asdict(extent))
                file["row_checksums"] = checksums
                file.create_group("common").update(state.common)
                start = _place_rows(file, (state.share.total, state.rows.shape[1]))
            return start, backend == "parallel" and reserve(partial, start, size)

    def finish() -> None:
        with writing(path):
            with partial.open("r+b") as stream:
                write_seal(stream, start, start + size)
            put_in_place(path)

    start, reserved = world.on_root(begin)
    if backend != "parallel" or not _written_by_all(partial, start, state, world, reserved):
        with world.together(), writing(path):  # the writer finishes its collective calls before it raises
            write_serially(partial, start, state, world)
    world.on_root(finish)


def _written_by_all(partial: Path, start: int, state: State, world: "World", reserved: bool) -> bool:
    """Collective. Tries MPI-IO, which may report a short write as a success, and names no cause for a failure.

    So where this fails, rank 0 writes the rows again: that either mends them, or brings out the system's own error.
    """
    if ranks_blind_to_file(partial, world):
        return False
    try:
        write_in_parallel(partial, start, state, world, reserved)
        written = True
    except (OSError, RuntimeError):  # h5py raises the second when a flush fails
        written = False
    if not all(world.all_gather(written)):
        return False
    return reserved or all(world.all_gather(own_rows_arrived(partial, start, state)))


def _place_rows(file: h5py.File, shape: tuple[int, int]) -> int:
    """Make a contiguous dataset without writing it. Returns its place in the file."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return file.create_dataset("rows", shape, complex, dcpl=properties).id.get_offset()
